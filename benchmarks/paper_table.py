"""Table 1 of arXiv:2205.03345, through `littoral.seasyde`: digits and time against the number of terms.

    python benchmarks/paper_table.py SeaSyde/Examples/EquationsAndBC/NeutralCurrentDrellYan

The 36 Drell-Yan masters go, through eps^4, from x = y = 1 to sqrt(s) = 155 GeV and cos(theta) = 0.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import mpmath

import littoral
from littoral import seasyde

PAPER = {50: (14, 14), 75: (19, 26), 100: (25, 50), 125: (33, 75), 150: (40, 90)}  # terms: digits, minutes
FILES = ("equations_x.m", "equations_y.m", "bc_numerical.m")
VARIABLES = "x - I delta, y + I delta"
POINT = {"x": "-155^2/80.358^2", "y": "155^2/2/80.358^2"}  # -s and -t over the squared mass of the W
EPS_ORDER = 4


class Row(NamedTuple):
    true_digits: float
    claimed_digits: float
    seconds: float
    seconds_to_compile: float


def reference(folder: Path, digits: int) -> list[list[Any]]:
    """With steps and series of Littoral's own choice."""
    evaluator = littoral.compile([folder / name for name in FILES], variables=VARIABLES)
    return evaluator.transport(POINT, digits=digits, eps_order=EPS_ORDER, strict=True).to_mpmath()


def measure(folder: Path, terms: int, truth: list[list[Any]]) -> Row:
    """The system is set anew, so that the time includes the boundary and nothing is kept from the last row."""
    started = perf_counter()
    in_x, in_y, boundary = (seasyde.ReadFrom(folder / name) for name in FILES)
    masters = [f"Subscript[B, {i}][x, y]" for i in range(1, len(truth) + 1)]
    seasyde.UpdateConfiguration(EpsilonOrder=EPS_ORDER, ExpansionOrder=terms)
    seasyde.SetSystemOfDifferentialEquation(in_x + in_y, boundary, masters, VARIABLES, [1, 1])
    compiled = perf_counter()
    seasyde.TransportBoundaryConditions(POINT)
    table = seasyde.SolutionTable()
    seconds = perf_counter() - compiled
    with mpmath.workdps(terms):
        pairs = (pair for rows in zip(table, truth, strict=True) for pair in zip(*rows, strict=True))
        true_error = max(abs(mpmath.mpc(*value.as_real_imag()) - exact) for value, exact in pairs)
        claimed_error = max(map(max, seasyde.ErrorTable()))
        true, claimed = (-float(mpmath.log10(error)) for error in (true_error, claimed_error))
    return Row(true, claimed, seconds, compiled - started)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help=f"the folder with {', '.join(FILES)}")
    parser.add_argument("--terms", type=int, nargs="+", choices=list(PAPER), default=list(PAPER), help="default: all")
    arguments = parser.parse_args(argv)
    for name in (name for name in FILES if not (arguments.folder / name).is_file()):
        parser.error(f"there is no {name} in {arguments.folder}")
    digits = PAPER[max(arguments.terms)][0] + 20
    truth = reference(arguments.folder, digits)
    print("| Terms | True digits | Claimed digits | Time | Paper's digits | Paper's time |")
    print("| --- | --- | --- | --- | --- | --- |")
    for terms in arguments.terms:
        row, (theirs, minutes) = measure(arguments.folder, terms, truth), PAPER[terms]
        ours = f"{row.true_digits:.1f} | {row.claimed_digits:.1f} | {row.seconds:.2f} s"
        print(f"| {terms} | {ours} | {theirs} | {minutes} min |", flush=True)
    print(
        f"\nDigits are decimal places of the worst coefficient: true ones against a {digits}-digit run, claimed ones "
        f"from ErrorTable.\nReading and compiling the system takes another {row.seconds_to_compile:.1f} s.\n"
        "The last two columns are as published, for SeaSyde on its authors' 2015 MacBook Pro (2.7 GHz Intel i5).\n"
        "They were not measured here, and the paper's path need not be ours."
    )


if __name__ == "__main__":
    main()
