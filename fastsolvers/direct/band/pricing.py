"""Subsets of the units, each evaluated over the whole band.

Give each block's power a price d_b, with Σ d_b = 1. The subcarriers then come apart: each wants the
beamformer of least priced power c_f that gives all its users an SNR of 1. That is the problem of
one beamformer under sum power, with antenna n scaled by 1/√d. At the right prices, every block with
a price is full, and the weakest SNR of the band is 1 / Σ_f c_f. Under sum power the price is 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.layout import Layout
from fastsolvers.direct.moves import unit_gradient_sizes, user_weights
from fastsolvers.direct.plans import COARSE, REFINE, sharpened
from fastsolvers.direct.population import Ascents, Population, Vectors, gaussian
from fastsolvers.direct.task import Task
from fastsolvers.kernels.lanes import WIDTH

_PRICE_EXPONENT = 0.5  # a matched filter's power falls as the price squared
_LEAST_PRICE = 1e-6  # of the highest
_LEAST_SCORE = 1e-30
_PERTURBATIONS = (0.3, 3.0)  # the least and the most, relative to the beamformer's norm


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each row is one subset, whose beamformer on subcarrier f is √(costs / prices) · U."""

    subsets: IntArray  # (S, P)
    prices: FloatArray  # (S, P): that of each unit's block
    U: Vectors  # (S, F, P, depth): of norm 1 on each subcarrier
    costs: FloatArray  # (S, F)

    def __len__(self) -> int:
        return len(self.subsets)

    def take(self, rows: IntArray) -> "Candidates":
        return Candidates(*(array[rows] for array in vars(self).values()))

    def join(self, other: "Candidates") -> "Candidates":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Candidates(*map(np.concatenate, pairs))

    def best(self, count: int) -> "Candidates":
        return self.take(np.argsort(self.costs.sum(axis=1), kind="stable")[:count])

    def cost_shares(self) -> FloatArray:
        """(S, P): each unit's share of the priced power."""
        powers = np.einsum("sfpd,sf->sp", self.U.real**2 + self.U.imag**2, self.costs)
        return powers / np.maximum(powers.sum(axis=1, keepdims=True), 1e-300)


class Band:
    """Runs the ascent on each subcarrier in turn, with subsets and their starts in the lanes."""

    def __init__(self, task: Task, layout: Layout, rng: np.random.Generator) -> None:
        problem = task.scaled.problem
        self._rng = rng
        self._present = layout.antennas >= 0
        self._blocks = problem.blocks.labels[layout.antennas[:, 0]]
        self.has_prices = not problem.blocks.is_whole
        self.subcarriers = []
        for subcarrier in range(problem.n_subcarriers):
            one = layout.kernel_problem(subcarrier)
            # The priced problem has one budget, and may use every unit that it is given.
            priced = one._replace(k=len(layout.antennas), limit_per_unit=False)
            self.subcarriers.append(Ascents(priced, None, task.threads, task.executor))
        self.needs = task.scaled.needs.reshape(problem.n_users, -1)
        self.work = 0.0  # on one subcarrier
        self.starts = 0

    def fresh(self, subsets: IntArray) -> Candidates:
        """Random beamformers at equal prices, not yet evaluated."""
        count, subcarriers = len(subsets), len(self.subcarriers)
        U = gaussian(self._rng, count, subcarriers, subsets.shape[1], self._present.shape[1])
        U *= self._present[subsets][:, None]
        prices = self._normalised(subsets, np.ones(subsets.shape))
        return Candidates(subsets, prices, U, np.ones((count, subcarriers)))

    def ascended(self, given: Candidates, schedule: Schedule = REFINE) -> Candidates:
        """Each subcarrier's beamformer, improved from where it is."""
        given = replace(given, prices=self._normalised(given.subsets, given.prices))
        U, costs = np.empty_like(given.U), np.empty_like(given.costs)
        for f in range(len(self.subcarriers)):
            found, costs[:, f] = self._run(
                f, [schedule], given.U[:, f], given.subsets, given.prices
            )
            U[:, f] = found.W
        return replace(given, U=U, costs=costs)

    def repriced(self, given: Candidates, schedule: Schedule = REFINE) -> Candidates:
        """Raise the price of the blocks that use more than their limit, and lower the others."""
        if not self.has_prices:
            return given
        loads = self._block_sums(given.subsets, given.cost_shares()) / given.prices
        prices = given.prices * np.clip(loads, 1e-2, 1e2) ** _PRICE_EXPONENT
        prices = np.maximum(prices, _LEAST_PRICE * prices.max(axis=1, keepdims=True))
        return self.ascended(replace(given, prices=prices), schedule)

    def restarted(self, given: Candidates, starts: int) -> Candidates:
        """Try `starts` more on each subcarrier, which keeps its own best whatever the others do."""
        U, costs, rows = given.U.copy(), given.costs.copy(), np.arange(len(given))
        subsets = np.repeat(given.subsets, starts, axis=0)
        prices = np.repeat(given.prices, starts, axis=0)
        present = self._present[subsets] / np.float32(np.sqrt(2 * U[0, 0].size))
        least, most = _PERTURBATIONS
        for f in range(len(self.subcarriers)):
            sizes = np.float32(least * (most / least) ** self._rng.random((len(subsets), 1, 1)))
            noise = sizes * present * gaussian(self._rng, *present.shape)
            W = np.repeat(U[:, f], starts, axis=0) + noise
            found, new_costs = self._run(f, [COARSE, REFINE], W, subsets, prices)
            best = rows * starts + new_costs.reshape(-1, starts).argmin(axis=1)
            better = new_costs[best] < costs[:, f]
            U[better, f], costs[better, f] = found.W[best[better]], new_costs[best[better]]
        self.starts += len(subsets) * len(self.subcarriers)
        return replace(given, U=U, costs=costs)

    def gradient_sizes(self, given: Candidates) -> FloatArray:
        """(S, units): the size of the gradient on every unit, relative to its mean."""
        squares = np.zeros((len(given), len(self._present)))
        shares = given.costs / given.costs.sum(axis=1, keepdims=True)
        padded = np.arange(_whole_batches(len(given))) % len(given)
        for f, ascents in enumerate(self.subcarriers):
            found, _ = self._run(f, [REFINE], given.U[:, f], given.subsets, given.prices)
            sizes = unit_gradient_sizes(ascents, found.duals[padded])[: len(given)]
            squares += shares[:, f, None] * np.nan_to_num(sizes).astype(float) ** 2
        return np.sqrt(squares)

    def link_weights(self, given: Candidates) -> FloatArray:
        """(S, links): the multiplier of each link's amplitude in the whole problem."""
        users = len(self.needs)
        weights = np.empty((len(given), *self.needs.shape))
        for f in range(len(self.subcarriers)):
            found, _ = self._run(f, [REFINE], given.U[:, f], given.subsets, given.prices)
            own = np.nan_to_num(user_weights(found.duals, users)).astype(float) + 1e-100
            own /= (own @ self.needs[:, f])[:, None]
            weights[:, :, f] = own * (given.costs[:, f] / given.costs.sum(axis=1))[:, None]
        return weights.reshape(len(given), -1)

    def _run(
        self, f: int, schedules: list[Schedule], W: Vectors, subsets: IntArray, prices: FloatArray
    ) -> tuple[Population, FloatArray]:
        """The schedules in turn on subcarrier f. Returns the results, and their costs."""
        ascents, (count, units, depth) = self.subcarriers[f], W.shape
        padded = np.arange(_whole_batches(count)) % count
        gains = np.repeat(prices[padded] ** -0.5, depth, axis=1).astype(np.float32)
        W, subsets = W[padded], subsets[padded]
        for schedule in schedules:
            if schedule.smoothing[0] == schedule.smoothing[1]:
                schedule = sharpened(schedule, units * depth, len(self.needs))
            found = ascents.run(schedule, W, subsets, gains)
            W = np.nan_to_num(found.W, copy=False)
            if f == 0:
                self.work += len(padded) / WIDTH * ascents.work(schedule, units)
        scores = np.maximum(found.scores[:count].astype(float), _LEAST_SCORE)
        return found.take(np.arange(count)), (self.needs[:, f].max() / scores) ** 2

    def _block_sums(self, subsets: IntArray, values: FloatArray) -> FloatArray:
        """Each unit's value replaced by the sum over its block, within each subset."""
        places = self._blocks[subsets] + len(self._blocks) * np.arange(len(subsets))[:, None]
        return np.bincount(places.ravel(), values.ravel())[places]

    def _normalised(self, subsets: IntArray, prices: FloatArray) -> FloatArray:
        """One price for each block, such that they add up to 1."""
        members = self._block_sums(subsets, np.ones(subsets.shape))
        prices = self._block_sums(subsets, prices) / members
        return prices / (prices / members).sum(axis=1, keepdims=True)


def _whole_batches(count: int) -> int:
    return -(-count // WIDTH) * WIDTH
