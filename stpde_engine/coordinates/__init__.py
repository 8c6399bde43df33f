"""The one place that knows CRSs, and the one that knows dates."""
