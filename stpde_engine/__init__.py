"""Space-time smoothing and kriging that respect the shape of a region."""
