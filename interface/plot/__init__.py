"""Pictures of paths, of masters along a line, and of grids. Each is a matplotlib figure, and needs no display.

`path`, `line` and `heat_map` take an optional `ax` to draw on, and `save` writes a figure to a file.
"""

from ._canvas import save
from ._heat import heat_map
from ._lines import line
from ._paths import path

__all__ = ["heat_map", "line", "path", "save"]
