"""Boundary expressions as series: in eps and, at a singular point, in the local variable."""

from .attempt import Approach, SideNeeded
from .driver import Expansion, expand
from .functions import check_functions
from .laurent import Laurent
from .polynomials import polynomial_degree

__all__ = ["Approach", "Expansion", "Laurent", "SideNeeded", "check_functions", "expand", "polynomial_degree"]
