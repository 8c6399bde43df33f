"""Kriging with a known covariance: at points, over areas and on cubes."""
