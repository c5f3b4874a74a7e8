"""The arithmetics that run the recurrences."""
