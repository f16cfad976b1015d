"""The problem as the ascent reads it: in single precision, and sorted by site."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Scaled, SingleArray


class KernelProblem(NamedTuple):
    """Maximise min_m ‖H_m x‖ / need_m on at most k units, where every block's limit is 1.

    User m's `rows` rows are adjacent, and together have norm 1. So are a unit's `depth` antennas.
    """

    H: SingleArray  # (M · rows, 2N), real and imaginary parts interleaved
    adjoint: SingleArray  # (N, 2M · rows)
    need: SingleArray  # (M,): the weakest user's norm over each user's
    rows: int
    depth: int
    k: int
    limit_per_unit: bool  # otherwise the units share one limit, or those of their sites
    dropped: int = 0  # how many users the minimum leaves out


class Sizes(NamedTuple):
    """What the search's settings and its counts of work depend on."""

    units: int
    depth: int
    k: int
    users: int
    rows: int
    blocks_in_use: int = 1
    shares_sites: bool = False  # whether antennas are chosen under site budgets

    @classmethod
    def of(cls, problem: KernelProblem, *budget: Any) -> "Sizes":
        units = problem.adjoint.shape[-2] // problem.depth
        return cls(units, problem.depth, problem.k, problem.need.shape[-1], problem.rows, *budget)


@dataclass(frozen=True, eq=False)
class UnitLayout:
    """Where each antenna lies in the kernels' arrays.

    `antennas` is units × depth. A site with fewer antennas than the largest is padded with −1,
    which stands for an antenna that nobody hears. `sites` is each unit's block, in rising order,
    where antennas are chosen under site budgets. Otherwise it is None, and a fast path serves.
    """

    scaled: Scaled
    antennas: IntArray
    sites: IntArray | None
    limit_per_unit: bool

    @classmethod
    def of(cls, scaled: Scaled) -> "UnitLayout":
        units, blocks = scaled.problem.units, scaled.problem.blocks
        limit_per_unit = blocks.count == units.count
        if not (limit_per_unit or blocks.is_whole):
            sites = blocks.labels[blocks.order]
            return cls(scaled, blocks.order[:, None], sites, limit_per_unit)
        if units.count == len(units.labels):
            return cls(scaled, units.order[:, None], None, limit_per_unit)
        antennas = np.full((units.count, units.sizes.max()), -1)
        antennas[np.arange(antennas.shape[1]) < units.sizes[:, None]] = units.order
        return cls(scaled, antennas, None, limit_per_unit)

    @property
    def blocks_in_use(self) -> int:
        """The most blocks that an answer can use. Each has the limit 1, so this is its power."""
        return min(self.scaled.problem.blocks.count, self.scaled.problem.max_units)

    def kernel_problem(self, subcarrier: int = 0) -> KernelProblem:
        links = slice(subcarrier, None, self.scaled.problem.n_subcarriers)
        return self.kernel_stack(self.scaled.rows[links], self.scaled.needs[links])

    def kernel_stack(self, rows: ComplexArray, needs: FloatArray) -> KernelProblem:
        """Arrange other `rows` and `needs` of `Scaled`. They may have a first axis of trials."""
        problem, trials = self.scaled.problem, needs.shape[:-1]
        H = rows.reshape(*trials, -1, problem.n_antennas).astype(np.complex64)
        if self.sites is not None or not problem.units.is_singletons:
            H = self.on_places(H)
        return KernelProblem(
            H=H.view(np.float32),
            adjoint=np.conjugate(H.swapaxes(-1, -2), order="C").view(np.float32),
            need=np.maximum(needs / needs.max(axis=-1, keepdims=True), 1e-30).astype(np.float32),
            rows=problem.n_rows,
            depth=self.antennas.shape[1],
            k=problem.max_units,
            limit_per_unit=self.limit_per_unit,
        )

    def on_places(self, values: np.ndarray) -> np.ndarray:
        """Put the last axis, of antennas, in the kernels' order. Zeros pad the sites."""
        antennas = self.antennas.ravel()
        return np.ascontiguousarray(np.where(antennas >= 0, values[..., antennas], 0))

    def blocks_of(self, antennas: IntArray) -> IntArray:
        """Number the blocks from 0 in each row of antennas, which is in the kernels' order."""
        if self.sites is not None:
            labels = self.scaled.problem.blocks.labels[antennas]
            return np.cumsum(np.diff(labels, axis=1, prepend=labels[:, :1]) != 0, axis=1)
        places = np.zeros_like(antennas)
        if self.limit_per_unit:
            places += np.arange(antennas.shape[1]) // self.antennas.shape[1]
        return places

    def arranged(self, values: np.ndarray) -> np.ndarray:
        """Rearrange an array with a row for each antenna as units × depth × its other axes."""
        arranged = np.ascontiguousarray(values[self.antennas])
        arranged[self.antennas < 0] = 0
        return arranged

    def on_antennas(self, units: IntArray, x: np.ndarray) -> tuple[IntArray, ComplexArray]:
        """The antennas of these units, and their rows of x, which is units × depth × others."""
        antennas = self.antennas[units]
        present = antennas >= 0
        return antennas[present], x[present].astype(np.complex128)
