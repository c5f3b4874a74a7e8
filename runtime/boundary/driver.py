"""Expand a tree, raising the precision and the lengths of the series until the result is as good as was asked."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

from flint import acb, arb, ctx

from .. import limits
from ..errors import InputError
from ..exact import Exact
from ..expression import EPS, Expr, locate
from ..notation import brief, show
from .attempt import Approach, Attempt, TooCoarse, Unexpandable, magnitude
from .evaluate import Evaluator
from .functions import check_functions
from .laurent import Laurent
from .polynomials import plain_row
from .series import CONSTANT, Key, Series, family

_GUARD = 32  # bits
_SPARE_ORDERS = 8  # a series that vanishes this far past the order asked counts as zero
_MOST_DEPTH = 32  # a family of powers of t counts as zero if this many of its terms cancel
_MOST_HEIGHT = 20_000  # bits


@dataclass(frozen=True)
class Expansion:
    """`terms[a, b, k]` multiplies t^(a + b eps) Log[t]^k. Terms that are zero are absent, so there may be none.

    `finite` is False if the series in t does not end. Then only the leading power of each family is given, a family
    being the terms with the same b and with a equal modulo 1.
    """

    terms: dict[Key, Laurent]
    finite: bool = True


def expand(
    expr: Expr, values: Mapping[str, Exact], last: int, bits: int, approach: Approach | None = None
) -> Expansion:
    """The series of a tree through eps^last, with rounding errors below 2^-bits of each term's largest coefficient.

    A term lists its coefficients from `low` through `last`, or only its first if it starts later. If `values` gives
    eps a value, there is only order 0.

    >>> from littoral.runtime.notation import parse
    >>> (series,) = expand(parse("Gamma[eps] - 1/eps"), {}, 1, 53).terms.values()
    >>> series.low, [round(float(c.real), 6) for c in series.coefficients]
    (0, [-0.577216, 0.989056])
    """
    if EPS in values:
        last = 0
    else:
        with _sizes(bits + _GUARD, 1):
            row = plain_row(expr)
        if row is not None:
            return Expansion({CONSTANT: _through(row, last)} if row.coefficients else {})
    check_functions(expr)
    attempt = Attempt(bits + _GUARD, max(last, 0) + 2, 2, approach)
    series = _refine(expr, values, attempt, last, bits, radii=False)
    if attempt.uncertain:
        series = _refine(expr, values, attempt, last, None, radii=True)
    return Expansion({key: _through(term, last) for key, term in series.terms.items()}, not series.cuts)


def constant(expr: Expr, values: Mapping[str, Exact], bits: int) -> acb:
    """The value of a tree without eps, each of its parts zero or good to `bits`. Radii are ignored."""
    check_functions(expr)
    attempt = Attempt(bits + _GUARD, 2, 2)
    return _refine(expr, values, attempt, 0, bits, radii=False, parts=True).fixed("value")[0]


@contextmanager
def _sizes(precision: int, length: int) -> Iterator[None]:
    saved = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = precision, length
    try:
        yield
    finally:
        ctx.prec, ctx.cap = saved


def _through(series: Laurent, last: int) -> Laurent:
    stop = max(last, series.low) + 1
    return Laurent(series.low, [series[order] for order in range(series.low, stop)], stop)


def _refine(
    expr: Expr,
    values: Mapping[str, Exact],
    attempt: Attempt,
    last: int,
    bits: int | None,
    radii: bool,
    parts: bool = False,
) -> Series:
    """Repeat the attempt, at growing sizes, until it succeeds. With `bits` None, any radii will do."""
    start = attempt.precision
    while True:
        attempt.assumed_zero = attempt.assumed_vanishing = False
        missing = 0
        try:
            with _sizes(attempt.precision, attempt.length):
                series = Evaluator(attempt, values, radii)(expr)
                horizon = min((term.end for term in series.terms.values()), default=inf)
                series = _leading(attempt, series)
                if parts:
                    series = Series.of(_without_noise(attempt, series.fixed("value")[0]))
                if horizon <= last:
                    missing = int(last + 1 - horizon)
                    raise TooCoarse("length", "its poles in eps are too high")
                if bits is not None and (missing := _missing_bits(series, last, bits, parts)):
                    raise TooCoarse("precision", "too many digits cancel")
            if not _secure(attempt, start if bits is not None else 0, last):
                return series
        except Unexpandable as failure:
            # What looked like a division by zero may have rested on a false assumption.
            if isinstance(failure, TooCoarse) and _grow(attempt, failure.size, missing, start, last):
                continue
            if not _secure(attempt, start, last):
                node = failure.node or expr
                verb = "evaluate" if parts else "expand"
                message = f"cannot {verb} {brief(show(node))}: {failure}"
                raise InputError(message, locate(node) or locate(expr)) from None
        except RecursionError:
            raise InputError("an expression is nested too deeply", locate(expr)) from None


def _leading(attempt: Attempt, series: Series) -> Series:
    """The terms that do not vanish; of a series that was cut, only the first power of each family."""
    series = series.trimmed(attempt)
    terms = {key: term for key, term in series.terms.items() if term.coefficients}
    attempt.assumed_vanishing |= len(terms) < len(series.terms)
    if not series.cuts:
        return Series(terms)
    starts = Series(terms).starts()
    if attempt.depth < _MOST_DEPTH and not starts.keys() >= series.cuts.keys():
        raise TooCoarse("depth", "too many powers of the variable cancel")
    return Series({key: term for key, term in terms.items() if key[0].re == starts[family(*key[:2])]}, series.cuts)


def _without_noise(attempt: Attempt, value: acb) -> acb:
    return acb(*(0 if attempt.negligible(part) else part for part in (value.real, value.imag)))


def _missing_bits(series: Series, last: int, bits: int, parts: bool) -> int:
    missing = 0
    for term in series.terms.values():
        balls = term.coefficients[: max(last + 1 - term.low, 1)]
        for group in [[balls[0].real], [balls[0].imag]] if parts else [balls]:
            radius, largest = max(c.rad() for c in group), max(c.abs_lower() for c in group)
            if radius.is_zero():
                continue
            # A first coefficient that holds zero leaves the lowest order open.
            if largest.is_zero() or group[0].contains(0):
                missing = max(missing, ctx.prec)
            elif radius > largest * arb((1, -bits)):
                missing = max(missing, magnitude(radius) - magnitude(largest) + bits + 2)
    return missing


def _secure(attempt: Attempt, start: int, last: int) -> bool:
    """Raise the sizes to where what was taken for zero can be trusted. False if they are there already."""
    sizes = attempt.precision, attempt.length
    if attempt.assumed_zero:
        attempt.precision = max(attempt.precision, start + 2 * min(attempt.height, _MOST_HEIGHT) + 256)
    if attempt.assumed_vanishing:
        attempt.length = max(attempt.length, max(last, 0) + 2 + _SPARE_ORDERS)
    return sizes != (attempt.precision, attempt.length)


def _grow(attempt: Attempt, size: str, missing: int, start: int, last: int) -> bool:
    """Raise one size, by what is known to be missing or else twofold. False if it is at its limit."""
    if size == "depth":
        attempt.depth *= 2
        return attempt.depth <= _MOST_DEPTH
    if size == "length":
        attempt.length += missing or attempt.length
        return attempt.length <= 2 * max(last, 0) + (2 * limits.EPS_ORDERS if missing else 8 * _SPARE_ORDERS)
    attempt.precision += max(missing + _GUARD, attempt.precision // 4) if missing else attempt.precision
    return attempt.precision <= 8 * (start + min(attempt.height, _MOST_HEIGHT)) + 4096
