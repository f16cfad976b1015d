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
from fastsolvers.direct.ascent import Landscape, Schedule, ascend
from fastsolvers.kernels.lanes import WIDTH

Vectors = NDArray[np.complex64]


@dataclass(frozen=True, eq=False)
class Population:
    """Row s of W holds start s on the antennas `pools[s]`, or on all where `pools` has no columns.

    The other fields are what the last ascent found; see `ascend`.
    """

    W: Vectors
    pools: IntArray
    scores: SingleArray
    claims: SingleArray
    pulls: Vectors

    def take(self, rows: IntArray) -> "Population":
        return Population(*(array[rows] for array in vars(self).values()))

    def join(self, other: "Population") -> "Population":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Population(*map(np.concatenate, pairs))

    def ranked(self) -> IntArray:
        return np.argsort(-self.scores, kind="stable")

    def spread(self, n_antennas: int) -> Vectors:
        """W on all antennas."""
        if not self.pools.size:
            return self.W
        full = np.zeros((len(self.W), n_antennas), np.complex64)
        full[np.arange(len(full))[:, None], self.pools] = self.W
        return full


def narrowed(
    W: Vectors, pools: IntArray, claims: SingleArray, size: int
) -> tuple[Vectors, IntArray]:
    """Each start on its `size` antennas of largest claim."""
    if size >= W.shape[1]:
        return W, pools
    # Sorted, since the order that a partition leaves depends on the processor.
    kept = np.sort(np.argpartition(claims, -size, axis=1)[:, -size:], axis=1)
    rows = np.arange(len(W))[:, None]
    return W[rows, kept], pools[rows, kept] if pools.size else kept


def everywhere(starts: int) -> IntArray:
    """The pools of starts that may use every antenna."""
    return np.empty((starts, 0), np.int64)


@dataclass
class Climber:
    """Runs ascents, and counts them. Starts are independent, so threads change no result."""

    land: Landscape
    threads: int = 1
    executor: Executor | None = None
    iterations: int = 0

    def climb(self, schedule: Schedule, W: Vectors, pools: IntArray) -> Population:
        starts, users = len(W), len(self.land.need)
        found = Population(
            np.array(W, np.complex64, order="C"),
            np.ascontiguousarray(pools, np.int64),
            np.empty(starts, np.float32),
            np.empty(W.shape, np.float32),
            np.empty((starts, users), np.complex64),
        )
        vectors, pulls = found.W.view(np.float32), found.pulls.view(np.float32)
        arrays = found.pools, vectors, found.scores, found.claims, pulls
        self.run(partial(ascend, self.land, schedule), *arrays)
        self.iterations += starts * schedule.iterations
        return found

    def run(self, kernel: Callable[..., None], *arrays: NDArray[Any]) -> None:
        """Call the kernel on arrays that have a row for each start, in parts for the threads."""
        batches = len(arrays[0]) // WIDTH
        if self.executor is None or batches == 1:
            kernel(*arrays)
            return
        parts = min(self.threads, batches)
        edges = [WIDTH * (batches * part // parts) for part in range(parts + 1)]
        rows = [slice(*ends) for ends in pairwise(edges)]
        list(self.executor.map(lambda part: kernel(*(array[part] for array in arrays)), rows))
