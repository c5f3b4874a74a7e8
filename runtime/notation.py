"""A small infix notation: the values that users type, and the boundary trees kept in generated modules.

>>> show(parse("s (1 - cos)/(2 mu2) + sqrt(2) 1e-3j"))
's*(1 - cos)/(2*mu2) + Sqrt[2]*(0.001*I)'
"""

from __future__ import annotations

import re

from gmpy2 import mpq, mpz, remove

from . import limits
from .errors import InputError, Location
from .expression import Call, Expr, Number, Symbol, Text

_TRIGONOMETRIC = [name + h for name in ("Sin", "Cos", "Tan", "Cot", "Sec", "Csc") for h in ("", "h")]
_OTHERS = "Sqrt Exp Log Log2 Log10 Abs Arg Re Im Conjugate Gamma LogGamma PolyGamma Factorial Binomial Zeta PolyLog"

# The functions that may be called with round brackets, by lower-case name. After other names a bracket multiplies.
ROUND_CALLS = {
    **{name.lower(): name for name in _TRIGONOMETRIC + _OTHERS.split()},
    **{prefix + name.lower(): "Arc" + name for name in _TRIGONOMETRIC for prefix in ("a", "arc")},
    "ln": "Log",
    "conj": "Conjugate",
}
_ALIASES = {"pi": "Pi", "π": "Pi", **dict.fromkeys(("inf", "Inf", "infinity", "oo", "∞"), "Infinity")}
_OPERATORS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*"}

_DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_NAME = r"(?:[^\W\d]|\$)[\w$]*"
_TOKEN = re.compile(
    rf"{_DIGITS}(?:`[0-9]*\.?)?(?:(?:[eE]|\*\^)[-+−]?[0-9]+)?(?:[jJ](?![\w$]))?"
    rf'|{_NAME}\(?|"(?:[^"\\]|\\.)*"|\*\*|\S',
    re.DOTALL,
)
_NUMBER = re.compile(r"([0-9]*)\.?([0-9]*)(?:`([0-9]*)\.?)?(?:(?:[eE]|\*\^)([-+−]?[0-9]+))?([jJ])?")
_IS_NAME = re.compile(_NAME).fullmatch
_ENDS_PRODUCT = frozenset(["+", "-", ",", ")", "]", "}", ""])
_MINUS_ONE = Number(mpq(-1))
_TEN = mpq(10)


def parse(text: str, where: Location | None = None, *, strict: bool = False) -> Expr:
    """Read an expression. Decimals are exact unless they carry a precision mark.

    With `strict`, every name stands for itself: `inf` and `pi` are plain symbols, and `sqrt(2)` is a product.
    """
    if len(text) > limits.FILE_BYTES:
        raise InputError(f"an expression is longer than {limits.FILE_BYTES} characters", where)
    parser = _Parser(text, where, strict)
    try:
        expr = parser.sum(0)
    except RecursionError:
        raise parser.error("it is nested too deeply") from None
    parser.expect("")
    return expr


class _Parser:
    def __init__(self, text: str, where: Location | None, strict: bool) -> None:
        self.text, self.where, self.strict = text, where, strict
        self.atoms: dict[str, Expr] = {}
        self.tokens: list[str] = []  # last first; a round call is one token, such as "sqrt("
        for token in _TOKEN.findall(text):
            if token[-1] == "(" and len(token) > 1 and (strict or token[:-1].lower() not in ROUND_CALLS):
                self.tokens += token[:-1], "("
            else:
                self.tokens.append(_OPERATORS.get(token, token))
        self.tokens.append("")
        self.tokens.reverse()

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot read {brief(self.text)!r}: {cause}", self.where)

    def unexpected(self, token: str, wanted: str) -> InputError:
        return self.error(f"expected {wanted}, found {repr(brief(token)) if token else 'the end'}")

    def expect(self, wanted: str) -> None:
        token = self.tokens.pop()
        if token != wanted:
            raise self.unexpected(token, repr(wanted) if wanted else "an operator")

    def sum(self, depth: int) -> Expr:
        tokens = self.tokens
        terms = []
        while True:
            factors = [self.factor(depth)]
            while (token := tokens[-1]) not in _ENDS_PRODUCT:
                if token == "*" or token == "/":
                    tokens.pop()
                elif token[0] in "0123456789." and isinstance(factors[-1], Number):
                    raise self.unexpected(token, "an operator")
                factor = self.factor(depth)
                if token != "/":
                    factors.append(factor)
                elif quotient := _quotient(factors[-1], factor):
                    factors[-1] = quotient
                else:
                    factors.append(Call("Power", (factor, _MINUS_ONE), self.where))
            terms.append(factors[0] if len(factors) == 1 else Call("Times", tuple(factors), self.where))
            if token != "+" and token != "-":
                return terms[0] if len(terms) == 1 else Call("Plus", tuple(terms), self.where)

    def factor(self, depth: int) -> Expr:
        """Signs, an atom or a bracket, its arguments and its exponent."""
        if depth > limits.NESTING:
            raise self.error(f"it is nested more than {limits.NESTING} deep")
        tokens = self.tokens
        negative = False
        while (token := tokens.pop()) == "-" or token == "+":
            negative ^= token == "-"
        expr = self.atoms.get(token)
        if expr is None:
            if token == "(":
                expr = self.sum(depth + 1)
                self.expect(")")
            elif token == "{":
                expr = Call("List", self.arguments("}", depth), self.where)
            elif token[-1:] == "(":
                expr = Call(ROUND_CALLS[token[:-1].lower()], self.arguments(")", depth), self.where)
            else:
                expr = self.atoms[token] = self.atom(token)
        while tokens[-1] == "[":
            tokens.pop()
            expr = self.call(expr, self.arguments("]", depth))
            depth += 1
        if tokens[-1] == "^":
            tokens.pop()
            expr = Call("Power", (expr, self.factor(depth + 1)), self.where)
        if not negative:
            return expr
        if isinstance(expr, Number):
            return Number(-expr.value, expr.radius)
        return Call("Times", (_MINUS_ONE, expr), self.where)

    def arguments(self, closer: str, depth: int) -> tuple[Expr, ...]:
        args = [] if self.tokens[-1] == closer else [self.sum(depth + 1)]
        while self.tokens[-1] == ",":
            self.tokens.pop()
            args.append(self.sum(depth + 1))
        self.expect(closer)
        return tuple(args)

    def call(self, head: Expr, args: tuple[Expr, ...]) -> Expr:
        match head, args:
            case Symbol("Around"), (Number(value), Number(radius)):
                return Number(value, abs(radius))
            case Symbol("Symbol"), (Text(name),):
                return Symbol(name, self.where)
        return Call(head.name if isinstance(head, Symbol) else head, args, self.where)

    def atom(self, token: str) -> Expr:
        if not self.strict and token in _ALIASES:
            return Symbol(_ALIASES[token], self.where)
        if _IS_NAME(token):
            return Symbol(token, self.where)
        if len(token) > 1 and token[0] == '"':
            return Text(re.sub(r"\\(.)", r"\1", token[1:-1], flags=re.DOTALL), self.where)
        match = _NUMBER.fullmatch(token)
        if not match or not (match[1] or match[2]):
            raise self.unexpected(token, "a number, a name or a bracket")
        whole, fraction, precision, exponent, imaginary = match.groups()
        scale = mpz(exponent.replace("−", "-").lstrip("+")) if exponent else 0
        if abs(scale) > limits.EXPONENT or (precision and mpz(precision) > limits.EXPONENT):
            raise self.error(f"the exponent or precision of a number exceeds {limits.EXPONENT}")
        if 3 * len(token) > limits.NUMBER_BITS:
            raise self.error("a number has too many digits")
        value = mpz(whole + fraction, 10) * _TEN ** (scale - len(fraction))
        number = Number(value, value / _TEN ** int(precision)) if precision else Number(value)
        return Call("Times", (number, Symbol("I")), self.where) if imaginary else number


def _quotient(top: Expr, bottom: Expr) -> Number | None:
    """A fraction of exact numbers, as one number."""
    if isinstance(top, Number) and isinstance(bottom, Number) and bottom.value and not (top.radius or bottom.radius):
        return Number(top.value / bottom.value)
    return None


def brief(text: str) -> str:
    """Text cut to a length that suits a message."""
    return text if len(text) <= 70 else f"{text[:50]} ... {text[-15:]}"


_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def show(expr: Expr) -> str:
    """Text that `parse` reads back, strictly or not, with the same value and the same radii."""
    return _show(expr, _SUM)


def _show(expr: Expr, context: int) -> str:
    """The text of a tree, bracketed if it binds less tightly than `context`."""
    binding = _ATOM
    if isinstance(expr, Number):
        text = _number(expr)
        binding = _PRODUCT if text[0] == "-" or ("/" in text and text[0] != "A") else _ATOM
    elif isinstance(expr, Symbol):
        text = _name(expr.name)
    elif isinstance(expr, Text):
        text = _quoted(expr.value)
    elif expr.head == "Plus" and len(expr.args) > 1:
        first, *rest = [_show(term, _PRODUCT) for term in expr.args]
        text, binding = first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), _SUM
    elif expr.head == "Times" and len(expr.args) > 1:
        text, binding = _product(expr.args), _PRODUCT
    elif expr.head == "Power" and len(expr.args) == 2:
        base, exponent = expr.args
        if exponent == _MINUS_ONE:
            text, binding = "1/" + _show(base, _POWER), _PRODUCT
        else:
            text, binding = f"{_show(base, _ATOM)}^{_show(exponent, _POWER)}", _POWER
    else:
        args = ", ".join([_show(arg, _SUM) for arg in expr.args])
        head = _name(expr.head) if isinstance(expr.head, str) else _show(expr.head, _ATOM)
        text = f"{{{args}}}" if expr.head == "List" else f"{head}[{args}]"
    return text if binding >= context else f"({text})"


def _product(factors: tuple[Expr, ...]) -> str:
    parts = [_show(factors[0], _PRODUCT)]
    for factor in factors[1:]:
        match factor:
            case Call("Power", (base, exponent)) if exponent == _MINUS_ONE:
                parts.append("/" + _show(base, _POWER))
            case Number(value, radius) if value.numerator == 1 and not radius:
                parts.append(f"/{value.denominator}")
            case _:
                parts.append("*" + _show(factor, _POWER))
    text = "".join(parts)
    return "-" + text[3:] if text.startswith("-1*") else text


def _name(name: str) -> str:
    return name if _IS_NAME(name) and name not in _ALIASES else f"Symbol[{_quoted(name)}]"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _number(number: Number) -> str:
    fraction, decimal = str(number.value), _decimal(number.value)
    if not number.radius:
        return decimal if decimal and len(decimal) < len(fraction) - 2 * (number.value.denominator == 1) else fraction
    radius = _decimal(number.radius) or str(number.radius)
    if decimal and number.value and len(radius) > 12:
        # A radius that came from a precision mark is as long as the number; the mark is short.
        rest, precision = remove((ratio := abs(number.value) / number.radius).numerator, 10)
        if rest == ratio.denominator == 1 and precision <= limits.EXPONENT:
            mantissa, marker, exponent = decimal.partition("e")
            return f"{mantissa}`{precision}{marker}{exponent}"
    return f"Around[{decimal or fraction}, {radius}]"


def _decimal(value: mpq) -> str | None:
    """The decimal form, if it ends."""
    rest, twos = remove(value.denominator, 2)
    rest, fives = remove(rest, 5)
    if rest != 1 or not value:
        return None
    places = max(twos, fives)
    digits = str((abs(value) * _TEN**places).numerator)
    exponent = len(digits) - 1 - places
    if abs(exponent) > limits.EXPONENT:
        return None
    if exponent < -4 or not places:
        text = f"{digits[0]}.{digits[1:]}".rstrip("0").rstrip(".") + f"e{exponent}"
        text = digits if not places and len(digits) <= len(text) + 2 else text
    else:
        digits = digits.zfill(places + 1)
        text = f"{digits[:-places]}.{digits[-places:]}"
    return "-" + text if value < 0 else text
