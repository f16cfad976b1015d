"""One thread's walk as Python sees it: its memory, what it has left, and handing work over."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, PerAntennaPower, Problem
from fastsolvers.kernels.scratch import aligned
from fastsolvers.proof.corner import Spare, make_corners
from fastsolvers.proof.sectors import make_sectors
from fastsolvers.proof.subsets import Gains, make_subsets, shares_left
from fastsolvers.proof.walk import DEPTH, PENDING, Splits, Terrain, Walk

_MAX_SLOTS = 192
_BYTES_OF_CORNERS = 2**25  # deeper nodes are solved from nothing
_SPLITS_A_USER, _MAX_DEPTH = 24, 4000


def survey(problem: Problem) -> tuple[Terrain, float]:
    """The terrain, and the amplitude that its level 1 stands for."""
    H = problem.whitened * problem.power.amplitudes(problem.n_antennas)
    H = H[np.argsort(np.linalg.norm(H, axis=1))]  # the users who get split then lie together
    peaks = np.abs(H).max(axis=1)
    (users, n), H = H.shape, H / peaks[:, None]
    columns, need = aligned(n, 2, users), aligned(users)
    columns[:, 0, :users], columns[:, 1, :users] = H.real.T, H.imag.T
    need[:users] = peaks.min() / peaks
    per_antenna = isinstance(problem.power, PerAntennaPower)
    with np.errstate(over="ignore"):
        gains = (np.abs(H) / need[:users, None]) ** (1 if per_antenna else 2)
    gains = np.minimum(gains * (1 + 1e-15 * (8 + problem.rf_chains)) + 1e-300, 1e300)
    order = np.argsort(-gains, axis=1, kind="stable").astype(np.int64)
    terrain = Terrain(columns, need, Gains(gains.T.copy(), order), per_antenna, not H.all())
    return terrain, float(peaks.min())


class Walker:
    def __init__(self, terrain: Terrain, k: int) -> None:
        users = len(terrain.gains.order)
        slots = min(2 * k + 1, _MAX_SLOTS if terrain.per_antenna else 2 * users + 1, _MAX_SLOTS)
        depths = min(_SPLITS_A_USER * users, _MAX_DEPTH)
        corners = max(1, min(depths + 1, 256, _BYTES_OF_CORNERS // (16 * (2 * k + 8) * slots)))
        user, parts, first, visited = np.zeros((4, depths), np.int64)
        self.walk = Walk(
            make_subsets(terrain.gains, k),
            make_sectors(k, users),
            Splits(user, np.zeros((depths, 4), np.complex128), parts, first, visited),
            make_corners(corners, k, slots),
            Spare(aligned(slots), aligned(2 * k), aligned(slots), aligned(2 * k)),
            np.zeros(2, np.int64),
        )
        # About what one row costs: the products with the users and with the pseudo-inverse.
        self.step_seconds = 1e-7 + 1e-10 * k * (2 * users + 6 * slots)

    def point(self) -> tuple[IntArray, ComplexArray]:
        """The present node's antennas, and its beamformer on them, to any scale."""
        antennas, stack = self.walk.subsets.antennas, self.walk.corners.x
        x, k = stack[min(self.walk.counts[DEPTH], len(stack) - 1)], len(antennas)
        return antennas.copy(), x[:k] + 1j * x[k : 2 * k]

    def shares_left(self) -> list[float]:
        """For each level of antennas and then of splits, the share of the tree that waits there."""
        subsets, splits = self.walk.subsets, self.walk.splits
        shares, size = shares_left(subsets), 1 / math.comb(len(subsets.marks), len(subsets.user))
        for depth in range(self.walk.counts[DEPTH]):
            size /= int(splits.parts[depth])
            shares.append(size * int(splits.parts[depth] - splits.visited[depth]))
        return shares

    def hand_over(self, idle: "Walker") -> bool:
        """Give `idle` the later children of our highest level that has any."""
        level = next((i for i, share in enumerate(self.shares_left()) if share > 0), None)
        if level is None:
            return False
        for ours, theirs in zip(self._state(), idle._state(self), strict=True):
            theirs[:] = ours
        self._close(range(level, level + 1))
        idle._close(range(level + 1, len(self.shares_left())))
        idle.walk.counts[PENDING] = 0
        return True

    def _state(self, like: "Walker | None" = None) -> Iterator[Any]:
        walk, depth = self.walk, (like or self).walk.counts[DEPTH]
        yield from (*walk.subsets, *walk.sectors, walk.counts)
        yield from (array[: depth + 1] for array in (*walk.splits, *walk.corners))

    def _close(self, levels: range) -> None:
        subsets, splits = self.walk.subsets, self.walk.splits
        for level in levels:
            if (depth := level - len(subsets.user)) < 0:
                subsets.position[level] = len(subsets.marks)
            else:
                splits.visited[depth] = splits.parts[depth]
