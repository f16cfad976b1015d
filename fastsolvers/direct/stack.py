"""Solving many channels of one size together, so that Python's time is paid once for them all."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import (
    SITES,
    SUM_OR_ANTENNA_POWER,
    ComplexArray,
    FloatArray,
    IntArray,
    Problem,
    Scaled,
)
from fastsolvers.core.scaling import needs_of
from fastsolvers.direct.exact import has_closed_form
from fastsolvers.direct.search import search_stack
from fastsolvers.direct.task import Task


class StackAnswers(NamedTuple):
    """Each trial's beamformer on the budget. If it leaves a user nothing, `solve` may do better."""

    w: ComplexArray
    user_snr: FloatArray
    converged: NDArray[np.bool_]
    iterations: IntArray


def can_stack(like: Problem) -> bool:
    """Whether problems like this one go to the search for one beamformer, as they are."""
    is_plain = like.features <= SUM_OR_ANTENNA_POWER | SITES and like.served_users is None
    return is_plain and like.H.ndim == 2 and like.groups is None and not has_closed_form(like)


def solve_stack(like: Problem, effort: str, channels: NDArray[Any], seed: int) -> StackAnswers:
    """Solve the problem `like` with each of the `channels` (T, M, N) in place of its own."""
    trials, users, antennas = channels.shape
    # As the users of one problem, all trials are checked and scaled by the code that `solve` uses.
    noise = np.tile(like.noise, trials)
    together = Scaled.of(like.replace(H=channels.reshape(-1, antennas), noise=noise))
    found = search_stack(
        Task(Scaled.of(like), effort, seed, start=None, threads=1, executor=None),
        together.rows.reshape(trials, users, 1, antennas),
        needs_of(together.norms.reshape(trials, users)),
    )
    w = found.best * together.amplitudes
    received = (together.problem.whitened.reshape(channels.shape) @ w[..., None])[..., 0]
    return StackAnswers(w, received.real**2 + received.imag**2, found.converged, found.iterations)
