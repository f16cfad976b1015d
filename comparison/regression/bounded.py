"""`upper_bound` as a method, so that a check runs and judges it like any other."""

import fastsolvers
from fastsolvers import Problem, Solution
from fastsolvers.core import Features

NAME = "upper_bound"
REFERENCE = f"{__name__}:Bounded"


class Bounded:
    """The direct method's answer is the known value that the bound must not lie below."""

    @property
    def serves(self) -> Features:
        from fastsolvers.relaxation.bound import BOUND_SERVES  # here, since it is slow to load

        return BOUND_SERVES

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        w = fastsolvers.solve(problem, seed=seed).w
        return Solution.from_beamformer(problem, w, bound=fastsolvers.upper_bound(problem))
