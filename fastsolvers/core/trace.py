"""The best feasible SNR of a method against its time and its iterations."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray
from fastsolvers.core.judge import judge
from fastsolvers.core.problem import Problem
from fastsolvers.core.subproblem import Subproblem
from fastsolvers.core.variations import changed, embedded

# Iterates are judged in groups, so that judging seldom takes the caches from the method.
_MOST_WAITING_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class Trace:
    """A method's progress, with one entry of each array for each point that it recorded.

    Attributes
    ----------
    seconds : ndarray
        The time since the method began, without the time of recording.
    iterations : ndarray
        The iterations so far.
    min_snr : ndarray
        The best linear SNR of a feasible beamformer so far. An iterate on too many antennas counts
        as cut to the K strongest and scaled to the budget, so it can be better than the answer.
    bound : ndarray
        The tightest upper bound so far, and NaN while there is none.
    """

    seconds: FloatArray
    iterations: IntArray
    min_snr: FloatArray
    bound: FloatArray

    def __len__(self) -> int:
        return len(self.seconds)


class Recorder:
    """Collects the points of one solve. The method must be given `problem`.

    `own_seconds` is the time that recording has taken so far. Where `problem` has only an
    estimate of the channel, the points are `judged_on` the true one.
    """

    def __init__(self, problem: Problem, judged_on: Problem | None = None) -> None:
        # Each problem that is made from this copy knows where its antennas lie in the whole array.
        every_antenna = np.arange(problem.n_antennas)
        self.problem = problem._unchecked(vars(problem) | {"_traced_antennas": every_antenna})
        self.own_seconds = 0.0
        self._judged_on = changed(judged_on or problem)
        self._waiting: list[ComplexArray | None] = []
        self._snrs: list[float] = []
        self._seconds: list[float] = []
        self._iterations: list[int] = []
        self._bounds: list[float] = []
        self._started = perf_counter()

    def add(self, problem: Any, w: Any, iterations: int, bound: float | None, ago: float) -> None:
        if not isinstance(problem, Problem):  # a subsolver's point is no step of the whole method
            return
        arrived = perf_counter()
        self._seconds.append(max(arrived - self._started - self.own_seconds - ago, 0.0))
        self._iterations.append(int(iterations))
        # A bound on a part of the problem says nothing about the whole.
        self._bounds.append(bound if bound is not None and problem is self.problem else math.nan)
        self._waiting.append(None if w is None else self._on_whole_array(problem, w))
        if len(self._waiting) * math.prod(self.problem.beamformer_shape) > _MOST_WAITING_ENTRIES:
            self._judge_waiting()
        self.own_seconds += perf_counter() - arrived

    def finish(self, answer: Any, seconds: float) -> Trace:
        """The trace, with the answer as its last point. `seconds` is the method's whole time."""
        total = getattr(answer, "iterations", None)
        left = max(total - sum(self._iterations), 0) if isinstance(total, int) else 0
        bound = getattr(answer, "bound", None)
        self.add(self.problem, answer.w, left, bound if isinstance(bound, int | float) else None, 0)
        self._judge_waiting()
        self._seconds[-1] = seconds
        return Trace(
            np.minimum(np.maximum.accumulate(self._seconds), seconds),
            np.cumsum(self._iterations),
            np.maximum.accumulate(self._snrs),
            np.fmin.accumulate(np.array(self._bounds, dtype=float)),
        )

    def _on_whole_array(self, problem: Any, w: ArrayLike) -> ComplexArray | None:
        """None for a point of another shape, such as that of one subcarrier of a band."""
        point, shape = np.array(w, dtype=np.complex128), self.problem.beamformer_shape
        antennas = getattr(problem, "_traced_antennas", None)
        if antennas is not None and point.shape[:1] == antennas.shape == (problem.n_antennas,):
            point = embedded(point, antennas, shape[0])
        return point.reshape(shape) if shape in (point.shape, (*point.shape, 1)) else None

    def _judge_waiting(self) -> None:
        self._snrs += map(self._feasible_snr, self._waiting)
        self._waiting.clear()

    def _feasible_snr(self, w: ComplexArray | None) -> float:
        if w is None or not np.isfinite(w).all():
            return 0.0
        found = judge(self._judged_on, w)
        if found.violation:
            found = judge(self._judged_on, self._judged_on.nearest_feasible(w))
        return found.objective


_recorder: ContextVar[Any] = ContextVar("recorder", default=None)


@contextmanager
def recording(recorder: Any) -> Iterator[None]:
    """Send the points that are recorded inside the block to `recorder.add`. None drops them."""
    token = _recorder.set(recorder)
    try:
        yield
    finally:
        _recorder.reset(token)


def is_tracing() -> bool:
    """Whether a trace is being recorded, for a method that must work to give its iterate."""
    return _recorder.get() is not None


def record_trace(
    problem: Problem | Subproblem,
    w: ArrayLike | None,
    iterations: int = 1,
    *,
    bound: float | None = None,
    seconds_ago: float = 0.0,
) -> None:
    """Add a point to the trace of the running solve. It does nothing unless a trace was asked for.

    Parameters
    ----------
    problem : Problem or Subproblem
        What the method was given. A subsolver's points go to `beamselect validate --plot`.
    w : array_like or None
        The present iterate. It need not be feasible, and it is copied.
    iterations : int
        The iterations since the last point.
    bound : float, optional
        A linear SNR that no beamformer exceeds.
    seconds_ago : float
        How long ago the iterate was reached, for a compiled loop that reports at its end.

    Returns
    -------
    None

    Examples
    --------
    >>> from fastsolvers import Problem, Solution, SumPower, record_trace, solve
    >>> class Mine:
    ...     def solve(self, problem, seed=0):
    ...         for w in ([1, 0], [0, 1]):
    ...             record_trace(problem, w)
    ...         return Solution.from_beamformer(problem, w)
    >>> solve(Problem([[1, 2]], SumPower(1.0)), Mine(), trace=True).trace.min_snr
    array([1., 4., 4.])
    """
    if (recorder := _recorder.get()) is not None:
        recorder.add(problem, w, iterations, bound, seconds_ago)
