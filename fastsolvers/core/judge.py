"""The one judge: whether a beamformer is feasible, and what it achieves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import feasibility
from fastsolvers.core.arrays import ComplexArray, FloatArray, beamformers
from fastsolvers.core.problem import Problem


@dataclass(frozen=True, eq=False)
class Judgement:
    """`violation` says why the beamformer is not feasible. Then `user_snr` is all zero.

    `load` is the share of the budget that the given beamformer used, and `w` that beamformer with
    any excess within the slack scaled away. `objective` is the weakest served user's SNR.
    """

    w: ComplexArray
    load: float
    active_antennas: int
    active_units: int
    violation: str | None
    user_snr: FloatArray
    objective: float


def judge(problem: Problem, w: ArrayLike) -> Judgement:
    """Recompute everything from w. Raises ValueError if w has the wrong shape or is not finite."""
    found = feasibility.check(problem, beamformers("w", w, problem.beamformer_shape))
    user_snr = np.zeros(problem.n_users) if found.violation else problem.snr(found.w)
    return Judgement(*found, user_snr, float(problem.objective(user_snr)))
