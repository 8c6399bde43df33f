"""What a model says about a whole period and about zones, from its joint posterior."""
