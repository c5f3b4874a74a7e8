"""Example systems, installed with the package."""
