"""The one judge: whether a beamformer is feasible, and what it achieves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import feasibility
from fastsolvers.core.arrays import ComplexArray, FloatArray, antenna_sizes, beamformers
from fastsolvers.core.caps import null_rows
from fastsolvers.core.problem import Problem

_ROUNDING_OF_A_NULL = 1e-26  # of the power that the antennas deliver one by one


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
    if problem.caps and len(null_rows(problem.caps, problem.n_antennas)):
        user_snr = np.where(_is_nulled(problem, found.w), 0.0, user_snr)
    return Judgement(*found, user_snr, float(problem.objective(user_snr)))


def _is_nulled(problem: Problem, w: ComplexArray) -> np.ndarray:
    """For each user: whether a null has left it only the rounding errors of its signal."""
    terms = np.abs(problem.channel) ** 2 @ antenna_sizes(w) ** 2
    return problem.link_powers(w)[0][:, 0] <= _ROUNDING_OF_A_NULL * terms.sum(axis=(1, 2))
