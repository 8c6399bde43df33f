"""Space-time smoothing and kriging that respect the shape of a region."""

__version__ = "0.1.0"
