"""One series on gmpy2: the recurrences in fixed point, with all orders in eps packed into one integer per series."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from math import ceil, inf, log2, sqrt
from operator import itemgetter, mul
from typing import Any, NamedTuple

from gmpy2 import mpc, mpz

from ..leg import Recurrence
from ..vector import ABSENT, Integers, shifted
from .lanes import HEADROOM, Lanes
from .taps import Taps, fixed

GUARD = 32  # bits kept below those to which a series is summed


class TooLong(Exception):
    """The terms grow too much for this step."""


class Sum(NamedTuple):
    values: Integers
    errors: list[float]  # per order, in units of 2^error_exponent
    error_exponent: int


def top_of(numbers: Integers) -> int:
    """The least e that puts every part below 2^e."""
    parts, exponent = numbers
    return exponent + max(abs(x).bit_length() for x in parts) if any(parts) else ABSENT


def _dot(cells: Sequence[int], coefficients: Sequence[tuple[mpz, mpz]]) -> tuple[Any, ...]:
    """A sum over cells as (getter, real parts, getter, imaginary parts); cell 0 is always zero."""
    parts: list[Any] = []
    for part in (0, 1):
        used = [(cell, c[part]) for cell, c in zip(cells, coefficients) if c[part]]
        parts += [itemgetter(*(cell for cell, _ in used), 0, 0), [c for _, c in used]]
    return tuple(parts)


class Series:
    """One series: of the values (`spread` 1), or of the probes (`spread` PROBES numbers per order)."""

    def __init__(self, recurrence: Recurrence, taps: Taps, start: Sequence[Integers], spread: int, bits: int) -> None:
        self.program, self.taps, self.spread, self.bits = recurrence.program, taps, spread, bits
        self.lanes = Lanes(self.program.window.lanes * spread, bits + GUARD)
        self.sizes = [top_of(numbers) if any(numbers[0]) else -inf for numbers in start]
        # Where partial fractions cancel, what flows round a coupled block overstates the true sizes.
        if not self._choose_exponents(2, 8) and not self._choose_exponents(GUARD // 2, 2 * len(start) + 2):
            raise TooLong
        point = self.lanes.point
        self.term = [
            self.lanes.pack([shifted(x, e - scale + point) if x else 0 for x in row[: 2 * spread * width]])
            for (row, e), scale, width in zip(start, self.exponents, self.program.window.width)
        ]
        self._lay_out()

    def _choose_exponents(self, slack: int, sweeps: int) -> bool:
        """Each series is scaled by its own size, or by 2^-slack of what flows into it if that is larger."""
        program, taps, sizes = self.program, self.taps, list(self.sizes)
        self.sum_exponents: dict[tuple[int, int], float] = {}
        self.inflows = [-inf] * len(sizes)
        for _ in range(sweeps):
            jump = 0.0
            for i, row in enumerate(program.rows):
                for letter, terms in (item for group in row.values() for item in group.items()):
                    size = max(taps.coefficient_sizes[c] + sizes[program.sources[s][0]] for s, c in terms)
                    self.sum_exponents[i, letter] = size
                    self.inflows[i] = max(self.inflows[i], size + taps.gains[letter])
                least = self.inflows[i] - (slack if sizes[i] > -inf else 2)
                if least > sizes[i]:
                    jump, sizes[i] = max(jump, least - sizes[i]), least
            if jump < 4:
                self.exponents = [ceil(size) if size > -inf else ABSENT for size in sizes]
                return True
        return False

    def _lay_out(self) -> None:
        """Cells hold the sources, then the history of each sum and group, newest first."""
        program, taps, point = self.program, self.taps, self.lanes.point
        self.cells = 1 + len(program.sources)
        self.steps: list[tuple[Any, ...]] = []
        self.row_cells: list[list[int]] = []
        self.counts = [1] * len(program.rows)
        for i, row in enumerate(program.rows):
            self.row_cells.append([])
            for denominator, group in row.items():
                cells, coefficients = list[int](), list[tuple[mpz, mpz]]()
                for letter, terms in group.items():
                    if self.sum_exponents[i, letter] + taps.gains[letter] == -inf:
                        continue
                    scale = ceil(self.sum_exponents[i, letter])
                    shifts = [self.exponents[program.sources[s][0]] - scale + point for s, _ in terms]
                    weights = [fixed(taps.coefficients[c], shift) for (_, c), shift in zip(terms, shifts)]
                    self.steps.append((self.cells, *_dot([1 + s for s, _ in terms], weights)))
                    cells += range(self.cells, self.cells + len(taps.numerators[letter]))
                    coefficients += [fixed(c, scale - self.exponents[i] + point) for c in taps.numerators[letter]]
                    self.cells += len(taps.numerators[letter])
                    self.counts[i] += len(terms) + len(taps.numerators[letter])
                lags = taps.denominators[denominator][1:]
                cells += range(self.cells + 1, self.cells + 1 + len(lags))
                self.steps.append((self.cells, *_dot(cells, coefficients + [fixed(-c, point) for c in lags])))
                self.row_cells[i].append(self.cells)
                self.cells += 1 + len(lags)

    def _terms(self) -> Iterator[list[mpz]]:
        program, lanes, term = self.program, self.lanes, self.term
        cells, first = [mpz(0)] * self.cells, 1 + len(program.sources)
        sources = [(j, 2 * shift * self.spread * lanes.width) for j, shift in program.sources]
        rows = [
            (itemgetter(*row, 0, 0), *lanes.cutter(width * self.spread))
            for row, width in zip(self.row_cells, program.window.width)
        ]
        rounded, times_i, point, n = lanes.round, lanes.times_i, lanes.point, 0
        while True:
            yield term
            n += 1
            cells[first + 1 :] = cells[first:-1]
            cells[1:first] = [term[j] << shift for j, shift in sources]
            for cell, real_cells, real, imaginary_cells, imaginary in self.steps:
                total = sum(map(mul, real, real_cells(cells)))
                if imaginary:
                    total += times_i(sum(map(mul, imaginary, imaginary_cells(cells))))
                cells[cell] = rounded(total)
            reciprocal = (mpz(1) << point) // n
            products = [sum(row(cells)) * reciprocal for row, *_ in rows]
            if self.taps.kappa:
                re, im = fixed(self.taps.kappa * (n - 1) / n, point)
                products = [product + re * x + im * times_i(x) for product, x in zip(products, term)]
            term = [(((product + a) >> point) & b) - c for product, (_, a, b, c) in zip(products, rows)]

    def sum(self, taus: Sequence[mpc], ratio: float, fixed_terms: int) -> tuple[list[list[Sum]], int]:
        """Per target and unknown, the sum and its error; and the number of terms."""
        lanes, point, depth = self.lanes, self.lanes.point, max(self.taps.depth, 2)
        noise = [
            4 * sqrt(count) * self.taps.amplification * 2 ** max(0, inflow - e - 2)
            for count, inflow, e in zip(self.counts, self.inflows, self.exponents)
        ]
        goals = [
            max(ceil(log2(floor)), int(GUARD - 2 + (size - e if size > -inf else -8)))
            for floor, size, e in zip(noise, self.sizes, self.exponents)
        ]
        noise = self._with_inflow(noise)
        small, growth = [lanes.bound(goal) for goal in goals], 0
        large = lanes.bound(point)
        most = 4 * point / -log2(max(ratio, 0.25)) + depth * (len(goals) + 40)
        totals, powers = [[mpz(0)] * len(goals) for _ in taus], [mpc(1)] * len(taus)
        recent: deque[list[mpz]] = deque(maxlen=2)
        passed = 0
        for n, term in enumerate(self._terms()):
            while growth <= HEADROOM // 2 and any((x + large[0]) & large[1] for x in term):
                growth += 2
                large = lanes.bound(point + growth)
            if growth > HEADROOM // 2 or (n > most and not fixed_terms):
                raise TooLong
            turned = [lanes.times_i(x) for x in term] if len(taus) > 1 else []
            for k, tau in enumerate(taus):
                if tau == 1:
                    totals[k] = [t + x for t, x in zip(totals[k], term)]
                else:
                    (re, im), powers[k] = fixed(powers[k], point), powers[k] * tau
                    totals[k] = [t + lanes.round(re * x + im * y) for t, x, y in zip(totals[k], term, turned)]
            recent.append(term)
            passed = 0 if not n or any((x + a) & b for x, (a, b) in zip(term, small)) else passed + 1
            if n >= fixed_terms if fixed_terms else passed >= depth:
                break
        # The rounding of the coefficients is in proportion to the terms that they multiply.
        errors = [
            self._errors([term[i] for term in recent], noise[i] * 2**growth * (1 + growth), n, ratio)
            for i in range(len(goals))
        ]
        return [
            [
                Sum((lanes.unpack(x), e - point), row if e > ABSENT else [0.0] * len(row), e - point + more)
                for x, e, (row, more) in zip(total, self.exponents, errors)
            ]
            for total in totals
        ], n

    def _with_inflow(self, noise: list[float]) -> list[float]:
        """A master's noise reaches those that it feeds within the same step."""
        program, result = self.program, list(noise)
        for i, row in enumerate(program.rows):
            for letter, terms in (item for group in row.values() for item in group.items()):
                for s, c in terms:
                    j = program.sources[s][0]
                    gain = self.taps.gains[letter] + self.taps.coefficient_sizes[c] + self.exponents[j]
                    result[i] = max(result[i], noise[j] * 2 ** (gain - self.exponents[i]))
        return result

    def _errors(self, last: Sequence[mpz], noise: float, terms: int, ratio: float) -> tuple[list[float], int]:
        """Per order, the tail and the rounding, in units of the last bit times 2^(the integer returned)."""
        if self.spread > 1:
            return [], 0
        older, newer = ([abs(a) + abs(b) for a, b in zip(x[::2], x[1::2])] for x in map(self.lanes.unpack, last))
        more = max(0, max(older + newer).bit_length() - 60)
        ratio = min(max(1.15 * ratio, 0.3), 0.95)
        tails = [max(ratio * int(a >> more), int(b >> more)) * ratio / (1 - ratio) for a, b in zip(older, newer)]
        return [4 * tail + noise + sqrt(terms) for tail in tails], more
