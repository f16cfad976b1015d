"""A problem with caps as the ascent on a subset reads it."""

from typing import Any, NamedTuple

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    Problem,
    Scaled,
    budgets_of,
    receivers_of,
)

DEEPEST = 1e12  # of a cap's rows over its radius. A null is a cap of this depth.


class CapTable(NamedTuple):
    """Maximise min_m ‖H_m x‖ / need_m with depth_j ‖G_j x‖ ≤ 1, within every budget.

    Each H_m and G_j has norm 1. On K antennas the limits have one row for each row of G, and then K
    for each budget. A last antenna, which nobody hears, pads the sites.
    """

    columns: np.ndarray  # (N + 1, 2 · (the users' rows + those of G))
    need: np.ndarray  # (M,)
    rows: int  # for each user
    depths: np.ndarray  # for each row of G
    block_labels: np.ndarray  # (budgets, N + 1)
    block_scales: np.ndarray  # (budgets, N + 1): 1 over the radius of the antenna's block
    spans: IntArray  # (limits' rows, 2): the range of rows that may belong to the same limit
    caps_can_fill: bool  # whether the rows of G have rank K or more
    depth_range: float  # between the limits, as far as the precision resolves it


class CappedProblem(NamedTuple):
    """The problem in x = w / amplitudes. An amplitude is the most that all budgets allow."""

    problem: Problem
    amplitudes: FloatArray
    users: ComplexArray  # users × rows × antennas
    needs: FloatArray
    G: ComplexArray
    owners: IntArray  # of the rows of G. Each row of a null is a limit of its own.
    depths: FloatArray

    @classmethod
    def of(cls, problem: Problem) -> "CappedProblem":
        n = problem.n_antennas
        amplitudes = np.min([budget.amplitudes(n) for budget in budgets_of(problem)], axis=0)
        scaled, receivers = Scaled(problem, amplitudes, unit_budget=False), receivers_of(problem)
        kept = receivers.B.any(axis=1)
        G, owners = receivers.B[kept] * amplitudes, receivers.owners[kept]
        radii = np.sqrt(receivers.limits[owners])
        owners = np.cumsum((np.diff(owners, prepend=-1) != 0) | (radii == 0)) - 1
        norms = np.sqrt(np.bincount(owners, (np.abs(G) ** 2).sum(axis=1)))[owners]
        depths = norms / np.maximum(radii, norms / DEEPEST**2)
        return cls(
            problem, amplitudes, scaled.rows, scaled.needs, G / norms[:, None], owners, depths
        )

    def table(self, places: int, dtype: Any) -> CapTable:
        """For subsets that have this many places for antennas."""
        n, budgets = self.problem.n_antennas, budgets_of(self.problem)
        columns = np.zeros((n + 1, self.users[..., 0].size + len(self.G)), np.complex128)
        columns[:n] = np.vstack([self.users.reshape(-1, n), self.G]).T
        firsts = self.owners.searchsorted(self.owners)
        spans = [np.column_stack([firsts, self.owners.searchsorted(self.owners, "right")])]
        for number, budget in enumerate(budgets):
            rows = len(self.G) + number * places + np.arange(places)
            alone = np.column_stack([rows, rows + 1])
            together = np.tile([rows[0], rows[-1] + 1], (places, 1))
            spans.append(alone if budget.blocks(n).count == n else together)
        labels = [np.append(budget.blocks(n).labels, -1) for budget in budgets]
        scales = [np.append(self.amplitudes / budget.amplitudes(n), 1) for budget in budgets]
        k = self.problem.rf_chains
        return CapTable(
            columns=columns.view(np.float64).astype(dtype),
            need=np.maximum(self.needs, 1e-18).astype(dtype),
            rows=self.problem.n_rows,
            depths=self.depths.astype(dtype),
            block_labels=np.array(labels, dtype),
            block_scales=np.maximum(scales, 1 / DEEPEST).astype(dtype),
            spans=np.vstack(spans).astype(np.int64),
            caps_can_fill=bool(len(self.G) >= k and np.linalg.matrix_rank(self.G) >= k),
            depth_range=1e4 if dtype == np.float32 else DEEPEST,
        )
