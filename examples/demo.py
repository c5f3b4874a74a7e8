"""The two-loop sunrise with a complex mass, from its differential equation and from its Bessel-moment integral."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from mpmath import mp

import littoral


def bessel_moment(s: int, m2: Any) -> Any:
    """S at eps = 0. The integral converges below the threshold, Re Sqrt[s] < 3 Re Sqrt[m2]."""
    momentum, mass = mp.sqrt(-s), mp.sqrt(m2)
    return 4 * mp.quad(lambda r: r * mp.besselj(0, momentum * r) * mp.besselk(0, mass * r) ** 3, [0, 1, 4, 12, 40])


def main() -> None:
    evaluator = littoral.load(Path(__file__).with_name("sunrise.m")).with_parameters(m2="1 - I/10")
    print("\nAbove the threshold, through eps^2 (the first run builds the C kernel):\n")
    print(evaluator.transport({"s": 12}, digits=30, eps_order=2))
    start = time.perf_counter()
    state = evaluator.transport({"s": 2}, digits=30, eps_order=2)
    middle = time.perf_counter()
    with mp.workdps(20):
        integral, value = bessel_moment(2, mp.mpc(1, "-0.1")), state.to_mpmath()[1][0]
        print("S at s = 2 and eps = 0:")
        print(f"  Littoral       {mp.nstr(value, 18)}  in {1000 * (middle - start):.1f} ms")
        print(f"  Bessel moment  {mp.nstr(integral, 18)}  in {time.perf_counter() - middle:.1f} s")


if __name__ == "__main__":
    main()
