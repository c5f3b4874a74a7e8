"""The runtime. Only `load`, which generated modules call, is public here; `littoral` exports the rest."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .evaluator import Evaluator


def load(version: int, tables: Mapping[str, Any], sources: Mapping[str, str], file: str) -> Evaluator:
    """The evaluator of a generated module. Warns if the module's sources have changed."""
    from .modules import evaluator_of

    return evaluator_of(version, tables, sources, file)
