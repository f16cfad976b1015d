"""The one judge: whether a beamformer is feasible, and what it achieves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, FloatArray, antenna_sizes, beamformers
from fastsolvers.core.problem import Problem

# Lets single-precision answers through. The excess is scaled away, so it earns no SNR.
BUDGET_SLACK = 1e-6
# A load this close to 1 is on the budget, and its beamformer is left to the bit.
BUDGET_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Judgement:
    """`violation` says why the beamformer is not feasible. Then `user_snr` is all zero.

    `load` is the share of the budget that the given beamformer used, and `w` that beamformer with
    any excess within the slack scaled away.
    """

    w: ComplexArray
    load: float
    active_antennas: int
    active_units: int
    user_snr: FloatArray
    violation: str | None


def judge(problem: Problem, w: ArrayLike) -> Judgement:
    """Recompute everything from w. Raises ValueError if w has the wrong shape or is not finite."""
    w = beamformers("w", w, problem.beamformer_shape)
    with np.errstate(over="ignore", invalid="ignore"):
        load = problem.power.load(w)
        in_use = antenna_sizes(w) > 0
    load = math.inf if math.isnan(load) else load
    antennas = int(np.count_nonzero(in_use))
    units = int(np.count_nonzero(problem.units.sums(in_use)))
    violation = None
    if units > problem.max_units:
        limit = "rf_chains" if problem.active_sites is None else "active_sites"
        violation = f"w uses {units} {problem.unit_name}, but {limit} is {problem.max_units}"
    elif load > 1 + BUDGET_SLACK:
        violation = f"w uses {load:.7g} times the power budget"
    elif load > 1 + BUDGET_ROUNDING:
        w = w / math.sqrt(load)
    user_snr = np.zeros(problem.n_users) if violation else problem.snr(w)
    return Judgement(w, load, antennas, units, user_snr, violation)
