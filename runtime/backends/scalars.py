"""Complex numbers as the C kernel takes them: in doubles, in pairs of doubles, or in limbs."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from ..exact import Exact
from ..vector import ABSENT, LIMB
from .job import Node, OutOfRange

DOUBLES, PAIRS, LIMBS = range(3)
_MASK = 2**LIMB - 1


def _doubles(numbers: Sequence[Node]) -> list[float]:
    parts: list[float] = []
    for number in numbers:
        try:
            z = complex(number)
        except OverflowError:
            raise OutOfRange from None
        if not 1e-100 < abs(z) < 1e100 and number:
            raise OutOfRange
        parts += (z.real, z.imag)
    return parts


def _pairs(numbers: Sequence[Node]) -> list[float]:
    """Each part as a double, and the double nearest to the rest."""
    parts = [0.0] * (4 * len(numbers))
    parts[::2] = _doubles(numbers)
    for k, z in enumerate(numbers):
        if isinstance(z, Exact):
            parts[4 * k + 1] = float(z.re - mpq(*parts[4 * k].as_integer_ratio()))
            parts[4 * k + 3] = float(z.im - mpq(*parts[4 * k + 2].as_integer_ratio()))
    return parts


def _limbs(z: Node, digits: int) -> list[int]:
    """An exponent in limbs, then the digits of each part, of which the first has the sign."""
    if not z:
        return [ABSENT // LIMB, *[0] * (2 * digits)]
    parts = [x.as_integer_ratio() for x in ((z.re, z.im) if isinstance(z, Exact) else (z.real, z.imag))]
    top = max([above.bit_length() - below.bit_length() for above, below in parts if above])
    if abs(top) > 330:
        raise OutOfRange
    # The larger first digit must not be 0; this makes it at least 1, and below 2^48.
    exponent, places = (top - 1) // LIMB + 1, range(LIMB * (digits - 2), -1, -LIMB)
    shift, words = LIMB * (digits - exponent), [exponent]
    for above, below in parts:
        scaled = int((above << shift) // below if shift >= 0 else above // (below << -shift))
        words += [scaled >> LIMB * (digits - 1), *[scaled >> place & _MASK for place in places]]
    return words


def encode(numbers: Sequence[Node], arithmetic: int, digits: int) -> array[Any]:
    """`digits` counts the limbs of a part, if there are any."""
    if arithmetic == LIMBS:
        return array("q", [word for z in numbers for word in _limbs(z, digits)])
    return array("d", _pairs(numbers) if arithmetic == PAIRS else _doubles(numbers))
