"""Splitting rows into folds, for validation and for choosing smoothing."""
