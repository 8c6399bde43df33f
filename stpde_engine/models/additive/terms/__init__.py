"""The terms: each a covariance in time, on a covariance in space."""
