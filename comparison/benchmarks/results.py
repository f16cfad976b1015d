"""A benchmark's result, and how it is timed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any


@dataclass(frozen=True)
class Results:
    """Rows with the same keys, which are the column headings. `method` says how they were taken."""

    title: str
    method: str
    rows: list[dict[str, Any]]


@dataclass(frozen=True)
class Extent:
    """How far a long benchmark goes. None leaves a choice to the benchmark."""

    seed: int = 0
    quick: bool = False
    seconds_each: float | None = None
    trials: int | None = None
    slow: bool = False
    against: Path | None = None  # another version of beamselect


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median wall time of `work`, after one untimed call."""
    work()
    seconds = []
    for _ in range(repeats):
        started = perf_counter()
        work()
        seconds.append(perf_counter() - started)
    return median(seconds)
