"""PDE-penalised regression: finite elements in space, splines in time."""
