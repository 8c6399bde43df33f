"""The time series of a place on the map."""
