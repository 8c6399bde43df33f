"""The one-page report on a fitted model."""

from .page import write_report

__all__ = ["write_report"]
