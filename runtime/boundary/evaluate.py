"""Turn a tree into a series, at the working sizes of one attempt."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from flint import acb
from gmpy2 import mpq

from .. import limits
from ..errors import InputError, suggest
from ..exact import Exact
from ..expression import EPS, Call, Expr, Number, Symbol, walk
from ..notation import brief, parse
from . import elementary, special
from .attempt import Attempt, TooCoarse, Unexpandable, magnitude
from .functions import AT_ZERO, CONSTANTS, DEFINITIONS, PRIMITIVES
from .hypergeometric import hypergeometric
from .laurent import ONE, Laurent
from .polynomials import ball, linear_form
from .series import NIL, Series

_definition = cache(parse)


class Evaluator:
    """Evaluates trees that `check_functions` has passed. Without `radii`, uncertain numbers count as exact."""

    def __init__(
        self, attempt: Attempt, values: Mapping[str, Exact], radii: bool, bound: Mapping[str, Series] | None = None
    ) -> None:
        self.attempt, self.values, self.radii = attempt, values, radii
        self.symbols = dict(bound or {})
        self.calls: dict[Call, Series] = {}

    def __call__(self, expr: Expr) -> Series:
        if isinstance(expr, Number):
            self.attempt.uncertain |= bool(expr.radius)
            self.note(Exact(expr.value, expr.radius).bits())
            return Series.of(acb(ball(expr.value, expr.radius if self.radii else mpq(0))))
        if isinstance(expr, Symbol):
            if expr.name not in self.symbols:
                self.symbols[expr.name] = self.symbol(expr)
            return self.symbols[expr.name]
        assert isinstance(expr, Call)
        try:
            if expr.head == "Plus" or expr.head == "Times":
                total = Series.of(int(expr.head == "Times")) if not expr.args else self(expr.args[0])
                for arg in expr.args[1:]:
                    total = total + self(arg) if expr.head == "Plus" else total * self(arg)
                return total
            result = self.calls.get(expr)
            if result is None:
                result = self.calls[expr] = self.checked(self.call(expr))
            return result
        except Unexpandable as failure:
            failure.node = failure.node or expr
            raise

    def note(self, bits: int) -> None:
        self.attempt.height = max(self.attempt.height, bits)

    def checked(self, series: Series) -> Series:
        for term in series.terms.values():
            if not all(c.is_finite() for c in term.coefficients):
                raise TooCoarse("precision", "it is singular, or too large")
            if term.coefficients and not term.coefficients[0].contains(0):
                self.note(size := abs(magnitude(term.coefficients[0])))
                if size > limits.NUMBER_BITS:
                    raise Unexpandable("its value is too large or too small")
        return series

    def symbol(self, symbol: Symbol) -> Series:
        name, approach = symbol.name, self.attempt.approach
        if approach and name == approach.variable:
            centre, step = approach.centre or NIL, approach.direction
            self.note(max(centre.bits(), step.bits()))
            key = Exact(-1 if approach.centre is None else 1), NIL, 0
            return Series({key: Laurent.constant(step.ball())}) + centre.ball()
        if name in self.values:
            self.note(self.values[name].bits())
            return Series.of(self.values[name].ball())
        if name == EPS:
            return Series.of(Laurent(1, ONE.coefficients))
        if name in CONSTANTS:
            return Series.of(acb(CONSTANTS[name]()))
        if name in ("Infinity", "ComplexInfinity", "Indeterminate"):
            raise InputError(f"{name} is not a finite number", symbol.where)
        known = [*self.values, *CONSTANTS, EPS, *([approach.variable] if approach else [])]
        raise InputError(f"unknown symbol {brief(name)}{suggest(name, known)}", symbol.where)

    def call(self, call: Call) -> Series:
        attempt = self.attempt
        match call.head, call.args:
            case "Power", (Symbol("E"), exponent):
                return elementary.exp(attempt, self(exponent))
            case "Power", (Call("Gamma", (z,)), Number(n)) if n == -1:
                return special.reciprocal_gamma(attempt, self(z))
            case "Power", (base, exponent):
                uncertain = any(isinstance(node, Number) and node.radius for node in walk(exponent))
                form = linear_form(exponent, self.values)
                return elementary.power(attempt, self(base), self(exponent), form, uncertain)
            case "HypergeometricPFQ", (Call("List", upper), Call("List", lower), z):
                return hypergeometric(attempt, [self(p) for p in upper], [self(p) for p in lower], self(z))
        name, args = str(call.head), [self(arg) for arg in call.args]
        if (name, len(args)) in PRIMITIVES:
            return PRIMITIVES[name, len(args)](attempt, *args)
        text = AT_ZERO[name] if name in AT_ZERO and args[0].is_zero() else DEFINITIONS[name, len(args)]
        try:
            return Evaluator(attempt, {}, self.radii, dict(zip("xy", args)))(_definition(text))
        except Unexpandable as failure:
            failure.node = call  # the user wrote the call, not its definition
            raise
