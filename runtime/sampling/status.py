"""What became of a point."""

from __future__ import annotations

from enum import IntEnum


class Status(IntEnum):
    """The same numbers in Python and in an exported library."""

    ACCURATE = 0
    INACCURATE = 1
    NO_ANCHOR = 2  # only in C: Python makes a direct transport instead
    BAD_POINT = 3
    FAILED = 4
    DIVERGES = 5  # only in Python: to C, a singular point has no anchor


MEANINGS = {
    Status.ACCURATE: "good to the digits asked",
    Status.INACCURATE: "on the right sheet and within its errors, but short of the digits asked",
    Status.NO_ANCHOR: "singular, or not reached from any anchor that is sure to be on its sheet",
    Status.BAD_POINT: "a coordinate is NaN or infinite",
    Status.FAILED: "out of memory",
}
