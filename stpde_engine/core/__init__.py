"""What every stage shares: arrays of observations, the fitted-field interface, errors, progress."""
