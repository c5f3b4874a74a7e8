"""The equations on any straight line: what `Leg` finds for one line, as polynomials in its point and velocity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..exact import Exact
from ..leg import Leg
from ..program import Program, common_denominator
from .polynomials import Multi, Ring, Terms


class Lines:
    """The symbols are the moving variables, in their order, and then their velocities. `leg` is any such line."""

    def __init__(self, leg: Leg, variables: Sequence[int]) -> None:
        self.leg, self.system, self.ring = leg, leg.system, Ring(2 * len(variables))
        self.velocity = dict(zip(variables, self.ring.symbols[len(variables) :]))
        free = dict(zip(variables, self.ring.symbols))
        self.values = [free.get(s) or self.ring.constant(x) for s, x in enumerate((*leg.values, leg.eps or Exact()))]

    def polynomials(self, program: Program) -> list[Terms]:
        """The program's factors, then its letters' numerators."""
        found = [*map(self._polynomial, program.factors), *(self._numerator(*letter) for letter in program.letters)]
        return [polynomial.terms() for polynomial in found]

    def _polynomial(self, q: int) -> Multi:
        return self.ring.substitute(self.system.polynomials[q], self.values)

    def _numerator(self, letter: int, order: int) -> Multi:
        system, form, moving = self.system, self.system.alphabet, self.leg.moving
        powers, numerator = common_denominator(form, letter, moving), self.ring.zero
        for variable in moving.intersection(form.letters[letter]):
            fraction = form.letters[letter][variable]
            part, own = self.ring.substitute(fraction.numerator, self.values), dict(fraction.denominator)
            for q, power in powers.items():
                part *= self._polynomial(q) ** (power - own.get(q, 0))
            numerator += part * self.velocity[variable]
        is_expanded = self.leg.eps is None
        mixed = {q: p for q, p in powers.items() if is_expanded and system.eps in system.polynomials[q].symbols}
        if order:
            numerator *= self._inverse_numerator(mixed, order)
        for q, power in powers.items():
            if moving.isdisjoint(system.polynomials[q].symbols):
                numerator *= self.ring.constant(
                    self.leg.polynomial(q)[0] ** -(power * (order + 1 if q in mixed else 1))
                )
        return numerator

    def _inverse_numerator(self, powers: Mapping[int, int], order: int) -> Multi:
        """M_k in 1/Q = sum_k eps^k M_k / Q_0^(k+1), from M_k = -sum_j Q_j Q_0^(j-1) M_(k-j)."""
        ring = self.ring
        series, inverse = [ring.one, *[ring.zero] * order], [ring.one]
        for q, power in powers.items():
            parts = [
                ring.substitute(part, self.values) for part in self.system.polynomials[q].by_power(self.system.eps)
            ]
            for _ in range(power):
                series = [sum(map(Multi.__mul__, parts, series[k::-1]), ring.zero) for k in range(order + 1)]
        for k in range(1, order + 1):
            inverse.append(
                -sum((series[j] * series[0] ** (j - 1) * inverse[k - j] for j in range(1, k + 1)), ring.zero)
            )
        return inverse[order]
