"""Files as events. Internal."""
