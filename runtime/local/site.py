"""One particular solution about a point: its constants, its values nearby and its limit."""

from __future__ import annotations

from functools import cached_property
from math import ceil, sqrt
from typing import NamedTuple

from flint import acb, acb_mat, arb, ctx

from ..errors import LittoralError
from ..exact import Exact, dyadic
from ..leg import Leg
from ..orders import Window
from ..vector import PROBES, SAFETY, Vector
from .equations import Frame
from .series import ZERO, Monomial, Series, combine
from .solver import Solution, Solver

# Where a higher pole needs more than a rescaling, Taylor steps cancel more the closer they come, and so do the probes.
_TANGLED = 3

Columns = list[acb]  # a value, then its probes
Constants = dict[tuple[int, int], Columns]  # by (unknown, lane)


def closeness(bits: int) -> int:
    """Local series are summed at 2^-closeness of their radius, which balances their terms against Taylor steps."""
    return max(4, round(0.7 * sqrt(bits)))


def solver(leg: Leg, frame: Frame, window: Window, bits: int) -> Solver:
    """Kept on the leg, in steps of precision so that neighbouring requests share one."""
    bits = -(-bits // 32) * 32
    key = ("solver", frame, window, bits)
    if key not in leg.cache:
        for halvings in (closeness(bits), _TANGLED):
            leg.cache[key] = Solver(leg, frame, window, bits, ceil((bits + 8) / halvings) + 1, halvings)
            if not leg.cache[key].is_tangled:
                break
    return leg.cache[key]


def fraction_of(length: arb, halvings: int) -> Exact:
    """A short dyadic number, a little under length / 2^halvings."""
    with ctx.workprec(4):
        return Exact(dyadic(length.lower() * 1)) / 2**halvings


def error_of(columns: Columns) -> arb:
    probes = sum((z.abs_upper() ** 2 for z in columns[1:]), arb(0))
    return (SAFETY * (probes / PROBES).upper().sqrt() + columns[0].rad()).upper()


class Behaviour(NamedTuple):
    """coefficient t^exponent Log[t]^logs"""

    coefficient: acb
    exponent: acb
    logs: int


class Site:
    def __init__(self, solver: Solver, constants: Constants, window: Window | None = None) -> None:
        """`window` is that of the results, and lies within the solver's."""
        self.solver, self.constants, self.window = solver, constants, window or solver.window

    @staticmethod
    def through(solver: Solver, vector: Vector, t: acb, log: acb) -> Site:
        """The solution that takes these values at t."""
        width, constants = solver.window.width, Constants()
        with ctx.workprec(solver.precision):
            feeds: list[list[tuple[int, int, acb]]] = [[] for _ in width]
            for j, solution in solver.basis.items():
                for i, row in enumerate(solution):
                    found = [(shift, series) for shift, series in enumerate(row) if series.parts]
                    feeds[i] += [(j, shift, s.value(t, log, solver.families, solver.radius)) for shift, s in found]
            targets = [(vector.balls(i), vector.probe_balls(i)) for i in range(len(width))]
            for lane in range(solver.window.lanes):
                for members, *_ in (block for block in solver.blocks if lane < width[block.members[0]]):
                    matrix, sides = acb_mat(len(members), len(members)), []
                    for place, i in enumerate(members):
                        side = [targets[i][0][lane], *targets[i][1][lane * PROBES : (lane + 1) * PROBES]]
                        for j, shift, value in feeds[i]:
                            if not shift and j in members:
                                matrix[place, members.index(j)] = value
                            elif (j, lane - shift) in constants:
                                side = [x - value * c for x, c in zip(side, constants[j, lane - shift])]
                        sides.append(side)
                    try:
                        solved = matrix.solve(acb_mat(sides)).tolist()
                    except ZeroDivisionError:
                        raise LittoralError("the local solutions at a singular point could not be told apart") from None
                    constants.update(
                        {(i, lane): [c, *(p.mid() for p in rest)] for i, (c, *rest) in zip(members, solved)}
                    )
        return Site(solver, constants)

    def lanes(self, i: int) -> range:
        """The solver's lanes that make up this site's window."""
        first = self.window.low[i] - self.solver.window.low[i]
        return range(first, first + self.window.width[i]) if self.window.width[i] else range(0)

    @cached_property
    def _solutions(self) -> list[Solution]:
        """One per column."""
        basis, solutions = self.solver.basis, []
        for column in range(1 + PROBES):
            used = [(j, lane, c[column]) for (j, lane), c in self.constants.items() if not c[column].is_zero()]
            solutions.append(
                [
                    [combine([(c, basis[j][i][lane - k]) for j, k, c in used if k <= lane]) for lane in self.lanes(i)]
                    for i in range(len(self.window.low))
                ]
            )
        return solutions

    def vector(self, t: acb, log: acb, bits: int) -> Vector:
        solver = self.solver
        with ctx.workprec(solver.precision):
            values, *probes = (
                [[series.value(t, log, solver.families, solver.radius) for series in row] for row in solution]
                for solution in self._solutions
            )
            mixed = [[z.mid() for lane in zip(*rows) for z in lane] for rows in zip(*probes)]
            return Vector.from_balls(self.window.lanes, bits, values, mixed)

    def integrate(self, end: int) -> None:
        """Solves for this site's own constants, below t^end. For long series that is cheaper than a whole basis."""
        columns = [{key: c[k] for key, c in self.constants.items() if not c[k].is_zero()} for k in range(1 + PROBES)]
        solutions = self.solver.solve(list(columns), end)
        self._solutions = [[[row[lane] for lane in self.lanes(i)] for i, row in enumerate(s)] for s in solutions]

    def master(self, i: int, dressed: bool = True) -> list[tuple[Series, ...]]:
        """Per order, the series of an unknown times the roots that divide it, then those of its probes."""
        system, orders = self.solver.leg.system, list(zip(*(solution[i] for solution in self._solutions)))
        for k in system.unknowns[i].roots if dressed else ():
            root = self._solutions[0][system.roots[k].unknown][0]
            orders = [tuple(series.times(root, self.solver.families) for series in columns) for columns in orders]
        return orders

    def limit(self, i: int, dressed: bool = True) -> list[tuple[acb, arb] | Behaviour]:
        """Per order, the master's value and error as t -> 0; or its leading term, if that does not settle."""
        families, results = self.solver.families, list[tuple[acb, arb] | Behaviour]()
        with ctx.workprec(self.solver.precision):
            for columns in self.master(i, dressed):

                def size(monomial: Monomial) -> tuple[float, int]:
                    return families.real(*monomial[:2]), -monomial[2]

                growing = [m for m, _ in columns[0].terms(1) if m != (0, 0, 0) and size(m) <= (0, 0)]
                for monomial in sorted(growing, key=size):
                    found = [series[monomial] for series in columns]
                    if abs(found[0].mid()) > error_of(found):
                        results.append(Behaviour(found[0], families.exponents[monomial[0]] + monomial[1], monomial[2]))
                        break
                else:
                    found = [series[0, 0, 0] if series is not ZERO else acb(0) for series in columns]
                    results.append((found[0].mid(), error_of(found)))
        return results
