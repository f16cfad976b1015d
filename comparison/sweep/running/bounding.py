"""The job that bounds a channel. It runs where a method would, and its row goes to bounds.csv."""

from dataclasses import dataclass
from typing import NamedTuple

from fastsolvers import Problem


class Bound(NamedTuple):
    """A linear SNR that no beamformer exceeds. It is `proven` if one is known to reach it."""

    bound: float
    proven: bool
    source: str


def bound_of(problem: Problem, seconds: float) -> Bound:
    """The relaxation has no use for more time, and is not stopped at `seconds`."""
    from baselines import sdr_bound  # CVXPY takes a second to import

    return Bound(sdr_bound(problem), False, "relaxation")


@dataclass(frozen=True)
class Bounder:
    seconds: float

    def solve(self, problem: Problem, seed: int = 0) -> Bound:
        return bound_of(problem, self.seconds)
