"""Boundary values, in every form, for compiling and for replacing those of a compiled system."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from littoral.runtime import limits
from littoral.runtime.errors import InputError, LittoralWarning, Location, enumerated, suggest
from littoral.runtime.expression import BoundaryValue, Expr

from ..wolfram import Loader, excerpt
from ..wolfram.trees import listed, room_for_trees
from .flags import as_file, flag_list
from .kinematics import exact, read_point
from .matching import Given, match_masters
from .names import indexed_to_symbols, plain_name
from .regulator import Census, boundary_regulators, census, renamer
from .series import boundary_value
from .tables import Saved, is_json, read_json, read_table

_WOLFRAM_SUFFIXES = (".m", ".wl", ".wls")
_WOLFRAM = re.compile(r"\A\s*(\{|<\||\(\*|<<)|^(?![ \t]*#|sep=).*(->|=|Get\[)", re.MULTILINE)


@dataclass(frozen=True)
class Boundary:
    values: tuple[BoundaryValue, ...]
    names: tuple[str, ...]  # what the boundary calls the masters
    point: dict[str, Expr] | None  # if the boundary says where it is
    symbols: Census  # other than the regulator


def read_boundary(
    source: Path | str | Expr,
    masters: Sequence[str],
    variables: Sequence[str],
    parameters: Collection[str],
    lowest_order: int = 0,
) -> tuple[tuple[BoundaryValue, ...], tuple[Expr, ...] | None, dict[str, Any]]:
    """A boundary for a compiled system, from a file, a text or a tree: its values, its point if it has one, and extras.

    The extras are what a saved result records besides: "parameters", "sheets" and "eps".
    """
    with room_for_trees():
        is_tree = not isinstance(source, Path | str)
        saved = Saved(source, Location("boundary")) if is_tree else load_boundary(source, Loader())  # type: ignore[arg-type]
        known = {*variables, *parameters}
        boundary = interpret(saved, masters, variables, known, lowest_order)
        point = None
        if boundary.point is not None:
            whole = listed(boundary.point[name] for name in variables)
            plain = indexed_to_symbols([whole], known)
            point = tuple(exact(plain(value) if plain else value) for value in whole.args)
        for name, where in (boundary.symbols | census(point or ())).items():
            if name not in known:
                hint = (
                    suggest(name, [*known, "eps"])
                    or f"; its symbols are {enumerated([*variables, *parameters, 'eps'])}"
                )
                raise InputError(f"{name} is not a symbol of this system{hint}", where)
        return boundary.values, point, saved.extras


def load_boundary(source: Path | str, loader: Loader, named_at: Location | None = None) -> Saved:
    """Tell the format of a file or a text from its content."""
    path = source if isinstance(source, Path) else as_file(source)
    if path is None:
        text, name = str(source), "--boundary"
        if is_json(text):
            return read_json(text, name)
        if "\n" in text.strip() and not _WOLFRAM.search(text):
            return read_table(text, name)
        return Saved(flag_list(text, name, loader), Location(name))
    text = loader.read(path, named_at)
    if is_json(text):
        return read_json(text, str(path))
    if path.suffix.lower() in _WOLFRAM_SUFFIXES or _WOLFRAM.search(text):
        return Saved(loader.file(path), Location(str(path)))
    return read_table(text, str(path))


def interpret(
    saved: Saved,
    masters: Sequence[str],
    variables: Sequence[str],
    known: Collection[str],
    lowest_order: int,
    regulator: str | None = None,
    placed: bool = False,
) -> Boundary:
    """`known` are the variables and parameters, and `regulator` is the user's name for it, if any.

    `placed` says that the point is given elsewhere, so that the masters' arguments need not agree.
    """
    if saved.lowest_order is not None:
        lowest_order = saved.lowest_order
    if abs(lowest_order) > limits.EPS_ORDERS:
        raise InputError(f"the lowest order is past the limit of {limits.EPS_ORDERS}", saved.where)
    given = match_masters(saved.data, masters, variables, saved.where)
    written = [item.value for item in given]
    if plain := indexed_to_symbols(written, known):
        written = [plain(value) for value in written]
    symbols = census(written, allowed=("?", "Indeterminate"))
    regulators = boundary_regulators(symbols, known, regulator)
    rename = renamer(regulators)
    values = tuple(boundary_value(rename(value), lowest_order, item.where) for value, item in zip(written, given))
    point = read_point(saved.point, variables, saved.where) if saved.point else _point_of(given, variables, placed)
    symbols = {name: where for name, where in symbols.items() if name not in regulators}
    return Boundary(values, tuple(item.name for item in given), point, symbols)


def _point_of(given: Sequence[Given], variables: Sequence[str], lenient: bool) -> dict[str, Expr] | None:
    """The arguments in f[0, 1] == ..., unless they are the variables themselves."""
    placed = [
        item
        for item in given
        if len(item.arguments) == len(variables) and not any(plain_name(arg) in variables for arg in item.arguments)
    ]
    for item in placed:
        if exact(listed(item.arguments)) != exact(listed(placed[0].arguments)):
            here, there = excerpt(listed(item.arguments)), excerpt(listed(placed[0].arguments))
            message = f"{item.name} is given at {here}, but {placed[0].name} at {there}; a boundary has one point"
            if not lenient:
                raise InputError(message, item.where)
            warnings.warn(f"{item.where}: {message}", LittoralWarning, stacklevel=2)
            return None
    return dict(zip(variables, placed[0].arguments)) if placed else None
