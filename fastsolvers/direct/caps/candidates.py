"""Beamformers on subsets of the units, and the ascent that improves them."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Partition, Problem, fill_limits
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.caps.ascent import ascend_capped, workspace
from fastsolvers.direct.caps.table import CappedProblem, CapTable
from fastsolvers.kernels.lanes import DOUBLE_WIDTH, WIDTH

_POLISH_TOLERANCE = 5e-6
_POLISH = Schedule(
    iterations=0,
    smoothing=(0.007, 0.007),
    sparsity=(0.0, 0.0),
    momentum=0.88,
    multiplier_rate=0.05,
    curvature_factor=2.0,
)


class Candidates(NamedTuple):
    """X[s] (K × depth) is a point of `CappedProblem` on the `units[s]`."""

    units: IntArray
    X: np.ndarray
    scores: FloatArray

    @classmethod
    def unscored(cls, units: IntArray, X: np.ndarray) -> "Candidates":
        return cls(units, X, np.zeros(len(X)))

    @classmethod
    def joined(cls, *parts: "Candidates") -> "Candidates":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Any) -> "Candidates":
        return Candidates(self.units[rows], self.X[rows], self.scores[rows])

    def best(self, count: int) -> "Candidates":
        return self.take(np.argsort(-self.scores, kind="stable")[:count])


@dataclass
class SubsetAscents:
    """Runs the kernel, and counts its iterations. Threads change no result."""

    capped: CappedProblem
    units: Partition
    k: int
    threads: int = 1
    executor: Any = None
    iterations: int = 0
    _workspaces: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def antennas(self) -> IntArray:
        """Units × depth. The antenna N pads the smaller sites."""
        sizes = self.units.sizes
        antennas = np.full((len(sizes), sizes.max()), len(self.units.labels))
        antennas[np.arange(sizes.max()) < sizes[:, None]] = self.units.order
        return antennas

    @cached_property
    def table(self) -> CapTable:
        return self.capped.table(self.k * self.antennas.shape[1], np.float32)

    def work(self, schedule: Schedule) -> float:
        """About the operations a lane for one batch."""
        places, users = self.k * self.antennas.shape[1], len(self.table.need)
        rows = users * self.table.rows + len(self.table.spans)
        iteration = 8 * rows * places + 60 * users + 150 * len(self.table.spans)
        return (schedule.iterations + 6 + places / 2) * iteration

    def run(self, schedule: Schedule, starts: Candidates) -> Candidates:
        """The starts after an ascent in single precision."""
        antennas, X, scores = self._arrays(starts, WIDTH, np.complex64)
        batches = len(X) // WIDTH
        parts = 1 if self.executor is None else min(self.threads, batches)
        edges = list(pairwise(WIDTH * (batches * part // parts) for part in range(parts + 1)))

        def ascend(part: int) -> int:
            if part not in self._workspaces:
                self._workspaces[part] = workspace(self.table, antennas.shape[1])
            rows, arrays = slice(*edges[part]), (antennas, X.view(np.float32), scores)
            own = (array[rows] for array in arrays)
            lanes, iterates = self._workspaces[part]
            return ascend_capped(self.table, lanes, iterates, schedule, 0.0, *own)

        self.iterations += WIDTH * sum(
            (self.executor.map if parts > 1 else map)(ascend, range(parts))
        )
        return self._found(starts, X, scores)

    def polished(self, starts: Candidates, max_iterations: int) -> tuple[Candidates, bool]:
        """The best start after an ascent in double precision, and whether that converged."""
        antennas, X, scores = self._arrays(starts, DOUBLE_WIDTH, np.complex128)
        table = self.capped.table(antennas.shape[1], np.float64)
        steps = ascend_capped(
            table,
            *workspace(table, antennas.shape[1]),
            _POLISH._replace(iterations=max_iterations),
            _POLISH_TOLERANCE,
            *(antennas, X.view(np.float64), scores),
        )
        self.iterations += steps * min(len(starts.X), DOUBLE_WIDTH)
        return self._found(starts, X, scores).best(1), steps < max_iterations * len(
            X
        ) // DOUBLE_WIDTH

    def candidate(self, w: ComplexArray) -> Candidates:
        """w on its K strongest units."""
        units = np.argsort(-self.units.norms(w), kind="stable")[: self.k]
        x = np.append(w / self.capped.amplitudes, 0)[self.antennas[units]]
        return Candidates.unscored(units[None], x[None])

    def spread(self, found: Candidates) -> ComplexArray:
        """Starts × N: the beamformers, as they are."""
        W = np.zeros((len(found.X), len(self.units.labels) + 1), np.complex128)
        W[np.arange(len(W))[:, None, None], self.antennas[found.units]] = found.X
        return W[:, :-1] * self.capped.amplitudes

    def beamformer(self, found: Candidates) -> ComplexArray:
        """The first candidate, with its nulls steered exactly, at its tightest limit."""
        return fill_limits(self.capped.problem, self.spread(found.take([0]))[0])

    def _arrays(self, starts: Candidates, width: int, dtype: Any) -> tuple[Any, Any, Any]:
        """Whole batches for the kernel. The first starts are repeated to fill the last."""
        rows = np.arange(-(-len(starts.X) // width) * width) % len(starts.X)
        antennas = self.antennas[starts.units[rows]].reshape(len(rows), -1)
        X = starts.X[rows].reshape(antennas.shape).astype(dtype)
        return antennas, X, np.empty(len(X), X.real.dtype)

    def _found(self, starts: Candidates, X: np.ndarray, scores: np.ndarray) -> Candidates:
        X = X[: len(starts.X)].reshape(starts.X.shape)
        is_sound = np.isfinite(X).all(axis=(1, 2)) & X.any(axis=(1, 2))
        is_sound &= np.isfinite(scores[: len(X)])
        X[~is_sound] = 0
        return Candidates(starts.units, X, np.where(is_sound, scores[: len(X)], 0.0))


def polish_under_caps(problem: Problem, w: ComplexArray, max_iterations: int) -> ComplexArray:
    """Ascend from w, which may have any scale, on all antennas of the problem."""
    ascents = SubsetAscents(CappedProblem.of(problem), problem.units, problem.units.count)
    start = ascents.candidate(fill_limits(problem, w))
    return ascents.beamformer(ascents.polished(start, max_iterations)[0])
