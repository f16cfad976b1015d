"""The answers to a stack of channels, as arrays."""

import operator
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Problem, Solution

INVALID, FAILED, INTERRUPTED = "invalid", "failed", "interrupted"


@dataclass(frozen=True, eq=False, repr=False)
class Solutions:
    """What `solve_batch` returns. Each array has the trials on its first axis.

    Item t is trial t's `Solution`, without the method's `history` and its own `details`.

    Attributes
    ----------
    w : ndarray, shape (T, N), (T, N, G) or (T, N, F)
        The beamformers. In each column, the first entry that is not zero is real and positive.
        A trial that was not solved has zeros.
    mask : ndarray of bool, shape (T, N)
        The antennas in use.
    min_snr_db : ndarray, shape (T,)
        The weakest served user's SNR in dB, and NaN for a trial that was not solved.
    user_snr : ndarray, shape (T, M)
        Each user's linear SNR.
    bound : ndarray, shape (T,)
        A linear SNR that no feasible beamformer exceeds, and NaN if the method gives none.
    status : ndarray of str, shape (T,)
        As in `Solution`. A trial that was not solved is "invalid" if its channel poses no problem,
        "failed" if the method raised an error, and "interrupted" after Ctrl-C.
    reasons : dict
        The reason for each trial that is invalid, failed or without signal, by its number.
    iterations : ndarray, shape (T,)
        The method's iterations, and −1 if it gives none.
    seconds : ndarray, shape (T,)
        Each trial's time. Trials that were solved together share their time equally.
    """

    w: ComplexArray
    mask: NDArray[np.bool_]
    min_snr_db: FloatArray
    user_snr: FloatArray
    bound: FloatArray
    status: NDArray[np.str_]
    reasons: dict[int, str]
    iterations: IntArray
    seconds: FloatArray
    _like: Problem = field(kw_only=True)  # a problem with the trials' sizes and settings

    @property
    def solved(self) -> NDArray[np.bool_]:
        """Whether each trial has an answer."""
        return ~np.isnan(self.min_snr_db)

    def __len__(self) -> int:
        return len(self.w)

    def __iter__(self) -> Iterator[Solution]:
        return (self[trial] for trial in range(len(self)))

    def __getitem__(self, trial: int) -> Solution:
        if not -len(self) <= operator.index(trial) < len(self):
            raise IndexError(f"there is no trial {trial} among {len(self)}, counted from 0")
        trial, like = operator.index(trial) % len(self), self._like
        bound, iterations = float(self.bound[trial]), int(self.iterations[trial])
        return Solution(
            self.w[trial].copy(),
            self.user_snr[trial].copy(),
            str(self.status[trial]),
            seconds=float(self.seconds[trial]),
            iterations=None if iterations < 0 else iterations,
            details={"reason": self.reasons[trial]} if trial in self.reasons else {},
            bound=None if np.isnan(bound) else bound,
            unserved=like.unserved(self.user_snr[trial]),
            phase_bits=like.weights.bits if like.weights else None,
            n_subcarriers=like.n_subcarriers if like.is_wideband else None,
        )

    def __repr__(self) -> str:
        counts = [f"{count} {status}" for status, count in Counter(self.status).most_common()]
        return f"Solutions({', '.join([f'{len(self)} trials', *counts])})"


class Collector:
    """Fills in the arrays of `Solutions`. Threads may add different trials at the same time."""

    def __init__(self, like: Problem, trials: int) -> None:
        self._like = like
        self._w = np.zeros((trials, *like.beamformer_shape), np.complex128)
        self._mask = np.zeros((trials, like.n_antennas), bool)
        self._user_snr = np.full((trials, like.n_users), np.nan)
        self._min_snr_db, self._bound = np.full(trials, np.nan), np.full(trials, np.nan)
        self._iterations, self._seconds = np.full(trials, -1, np.int64), np.zeros(trials)
        self._status = np.empty(trials, object)
        self._status[:] = INTERRUPTED
        self._reasons: dict[int, str] = {}

    def add_stack(
        self,
        trials: IntArray,
        w: ComplexArray,
        user_snr: FloatArray,
        statuses: list[str],
        iterations: IntArray,
        seconds: float,
    ) -> None:
        """Add answers whose common phase is already fixed."""
        with np.errstate(divide="ignore"):
            min_snr_db = 10 * np.log10(self._like.objective(user_snr.T))
        self._w[trials], self._user_snr[trials] = w, user_snr
        self._mask[trials] = w.reshape(*w.shape[:2], np.prod(w.shape[2:], dtype=int)).any(axis=2)
        self._iterations[trials], self._seconds[trials] = iterations, seconds
        self._min_snr_db[trials] = min_snr_db
        self._status[trials] = statuses  # This comes last, since Ctrl-C can arrive at any line.

    def add(self, trial: int, found: Solution) -> None:
        if found.bound is not None:
            self._bound[trial] = found.bound
        if "reason" in found.details:
            self._reasons[trial] = str(found.details["reason"])
        elif found.status == "no_signal":
            self._reasons[trial] = f"user {found.user_snr.argmin()} receives nothing"
        iterations = np.array([-1 if found.iterations is None else found.iterations])
        one = found.w[None], found.user_snr[None], [found.status]
        self.add_stack(np.array([trial]), *one, iterations, found.seconds)

    def add_failure(self, trial: int, status: str, reason: str) -> None:
        self._reasons[trial], self._status[trial] = reason, status

    def finish(self) -> Solutions:
        status = self._status.astype(str)
        unsolved = (status == INTERRUPTED) | (status == FAILED)
        self._w[unsolved], self._mask[unsolved], self._iterations[unsolved] = 0, False, -1
        self._user_snr[unsolved] = self._min_snr_db[unsolved] = self._bound[unsolved] = np.nan
        return Solutions(
            w=self._w,
            mask=self._mask,
            min_snr_db=self._min_snr_db,
            user_snr=self._user_snr,
            bound=self._bound,
            status=status,
            reasons=dict(sorted(self._reasons.items())),
            iterations=self._iterations,
            seconds=self._seconds,
            _like=self._like,
        )


def with_fixed_phase(w: ComplexArray) -> ComplexArray:
    """Turn each column of w (T, N, ...) so that its first non-zero entry is real and positive.

    No SNR changes. The weights of phase shifters turn by whole steps, so they stay allowed.
    """
    first = (w != 0).argmax(axis=1)[:, None]
    pivots = np.take_along_axis(w, first, axis=1)
    sizes = np.hypot(pivots.real, pivots.imag)
    cosine, sine = (part / np.where(sizes > 0, sizes, 1) for part in (pivots.real, pivots.imag))
    # Complex products are avoided, since NumPy may round them differently at an array's end.
    turned = (w.real * cosine + w.imag * sine) + 1j * (w.imag * cosine - w.real * sine)
    np.put_along_axis(turned, first, sizes, axis=1)
    return turned
