"""Many points at once. docs/grids.md is the manual.

driver                   `grid`: from the user's arguments to a finished file
axes, tables, mapping    the points, and the variables that they stand for
batches, pools, cluster  dividing the work, and the processes that do it
work, rows               one batch: neighbours from neighbours, and the spot checks
record, store            one point as bytes, and the file
reading, export, interpolation    `Grid`
"""

from .driver import grid
from .reading import Grid

__all__ = ["Grid", "grid"]
