"""The singular points about a state: where they are, their exponents, and whether this solution branches there."""

from __future__ import annotations

from cmath import rect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from math import tau
from typing import Any

from flint import acb, arb, ctx

from .conversions import to_gmpy2
from .departure import step_aside
from .exact import Exact
from .journey import travel
from .leg import Leg
from .local import frobenius
from .local.fuchsian import Irregular
from .local.site import fraction_of
from .local.solver import Frame, Solver
from .local.wording import number
from .orders import Window
from .points import Move, variable_index
from .position import Method, Position
from .readout import Readout
from .singular_points import SingularPoint
from .transport import Outcome
from .walker import Walker

_EPS = Exact(1) / 2**64  # small enough to read a and b off a + b eps


@dataclass(frozen=True)
class Singularity:
    """`position` is a gmpy2.mpc, or None for infinity. `exponents` is None at an irregular point.

    `branches` is for the sheet that the cut convention reaches from `point`, and to the state's digits.
    """

    variable: str
    point: dict[str, Any]
    polynomials: tuple[str, ...]
    position: Any
    exponents: tuple[str, ...] | None
    branches: bool


def _spectrum(leg: Leg, point: SingularPoint | None, eps: Exact) -> list[acb]:
    """The exponents of the coupled blocks, after any change of basis that a higher pole needs."""
    system, count = leg.system, len(leg.system.unknowns)
    fixed = Leg(system, leg.values, leg.velocity, eps)
    # A pole that mixes eps with the variables has moved a little.
    near = point and min(fixed.singular.points, key=lambda p: abs(p.ball(256) - point.ball(256)).mid())
    solver = Solver(fixed, Frame(near, Exact(1)), Window((0,) * count, (1,) * count), 512, 2)
    with ctx.workprec(solver.precision):
        blocks = [block.members for block in solver.blocks if system.unknowns[block.members[0]].master is not None]
        spaces = [(block, space) for block in blocks for space in frobenius.eigenspaces(solver.gauge(block).taylor[0])]
        return [space.value + _root_order(solver, block[0]) for block, space in spaces]


def _linear(a: acb, b: acb) -> str:
    slope = number(b)
    term = {"0": "", "1": "eps", "-1": "-eps"}.get(slope, f"({slope}) eps" if " " in slope else f"{slope} eps")
    return term or "0" if number(a) == "0" else f"{number(a)} + {term}".replace("+ -", "- ").removesuffix(" + ")


def _exponents(leg: Leg, point: SingularPoint | None) -> tuple[str, ...] | None:
    """As a + b eps. The far smaller eps gives a, and the other then gives b."""
    try:
        if leg.eps is not None or not leg.system.has_eps:
            return tuple(dict.fromkeys(map(number, _spectrum(leg, point, leg.eps or Exact()))))
        limits, values = _spectrum(leg, point, _EPS * _EPS), _spectrum(leg, point, _EPS)
    except Irregular:
        return None
    with ctx.workprec(512):
        pairs = [(a, (z - a) / _EPS.ball()) for z in values for a in [min(limits, key=lambda a, z=z: abs(a - z).mid())]]
        rounded = sorted({tuple(round(float(x), 14) for z in pair for x in (z.real, z.imag)) for pair in pairs})
        return tuple(dict.fromkeys(_linear(acb(*x[:2]), acb(*x[2:])) for x in rounded))


def _root_order(solver: Solver, i: int) -> acb:
    """The exponent of the roots that divide an unknown."""
    system = solver.leg.system
    return sum((solver.gauge([system.roots[k].unknown]).taylor[0][0, 0] for k in system.unknowns[i].roots), acb(0))


def _branches(
    walker: Walker, outcome: Outcome, position: Position, variable: int, centre: Exact, radius: Exact
) -> bool:
    """Goes once round a circle, from its right-hand end."""
    start = travel(walker, position, [Move(((variable, centre + radius),))])
    leg, vector = walker.setting.leg(start.point, variable), start.vector
    assert vector is not None
    turns = [rect(1, tau * k / 16) for k in range(1, 16)]
    corners = [centre + radius * z for z in (Exact(1), *(Exact(z.real, z.imag) for z in turns), Exact(1))]
    for a, b in pairwise(corners):
        vector = walker.straight(leg, start.window, vector, a, b)
    before, after = (Readout(walker.setting, p, outcome.task.request) for p in (start, replace(start, vector=vector)))
    return not before.has_values_of(after)


def _centre(point: SingularPoint, level: Exact, bits: int) -> Exact:
    """A point that is on the start's level stays exactly on it, so that the prescription applies."""
    centre = point.exact or Exact.midpoint(point.ball(bits))
    return centre if point.side(level.im) else Exact(centre.re, level.im)


def survey(outcome: Outcome, names: Iterable[str] | None) -> list[Singularity]:
    """From a singular point, the planes are taken through a regular point beside it."""
    task, system, found = outcome.task, outcome.task.origin.system, []
    walker = Walker(task.origin.setting, task.backend, Method(), outcome.position.bits, True)
    for name in system.variables if names is None else [names] if isinstance(names, str) else names:
        variable, position = variable_index(name, system.variables, system.parameters), outcome.position
        if position.site:
            own = min(position.site.solver.leg.moving)
            position = step_aside(walker, position, [Move(((own, Exact()),))])
        leg, here = walker.setting.leg(position.point, variable), position.point[variable]
        assert isinstance(here, Exact)
        singular, point = leg.singular, dict(zip(system.variables, position.point))
        for p in sorted(singular.points, key=lambda p: (p.approximate.real, p.approximate.imag)):
            radius = fraction_of(singular.radius(p) or arb(1), 1)
            branches = _branches(walker, outcome, position, variable, _centre(p, here, singular.bits + 64), radius)
            texts = tuple(system.polynomials[q].text for q in sorted(p.sources))
            place = to_gmpy2(p.ball(position.bits + 64), position.bits)
            found.append(Singularity(str(name), point, texts, place, _exponents(leg, p), branches))
        branches = _branches(
            walker, outcome, position, variable, Exact(), fraction_of(3 * singular.extent or arb(1), 0)
        )
        found.append(Singularity(str(name), point, (), None, _exponents(leg, None), branches))
    return found
