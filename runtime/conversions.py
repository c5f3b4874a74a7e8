"""From flint's balls to other libraries' numbers, whatever precision those libraries are set to."""

from __future__ import annotations

from typing import Any

import gmpy2
from flint import acb, arb

from .exact import dyadic


def to_gmpy2(ball: acb | arb, bits: int) -> Any:
    """The midpoint."""
    with gmpy2.context(precision=bits):
        if isinstance(ball, arb):
            return gmpy2.mpfr(dyadic(ball))
        return gmpy2.mpc(gmpy2.mpfr(dyadic(ball.real)), gmpy2.mpfr(dyadic(ball.imag)))


def to_mpmath(z: Any) -> Any:
    """A gmpy2.mpc, exactly."""
    import mpmath

    parts = (part.as_mantissa_exp() for part in (z.real, z.imag))
    return mpmath.mp.make_mpc(tuple(mpmath.libmp.from_man_exp(int(m), int(e)) for m, e in parts))
