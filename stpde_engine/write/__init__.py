"""Fitted models in, files out."""
