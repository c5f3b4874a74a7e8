"""On which side a straight line passes a singular point that lies on it."""

from __future__ import annotations

from flint import acb, ctx

from .leg import Leg
from .singular_points import SingularPoint
from .system import Polynomial


def _sign(z: acb) -> int:
    return int(z.real > 0) - int(z.real < 0)


def _stated(leg: Leg, point: SingularPoint, t: acb) -> set[int]:
    """p + I0 asks for Im p > 0, and p = p'(t) dt near the point."""
    sides = set()
    for polynomial, sign in leg.system.polynomial_prescriptions:
        on_line = leg.restrict(polynomial)
        common = on_line.gcd(point.polynomial)
        if on_line and common.degree > 0 and common.balls()(t).contains(0):
            sides.add(sign * _sign(1 / on_line.derivative().balls()(t)))
    return sides


def _implied(leg: Leg, polynomial: Polynomial, t: acb) -> set[int]:
    """Each variable's I0 moves the zero of q off the line, by -I0 (dq/dx) / (dq/dt), however small the others are."""
    slope = leg.restrict(polynomial).derivative().balls()(t)
    if slope.contains(0):
        return {0}
    return {
        side
        for v, sign in enumerate(leg.system.prescriptions)
        if sign and (side := sign * _sign(leg.restrict(polynomial.derivative(v)).balls()(t) / slope))
    }


def sides(leg: Leg, point: SingularPoint, only_stated: bool = False) -> set[int]:
    """The signs of Im t that the prescriptions ask for; 0 stands for one that decides nothing."""
    with ctx.workprec(2 * leg.singular.bits + 128):
        t = point.ball(ctx.prec)
        found = _stated(leg, point, t)
        if found or only_stated:
            return found
        return {side for q in point.sources for side in _implied(leg, leg.system.polynomials[q], t)}


def question(leg: Leg, point: SingularPoint, found: set[int]) -> str:
    names = " and ".join(leg.system.polynomials[q].text for q in sorted(point.sources))
    first = leg.system.polynomials[min(point.sources)].text
    cause = "the prescriptions conflict" if {1, -1} <= found else "no prescription gives a side"
    return (
        f"the line meets a zero of {names}, {point.approximate.real:.6g} of the way along, where the solution branches "
        f'and {cause}: add "Prescriptions" -> {{{first} + I0}}, or the same with - I0'
    )
