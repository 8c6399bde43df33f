"""Triangle meshes: making them, and finding points and polygons on them."""
