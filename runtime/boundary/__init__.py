"""Boundary expressions as series."""
