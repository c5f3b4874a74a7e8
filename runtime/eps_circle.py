"""Laurent coefficients from values at fixed eps, for matrices whose poles in eps no rescaling removes.

The values on a small circle determine the coefficients. A second, smaller circle measures what the first leaves out.
"""

from __future__ import annotations

from cmath import rect
from collections.abc import Sequence
from dataclasses import replace
from math import inf, tau
from random import Random

from flint import acb, acb_mat, arb, ctx

from .errors import LittoralError
from .exact import Exact
from .expression import EPS, BoundaryValue, Symbol, integer, power, times
from .journey import travel
from .orders import NEVER, Window
from .origin import Boundary, Origin, Request
from .points import Move
from .position import Position
from .setting import Setting
from .vector import Vector
from .walker import Walker

_RADIUS_BITS = 10  # the circle is |eps| = 2^-10
_DEEPEST_POLE = 16  # below the boundary's lowest order
_ESSENTIAL = (
    "the solution has no Laurent series in eps: the poles in eps of the equations cannot be removed, and make it grow "
    "faster than any power of 1/eps. It can be evaluated at a fixed eps, with --eps"
)


class _Sampler:
    def __init__(self, origin: Origin, walker: Walker, request: Request, batches: Sequence[Sequence[Move]]) -> None:
        self.origin, self.walker, self.batches, self.last = origin, walker, batches, request.last
        self.request = Request(request.masters, 0)
        self.wanted = [*request.masters, *(root.unknown for root in origin.system.roots)]

    def position(self, boundary: Boundary, eps: Exact, bits: int) -> Position:
        old, outer = self.origin.setting, self.walker
        setting = Setting(old.system, old.parameters, eps, old.digits)
        walker = Walker(setting, outer.backend, outer.method, bits, True, outer.flipped)
        walker.work, walker.questions = outer.work, outer.questions
        position = Origin(setting, boundary).position(walker, self.request, [m for b in self.batches for m in b])
        for moves in self.batches:
            position = travel(walker, position, moves)
        if position.vector is None or min(position.ends[i] for i in self.wanted) < 1:
            raise LittoralError(
                "no rescaling of the masters removes the poles in eps, so eps is sampled, which needs a value for "
                "every master and a regular end point; or choose a fixed eps, with --eps"
            )
        return position

    def require_no_essential_growth(self, boundary: Boundary) -> None:
        """A cheap look at moderate eps, since such a solution is also very slow to compute at a small one."""
        sizes = []
        for radius in (67, 131):
            vectors = [self.position(boundary, Exact(0, 1) ** k / radius, 64).vector for k in range(4)]
            sizes.append(max(v.magnitudes(i, 1)[0] for v in vectors if v for i in self.wanted))
        if sizes[0] > -inf and sizes[1] - sizes[0] > 2 * _DEEPEST_POLE:
            raise LittoralError(_ESSENTIAL)

    def _circle(self, boundary: Boundary, first: int, bits: int, radius_bits: int) -> list[list[acb]]:
        count = self.last - first + 1 + bits // (_RADIUS_BITS - 4)
        turns = [rect(2**20, tau * (k + 0.25) / count) for k in range(count)]
        units = [Exact(round(z.real), round(z.imag)) / 2**20 for z in turns]
        bits += radius_bits * (self.last - first - _DEEPEST_POLE + 4)
        vectors = [self.position(boundary, z / 2**radius_bits, bits).vector for z in units]
        with ctx.workprec(bits + 4 * count + 64):
            values = [
                [v.balls(i)[0] + acb(*[arb(0, v.error_balls(i)[0])] * 2) for i in self.wanted] for v in vectors if v
            ]
            inverse = acb_mat([[z.ball() ** (first + k) for k in range(count)] for z in units]).inv()
            rows = (inverse * acb_mat(values)).transpose().tolist()
            return [[c * arb((1, radius_bits * k)) for k, c in zip(range(first, self.last + 1), row)] for row in rows]

    def laurent(self, boundary: Boundary, lowest: int, bits: int) -> dict[int, tuple[int, list[acb]]]:
        """Per wanted unknown, its first order and its coefficients from there."""
        first, found = min(lowest, self.last) - _DEEPEST_POLE, {}
        circles = [self._circle(boundary, first, bits, _RADIUS_BITS + k) for k in range(2)]
        with ctx.workprec(bits + 64):
            for i, outer, inner in zip(self.wanted, *circles):
                row = [b + acb(arb(0, abs(a - b).upper())) for a, b in zip(outer, inner)]
                start = next((k for k, c in enumerate(row) if not c.contains(0)), len(row))
                if start == 0:
                    raise LittoralError(_ESSENTIAL)
                start = min(start, lowest - first)
                found[i] = first + start, row[start:]
        return found


def position(origin: Origin, walker: Walker, request: Request, batches: Sequence[Sequence[Move]]) -> Position:
    roots, count = [root.unknown for root in origin.system.roots], len(origin.data)
    sampler, given = _Sampler(origin, walker, request._replace(last=max(request.last, 0)), batches), origin.boundary
    closed = replace(given, values=tuple(BoundaryValue(known.value) for known in given.values))
    is_plain = not origin.is_asymptotic
    lowest = min(0, *origin.lowest(origin.expansions([0] * count, 64, None))) if is_plain else -4
    sampler.require_no_essential_growth(closed)
    rows, ends = sampler.laurent(closed, lowest, walker.bits), [NEVER] * count
    if any(known.end is not None for known in given.values):
        # Whatever the terms past a truncation are, they reach the orders that arbitrary ones do.
        random, eps = Random(1), Symbol(EPS)
        terms = [
            integer(0) if known.end is None else times(integer(random.randrange(10**6, 10**7)), power(eps, known.end))
            for known in given.values
        ]
        unknown = replace(given, values=tuple(map(BoundaryValue, terms)), is_homogeneous=True)
        for i, (low, row) in sampler.laurent(unknown, lowest, 64).items():
            ends[i] = next((k for k, c in enumerate(row, low) if not c.contains(0) and i not in roots), NEVER)
    rows.update({i: (0, rows[i][1][-rows[i][0] :][:1]) for i in roots})
    lows, balls = zip(*(rows.get(i, (NEVER, [])) for i in range(count)))
    window = Window(lows, tuple(map(len, balls)))
    point = sampler.position(closed, Exact(1) / 67, 64).point
    vector = Vector.from_balls(window.lanes, walker.bits + 32, balls)
    return Position(point, window, tuple(ends), walker.bits, vector, notes=origin.notes(request))
