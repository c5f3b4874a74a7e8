"""What boundary data say about the terms of a local series.

Powers of t more leading than any written are absent. At a power that is written, so are logarithms higher than those
written, and at the leading power whole orders in eps that are left out. Other terms that are left out are unknown.
Two kinds are taken for zero as a last resort, if nothing else fixes them: lower logarithms at the leading power, for
data such as eps Log[x] / x; and whole orders at a later power, unless the data seem to have been cut short there.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from math import ceil, factorial
from typing import NamedTuple

from flint import acb, arb, ctx

from ..boundary import Expansion
from ..exact import Exact
from ..vector import PROBES, Vector
from .exponents import drifts
from .series import Families, Series, Short
from .site import Columns
from .solver import Solver

Table = dict[tuple[int, int], acb]  # (lane, power of the logarithm) -> coefficient


class Power(NamedTuple):
    """The data at one power of t."""

    values: dict[tuple[int, int], Columns]
    is_closed: bool  # from t^(b eps), which gives every logarithm at every order
    hidden: tuple[Exact, ...]  # b of the regions t^(b eps) whose terms at this power were left out


class Datum(NamedTuple):
    powers: dict[tuple[int, int], Power]  # by (family, n)
    lanes: int  # how many are known
    is_truncated: bool = False  # a series in eps, which may end sooner at some powers of t than at others


class Condition(NamedTuple):
    """sum over weights[unknown, lane] * constant = columns, where no weight holds zero"""

    rank: tuple[object, ...]  # the lowest is trusted first
    weights: dict[tuple[int, int], acb]
    columns: Columns
    unknown: int
    lane: int
    term: tuple[int, int, int]
    is_guess: bool


def from_vector(vector: Vector, i: int, lanes: int) -> Datum:
    values, probes = vector.balls(i), vector.probe_balls(i)
    table = {(lane, 0): [values[lane], *probes[lane * PROBES : (lane + 1) * PROBES]] for lane in range(lanes)}
    return Datum({(0, 0): Power(table, True, ())}, lanes)


def from_expansion(
    expansion: Expansion, low: int, lanes: int, is_truncated: bool, families: Families, random: Iterator[complex]
) -> Datum:
    tables: dict[tuple[int, int], Table] = {}
    regions: dict[tuple[int, int], set[Exact]] = {}
    for (a, b, logs), laurent in expansion.terms.items():
        place = families.locate(a.ball())
        regions.setdefault(place, set()).add(b)
        table = tables.setdefault(place, {})
        for extra in range(lanes if b else 1):  # t^(b eps) = sum (b eps Log[t])^m / m!
            weight = (b**extra).ball() / factorial(extra)
            for lane in range(max(0, laurent.low - low) + extra, lanes):
                if not laurent[low + lane - extra].is_zero():
                    table[lane, logs + extra] = (
                        table.get((lane, logs + extra), 0) + weight * laurent[low + lane - extra]
                    )
    powers = {}
    for (family, n), table in tables.items():
        earlier = {b for (f, m), found in regions.items() if f == family and m < n for b in found}
        hidden = tuple(sorted(earlier - regions[family, n], key=str))
        values = {key: [z.mid(), *(acb(next(random)) * z.rad() for _ in range(PROBES))] for key, z in table.items()}
        powers[family, n] = Power(values, any(regions[family, n]), hidden)
    return Datum(powers or {(0, 0): Power({}, True, ())}, lanes, is_truncated)


def _without(table: Table, hidden: tuple[Exact, ...], lanes: int) -> Table:
    """Applies d/dLog[t] - b eps for each hidden b, which removes whatever multiplies t^(b eps)."""
    for b in hidden:
        result: Table = {}
        for (lane, k), c in table.items():
            if k:
                result[lane, k - 1] = result.get((lane, k - 1), 0) + k * c
            if b and lane + 1 < lanes:
                result[lane + 1, k] = result.get((lane + 1, k), 0) - b.ball() * c
        table = result
    return table


def _last_lane(power: Power) -> int:
    return max((lane for lane, _ in power.values), default=-1)


def _is_doubtful(columns: Columns, bits: int) -> bool:
    with ctx.workprec(32):
        return bool(max(z.abs_upper() for z in columns[1:]) > abs(columns[0]) * arb((1, -bits)))


def conditions(solver: Solver, i: int, datum: Datum, dressing: Series | None, needed: int) -> Iterator[Condition]:
    """For one unknown. Orders from lane `needed` on serve only to fix what the lower ones leave free."""
    families = solver.families
    drift = drifts(solver)

    @cache
    def size(family: int, n: int) -> float:
        return round(families.real(family, n) - (drift[family] if family < len(drift) else 0), 11)

    leading = min(size(*place) for place in datum.powers)
    last = max(n for _, n in datum.powers) + ceil(max(drift) - min(drift))
    last_lane, zero = max(map(_last_lane, datum.powers.values())), acb(0)
    tables: dict[tuple[int, int], dict[int, Table]] = {place: {} for place in datum.powers}
    for j, lane, series in solver.leading(i, last + 1 - (0 if dressing is None else dressing.low)):
        if lane < datum.lanes:
            series = series if dressing is None else series.times(dressing, families)
            if series.end <= last:
                raise Short
            for (family, n, k), c in series.terms(last + 1):
                if ((family, n) in datum.powers or size(family, n) <= leading) and not c.contains(0):
                    tables.setdefault((family, n), {}).setdefault(j, {})[lane, k] = c
    for place, by_constant in tables.items():
        power, depth = datum.powers.get(place, Power({}, True, ())), max(0.0, size(*place) - leading)
        weights: dict[tuple[int, int], dict[tuple[int, int], acb]] = {}
        for j, table in by_constant.items():
            for (shift, k), c in _without(table, power.hidden, datum.lanes).items():
                for lane in range(shift, datum.lanes) if not (power.hidden and c.contains(0)) else ():
                    weights.setdefault((lane, k), {})[j, lane - shift] = c
        sides = [
            _without({key: columns[c] for key, columns in power.values.items()}, power.hidden, datum.lanes)
            for c in range(1 + PROBES)
        ]
        ends_early = datum.is_truncated and _last_lane(power) < last_lane
        for lane, k in sorted({*weights, *sides[0]}):
            written = [logs for order, logs in power.values if order == lane]
            is_sure = power.is_closed or (k >= min(written) if written else not depth)
            is_cut = ends_early and lane > _last_lane(power)
            if is_sure or not depth or not (written or is_cut):
                columns = [side.get((lane, k), zero) for side in sides]
                doubt = (lane, k) in sides[0] and _is_doubtful(columns, solver.precision // 2)
                rank = (not is_sure, lane >= needed, depth, doubt, lane, size(*place), -k, i)
                yield Condition(rank, weights.get((lane, k), {}), columns, i, lane, (*place, k), not is_sure)
