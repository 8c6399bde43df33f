"""Choosing a covariance and fitting its parameters."""
