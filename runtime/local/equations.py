"""A leg's letters and sparse matrices, expanded about one point."""

from __future__ import annotations

from typing import NamedTuple

from flint import acb_poly, arb, ctx

from .. import graphs
from ..exact import Exact
from ..leg import Leg
from ..orders import Window
from ..singular_points import SingularPoint
from . import fuchsian
from .series import ONE, Families, Series, combine


class Frame(NamedTuple):
    """The leg's parameter is centre + unit t, or unit / t if there is no centre."""

    centre: SingularPoint | Exact | None
    unit: Exact

    def parameter(self, t: Exact) -> Exact:
        assert not isinstance(self.centre, SingularPoint)
        return self.unit / t if self.centre is None else self.centre + self.unit * t


def convergence_radius(leg: Leg, frame: Frame) -> arb | None:
    """In t; None if no other singular point bounds it."""
    if frame.centre is None:
        return (abs(frame.unit.ball()) / leg.singular.extent).mid() if leg.singular.extent > 0 else None
    return leg.singular.radius(frame.centre)


class Equations:
    """With `length` terms of each letter, at flint's current precision.

    `rows[i]` lists (letter, terms), each term being (coefficient, unknown, shift in lanes). `blocks` are the unknowns
    that are coupled within one order in eps, each block after those that feed it.
    """

    def __init__(self, leg: Leg, frame: Frame, window: Window, length: int, families: Families) -> None:
        self.frame, self.length, self.families = frame, length, families
        self.radius = convergence_radius(leg, frame) or arb(1)
        recurrence = leg.recurrence(window)
        program = recurrence.program
        local = list(map(self._local, recurrence.polynomials))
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
        coefficients = [c.ball() for c in recurrence.coefficients]
        self.rows = [
            [
                (letter, [(coefficients[c], *program.sources[s]) for s, c in terms if recurrence.coefficients[c]])
                for group in row.values()
                for letter, terms in group.items()
            ]
            for row in program.rows
        ]
        entries = [(i, j) for i, row in enumerate(self.rows) for _, terms in row for _, j, shift in terms if not shift]
        self.blocks = [block for block in graphs.blocks(len(self.rows), entries) if window.width[block[0]]]

    def _local(self, coefficients: list[Exact]) -> Series:
        """A polynomial in the leg's parameter, in terms of t."""
        centre, unit = self.frame.centre, self.frame.unit.ball()
        balls = [c.ball() for c in coefficients]
        if centre is None:
            return Series.laurent(1 - len(balls), [c * unit**k for k, c in enumerate(balls)][::-1])
        origin = centre.ball() if isinstance(centre, Exact) else centre.ball(ctx.prec)
        return Series.laurent(0, acb_poly(balls)(acb_poly([origin, unit])))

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
