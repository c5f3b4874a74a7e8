"""Expression trees and exact numbers as sympy expressions. They are built node by node, never from text."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy

from littoral.compiler.wolfram import input_form
from littoral.compiler.wolfram.trees import room_for_trees
from littoral.runtime.expression import EPS, Expr, Number, Symbol, Text

eps = sympy.Symbol(EPS)

_CONSTANTS = {
    **{name: getattr(sympy, name) for name in ("I", "E", "EulerGamma", "Catalan", "GoldenRatio")},
    **{"Pi": sympy.pi, "Degree": sympy.pi / 180, "Infinity": sympy.oo},
}
_TRIGONOMETRIC = ("Sin", "Cos", "Tan", "Cot", "Sinh", "Cosh", "Tanh", "Coth")
# By name and number of arguments. Any other function keeps its Wolfram name, as an undefined one.
_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    **{(name, 1): getattr(sympy, name.lower()) for name in (*_TRIGONOMETRIC, "Sqrt", "Exp", "Log", "Gamma", "Zeta")},
    **{(f"Arc{name}", 1): getattr(sympy, f"a{name.lower()}") for name in _TRIGONOMETRIC},
    ("Power", 2): sympy.Pow,
    ("PolyLog", 2): sympy.polylog,
    ("PolyGamma", 2): sympy.polygamma,
    ("Hypergeometric2F1", 4): lambda a, b, c, z: sympy.hyper((a, b), (c,), z),
    ("HypergeometricPFQ", 3): sympy.hyper,
}
_ANY_LENGTH = {"Plus": sympy.Add, "Times": sympy.Mul, "List": sympy.Tuple}


def _rational(value: Any) -> Any:
    return sympy.Rational(int(value.numerator), int(value.denominator))


def from_tree(expr: Expr, values: Mapping[str, Any]) -> Any:
    """With `values` in place of those symbols."""

    def convert(node: Expr) -> Any:
        if isinstance(node, Number):
            if not node.radius:
                return _rational(node.value)
            digits = (abs(node.value) // node.radius).num_digits()
            return sympy.Float(_rational(node.value), max(digits, 15))
        if isinstance(node, Symbol):
            return values.get(node.name, _CONSTANTS.get(node.name, sympy.Symbol(node.name)))
        if isinstance(node, Text):
            return sympy.Symbol(node.value)
        head = node.head if isinstance(node.head, str) else input_form(node.head)
        function = _ANY_LENGTH.get(head) or _FUNCTIONS.get((head, len(node.args))) or sympy.Function(head)
        return function(*map(convert, node.args))

    with room_for_trees():
        return convert(expr)
