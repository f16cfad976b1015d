"""The simplest baseline for phase shifters: solve with free weights, and round."""

from dataclasses import dataclass, field
from typing import ClassVar

import fastsolvers
from fastsolvers import Method, Problem, Solution
from fastsolvers.core import (
    DeclaredMethod,
    Feature,
    Features,
    changed,
    check_method,
    method_like,
    recording,
    rounded_at_best_rotation,
    served_by,
    total_effort,
)

# No problem with phase shifters has these.
_WITHOUT_SHIFTERS = {Feature.GROUPS, Feature.SUBCARRIERS, Feature.CAPS, Feature.CAPS_WITH_GROUPS}


@dataclass(frozen=True)
class Rounded(DeclaredMethod):
    """Round a method's answer for free weights to the phase shifters, at the best common rotation.

    The antennas stay those of that answer, and `details["ideal_min_snr_db"]` is its weakest SNR.
    Without phase shifters nothing is rounded, so a study can set both cases side by side.

    Parameters
    ----------
    method : Method
        Solves the same problem without its phase shifters. By default `Direct()`.

    Raises
    ------
    ValueError
        If `method` is not a method.

    Examples
    --------
    >>> from fastsolvers import PerAntennaPower, PhaseShifters, Problem, solve
    >>> problem = Problem([[1, 1j]], PerAntennaPower(1.0), weights=PhaseShifters(bits=1))
    >>> round(solve(problem, Rounded()).min_snr, 6)
    2.0
    """

    method: Method = field(default_factory=lambda: fastsolvers.Direct())

    display_name: ClassVar[str] = "rounded"

    def __post_init__(self) -> None:
        method_like("method", self.method)

    @property
    def serves(self) -> Features:
        """Phase shifters, with whatever `method` serves that can go with them."""
        return served_by(self.method) - _WITHOUT_SHIFTERS | {Feature.PHASE_SHIFTERS}

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if `method` refuses the problem with free weights."""
        check_method(self.method, changed(problem, weights=None))

    def _solve(self, problem: Problem, seed: int) -> Solution:
        free = changed(problem, weights=None)
        with recording(None):
            answer = self.method.solve(free, seed=seed)
        # Whoever wrote the method, its answer is judged here.
        ideal = Solution.from_beamformer(free, answer.w)
        w = ideal.w if problem.weights is None else rounded_at_best_rotation(problem, ideal.w)
        details = {"ideal_min_snr_db": ideal.min_snr_db}
        return Solution.from_beamformer(problem, w, details=details, **total_effort([answer]))
