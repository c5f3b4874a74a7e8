"""Littoral."""
