"""Adding up the work of a method that runs another method many times."""

import inspect
from collections.abc import Iterable
from typing import Any

_COUNTS = ("iterations", "modelling_seconds", "solve_seconds")


def total_effort(solutions: Iterable[Any]) -> dict[str, Any]:
    """The sums of a `Solution`'s counts and times, each None if no solution has it."""
    rows = [[getattr(solution, name, None) for name in _COUNTS] for solution in solutions]
    known = [[row[i] for row in rows if row[i] is not None] for i in range(len(_COUNTS))]
    return {name: sum(each) if each else None for name, each in zip(_COUNTS, known, strict=True)}


def takes_start(method: Any) -> bool:
    return "start" in inspect.signature(method.solve).parameters
