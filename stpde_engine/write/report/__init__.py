"""The one-page report on a fitted model."""
