"""Linear algebra that knows no model: factors, iterative solvers, filters and the search."""
