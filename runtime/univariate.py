"""Exact polynomials in one variable over the complex rationals, and the restriction of a system to a line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import acb_poly, fmpq_poly

from .exact import Exact, to_fmpq, to_mpq
from .system import Monomial, Polynomial

_ZERO = fmpq_poly()


class Poly:
    __slots__ = ("im", "re")

    def __init__(self, re: fmpq_poly, im: fmpq_poly = _ZERO) -> None:
        self.re, self.im = re, im

    @staticmethod
    def of(*coefficients: Exact) -> Poly:
        return Poly(fmpq_poly([to_fmpq(c.re) for c in coefficients]), fmpq_poly([to_fmpq(c.im) for c in coefficients]))

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def __add__(self, other: Poly) -> Poly:
        return Poly(self.re + other.re, self.im + other.im)

    def __sub__(self, other: Poly) -> Poly:
        return Poly(self.re - other.re, self.im - other.im)

    def __mul__(self, other: Poly) -> Poly:
        if not other.im:
            return Poly(self.re * other.re, self.im * other.re)
        return Poly(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def __pow__(self, exponent: int) -> Poly:
        if not self.im:
            return Poly(self.re**exponent)
        half = (self * self) ** (exponent // 2) if exponent > 1 else ONE
        return half * self if exponent % 2 else half

    def __floordiv__(self, other: Poly) -> Poly:
        top, norm = self * Poly(other.re, -other.im), other.re * other.re + other.im * other.im
        return Poly(top.re // norm, top.im // norm)

    def __getitem__(self, power: int) -> Exact:
        return Exact(to_mpq(self.re[power]), to_mpq(self.im[power]) if self.im else 0)

    def __call__(self, argument: Poly) -> Poly:
        result = Poly(_ZERO)
        for power in range(self.degree, -1, -1):
            result = result * argument + Poly(fmpq_poly([self.re[power]]), fmpq_poly([self.im[power]]))
        return result

    @property
    def degree(self) -> int:
        return int(max(self.re.degree(), self.im.degree()))

    def coefficients(self) -> list[Exact]:
        """Lowest power first; the zero polynomial has one."""
        return [self[power] for power in range(max(self.degree, 0) + 1)]

    def derivative(self) -> Poly:
        return Poly(self.re.derivative(), self.im.derivative())

    def gcd(self, other: Poly) -> Poly:
        if not self.im and not other.im:
            return Poly(self.re.gcd(other.re))
        a, b = self, other
        while b:
            b = b // Poly.of(b[b.degree])
            a, b = b, a - (a // b) * b
        return a

    def balls(self) -> acb_poly:
        return acb_poly([c.ball() for c in self.coefficients()])


ONE = Poly(fmpq_poly([1]))


class Restriction:
    """Evaluates polynomials at symbol = values[symbol] + velocity[symbol] t."""

    def __init__(self, values: Sequence[Exact], velocity: Mapping[int, Exact]) -> None:
        self._symbols = [Poly.of(value, velocity.get(s, Exact())) for s, value in enumerate(values)]
        self._monomials: dict[Monomial, Poly] = {(): ONE}

    def _monomial(self, monomial: Monomial) -> Poly:
        if monomial not in self._monomials:
            symbol, power = monomial[-1]
            self._monomials[monomial] = self._monomial(monomial[:-1]) * self._symbols[symbol] ** power
        return self._monomials[monomial]

    def __call__(self, polynomial: Polynomial) -> Poly:
        re = im = _ZERO
        for weight, monomial in polynomial.terms:
            value = self._monomials.get(monomial) or self._monomial(monomial)
            re = re + value.re * weight
            if value.im:
                im = im + value.im * weight
        return Poly(re, im)
