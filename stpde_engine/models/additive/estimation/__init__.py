"""Estimating the parameters, and choosing the terms, by restricted likelihood."""
