"""The back end for few sites: exact, by Kalman smoothing."""
