"""Running the ascent from Python, on starts that are the rows of arrays."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.ascent import Schedule, ascend_starts, unit_gradients
from fastsolvers.direct.covers import swap_to_cover
from fastsolvers.direct.layout import KernelProblem, Sizes
from fastsolvers.direct.plans import ascent_work
from fastsolvers.direct.starts import SCORE, from_lanes, new_starts, to_lanes
from fastsolvers.kernels.compiled import lanes_kernel
from fastsolvers.kernels.lanes import WIDTH, column, load, store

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

    def on_all_units(self, count: int) -> Vectors:
        if not self.subsets.size:
            return self.W
        starts, _, depth = self.W.shape
        first_entries = depth * (self.subsets + count * np.arange(starts)[:, None])
        full = np.zeros((starts, count, depth), np.complex64)
        full.put(first_entries[..., None] + np.arange(depth), self.W)
        return full


def at_places(W: Vectors, subsets: IntArray, places: IntArray) -> tuple[Vectors, IntArray]:
    """Keep these places of each start's subset, in this order."""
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
        """Estimate the operations in each lane for one ascent on this many units."""
        return ascent_work(Sizes.of(self.problem), schedule, units)


def user_weights(duals: Vectors, users: int) -> SingleArray:
    """Starts × users: the norm of each user's rows."""
    sizes = np.abs(duals).reshape(len(duals), users, -1)
    return sizes[..., 0] if sizes.shape[2] == 1 else np.hypot.reduce(sizes, axis=2)


def unit_gradient_sizes(ascents: Ascents, duals: Vectors) -> SingleArray:
    """Starts × units: the size of the gradient, relative to its mean on an antenna."""
    adjoint, depth = ascents.problem.adjoint, ascents.problem.depth
    sizes = np.empty((len(duals), len(adjoint) // depth), np.float32)
    ascents.in_parallel(partial(gradient_sizes, adjoint, depth), duals.view(np.float32), sizes)
    return sizes


@lanes_kernel
def ascend(
    problem: KernelProblem,
    sites: IntArray | None,
    schedule: Schedule,
    subsets: IntArray,
    gains: SingleArray,
    W: SingleArray,
    scores: SingleArray,
    priorities: SingleArray,
    duals: SingleArray,
) -> None:
    """Run `ascend_starts` on W (S, 2P · depth) in place, each start on its units in `subsets`.

    S is a multiple of WIDTH. Subsets of shape (S, 0) mean all units, and gains of that shape none.
    """
    starts, lane_gains = new_starts(problem, priorities.shape[1]), column(gains.shape[1])
    for first in range(0, len(W), WIDTH):
        to_lanes(subsets[first:], starts.units)
        to_lanes(gains[first:], lane_gains)
        to_lanes(W[first:], starts.x)
        ascend_starts(problem, sites, schedule, starts, subsets.shape[1] == 0, lane_gains)
        store(scores, first // WIDTH, load(starts.table, SCORE))
        from_lanes(starts.x, W[first:])
        from_lanes(starts.priorities, priorities[first:])
        from_lanes(starts.duals, duals[first:])


@lanes_kernel
def gradient_sizes(
    adjoint: SingleArray, depth: int, duals: SingleArray, sizes: SingleArray
) -> None:
    """Fill sizes (S, units) with the `unit_gradients` of duals (S, 2M · rows)."""
    lanes = column(duals.shape[1])
    for first in range(0, len(duals), WIDTH):
        to_lanes(duals[first:], lanes)
        from_lanes(unit_gradients(adjoint, depth, lanes), sizes[first:])


@cache
def compile_row_kernels() -> None:
    """Compile the kernels that only some channels need, so that none compiles in a timed run."""
    empty = np.empty((0, 2), np.float32)
    swap_to_cover(empty, False, 1, 1, empty, all_units(0))
    gradient_sizes(empty, 1, empty, empty)
