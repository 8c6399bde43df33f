"""Files and data frames in, arrays out."""
