"""Progress of long loops, on standard error: a bar on a terminal, plain lines elsewhere."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

_QUIET_SECONDS = 2.0  # short jobs show nothing
_LINE_SECONDS = 5.0


@contextmanager
def tracker() -> Iterator[Callable[[Sequence[Any], str], Iterator[Any]]]:
    due = time.monotonic() + _QUIET_SECONDS
    bars: list[Any] = []

    def report(stage: str, done: int, total: int) -> float:
        if not sys.stderr.isatty():
            print(f"{stage}: {done} of {total}", file=sys.stderr, flush=True)
            return _LINE_SECONDS
        if not bars:
            from rich.console import Console
            from rich.progress import Progress

            progress = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bars.extend((progress, progress.add_task("")))
        bars[0].update(bars[1], description=stage, completed=done, total=total)
        return 0.1

    def track(items: Sequence[Any], stage: str) -> Iterator[Any]:
        nonlocal due
        for done, item in enumerate(items):
            if time.monotonic() > due:
                due = time.monotonic() + report(stage, done, len(items))
            yield item

    with ExitStack() as stack:
        yield track
