"""The best of several runs of a method."""

from dataclasses import dataclass, field, replace

import numpy as np

from fastsolvers.core import (
    Problem,
    Solution,
    check_size,
    method_like,
    one_group_as_column,
    report_progress,
    total_effort,
    watch_progress,
    whole_number,
)
from fastsolvers.method import Method
from fastsolvers.sca.method import SCA
from fastsolvers.sca.selection.continuation import Continuation
from fastsolvers.sca.subsolvers.primal_dual import PrimalDual


@dataclass(frozen=True)
class Restarts:
    """Run `method` from `restarts` starting points, and keep the best answer.

    The default is two runs of our best SCA, which take about as long as `Direct()` at N=10 and
    longer on large arrays. The work is counted in runs and not in seconds, so a seed fixes the
    answer. The first run has the seed itself, and more restarts are never worse than fewer.
    """

    method: Method = field(default_factory=lambda: SCA(PrimalDual(), Continuation()))
    restarts: int = 2

    def __post_init__(self) -> None:
        method_like("method", self.method)
        whole_number("restarts", self.restarts)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if `method` refuses the problem."""
        check_size(self.method, problem)

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        self.check_size(problem)
        rng = np.random.default_rng([whole_number("seed", seed, minimum=0), 3])
        found = []
        for done in range(self.restarts):
            report_progress("restarts", done, self.restarts)
            own = int(rng.integers(2**32)) if done else seed
            with watch_progress(None):
                found.append(self.method.solve(problem, seed=own))
        best = max(found, key=lambda solution: problem.min_snr(solution.w))
        details = {**best.details, "restarts": self.restarts}
        return replace(best, details=details, **total_effort(found))
