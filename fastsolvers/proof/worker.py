"""One thread's part of a search: its arrays, how much is left, and giving work to another."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, Problem
from fastsolvers.proof.active_set import make_stack, make_workspace
from fastsolvers.proof.sectors import make_sectors
from fastsolvers.proof.subsets import make_subsets, shares_left
from fastsolvers.proof.tree import DEPTH, PENDING, Splits, TreeProblem, TreeState

_MAX_SLOTS = 192
_MAX_STACK_BYTES = 2**25  # deeper nodes are solved from nothing
_MAX_STACK_DEPTH = 256
_SPLITS_A_USER = 24
_MAX_DEPTH = 4000


class Worker:
    def __init__(self, problem: Problem, tree: TreeProblem) -> None:
        users, k = problem.n_users, problem.rf_chains
        slots = min(2 * k + 1, _MAX_SLOTS)
        if (
            problem.blocks.is_whole and not problem.caps
        ):  # no cuts, and each user has at most two active rows
            slots = min(slots, 2 * users + 1)
        depths = min(_SPLITS_A_USER * users, _MAX_DEPTH)
        node_bytes = 16 * (2 * k + 8) * slots
        stored = max(1, min(depths + 1, _MAX_STACK_DEPTH, _MAX_STACK_BYTES // node_bytes))
        self._n_antennas = problem.n_antennas
        self.state = TreeState(
            subsets=make_subsets(tree.gains, problem.max_units),
            antennas=np.zeros(k, np.int64),
            block_labels=np.full(k + 1, -1, np.int64),
            sectors=make_sectors(k, users),
            splits=Splits(
                user=np.zeros(depths, np.int64),
                edges=np.zeros((depths, 4), np.complex128),
                parts=np.zeros(depths, np.int64),
                first=np.zeros(depths, np.int64),
                visited=np.zeros(depths, np.int64),
                need=np.zeros(depths),
            ),
            stack=make_stack(stored, k, slots),
            workspace=make_workspace(k, slots),
            counts=np.zeros(4, np.int64),
        )
        # About what one row costs: the products with the users and with the pseudo-inverse.
        self.step_seconds = 1e-7 + 1e-10 * k * (2 * users + 6 * slots)

    def point(self) -> tuple[IntArray, ComplexArray]:
        """The present node's antennas, and its beamformer on them, to any scale."""
        antennas, stack = self.state.antennas, self.state.stack.x
        x = stack[min(self.state.counts[DEPTH], len(stack) - 1)]
        real, imag = x[: 2 * len(antennas)].reshape(2, -1)
        exists = antennas < self._n_antennas
        return antennas[exists], (real + 1j * imag)[exists]

    def shares_left(self) -> list[float]:
        """For each depth, of units and then of splits, the share of the tree that waits there."""
        subsets, splits = self.state.subsets, self.state.splits
        shares = shares_left(subsets)
        size = 1 / math.comb(len(subsets.taken_at), len(subsets.chosen))
        for depth in range(self.state.counts[DEPTH]):
            size /= int(splits.parts[depth])
            shares.append(size * int(splits.parts[depth] - splits.visited[depth]))
        return shares

    def share_with(self, idle: "Worker") -> bool:
        """Give `idle` the later children of our highest node that has any."""
        shares = self.shares_left()
        highest = next((depth for depth, share in enumerate(shares) if share > 0), None)
        if highest is None:
            return False
        splits = self.state.counts[DEPTH]
        for ours, theirs in zip(self._arrays(splits), idle._arrays(splits), strict=True):
            theirs[:] = ours
        self._give_up(range(highest, highest + 1))
        idle._give_up(range(highest + 1, len(shares)))
        idle.state.counts[PENDING] = 0
        return True

    def _arrays(self, splits: int) -> Iterator[Any]:
        """All of the state that matters, down to this many splits."""
        state = self.state
        yield from (*state.subsets, state.antennas, state.block_labels, *state.sectors)
        yield from (array[: splits + 1] for array in (*state.splits, *state.stack))
        yield state.counts

    def _give_up(self, depths: range) -> None:
        """Leave the later children at these depths to another worker."""
        subsets, splits = self.state.subsets, self.state.splits
        for depth in depths:
            if (split := depth - len(subsets.chosen)) < 0:
                subsets.position[depth] = len(subsets.taken_at)
            else:
                splits.visited[split] = splits.parts[split]
