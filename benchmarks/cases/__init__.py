"""What is measured. Each case takes a Bench and returns a Report."""
