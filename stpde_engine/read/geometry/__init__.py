"""The places of rows, and the shapes that make the region."""
