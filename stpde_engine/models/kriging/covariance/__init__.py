"""Covariance functions: their kinds, what the options say of them, and fields drawn from them."""
