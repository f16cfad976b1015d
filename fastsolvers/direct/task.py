"""What `Direct` asks of each of its searches, and what it gets back."""

from concurrent.futures import Executor
from dataclasses import dataclass

from fastsolvers.core import ComplexArray, Scaled


@dataclass(frozen=True, eq=False)
class Task:
    """`start` is a point of `scaled` to search from as well, on at most K units."""

    scaled: Scaled
    effort: str
    seed: int
    start: ComplexArray | None
    threads: int
    executor: Executor | None


@dataclass(frozen=True, eq=False)
class Found:
    """Points of `scaled`, at any scale, each on at most K units. The last is the search's best."""

    points: list[ComplexArray]
    converged: bool
    iterations: int
    details: dict[str, int]
