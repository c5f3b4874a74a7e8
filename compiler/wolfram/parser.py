"""Wolfram Language text to trees, with nothing evaluated."""

from __future__ import annotations

import re

from littoral.runtime import limits
from littoral.runtime.errors import InputError
from littoral.runtime.expression import Call, Expr, Number, Symbol, Text, integer

from .characters import string_value, symbol_name
from .lexer import END, SYMBOL, Tokens, tokenize
from .numbers import read_number
from .source import UNDECODED
from .trees import MINUS_ONE, room_for_trees, too_deep

# The operators that bind less tightly than a sum: head, precedence, and whether they group to the right.
_LOOSE = {
    "==": ("Equal", 5, False),
    "->": ("Rule", 4, True),
    ":>": ("RuleDelayed", 4, True),
    "/.": ("ReplaceAll", 3, False),
    "//.": ("ReplaceRepeated", 3, False),
    "//": ("Postfix", 2, False),
    "=": ("Set", 1, True),
    ":=": ("SetDelayed", 1, True),
}
_POSTFIX = frozenset({"[", "'", "!", "^", "**", "@", "\\_", "."})
_CLOSERS = frozenset({")", "]", "}", "|>"})
_ENDS_PRODUCT = frozenset({*_LOOSE, *_CLOSERS, ",", ";", "+", "-", END})
_AFTER_POWER = frozenset({"*", "/", "+", "-", ")"})
_SHORT = 40  # tokens in a parenthesis that is worth remembering
_NOT_SHARED = frozenset({"(", "[", "{", "j", "J", *_LOOSE})  # the meaning of j depends on the space before it
_FUNCTIONS = ("Sqrt", "Log", "Exp")
_SYMBOL = re.compile(SYMBOL)


def parse(text: str, file: str, *, first_line: int = 1, python: bool = False) -> list[Expr]:
    """The statements of a text. `python` also allows the numbers 2j and 1e-3."""
    with room_for_trees():
        return _Parser(tokenize(text, file, first_line), python).statements()


class _Parser:
    def __init__(self, tokens: Tokens, python: bool) -> None:
        self.texts, self.gaps, self.where = tokens.texts, tokens.gaps, tokens.where
        self.python = python
        self.at = 0
        self.brackets = 0
        self.depth = 0
        self.numbers: dict[str, Number] = {}
        # Large files repeat a few factors endlessly, so those are built once, with the place of their first use.
        self.symbols: dict[str, Symbol] = {}
        self.factors: dict[tuple[str, ...], Expr] = {}

    def statements(self) -> list[Expr]:
        found = []
        while (token := self.texts[self.at]) != END:
            if token == ";":
                self.at += 1
                continue
            found.append(self.expression())
            token = self.texts[self.at]
            if token in ("+", "-"):  # Mathematica would drop all that came before, which nobody means
                raise InputError(
                    f"a line that starts with {token} begins a new expression; "
                    f"end the line before with the {token}, or put the whole in parentheses",
                    self.where(self.at),
                )
            if token not in (";", END) and not self.on_new_line():
                raise self.unexpected()
        return found

    def on_new_line(self) -> bool:
        return "\n" in self.gaps[self.at]

    def expression(self, weakest: int = 0) -> Expr:
        left = self.sum()
        while (operator := _LOOSE.get(self.texts[self.at])) and operator[1] >= weakest:
            head, precedence, to_the_right = operator
            where = self.where(self.at) if isinstance(left, Number) else left.where
            self.at += 1
            self.descend()
            right = self.expression(precedence if to_the_right else precedence + 1)
            self.depth -= 1
            left = Call(_head(right), (left,), where) if head == "Postfix" else Call(head, (left, right), where)
        return left

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise too_deep(self.where(self.at))

    def sum(self) -> Expr:
        start, texts = self.at, self.texts
        terms = [self.product()]
        while texts[self.at] in ("+", "-") and (self.brackets or not self.on_new_line()):
            terms.append(self.product())
        return terms[0] if len(terms) == 1 else Call("Plus", tuple(terms), self.where(start))

    def product(self) -> Expr:
        """A term, with the sign before it."""
        start, texts = self.at, self.texts
        negative = False
        while (token := texts[self.at]) in ("+", "-"):
            negative ^= token == "-"
            self.at += 1
        factors = [self.factor()]
        while (token := texts[self.at]) not in _ENDS_PRODUCT:
            if token == "*":
                self.at += 1
                factors.append(self.factor())
            elif token == "/":
                slash = self.at
                self.at += 1
                factors.append(Call("Power", (self.factor(), MINUS_ONE), self.where(slash)))
            elif self.brackets or not self.on_new_line():
                factors.append(self.implicit_factor(factors[-1]))
            else:
                break
        if negative:
            first = factors[0]
            if isinstance(first, Number) and first.value:  # x - 0 I keeps its sign
                factors[0] = Number(-first.value, first.radius)
            else:
                factors.insert(0, MINUS_ONE)
        return factors[0] if len(factors) == 1 else Call("Times", tuple(factors), self.where(start))

    def implicit_factor(self, previous: Expr) -> Expr:
        """The second of two factors side by side, unless it is a slip that would silently multiply."""
        before, token = self.texts[self.at - 1], self.texts[self.at]
        if token == "(" and before.capitalize() in _FUNCTIONS:
            message = f"functions take square brackets: write {before.capitalize()}[...]"
        elif before in self.numbers and token.lstrip(".")[:1].isdigit() and isinstance(previous, Number):
            message = f"a comma or an operator is missing between the numbers {before[:20]} and {token[:20]}"
        elif (before, token) == ("}", "{"):
            message = "a comma is missing between two lists"
        else:
            return self.factor()
        raise InputError(message, self.where(self.at))

    def factor(self) -> Expr:
        start, texts = self.at, self.texts
        token = texts[start]
        self.at = start + 1
        expr: Expr
        if token not in self.symbols:
            expr = self.numbers.get(token) or self.primary(token, start)
            if self.python and isinstance(expr, Number) and texts[self.at] in ("j", "J") and not self.gaps[self.at]:
                self.at += 1
                expr = Call("Times", (expr, Symbol("I")), self.where(start))
        elif texts[start + 1] == "^" and texts[start + 2] in self.numbers and texts[start + 3] in _AFTER_POWER:
            key = token, texts[start + 2]
            if key not in self.factors:
                self.factors[key] = Call("Power", (self.symbols[token], self.numbers[key[1]]), self.where(start))
            self.at = start + 3
            return self.factors[key]
        elif texts[start - 1] == "*" or texts[start + 1] == "*":
            expr = self.symbols[token]
        else:
            expr = Symbol(self.symbols[token].name, self.where(start))
        return self.postfix(expr, start) if texts[self.at] in _POSTFIX else expr

    def parenthesis(self, start: int) -> Expr:
        ahead = self.texts[start : start + _SHORT]
        key = tuple(ahead[: ahead.index(")")]) if ")" in ahead else ()
        if key in self.factors:
            self.at = start + len(key) + 1
            return self.factors[key]
        self.descend()
        self.brackets += 1
        expr = self.statement()
        self.close(")", start)
        self.brackets -= 1
        self.depth -= 1
        if key and _NOT_SHARED.isdisjoint(key[1:]):
            self.factors[key] = expr
        return expr

    def inner_factor(self) -> Expr:
        self.descend()
        expr = self.factor()
        self.depth -= 1
        return expr

    def postfix(self, expr: Expr, start: int) -> Expr:
        where = self.where(start)
        while (token := self.texts[self.at]) in _POSTFIX:
            self.at += 1
            if token == "[" and self.texts[self.at] == "[":
                self.at += 1
                expr = Call("Part", (expr, *self.sequence("]")), where)
                self.close("]", start)
            elif token == "[":
                expr = Call(_head(expr), self.sequence("]"), where)
            elif token == "'":
                order = 1
                while self.texts[self.at] == "'":
                    order, self.at = order + 1, self.at + 1
                expr = Call(Call("Derivative", (integer(order),), where), (expr,), where)
            elif token == "!":
                double = self.texts[self.at] == "!"
                self.at += double
                expr = Call("Factorial2" if double else "Factorial", (expr,), where)
            elif token == "\\_":
                self.at += 1
                expr = Call("Subscript", (expr, self.primary(self.texts[self.at - 1], self.at - 1)), where)
            elif token == "@":
                expr = Call(_head(expr), (self.inner_factor(),), where)
            else:
                expr = Call("Dot" if token == "." else "Power", (expr, self.inner_factor()), where)
        return expr

    def primary(self, token: str, start: int) -> Expr:
        if token == "(":
            return self.parenthesis(start)
        where = self.where(start)
        if token in ("{", "<|"):
            return Call("List" if token == "{" else "Association", self.sequence("}" if token == "{" else "|>"), where)
        if token in ("+", "-"):
            return self.inner_factor() if token == "+" else Call("Times", (MINUS_ONE, self.inner_factor()), where)
        if token.isascii() and token.lstrip(".")[:1].isdigit():
            self.numbers[token] = read_number(token, where, self.python)
            return self.numbers[token]
        if token.startswith('"') and len(token) > 1:
            return Text(string_value(token), where)
        if token.startswith("<<"):
            return Call("Get", (Text(token[2:].strip(), where) if token[2:] else self.inner_factor(),), where)
        if token == "∂" and self.texts[self.at] == "[":
            self.at += 1
            variables = self.sequence("]")
            return Call("D", (self.inner_factor(), *variables), where)
        if _SYMBOL.fullmatch(token):
            symbol = Symbol(symbol_name(token, where), where)
            self.symbols.setdefault(token, symbol)
            return symbol
        self.at = start
        raise self.unexpected()

    def statement(self) -> Expr:
        """An expression, or several with semicolons between them, inside parentheses."""
        start = self.at
        parts = [self.expression()]
        while self.texts[self.at] == ";":
            self.at += 1
            if self.texts[self.at] != ")":
                parts.append(self.expression())
        return parts[0] if len(parts) == 1 else Call("CompoundExpression", tuple(parts), self.where(start))

    def sequence(self, closer: str) -> tuple[Expr, ...]:
        """The items after an opening bracket, through its closer. A comma may follow the last."""
        opener, texts, numbers = self.at - 1, self.texts, self.numbers
        self.descend()
        self.brackets += 1
        items: list[Expr] = []
        while (token := texts[self.at]) != closer and token != END:
            if token in numbers and texts[self.at + 1] == ",":  # most of a large matrix is zeros
                items.append(numbers[token])
                self.at += 2
                continue
            items.append(self.expression())
            if texts[self.at] != ",":
                break
            self.at += 1
        self.close(closer, opener)
        self.brackets -= 1
        self.depth -= 1
        return tuple(items)

    def close(self, closer: str, opener: int) -> None:
        token = self.texts[self.at]
        if token == END:
            raise InputError(f"this {self.texts[opener]} is never closed: {closer} is missing", self.where(opener))
        if token != closer:
            opened = f"the {self.texts[opener]} of line {self.where(opener).line}"
            raise InputError(f"expected {closer} to close {opened}, but found {token}", self.where(self.at))
        self.at += 1

    def unexpected(self) -> InputError:
        token = self.texts[self.at]
        if token == END:
            message = "the text ends in the middle of an expression"
        elif token == UNDECODED:
            message = "this character is not UTF-8 or UTF-16; save the file as UTF-8, or spell letters as \\[Name]"
        elif token in "“”„‘":
            message = f'unexpected {token}: strings take plain quotes, "'
        elif token in "#&":
            message = f"unexpected {token}: files are read, never run, so pure functions are not supported"
        elif token == "?":
            message = 'unexpected ?: an unknown value is written with quotes, "?"'
        else:
            message = f"unexpected {token if token.isprintable() else ascii(token)}"
        return InputError(message, self.where(self.at))


def _head(expr: Expr) -> str | Expr:
    return expr.name if isinstance(expr, Symbol) else expr
