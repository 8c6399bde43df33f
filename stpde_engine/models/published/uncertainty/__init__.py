"""Variances and draws of the field, without a dense inverse."""
