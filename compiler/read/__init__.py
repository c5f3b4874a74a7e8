"""Reading systems."""
