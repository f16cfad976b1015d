"""The job that bounds a channel. It runs where a method would, and its row goes to bounds.csv."""

from dataclasses import dataclass
from typing import NamedTuple

import fastsolvers
from comparison.methods import is_provable
from comparison.solutions.record import relaxed_source
from fastsolvers import Problem


class Bound(NamedTuple):
    """A linear SNR that no beamformer exceeds. It is `proven` if one is known to reach it."""

    bound: float
    proven: bool
    source: str


def bound_of(problem: Problem, seconds: float) -> Bound:
    """The tightest that about `seconds` can prove. A bound of 0 is met by any beamformer."""
    if not is_provable(problem):
        bound = fastsolvers.upper_bound(problem, seconds)
        return Bound(bound, bound == 0, relaxed_source(bound))
    found = fastsolvers.BranchAndBound(time_limit=seconds).solve(problem)
    assert found.bound is not None
    proven = found.status == "optimal" or found.bound == 0
    return Bound(found.bound, proven, found.details["bound_from"])


@dataclass(frozen=True)
class Bounder:
    seconds: float

    def solve(self, problem: Problem, seed: int = 0) -> Bound:
        return bound_of(problem, self.seconds)
