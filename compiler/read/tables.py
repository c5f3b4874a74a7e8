"""Boundary values that are not Wolfram text: Littoral's own JSON and CSV, and plain tables."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from littoral.runtime import limits
from littoral.runtime.errors import InputError, Location
from littoral.runtime.expression import CONSTANTS, Call, Expr, Number, Symbol, Text
from littoral.runtime.notation import parse

from ..wolfram import Loader
from ..wolfram.arithmetic import combine
from ..wolfram.numbers import NUMBER, read_number
from ..wolfram.trees import ZERO, listed, nodes
from .kinematics import exact

FORMAT = 1
_UNKNOWN = Text("?")
_CSV_COLUMNS = ["master", "order", "re", "im", "error"]
_JSON = re.compile(r'\s*\{\s*"[^"]*"\s*:(?![>=])')
_ORDER = re.compile(r"(?:eps|ep|ϵ|ε)(?:\^|\*\*)[({]?([+-]?[0-9]{1,6})[)}]?")
_NAME = re.compile(r"'?([^\W\d][\w`]*)(\[[^\[\]]*\])*")
_NOT_NAMES = CONSTANTS | {"Zeta", "Log", "Sqrt", "Gamma", "PolyLog", "Exp"}
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")
_PLAIN_NUMBER = re.compile(f"([+-]?)({NUMBER})")
_NULLS = ("?", "null", "none", "nan", "indeterminate")


@dataclass(frozen=True)
class Saved:
    """A boundary as Wolfram data, with whatever else its file records."""

    data: Expr
    where: Location | None
    lowest_order: int | None = None
    point: Expr | None = None
    extras: dict[str, Any] = field(default_factory=dict)


def is_json(text: str) -> bool:
    return bool(_JSON.match(text))


def read_json(text: str, name: str) -> Saved:
    where = Location(name)
    try:
        saved = json.loads(text, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", Location(name, error.lineno, error.colno)) from None
    except RecursionError:
        raise InputError("this JSON is nested too deeply", where) from None

    def field_of(key: str, kind: type, default: Any = None) -> Any:
        value = default if saved.get(key) is None else saved[key]
        if not isinstance(value, kind):
            raise InputError(f'"{key}" is missing, or is not as Littoral writes it', where)
        return value

    if _whole(field_of("format", str, str(FORMAT)), '"format"', where) != FORMAT:
        raise InputError(f"this result has format {saved['format'][:20]}; this Littoral reads format {FORMAT}", where)
    values = field_of("values", list)
    masters, errors = field_of("masters", list, []), field_of("errors", list, [None] * len(values))
    if (
        len(errors) != len(values)
        or len(masters) not in (0, len(values))
        or not all(isinstance(m, str) for m in masters)
    ):
        raise InputError('"masters", "values" and "errors" need one item for each master', where)
    rows: list[Expr] = [_json_row(row, row_errors, where) for row, row_errors in zip(values, errors)]
    extras: dict[str, Any] = {"record": saved}

    def number(name: str, pair: Any) -> Expr:
        """Decimals cannot hold 1/3, so the exact text comes first."""
        text = field_of("exact", dict, {}).get(name)
        return parse(text, where) if isinstance(text, str) else exact(_pair(pair, None, where))

    if "parameters" in saved:
        extras["parameters"] = {key: number(key, pair) for key, pair in field_of("parameters", dict, {}).items()}
    if "sheets" in saved:
        extras["sheets"] = {key: _whole(sign, "a sheet", where) for key, sign in field_of("sheets", dict, {}).items()}
        if not set(extras["sheets"].values()) <= {1, 0, -1}:
            raise InputError('the signs in "sheets" must be 1, 0 or -1', where)
    if "eps" in saved:
        extras["eps"] = None if saved["eps"] is None else number("eps", saved["eps"])
    if extras.get("eps") is not None:  # one number per master, not the start of a series
        rows = [row.args[0] if isinstance(row, Call) and len(row.args) == 1 else _UNKNOWN for row in rows]
    if masters:
        rows = [Call("Rule", (Text(master, where), row), where) for master, row in zip(masters, rows)]
    point = [Call("Rule", (Text(key), number(key, pair))) for key, pair in field_of("point", dict, {}).items()]
    lowest_order = _whole(field_of("lowest_order", str, "0"), '"lowest_order"', where)
    return Saved(listed(rows, where), where, lowest_order, listed(point, where) if point else None, extras)


def _json_row(row: Any, errors: Any, where: Location) -> Expr:
    if not isinstance(row, list) or not (errors is None or (isinstance(errors, list) and len(errors) == len(row))):
        raise InputError('each row of "values" must be a list, as long as its row of "errors"', where)
    pairs = zip(row, errors or [None] * len(row))
    return listed((_UNKNOWN if pair is None else _pair(pair, error, where) for pair, error in pairs), where)


def _whole(text: Any, what: str, where: Location) -> int:
    if not isinstance(text, str) or not re.fullmatch(r"\s*[+-]?[0-9]{1,9}(\.0*)?\s*", text):
        raise InputError(f"{what} must be a whole number, not {str(text)[:40]!r}", where)
    return int(text.partition(".")[0])


def _pair(pair: Any, error: Any, where: Location) -> Expr:
    """re + im I. With an error, that is the radius of both parts; without, their digits give it."""
    if not isinstance(pair, list) or len(pair) != 2 or not all(isinstance(part, str) for part in (*pair, error or "")):
        raise InputError("expected a number as the strings [re, im], and its error as a string", where)
    parts = [_cell(part, where) for part in pair]
    if error:
        if error.strip().lower() in ("inf", "infinity", "nan"):
            return _UNKNOWN
        radius = _cell(error, where)
        if not isinstance(radius, Number) or radius.value < 0 or not all(isinstance(part, Number) for part in parts):
            raise InputError(
                f"expected plain numbers, not {pair[0][:30]}, {pair[1][:30]} with error {error[:30]}", where
            )
        parts = [Number(part.value, radius.value) for part in parts if isinstance(part, Number)]
    return combine("Plus", [parts[0], combine("Times", [parts[1], Symbol("I")])])


def _cell(text: str, where: Location) -> Expr:
    """One number, as Wolfram, Python, Fortran or a spreadsheet writes it."""
    text = text.strip().lstrip("'")
    if text.lower() in _NULLS:
        return Text("?", where)
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if plain := _PLAIN_NUMBER.fullmatch(text):
        number = read_number(plain[2], where, python=True)
        return Number(-number.value, number.radius) if plain[1] == "-" else number
    text = re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)", "e", re.sub(r"(?<=[0-9.])i\b", "j", text))
    if not text or re.search(r"[=;\n]|<<|Get|Import", text):
        raise InputError(f"expected a number, but found {text[:40]!r}; write ? for one that is unknown", where)
    if re.fullmatch(rf"\({NUMBER}\)", text):
        raise InputError(f"{text[:40]} may be a spreadsheet's negative number; write its sign instead", where)
    value = Loader().text(text, where.file, first_line=max(where.line, 1), python=True)
    if any(isinstance(node, Symbol) and node.name not in CONSTANTS for node in nodes([value])):
        raise InputError(f"expected a number, but found {text[:40]!r}; formulas with symbols need a .m file", where)
    return value


def csv_separator(line: str) -> str | None:
    """What separates the columns, if this is the header of Littoral's CSV."""
    for separator in ",;\t":
        if {"master", "order"} <= {cell.strip(' "').lower() for cell in line.split(separator)}:
            return separator
    return None


def read_table(text: str, name: str) -> Saved:
    """Littoral's CSV, or one line of eps coefficients per master."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith(("#", "sep="))]
    lines = [(k, line) for k, line in lines if line.strip(' \t,;"')]
    if not lines:
        raise InputError("there are no boundary values here", Location(name))
    for position, (_, line) in enumerate(lines):
        if separator := csv_separator(line):
            return _read_csv(list(_split(lines[position:], separator, name)), Location(name))
    bare = re.sub(r'\[[^\[\]]*\]|"[^"]*"', "", "\n".join(line for _, line in lines))
    return _read_rows(list(_split(lines, next((sign for sign in ";\t," if sign in bare), None), name)), Location(name))


def _split(lines: list[tuple[int, str]], separator: str | None, name: str) -> Iterator[tuple[Location, list[str]]]:
    """The cells of each line. A separator inside square brackets is part of a name."""
    for number, line in lines:
        where = Location(name, number)
        if separator == "\t":
            line = line.lstrip("\t")
        try:
            pieces = (
                line.split()
                if separator is None
                else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            )
        except csv.Error as error:
            raise InputError(f"cannot read this line: {error}", where) from None
        cells: list[str] = []
        depth = 0
        for piece in pieces:
            if depth > 0:
                cells[-1] += (separator or " ") + piece
            else:
                cells.append(piece)
            depth += piece.count("[") - piece.count("]")
        yield where, [cell.strip().strip('"') for cell in cells]


def _read_csv(lines: list[tuple[Location, list[str]]], where: Location) -> Saved:
    header = [cell.lower() for cell in lines[0][1]]
    if missing := [column for column in _CSV_COLUMNS[:4] if column not in header]:
        raise InputError(f"the column {missing[0]} is missing; expected {','.join(_CSV_COLUMNS)}", lines[0][0])
    table: dict[str, dict[int, Expr]] = {}
    places = {}
    for at, cells in lines[1:]:
        if any(cells[len(header) :]):
            raise InputError(f"this line has {len(cells)} cells, but the header has {len(header)}", at)
        record = dict(zip(header, cells + [""] * len(header)))
        master, order = record["master"].removeprefix("'"), _whole(record["order"].lstrip("'"), "the order", at)
        if abs(order) > limits.EXPONENT:
            raise InputError(f"this order is past the limit of {limits.EXPONENT}", at)
        if order in table.setdefault(master, {}):
            raise InputError(f"a second value for {master} at order {order}; a boundary holds one point", at)
        known = record["re"].lower() not in ("", *_NULLS)
        table[master][order] = _pair([record["re"], record["im"]], record.get("error"), at) if known else _UNKNOWN
        places[master] = at
    lowest = min((order for row in table.values() for order in row), default=0)
    rules = []
    for master, row in table.items():
        # Orders before a master's first line vanish; a gap after that is unknown.
        values = (row.get(k, ZERO if k < min(row) else _UNKNOWN) for k in range(lowest, max(row) + 1))
        rules.append(Call("Rule", (Text(master, places[master]), listed(values, places[master])), places[master]))
    return Saved(listed(rules, where), where, lowest)


def _read_rows(lines: list[tuple[Location, list[str]]], where: Location) -> Saved:
    for _, cells in lines:
        while not cells[-1] and len(cells) > 1:
            cells.pop()
    lowest = None
    orders = [int(match[1]) for match in map(_ORDER.fullmatch, lines[0][1]) if match]
    if orders and len(orders) >= len(lines[0][1]) - 1 and len(lines) > 1:
        lowest = orders[0]
        if orders != list(range(lowest, lowest + len(orders))):
            raise InputError("the columns must be consecutive, rising powers of eps", lines[0][0])
        lines = lines[1:]
    named = all(len(cells) > 1 and _is_name(cells[0]) for _, cells in lines)
    width = len(orders) + named if lowest is not None else len(lines[0][1])
    rows: list[Expr] = []
    for at, cells in lines:
        if len(cells) != width:
            raise InputError(
                f"this line has {len(cells)} cells where the first has {width}; a table has one line per master and "
                "one column per order in eps, with ? for an unknown value and # before a comment",
                at,
            )
        row = listed((_cell(cell, at) for cell in cells[named:]), at)
        rows.append(Call("Rule", (Text(cells[0].removeprefix("'"), at), row), at) if named else row)
    return Saved(listed(rows, where), where, lowest)


def _is_name(cell: str) -> bool:
    name = _NAME.fullmatch(cell)
    return name is not None and name[1] not in _NOT_NAMES and cell.lower() not in _NULLS
