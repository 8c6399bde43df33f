"""Likely mistakes that leave a file readable but its map wrong. Each gets a warning."""
