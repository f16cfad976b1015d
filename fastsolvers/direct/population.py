"""Many starts as arrays, and running them through the ascent."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.ascent import Schedule, ascend
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.kernels.lanes import WIDTH

Vectors = NDArray[np.complex64]


@dataclass(frozen=True, eq=False)
class Population:
    """W[s] (units × depth) is start s on the units `subsets[s]`, or on all if that has no columns.

    The other fields are what the last ascent found; see `ascend`.
    """

    W: Vectors
    subsets: IntArray
    scores: SingleArray
    priorities: SingleArray
    duals: Vectors

    def take(self, rows: IntArray) -> "Population":
        return Population(*(array.take(rows, axis=0) for array in vars(self).values()))

    def join(self, other: "Population") -> "Population":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Population(*map(np.concatenate, pairs))

    def ranked(self) -> IntArray:
        return (-self.scores).argsort(kind="stable")

    def on_all_units(self, count: int) -> Vectors:
        if not self.subsets.size:
            return self.W
        starts, _, depth = self.W.shape
        first_entries = depth * (self.subsets + count * np.arange(starts)[:, None])
        full = np.zeros((starts, count, depth), np.complex64)
        full.put(first_entries[..., None] + np.arange(depth), self.W)
        return full


def narrowed(
    W: Vectors, subsets: IntArray, priorities: NDArray[Any], size: int
) -> tuple[Vectors, IntArray]:
    """Each start on its `size` units of highest priority."""
    if size >= W.shape[1]:
        return W, subsets
    # Sorted, since the order that a partition leaves depends on the processor.
    kept = np.sort(np.argpartition(priorities, -size, axis=1)[:, -size:], axis=1)
    return at_places(W, subsets, kept)


def at_places(W: Vectors, subsets: IntArray, places: IntArray) -> tuple[Vectors, IntArray]:
    """Each start on these places of its subset, in this order."""
    flat = places + np.arange(0, len(W) * W.shape[1], W.shape[1])[:, None]
    return W.reshape(-1, W.shape[2]).take(flat, axis=0), subsets.take(
        flat
    ) if subsets.size else places


def all_units(starts: int) -> IntArray:
    """The subsets of starts that may use every unit."""
    return np.empty((starts, 0), np.int64)


def gaussian(rng: np.random.Generator, *shape: int) -> Vectors:
    """Complex noise whose real and imaginary parts have variance 1."""
    return rng.standard_normal((*shape[:-1], 2 * shape[-1]), np.float32).view(np.complex64)


@dataclass
class Ascents:
    """Runs ascents, and counts them. Starts are independent, so threads change no result."""

    problem: KernelProblem
    sites: IntArray | None = None
    threads: int = 1
    executor: Executor | None = None
    iterations: int = 0

    def run(
        self, schedule: Schedule, W: Vectors, subsets: IntArray, gains: SingleArray | None = None
    ) -> Population:
        starts = len(W)
        if self.sites is not None and subsets.size:
            W, subsets = at_places(W, subsets, np.argsort(subsets, axis=1))
        found = Population(
            W=np.array(W, np.complex64, order="C"),
            subsets=np.ascontiguousarray(subsets, np.int64),
            scores=np.empty(starts, np.float32),
            priorities=np.empty(W.shape[:2], np.float32),
            duals=np.empty((starts, len(self.problem.H)), np.complex64),
        )
        self.in_parallel(
            partial(ascend, self.problem, self.sites, schedule),
            found.subsets,
            np.empty((starts, 0), np.float32) if gains is None else gains,
            found.W.reshape(starts, -1).view(np.float32),
            found.scores,
            found.priorities,
            found.duals.view(np.float32),
        )
        self.iterations += starts * schedule.iterations
        return found

    def in_parallel(self, kernel: Callable[..., None], *arrays: NDArray[Any]) -> None:
        """Call the kernel on arrays that have a row for each start, in parts for the threads."""
        batches = len(arrays[0]) // WIDTH
        if self.executor is None or batches == 1:
            kernel(*arrays)
            return
        parts = min(self.threads, batches)
        edges = [WIDTH * (batches * part // parts) for part in range(parts + 1)]
        rows = [slice(*ends) for ends in pairwise(edges)]
        list(self.executor.map(lambda part: kernel(*(array[part] for array in arrays)), rows))

    def work(self, schedule: Schedule, units: int) -> float:
        """About the operations a lane for one batch on this many units."""
        problem = self.problem
        rows, antennas = len(problem.H), units * problem.depth
        iteration = 8 * rows * antennas + 50 * len(problem.need) + 110 * antennas
        gathering = (antennas < len(problem.adjoint)) * 40 * rows * antennas
        return (schedule.iterations + 2) * iteration + gathering + 1200 * antennas
