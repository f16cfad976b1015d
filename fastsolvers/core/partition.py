"""A partition of the antennas: into blocks that share a budget, or units switched together."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray, antenna_sizes, frozen


@dataclass(frozen=True, eq=False)
class Partition:
    """`labels` gives each antenna's part, from 0 to `count` − 1. No part is empty."""

    labels: IntArray

    @staticmethod
    @lru_cache(maxsize=256)
    def whole(n_antennas: int) -> "Partition":
        """One part, with every antenna."""
        return Partition(frozen(np.zeros(n_antennas, np.int64)))

    @staticmethod
    @lru_cache(maxsize=256)
    def singletons(n_antennas: int) -> "Partition":
        """One part for each antenna."""
        return Partition(frozen(np.arange(n_antennas, dtype=np.int64)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Partition) and np.array_equal(self.labels, other.labels)

    def __hash__(self) -> int:
        return hash(self.labels.tobytes())

    @cached_property
    def sizes(self) -> IntArray:
        """The number of antennas in each part."""
        return frozen(np.bincount(self.labels).astype(np.int64))

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def is_whole(self) -> bool:
        return self.count == 1

    @cached_property
    def is_singletons(self) -> bool:
        """Whether part n is antenna n, for every n."""
        return bool(np.array_equal(self.labels, np.arange(len(self.labels))))

    @cached_property
    def order(self) -> IntArray:
        """The antennas, sorted by part. Part b is `order[edges[b] : edges[b + 1]]`."""
        return frozen(np.argsort(self.labels, kind="stable").astype(np.int64))

    @cached_property
    def edges(self) -> IntArray:
        return frozen(np.concatenate([[0], np.cumsum(self.sizes)]).astype(np.int64))

    def sums(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Add up each part's entries along the antennas' `axis`. For booleans: whether any."""
        if self.is_singletons:
            return values
        add = np.logical_or if values.dtype == bool else np.add
        return add.reduceat(np.take(values, self.order, axis), self.edges[:-1], axis)

    def norms(self, w: ComplexArray | FloatArray) -> FloatArray:
        """The norm of each part's rows of w."""
        sizes = antenna_sizes(w)
        if self.is_singletons:
            return sizes
        return np.hypot.reduceat(sizes[self.order], self.edges[:-1])

    def members(self, parts: IntArray | int) -> IntArray:
        """The antennas of these parts, sorted."""
        chosen = np.zeros(self.count, bool)
        chosen[parts] = True
        return np.flatnonzero(chosen[self.labels])

    def restrict(self, antennas: IntArray) -> "Partition":
        """The partition of a subset. The parts that remain keep their order."""
        if self.is_whole:
            return Partition.whole(len(antennas))
        return Partition(frozen(np.unique(self.labels[antennas], return_inverse=True)[1]))
