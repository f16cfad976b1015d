"""The call that solves a stack of channels."""

import math
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsolvers.batch.sharing import ProgressLine, SharedTrials
from fastsolvers.batch.solutions import (
    FAILED,
    INTERRUPTED,
    INVALID,
    Collector,
    Solutions,
    with_fixed_phase,
)
from fastsolvers.core import (
    Budget,
    IntArray,
    Problem,
    check_method,
    judge,
    method_like,
    numeric,
    whole_number,
)
from fastsolvers.method import Method, solve

# A stack has at most this many trials and entries, which bounds the memory of its work.
_MOST_TRIALS, _MOST_ENTRIES = 256, 2**16


def solve_batch(
    H: ArrayLike,
    power: Budget,
    rf_chains: int | None = None,
    noise: ArrayLike = 1.0,
    method: Method | None = None,
    seed: int = 0,
    threads: int = 1,
    *,
    wideband: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Solutions:
    """Solve one problem for each channel of a stack.

    Trial t gets the answer of ``solve(Problem(H[t], ...), method, seed)``, turned so that the first
    non-zero entry of each column of w is real and positive. It depends on no other trial. A bad
    trial gets a status and a reason, and the others are solved. On Ctrl-C the call warns, and
    returns what is done.

    Parameters
    ----------
    H : array_like, shape (T, M, N) or (T, M, R, N)
        The channels: anything that NumPy can read, such as a PyTorch tensor on the CPU. An array is
        not copied as a whole.
    power, rf_chains, noise
        As for `Problem`, and the same for all trials.
    method : Method, optional
        By default `Direct()`.
    seed : int
        Every trial is solved with this seed.
    threads : int
        The threads share the trials, and call the same `method` object. No answer depends on it.
    wideband : bool
        Pose each trial by `Problem.wideband`. The axis after the users is then the subcarriers.
    progress : bool
        Write the progress of long work to standard error, unless `watch_progress` follows it.
    **settings
        Further keywords of `Problem`, or of `Problem.wideband`.

    Returns
    -------
    Solutions

    Raises
    ------
    ValueError
        If an argument that all trials share is not valid, or the method refuses such problems.

    Examples
    --------
    >>> from fastsolvers import SumPower
    >>> found = solve_batch([[[1, 10j]], [[0, 0]]], SumPower(1.0), rf_chains=1)
    >>> found.mask.tolist(), found.min_snr_db.tolist(), found.status.tolist()
    ([[False, True], [False, False]], [20.0, nan], ['converged', 'invalid'])
    """
    constructor = Problem.wideband if wideband else Problem
    pose = partial(constructor, power=power, rf_chains=rf_chains, noise=noise, **settings)
    channels = _checked_stack(H, wideband)
    # A stand-in channel shows the faults that all trials share, whichever trials are bad.
    like = pose(np.random.default_rng(0).standard_normal(channels.shape[1:]))
    found = solve_trials(channels, pose, like, method, seed, threads, progress)
    if left := np.count_nonzero(found.status == INTERRUPTED):
        said = f"solve_batch was interrupted: {left} of {len(found)} trials were not solved"
        warnings.warn(f'{said}, and have the status "{INTERRUPTED}"', RuntimeWarning, stacklevel=2)
    return found


def solve_trials(
    channels: NDArray[Any],
    pose: Callable[[NDArray[Any]], Problem],
    like: Problem,
    method: Method | None,
    seed: int,
    threads: int,
    progress: bool,
) -> Solutions:
    """Do the work of `solve_batch`, where `pose` makes the problem of one trial's channel.

    `like` is such a problem. Ctrl-C ends the work without an exception.
    """
    if method is None:
        from fastsolvers.direct import Direct  # It is imported here, since it loads numba.

        method = Direct()
    method_like("method", method)
    threads = min(whole_number("threads", threads), max(len(channels), 1))
    batch = _Batch(channels, pose, like, method, whole_number("seed", seed, minimum=0))
    with closing(ProgressLine(len(channels), progress)) as line, suppress(KeyboardInterrupt):
        SharedTrials(batch.solve, len(channels), batch.most_at_once).run(threads, line.show)
    return batch.collector.finish()


def _checked_stack(H: ArrayLike, wideband: bool) -> NDArray[Any]:
    try:
        channels = numeric("H", H)
    except RuntimeError as error:  # PyTorch raises this for a tensor that records gradients.
        raise ValueError(f"NumPy cannot read H: {error}") from None
    if channels.ndim - wideband not in (3, 4) or 0 in channels.shape[1:]:
        axes = f"trials × users{' × subcarriers' * wideband}"
        hint = "For one channel, use solve, or give H[None]"
        hint = "For a band, give wideband=True" if channels.ndim == 5 else hint
        raise ValueError(
            f"H must be {axes} × antennas, or {axes} × rows × antennas, not of shape "
            f"{channels.shape}. {hint}"
        )
    return channels


class _Batch:
    """Solves pieces of the batch: as one stack if the method can, and otherwise trial by trial."""

    def __init__(
        self,
        channels: NDArray[Any],
        pose: Callable[[NDArray[Any]], Problem],
        like: Problem,
        method: Method,
        seed: int,
    ) -> None:
        self._channels, self._pose, self._method, self._seed = channels, pose, method, seed
        check_method(method, like)
        self.collector = Collector(like, len(channels))
        stack_solver = getattr(method, "_stack_solver", None)
        is_plain = stack_solver is not None and channels.shape[1:] == like.H.shape
        self._solve_stack = stack_solver(like) if stack_solver and is_plain else None
        fitting = max(_MOST_ENTRIES // math.prod(channels.shape[1:]), 1)
        self.most_at_once = min(fitting, _MOST_TRIALS)

    def solve(self, piece: range) -> None:
        trials = np.array(piece)
        if self._solve_stack is not None:
            trials = np.setdiff1d(trials, self._solve_together(piece), assume_unique=True)
        for trial in trials.tolist():
            self._solve_alone(trial)

    def _solve_together(self, piece: range) -> IntArray:
        """Return the trials that were settled. The rare others need the whole of `solve`."""
        assert self._solve_stack is not None
        started, channels = perf_counter(), self._channels[piece.start : piece.stop]
        is_heard = np.asarray(channels.any(axis=2))
        is_valid = np.isfinite(channels).all(axis=(1, 2)) & is_heard.all(axis=1)
        trials = piece.start + np.flatnonzero(is_valid)
        try:
            found = self._solve_stack(channels[is_valid], self._seed)
        except ValueError:  # No trial is valid, or some trial's gains are out of range.
            if len(trials) < 2:
                return trials[:0]
            halves = piece[: len(piece) // 2], piece[len(piece) // 2 :]
            return np.concatenate([self._solve_together(half) for half in halves])
        seconds, has_signal = (perf_counter() - started) / len(trials), found.user_snr.all(axis=1)
        w, user_snr, converged, iterations = (array[has_signal] for array in found)
        statuses = ["converged" if each else "max_iterations" for each in converged.tolist()]
        trials = trials[has_signal]
        self.collector.add_stack(
            trials, with_fixed_phase(w), user_snr, statuses, iterations, seconds
        )
        return trials

    def _solve_alone(self, trial: int) -> None:
        try:
            problem = self._pose(self._channels[trial])
        except ValueError as error:
            self.collector.add_failure(trial, INVALID, str(error))
            return
        try:
            found = solve(problem, self._method, self._seed)
            judged = judge(problem, with_fixed_phase(judge(problem, found.w).w[None])[0])
            if judged.violation:
                raise ValueError(judged.violation)
            self.collector.add(trial, replace(found, w=judged.w, user_snr=judged.user_snr))
        except Exception as error:  # One trial's failure must not lose the others.
            self.collector.add_failure(trial, FAILED, f"{type(error).__name__}: {error}")
