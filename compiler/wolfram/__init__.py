"""Wolfram Language as a data format: parsed and rearranged, never run."""

from .characters import ascii_spelling
from .loader import Loader, load_file, load_text
from .printer import excerpt, input_form

__all__ = ["Loader", "ascii_spelling", "excerpt", "input_form", "load_file", "load_text"]
