"""Reading systems and boundaries, from the files that other programs write or from sympy."""

from .boundary import read_boundary
from .flags import Overrides
from .from_sympy import read_sympy
from .inputs import read_system, read_text

__all__ = ["Overrides", "read_boundary", "read_sympy", "read_system", "read_text"]
