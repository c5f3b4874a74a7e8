"""The coefficients of the recurrences at one step, in gmpy2's floating point."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import inf
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr, mpz

from ..exact import Exact
from ..program import Program


class Taps(NamedTuple):
    """With t = centre + h tau / u and u = 1 - kappa tau, each letter is N dtau / (u D). Sizes and gains are log2."""

    numerators: list[list[mpc]]
    denominators: list[list[mpc]]
    kappa: mpc
    coefficients: Sequence[mpc]
    coefficient_sizes: list[float]
    gains: list[float]
    amplification: float  # of a rounding error, by the worst division
    depth: int


def to_mpc(z: Exact) -> mpc:
    return mpc(mpfr(z.re), mpfr(z.im))


def log_size(z: mpc) -> float:
    return max((gmpy2.get_exp(part) for part in (z.real, z.imag) if part), default=-inf)


def fixed(z: mpc, shift: int) -> tuple[mpz, mpz]:
    """Both parts of z 2^shift, as integers."""
    scaled = gmpy2.mul_2exp(z, shift) if shift >= 0 else gmpy2.div_2exp(z, -shift)
    return mpz(scaled.real), mpz(scaled.imag)


def _shifted(polynomial: Sequence[mpc], centre: mpc, h: mpc) -> list[mpc]:
    c = list(polynomial)
    for first in range(len(c) - 1):
        for k in range(len(c) - 2, first - 1, -1):
            c[k] += centre * c[k + 1]
    return [x * h**k for k, x in enumerate(c)]


def _amplification(denominator: Sequence[mpc]) -> float:
    """The sum of the moduli of the Taylor coefficients of 1/D."""
    lags, series = [complex(c) for c in denominator[1:]], [1 + 0j]
    for _ in range(20):
        series.append(-sum(c * g for c, g in zip(lags, reversed(series))))
    return sum(map(abs, series))


def _times(a: Sequence[mpc], b: Sequence[mpc]) -> list[mpc]:
    return [sum(a[k - j] * c for j, c in enumerate(b) if 0 <= k - j < len(a)) for k in range(len(a) + len(b) - 1)]


def _bent(polynomial: Sequence[mpc], kappa: mpc, length: int) -> list[mpc]:
    """p(tau / u) u^(length - 1), with u = 1 - kappa tau."""
    result = [polynomial[0]]
    for k in range(1, length):
        result = _times(result, [1, -kappa])
        result[k] += polynomial[k] if k < len(polynomial) else 0
    return result


def taps_at(
    program: Program, polynomials: Sequence[Sequence[mpc]], coefficients: Sequence[mpc], centre: mpc, h: mpc, kappa: mpc
) -> Taps:
    local = [_shifted(polynomial, centre, h) for polynomial in polynomials]
    products = [reduce(_times, (local[q] for q in factors), [mpc(1)]) for factors in program.denominators]
    above = local[len(program.factors) :]
    if kappa:
        lengths = list(map(len, products))
        for polynomial, d in zip(above, program.letter_denominator):
            lengths[d] = max(lengths[d], len(polynomial) + 1)
        products = [_bent(product, kappa, length) for product, length in zip(products, lengths)]
        above = [_bent(polynomial, kappa, lengths[d] - 1) for polynomial, d in zip(above, program.letter_denominator)]
    denominators = [[c / product[0] for c in product] for product in products]
    numerators = [
        [c * h / products[d][0] for c in polynomial] for polynomial, d in zip(above, program.letter_denominator)
    ]
    return Taps(
        numerators,
        denominators,
        kappa,
        coefficients,
        coefficient_sizes=list(map(log_size, coefficients)),
        gains=[max(map(log_size, numerator)) for numerator in numerators],
        amplification=max(map(_amplification, denominators), default=1.0) * (1 + float(abs(kappa))),
        depth=max(map(len, [*numerators, *denominators]), default=1),
    )
