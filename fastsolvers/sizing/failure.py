"""A target that was not met, and whether any beamformer could meet it."""

import math

import numpy as np

from fastsolvers.core import (
    Feature,
    Solution,
    SolverFailure,
    changed,
    null_verdict,
    overridden_member,
    served_by,
    smallest_cover,
    to_db,
    why_no_signal,
)
from fastsolvers.relaxation import upper_bound
from fastsolvers.sizing.attempts import Attempt, Attempts

_BOUND_SECONDS = 10.0


class TargetNotMet(SolverFailure):
    """No beamformer was found that meets the target within the budget.

    Attributes
    ----------
    best : Solution
        The answer that came nearest.
    shortfall_db : float
        How far its worst user is below its target.
    impossible : bool
        Whether the upper bound shows that no beamformer can meet the target.
    """

    best: Solution
    shortfall_db: float
    impossible: bool


def target_not_met(
    attempts: Attempts, found: Attempt, *, seeks_bound: bool, on_any_count: bool = False
) -> TargetNotMet:
    """The error for the best answer on the whole budget.

    With `on_any_count`, fewer phase shifters than K were allowed, and the bound must cover them.
    """
    problem, targets, k = attempts.problem, attempts.targets, attempts.problem.max_units
    best = attempts.solution(problem, found)
    cover = smallest_cover(problem, k) if best.min_snr == 0 else None
    if cover is not None and cover.at_least > k:
        message = f"no target can be met: {why_no_signal(problem, cover)}"
        return _error(message, best, math.inf, impossible=True)
    if cover is not None and (nulls := null_verdict(problem)) and nulls.antennas is None:
        message = f"the target was not met, since a user receives nothing: {nulls.reason}"
        return _error(message, best, math.inf, impossible=nulls.is_hopeless)
    bound, posed = found.bound, attempts.posed(k)
    if on_any_count:
        bound, posed = math.inf, changed(posed, weights=None)
    if seeks_bound and bound >= 1 and not overridden_member(problem):
        bound = min(bound, upper_bound(posed, _BOUND_SECONDS))
    shortfall_db, bound_db = -to_db(found.margin), to_db(bound)
    metric = attempts.metric
    if np.ptp(targets) == 0:
        target_db = to_db(targets[0])
        reached = f"the target of {target_db:.6g} dB was not met: "
        reached += f"the best {metric} reached is {best.min_snr_db:.2f} dB"
        ceiling = f"{target_db + bound_db:.2f} dB"
    else:
        reached = "the targets were not met: "
        reached += f"the best {metric}s reached are {shortfall_db:.2f} dB short"
        ceiling = f"{abs(bound_db):.2f} dB {'below' if bound_db < 0 else 'above'} them"
    if bound < 1:
        verdict = "so this is impossible; lower the target, or allow more power or "
        verdict += problem.unit_name + ", or loosen the caps" * bool(problem.caps)
    else:
        verdict = "so it is not shown to be impossible; a stronger method or another seed may do it"
        if found.bound == math.inf and not on_any_count and _can_be_proven(problem.features):
            verdict += ", and the method branch-and-bound may settle it"
    limit = f"K = {k}" if problem.active_sites is None else f"{k} active sites"
    message = (
        f"{reached}, with {limit} and the whole budget. The upper bound is {ceiling}, {verdict}"
    )
    return _error(message, best, shortfall_db, impossible=bool(bound < 1))


def _can_be_proven(features: frozenset[Feature]) -> bool:
    from fastsolvers.proof import BranchAndBound  # here, since only this message needs it

    return features <= served_by(BranchAndBound())


def _error(message: str, best: Solution, shortfall_db: float, impossible: bool) -> TargetNotMet:
    error = TargetNotMet(message)
    error.best = best
    error.shortfall_db = shortfall_db
    error.impossible = impossible
    return error
