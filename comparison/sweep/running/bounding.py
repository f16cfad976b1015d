"""The job that bounds a channel. It runs where a method would, and its row goes to bounds.csv."""

from dataclasses import dataclass
from typing import NamedTuple

from comparison.bounding import prove_or_bound
from fastsolvers import Problem


class BoundColumns(NamedTuple):
    bound: float
    proven: bool
    source: str


@dataclass(frozen=True)
class Bounder:
    seconds: float

    def solve(self, problem: Problem, seed: int = 0) -> BoundColumns:
        found = prove_or_bound(problem, time_limit=self.seconds)
        return BoundColumns(found.bound, found.proven, found.source)
