"""The panel that leads through a job."""
