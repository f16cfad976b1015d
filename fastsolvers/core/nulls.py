"""Whether the nulls leave some user nothing, whichever K antennas are chosen."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fastsolvers.core.arrays import ComplexArray, IntArray
from fastsolvers.core.caps import null_rows
from fastsolvers.core.problem import Problem

_MOST_SUBSETS = 20_000
_SUBSETS_AT_ONCE = 500
# Both are generous, so that a problem is called hopeless only beyond doubt.
_FREE_DIRECTION = 1e-6  # a singular value of the nulls' rows, each of norm 1
_SOME_SIGNAL = 1e-12  # of a user's norm


class NullVerdict(NamedTuple):
    """`antennas` can reach every user despite the nulls, if such antennas were found."""

    is_hopeless: bool
    reason: str
    antennas: IntArray | None = None


def null_verdict(problem: Problem) -> NullVerdict | None:
    """None for a problem without nulls. The subsets are tried one by one if they are few."""
    nulls = null_rows(problem.caps, problem.n_antennas)
    if not len(nulls):
        return None
    units, k = problem.units, problem.max_units
    choice = f"K = {k} {problem.unit_name}"
    steered = f"{len(nulls)} null{'s' * (len(nulls) > 1)}"
    remedy = "allow some interference, protect fewer receivers or use more antennas"
    reached = _reached(problem, nulls, np.arange(problem.n_antennas)[None])[0]
    if not reached.all():
        who = f"user {np.argmin(reached)}" if reached.any() or len(reached) == 1 else "every user"
        return NullVerdict(True, f"the caps leave {who} nothing, with {steered}; {remedy}")
    if math.comb(units.count, k) > _MOST_SUBSETS:
        if len(nulls) < problem.rf_chains:
            return NullVerdict(
                False, "the method found nothing within the caps that reaches every user"
            )
        return NullVerdict(
            False,
            f"the caps leave some user nothing: {steered} need more than {len(nulls)} antennas, "
            f"unless the channels have a special form, and there are {choice}; {remedy}",
        )
    subsets = [units.members(np.array(each)) for each in combinations(range(units.count), k)]
    for size in sorted({len(each) for each in subsets}):
        alike = np.array([each for each in subsets if len(each) == size])
        for first in range(0, len(alike), _SUBSETS_AT_ONCE):
            some = alike[first : first + _SUBSETS_AT_ONCE]
            if len(enough := some[_reached(problem, nulls, some).all(axis=1)]):
                listed = " ".join(map(str, enough[0]))
                reason = f"the method missed it, but the caps allow a signal on antennas {listed}"
                return NullVerdict(False, reason, enough[0])
    return NullVerdict(
        True,
        f"the caps leave some user nothing: no {choice} reach every user with {steered}; {remedy}",
    )


def _reached(problem: Problem, nulls: ComplexArray, subsets: IntArray) -> np.ndarray:
    """Subsets × users: whether a part of the user's channel lies outside the span of the nulls."""
    rows = nulls[:, subsets].swapaxes(0, 1)
    rows = rows / np.maximum(np.linalg.norm(rows, axis=2, keepdims=True), 1e-300)
    _, values, right = np.linalg.svd(rows, full_matrices=False)
    span = right * (values > _FREE_DIRECTION)[..., None]
    H = problem.channel.reshape(-1, problem.n_antennas)[:, subsets].swapaxes(0, 1)
    outside = H - H @ span.conj().swapaxes(1, 2) @ span
    has_signal = np.linalg.norm(outside, axis=2) > _SOME_SIGNAL * np.linalg.norm(H, axis=2)
    return has_signal.reshape(len(subsets), problem.n_users, -1).any(axis=2)
