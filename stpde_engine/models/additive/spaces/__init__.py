"""The covariances in space that terms stand on."""
