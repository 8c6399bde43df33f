"""A fitted field together with the CRS, dates and columns that it came from."""
