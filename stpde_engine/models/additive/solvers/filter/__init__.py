"""The posterior by a Kalman filter, whose cost is linear in the rows."""
