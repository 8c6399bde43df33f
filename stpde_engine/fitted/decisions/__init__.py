"""What to distrust, where to measure, whether an action worked, and when to raise an alarm."""
