"""`upper_bound` as a method, so that a check runs and judges it like any other."""

import fastsolvers
from fastsolvers import Problem, Solution

NAME = "upper_bound"
REFERENCE = f"{__name__}:Bounded"


class Bounded:
    """The direct method's answer is the known value that the bound must not lie below."""

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        w = fastsolvers.solve(problem, seed=seed).w
        return Solution.from_beamformer(problem, w, bound=fastsolvers.upper_bound(problem))
