"""Reading the posterior at places and times."""
