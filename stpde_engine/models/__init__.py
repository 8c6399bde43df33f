"""The three models. Each builds on `linalg` and `fem`, and none on another."""
