"""Finite elements in space, functions in time, and what a point, area or interval observes."""
