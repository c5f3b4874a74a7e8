"""Every solution about one point, singular or not, as series in powers and logarithms.

Order by order in eps the equations are block-triangular. Each diagonal block is solved once by Frobenius's method;
all else is a source, integrated by variation of constants, so poles of any order outside those blocks need no care.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import ceil
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx

from .. import graphs
from ..errors import LittoralError
from ..exact import Exact
from ..leg import Leg
from ..orders import Window
from ..singular_points import SingularPoint
from . import frobenius, fuchsian
from .series import ONE, ZERO, Families, Matrix, Series, Short, combine, product

Solution = list[list[Series]]  # per unknown and lane
_LONGEST_MARGIN = 2000


class Frame(NamedTuple):
    """The leg's parameter is centre + unit t, or unit / t if there is no centre."""

    centre: SingularPoint | Exact | None
    unit: Exact

    def parameter(self, t: Exact) -> Exact:
        assert not isinstance(self.centre, SingularPoint)
        return self.unit / t if self.centre is None else self.centre + self.unit * t


class Block(NamedTuple):
    members: list[int]
    forward: Matrix  # a fundamental matrix at eps = 0; column k belongs to the constant of members[k]
    backward: Matrix


def convergence_radius(leg: Leg, frame: Frame) -> arb | None:
    """In t; None if no other singular point bounds it."""
    if frame.centre is None:
        return (abs(frame.unit.ball()) / leg.singular.extent).mid() if leg.singular.extent else None
    return leg.singular.radius(frame.centre)


class Solver:
    """Its methods work at `precision`, which callers set with flint's `ctx.workprec`."""

    def __init__(self, leg: Leg, frame: Frame, window: Window, bits: int, terms: int, closeness: int = 1) -> None:
        self.leg, self.frame, self.window, self.bits, self.terms = leg, frame, window, bits, terms
        self.closeness, self.is_tangled = closeness, False  # the terms suffice at 2^-closeness of the radius
        self.recurrence = leg.recurrence(window)
        self.radius = convergence_radius(leg, frame) or arb(1)
        crowding = (leg.singular.extent / self.radius + 2).log() if frame.centre is not None else arb(0)
        height = max(value.bits() for value in (*leg.values[: len(leg.system.variables)], *leg.velocity.values()))
        height += sum(value.bits() for value in leg.values[len(leg.system.variables) :][: len(leg.system.parameters)])
        height += leg.eps.bits() if leg.eps is not None else 0
        self.precision = bits + 128 + 3 * terms + min(2 * height, 1000) + 12 * int(float(crowding))
        self.length = terms + 2
        with ctx.workprec(self.precision):
            self.families = Families()
            self._prepare()

    def _prepare(self) -> None:
        while True:
            try:
                self._expand_equations()
                self.blocks = [self._block(members) for members in self._block_members]
                return
            except Short:
                self._lengthen(self.length // 2)

    def _lengthen(self, more: int) -> None:
        self.length += more
        if self.length > self.terms + _LONGEST_MARGIN:
            raise LittoralError("the exponents at this singular point are too far apart for a series")

    def _local(self, coefficients: list[Exact]) -> Series:
        """A polynomial in the leg's parameter, in terms of t."""
        centre, unit = self.frame.centre, self.frame.unit.ball()
        balls = [c.ball() for c in coefficients]
        if centre is None:
            return Series.laurent(1 - len(balls), [c * unit**k for k, c in enumerate(balls)][::-1])
        origin = centre.ball() if isinstance(centre, Exact) else centre.ball(self.precision)
        return Series.laurent(0, acb_poly(balls)(acb_poly([origin, unit])))

    def _expand_equations(self) -> None:
        program, families = self.recurrence.program, self.families
        local = list(map(self._local, self.recurrence.polynomials))
        unit = self.frame.unit.ball()
        jacobian = Series.laurent(-2, [-unit]) if self.frame.centre is None else Series.laurent(0, [unit])
        inverses = []
        for factors in program.denominators:
            denominator = ONE
            for q in factors:
                denominator = denominator.times(local[q], families)
            inverses.append(denominator.inverse(self.length).times(jacobian, families))
        numerators = local[len(program.factors) :]
        self.letters = [n.times(inverses[d], families) for n, d in zip(numerators, program.letter_denominator)]
        coefficients = [c.ball() for c in self.recurrence.coefficients]
        self.rows = [
            [
                (letter, [(coefficients[c], *program.sources[s]) for s, c in terms if self.recurrence.coefficients[c]])
                for group in row.values()
                for letter, terms in group.items()
            ]
            for row in program.rows
        ]

    @cached_property
    def _block_members(self) -> list[list[int]]:
        entries = [(i, j) for i, row in enumerate(self.rows) for _, terms in row for _, j, shift in terms if not shift]
        return [block for block in graphs.blocks(len(self.rows), entries) if self.window.width[block[0]]]

    def gauge(self, members: list[int]) -> fuchsian.Gauge:
        matrix = [
            [
                combine((c, self.letters[w]) for w, terms in self.rows[i] for c, *source in terms if source == [j, 0])
                .trimmed()
                .shifted(1)
                for j in members
            ]
            for i in members
        ]
        try:
            return fuchsian.reduce(matrix, self.families, self.length, self.radius)
        except fuchsian.Irregular as error:
            error.block = tuple(members)
            raise

    def _block(self, members: list[int]) -> Block:
        if len(members) == 1 and not any(
            term[1:] == (members[0], 0) for _, terms in self.rows[members[0]] for term in terms
        ):
            return Block(members, [[ONE]], [[ONE]])
        gauge = self.gauge(members)
        self.is_tangled |= not gauge.is_diagonal
        # Growth such as Exp[100 t] shortens the range of a series, though no singular point does.
        for n, matrix in enumerate(gauge.taylor[1:4], 1):
            rate = max((matrix**k).trace().abs_lower().root(k * n) for k in (1, 2))
            self.radius = min(self.radius, (8 / rate).mid()) if rate > 0 else self.radius
        forward, backward = frobenius.fundamental(gauge.taylor, self.families)
        pair = product(gauge.backward, forward, self.families), product(backward, gauge.forward, self.families)
        return Block(members, *([[entry.trimmed() for entry in row] for row in matrix] for matrix in pair))

    def _source(self, i: int, lane: int, inside: list[int], solution: Solution) -> Series:
        parts = []
        for letter, terms in self.rows[i]:
            known = [
                (c, solution[j][lane - shift])
                for c, j, shift in terms
                if shift <= lane and solution[j][lane - shift] is not ZERO and (shift or j not in inside)
            ]
            if known:
                parts.append((1, combine(known).times(self.letters[letter], self.families)))
        return combine(parts)

    def _integrate(self, constants: Mapping[tuple[int, int], acb]) -> Solution:
        solution = [[ZERO] * self.window.lanes for _ in self.rows]
        for lane in range(self.window.lanes):
            for members, forward, backward in self.blocks:
                if lane >= self.window.width[members[0]]:
                    continue
                sources = [[self._source(i, lane, members, solution)] for i in members]
                if all(source is ZERO and (i, lane) not in constants for i, (source,) in zip(members, sources)):
                    continue
                amplitudes = [
                    [combine([(1, rate.integral(self.families)), *[(c, ONE) for c in [constants.get((i, lane))] if c]])]
                    for i, (rate,) in zip(members, product(backward, sources, self.families))
                ]
                for i, (series,) in zip(members, product(forward, amplitudes, self.families)):
                    solution[i][lane] = series if len(members) == 1 else series.trimmed()
        return solution

    @property
    def highest_exponent(self) -> int:
        """The last power of t at which one of the solutions starts."""
        starts = [min(row[k].low for row in block.forward) for block in self.blocks for k in range(len(block.members))]
        return max(0, *starts) + ceil(len(self.families.exponents) > 1)

    def solve(self, constants: list[Mapping[tuple[int, int], acb]], end: int) -> list[Solution]:
        """The solution for each set of (unknown, lane) -> constant, with every power below t^end."""
        while True:
            try:
                solutions = []
                for chosen in constants:
                    solutions.append(self._integrate(chosen))
                    reached = min(series.end for row in solutions[-1] for series in row)
                    if reached < end:
                        self._lengthen(end - reached + (len(solutions) < len(constants)))
                        break
                else:
                    return solutions
            except Short:
                self._lengthen(self.length // 2)
            self._prepare()

    @cached_property
    def basis(self) -> dict[int, Solution]:
        """Per unknown, the solution whose one constant is 1, in its first lane. Later lanes give it shifted."""
        members = [i for block in self.blocks for i in block.members]
        solutions = self.solve([{(i, 0): acb(1)} for i in members], self.highest_exponent + self.terms)
        return dict(zip(members, solutions))
