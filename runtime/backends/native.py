"""The native back end: handing a job to the C kernel, in doubles or in as many limbs as it needs."""

from __future__ import annotations

import ctypes
from array import array
from collections.abc import Iterable
from functools import cache
from itertools import accumulate
from typing import Any

from .. import limits
from ..errors import LittoralError
from ..exact import Exact
from ..leg import Recurrence
from ..program import SIZES, TABLES, Program
from ..vector import ABSENT, LIMB, Vector
from .build import HEADROOM, kernel
from .job import Job, Node, OutOfRange, TooManySteps, Work, as_exact

DOUBLE_BITS = 50  # the most that a series in doubles is summed to
_MASK = 2**LIMB - 1
_OUT_OF_RANGE, _TOO_MANY_STEPS = 2, 3


class CProgram(ctypes.Structure):
    _fields_ = [*((name, ctypes.c_int) for name in SIZES), *((name, ctypes.c_void_p) for name in TABLES)]


class _Leg(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("offset", "polynomials", "coefficients")]


class _Settings(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int) for name in ("limbs", "digits", "bits", "probe_bits", "fixed_terms", "max_steps")),
        ("seed", ctypes.c_uint64),
        *((name, ctypes.c_int64) for name in ("steps", "terms", "products")),
        ("is_cancelled", ctypes.c_int),
        ("bends", ctypes.c_void_p),
    ]


@cache
def _entry() -> Any:
    function, pointer, integer = kernel().littoral_walk, ctypes.c_void_p, ctypes.c_int
    function.argtypes = [pointer, pointer, pointer, integer, pointer, pointer, pointer, pointer, integer, pointer]
    return function


def _address(values: array[Any]) -> int:
    return values.buffer_info()[0]


def _doubles(numbers: Iterable[Node]) -> array[float]:
    parts: list[float] = []
    for number in numbers:
        try:
            z = complex(number)
        except OverflowError:
            raise OutOfRange from None
        if not 1e-100 < abs(z) < 1e100 and number:
            raise OutOfRange
        parts += (z.real, z.imag)
    return array("d", parts)


def _big(z: Exact, digits: int) -> list[int]:
    """The kernel's big scalar: an exponent in limbs, then the digits of each part, of which the first has the sign."""
    if not z:
        return [ABSENT // LIMB, *[0] * (2 * digits)]
    larger = max(abs(z.re), abs(z.im))
    top = larger.numerator.bit_length() - larger.denominator.bit_length()
    if abs(top) > 330:
        raise OutOfRange
    # The larger first digit must not be 0; this makes it at least 1, and below 2^48.
    exponent, places = (top - 1) // LIMB + 1, range(LIMB * (digits - 2), -1, -LIMB)
    shift, words = LIMB * (digits - exponent), [exponent]
    for q in (z.re, z.im):
        scaled = int(
            (q.numerator << shift) // q.denominator if shift >= 0 else q.numerator // (q.denominator << -shift)
        )
        words.append(scaled >> LIMB * (digits - 1))
        words += [scaled >> place & _MASK for place in places]
    return words


def _scalars(numbers: Iterable[Node], digits: int) -> array[Any]:
    return array("q", [word for z in numbers for word in _big(as_exact(z), digits)]) if digits else _doubles(numbers)


def _program(program: Program) -> CProgram:
    if "native" not in program.cache:
        sizes, tables = program.tables()
        arrays = [array("i", table) for table in tables.values()]
        program.cache["native"] = CProgram(*sizes.values(), *map(_address, arrays)), arrays
    return program.cache["native"][0]


def _leg(recurrence: Recurrence, digits: int) -> _Leg:
    if digits not in recurrence.cache:
        arrays = (
            array("i", accumulate(map(len, recurrence.polynomials), initial=0)),
            _scalars((c for polynomial in recurrence.polynomials for c in polynomial), digits),
            _scalars(recurrence.coefficients, digits),
        )
        recurrence.cache[digits] = _Leg(*map(_address, arrays)), arrays
    return recurrence.cache[digits][0]


def _interruptibly(arguments: tuple[int, ...], settings: _Settings) -> int:
    """Python hears Ctrl-C only between its own instructions, so it waits while another thread runs the kernel."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        try:
            return int(pool.submit(_entry(), *arguments).result())
        finally:
            settings.is_cancelled = 1


def walk(recurrence: Recurrence, start: Vector, job: Job, work: Work) -> list[Vector]:
    in_doubles = job.bits <= DOUBLE_BITS and job.resolution < 20
    limbs = 1 if in_doubles else max(2, -(-(job.bits + HEADROOM) // LIMB))
    # Shifting a polynomial to a centre near its root cancels the step's resolution.
    digits = 0 if in_doubles else limbs + 2 + (job.resolution + 26) // LIMB
    bits = job.bits if in_doubles else max(job.bits, LIMB + 1)
    settings = _Settings(limbs, digits, bits, job.probe_bits, job.terms, limits.STEPS, job.seed)
    program, leg = _program(recurrence.program), _leg(recurrence, digits)
    size = Vector.size(start.count, start.lanes, max(limbs, 2))
    counts, ratios, nodes = array("i", job.counts), array("d", job.ratios), _scalars(job.nodes, digits)
    bends = _scalars(job.bends, digits)
    settings.bends = _address(bends) if any(job.bends) else None
    output = array("d", bytes(8 * size * (len(job.nodes) - len(counts))))
    arguments = (
        *map(ctypes.addressof, (program, leg, settings)),
        len(counts),
        *map(_address, (counts, nodes, ratios, start.data)),
        start.limbs,
        _address(output),
    )
    is_long = len(counts) * program.terms * start.lanes * limbs**3 > 2e7
    status = _interruptibly(arguments, settings) if is_long else _entry()(*arguments)
    if status == _OUT_OF_RANGE:
        raise OutOfRange
    if status:
        raise TooManySteps() if status == _TOO_MANY_STEPS else LittoralError("the native kernel ran out of memory")
    work.steps += settings.steps
    work.terms += settings.terms
    work.products += settings.products
    work.limbs = max(work.limbs, limbs)
    parts = [output] if len(output) == size else [output[k : k + size] for k in range(0, len(output), size)]
    return [Vector(start.count, start.lanes, max(limbs, 2), part) for part in parts]
