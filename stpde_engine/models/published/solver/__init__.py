"""Solving the penalised normal equations without forming them."""
