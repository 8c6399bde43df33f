"""Kriging and Gaussian processes."""
