"""Replacement rules: literal ones such as W[1] -> x, and simple patterns such as dlog[a_] :> Log[a]."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from littoral.runtime.errors import InputError, Location
from littoral.runtime.expression import Call, Expr, Symbol

from .printer import excerpt
from .trees import RULES, as_integer, is_call, nodes, place, rewriter

_BLANK = re.compile(r"([^_]*)_(Integer|Symbol)?")
Rebuild = Callable[[Call], Expr]


def rule_pairs(rules: Expr, where: Location | None) -> list[tuple[Expr, Expr]]:
    pairs = []
    for rule in rules.args if is_call(rules, "List", "Association") else (rules,):
        if not is_call(rule, *RULES):
            raise InputError(f"expected a rule such as a -> b, but found {excerpt(rule)}", place(rule, where))
        pairs.append((rule.args[0], rule.args[1]))
    return pairs


def has_blank(expr: Expr) -> bool:
    return any(isinstance(node, Symbol) and _BLANK.fullmatch(node.name) for node in nodes([expr]))


def replacer(pairs: Sequence[tuple[Expr, Expr]], rebuild: Rebuild) -> Callable[[Expr], Expr]:
    """One pass of the rules, as `/.` makes it. Every use of a rule shares its right side."""
    literal: dict[Expr, tuple[int, Expr]] = {}
    patterns = []
    for rank, (left, right) in enumerate(pairs):
        if has_blank(left):
            patterns.append((rank, left, right))
        else:
            literal.setdefault(left, (rank, right))
    shapes = {_shape(left) for left in literal}  # hashing a tree costs its size, so most are ruled out first

    def replace(node: Expr) -> Expr | None:
        best, found = literal.get(node, (len(pairs), None)) if _shape(node) in shapes else (len(pairs), None)
        for rank, left, right in patterns:
            bound: dict[Expr, Expr] = {}
            if rank < best and _match(left, node, bound):
                return replacer(list(bound.items()), rebuild)(right)
        if found is None and isinstance(node, Call) and isinstance(node.head, str) and node.head in shapes:
            head = literal[Symbol(node.head)][1]
            return rebuild(Call(head, tuple([visit(arg) for arg in node.args]), node.where))
        return found

    visit = rewriter(replace, rebuild)
    return visit


def _shape(expr: Expr) -> object:
    if isinstance(expr, Call):
        return expr.head if isinstance(expr.head, str) else None, len(expr.args)
    return expr.name if isinstance(expr, Symbol) else type(expr)


def _match(pattern: Expr, node: Expr, bound: dict[Expr, Expr]) -> bool:
    if isinstance(pattern, Symbol) and (blank := _BLANK.fullmatch(pattern.name)):
        name, kind = blank.groups()
        if (kind == "Integer" and as_integer(node) is None) or (kind == "Symbol" and not isinstance(node, Symbol)):
            return False
        return not name or bound.setdefault(Symbol(name), node) == node
    if isinstance(pattern, Call) and isinstance(node, Call):
        heads = [Symbol(call.head) if isinstance(call.head, str) else call.head for call in (pattern, node)]
        pairs = zip((heads[0], *pattern.args), (heads[1], *node.args))
        return len(pattern.args) == len(node.args) and all(_match(*pair, bound) for pair in pairs)
    return pattern == node
