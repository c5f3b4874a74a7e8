"""Jinja2 templates of all emitted code."""
