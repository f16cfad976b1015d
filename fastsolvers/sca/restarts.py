"""The best of several runs of a method."""

from dataclasses import dataclass, field, replace

import numpy as np

from fastsolvers.core import (
    ANY_CAPS,
    BASIC_FEATURES,
    DeclaredMethod,
    Features,
    Problem,
    Solution,
    check_method,
    method_like,
    method_name,
    report_progress,
    served_by,
    total_effort,
    watch_progress,
    whole_number,
)
from fastsolvers.method import Method
from fastsolvers.sca.method import SCA
from fastsolvers.sca.selection.continuation import Continuation
from fastsolvers.sca.subsolvers.primal_dual import PrimalDual


@dataclass(frozen=True)
class Restarts(DeclaredMethod):
    """Run `method` from `restarts` starting points, and keep the best answer.

    The work is counted in runs and not in seconds, so a seed fixes the answer. The first run has
    the seed itself, and more restarts are never worse than fewer. It serves what `method` does.

    Parameters
    ----------
    method : Method
        By default our best SCA, `SCA(PrimalDual(), Continuation())`.
    restarts : int
        The number of runs.

    Raises
    ------
    ValueError
        If `method` has no `solve(problem, seed)`, or `restarts` is not positive.
    """

    method: Method = field(default_factory=lambda: SCA(PrimalDual(), Continuation()))
    restarts: int = 2

    def __post_init__(self) -> None:
        method_like("method", self.method)
        whole_number("restarts", self.restarts)

    @property
    def serves(self) -> Features:
        """What `method` serves."""
        return served_by(self.method) & (BASIC_FEATURES | ANY_CAPS)

    @property
    def display_name(self) -> str:
        """How a refusal names the method."""
        return f"Restarts of {method_name(self.method)}"

    @property
    def refusal_advice(self) -> str | None:
        """What a refusal by `method` would add."""
        return getattr(self.method, "refusal_advice", None)

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if `method` refuses the problem."""
        check_method(self.method, problem)

    def _solve(self, problem: Problem, seed: int) -> Solution:
        rng = np.random.default_rng([seed, 3])
        found = []
        for done in range(self.restarts):
            report_progress("restarts", done, self.restarts)
            run_seed = int(rng.integers(2**32)) if done else seed
            with watch_progress(None):
                found.append(self.method.solve(problem, seed=run_seed))
        best = max(found, key=lambda solution: problem.min_snr(solution.w))
        details = {**best.details, "restarts": self.restarts}
        return replace(best, details=details, **total_effort(found))
