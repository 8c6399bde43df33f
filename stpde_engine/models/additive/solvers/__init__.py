"""Three ways to the posterior of the terms, given normal rows and known parameters."""
