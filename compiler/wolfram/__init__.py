"""Wolfram Language as a data format: parsed and rearranged, never run."""

from .loader import Loader, load_file, load_text
from .printer import excerpt, input_form

__all__ = ["Loader", "excerpt", "input_form", "load_file", "load_text"]
