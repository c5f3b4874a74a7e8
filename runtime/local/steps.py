"""The local equations as the steps that the C library runs, each of which fills one slot with a series.

The equations are single-valued, so each family of exponents obeys them alone, and a run needs to know only its own.
A lone unknown with a simple pole is one step, a recurrence. Any other block goes by variation of constants, through
slots beyond the unknowns': its sources, the amplitudes of each family in its fundamental matrix, and their sum.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import acb, arb, ctx
from gmpy2 import lcm, mpz

from ..exact import Exact
from ..program import Numbering
from . import exchange
from .equations import Equations
from .series import ONE, ZERO, Series, combine
from .solver import Block

Sum = tuple[int, int, list[int]]  # a numerator, a denominator, and the weight, slot and shift of each term in turn


class Lone(NamedTuple):
    """One unknown with t df/dt = (exponents[family] + start + q / p) f + t source, where q(0) = 0 and p(0) = 1."""

    members: list[int]
    family: int
    start: int
    q: Series
    p: Series


def _piece(entry: Series, family: int) -> Series:
    return Series(entry.low, entry.end, {(0, k): part for (f, k), part in entry.parts.items() if f == family}).trimmed()


class Steps:
    """`entrances[i]` maps each family in the solution of unknown i's constant to the slot that takes the constant."""

    def __init__(self, equations: Equations, blocks: Sequence[Block | Lone], width: Sequence[int]) -> None:
        self._equations, self._width, self.slots = equations, width, len(width)
        self._weights, self._factors = Numbering[bytes](), Numbering[bytes]()
        self._numerators: dict[tuple[int, int], int] = {}
        self._denominators = [self._factor(d) for d in equations.denominators]
        self._one, self._zero = self._factor(ONE), self._factor(ZERO)
        self._unit = self._weights[exchange.gaussian_integer(1, 0)]
        self._words, self._count = array("q"), 0
        self.entrances: dict[int, dict[int, int]] = {}
        for block in blocks:
            if isinstance(block, Lone):
                (i,) = block.members
                equation = block.family, block.start, self._factor(block.q), self._factor(block.p)
                self.entrances[i] = {block.family: self._step(i, width[i], self._source(i, block.members), equation)}
            else:
                self._coupled(block)
        lists = list(map(exchange.ball, equations.families.exponents)), self._weights, self._factors
        self.table = b"".join(exchange.words(len(items)) + b"".join(items) for items in lists)
        self.table += exchange.words(self._count) + self._words.tobytes()
        self.terms = len(self._words) // 3

    def _factor(self, series: Series) -> int:
        return self._factors[exchange.series(series)]

    def _step(
        self, slot: int | None, width: int, sums: list[Sum], equation: tuple[int, int, int, int] | None = None
    ) -> int:
        """Into a new slot, if none is given."""
        if slot is None:
            slot, self.slots = self.slots, self.slots + 1
        self._words.extend((slot, width, *(equation or (-1, 0, self._zero, self._one)), len(sums)))
        for numerator, denominator, terms in sums:
            self._words.extend((numerator, denominator, len(terms) // 3, *terms))
        self._count += 1
        return slot

    def _sum(self, letter: int, terms: list[tuple[Exact, int, int]]) -> Sum:
        """A product with a short integer is cheap, so the terms' common denominator moves into the letter."""
        common = lcm(mpz(1), *[part.denominator for c, _, _ in terms for part in (c.re, c.im)])
        if common.bit_length() > ctx.prec // 2:
            common, weights = 1, [exchange.ball(c.ball()) for c, _, _ in terms]
        else:
            weights = [exchange.gaussian_integer(int(c.re * common), int(c.im * common)) for c, _, _ in terms]
        if (letter, common) not in self._numerators:
            scaled = combine([(acb(1 / arb(int(common))), self._equations.numerators[letter])])
            self._numerators[letter, common] = self._factor(scaled)
        flat = [x for weight, (_, j, shift) in zip(weights, terms) for x in (self._weights[weight], j, shift)]
        return self._numerators[letter, common], self._denominators[self._equations.letter_denominator[letter]], flat

    def _source(self, i: int, inside: list[int]) -> list[Sum]:
        sums = []
        for letter, terms in self._equations.exact_rows[i]:
            outside = [term for term in terms if term[2] or term[1] not in inside]
            if outside and self._equations.numerators[letter].parts:
                sums.append(self._sum(letter, outside))
        return sums

    def _products(self, pairs: Iterable[tuple[Series, int]]) -> list[Sum]:
        """The sum of series times slot."""
        return [(self._factor(s), self._one, [self._unit, slot, 0]) for s, slot in pairs if s.low < ZERO.low]

    def _coupled(self, block: Block) -> None:
        """With forward = sum t^e F_e and backward = sum t^-e B_e, the solution is sum F_e t^e Integral[t^-e B_e s]."""
        families, width = self._equations.families, self._width[block.members[0]]
        sources = [self._step(None, width, self._source(i, block.members)) for i in block.members]
        amplitudes = []
        for k, i in enumerate(block.members):
            self.entrances[i] = {}
            for family in sorted({f for row in block.forward for entry in row for f, _ in entry.parts}):
                mirrored, n = families.locate(-families.exponents[family])
                rates = self._products(zip((_piece(b, mirrored).shifted(-n) for b in block.backward[k]), sources))
                self.entrances[i][family] = self._step(None, width, rates, (family, 0, self._zero, self._one))
                amplitudes.append((k, family, self.entrances[i][family]))
        for i, row in zip(block.members, block.forward):
            self._step(i, width, self._products((_piece(row[k], family), slot) for k, family, slot in amplitudes))
