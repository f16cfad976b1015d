"""Subsets of the units, each evaluated over the whole band.

Give each block's power a price d_b, with Σ d_b = 1. The subcarriers then come apart: each wants the
beamformer of least priced power c_f that gives all its users an SNR of 1. That is the problem of
one beamformer under sum power, with antenna n scaled by 1/√d. At the right prices, every block with
a price is full, and the weakest SNR of the band is 1 / Σ_f c_f. Under sum power the price is 1.

Subcarriers that are alike all want the same beam at any prices, so no prices fill the blocks evenly
and Σ_f c_f promises too much. Two things mend that. The subcarriers take new beams one after the
other, and each sees the loads that the others cause. And `joint.py` finds a subset's true value.
"""

from dataclasses import dataclass, replace

import numpy as np

from fastsolvers.core import FloatArray, IntArray, SingleArray
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.layout import UnitLayout
from fastsolvers.direct.plans import COARSE, REFINE, sharpened
from fastsolvers.direct.population import (
    Ascents,
    Population,
    Vectors,
    gaussian,
    unit_gradient_sizes,
    user_weights,
)
from fastsolvers.direct.task import Task
from fastsolvers.kernels.lanes import WIDTH

_PRICE_EXPONENT = 0.5  # a matched filter's power falls as the price squared
_LEAST_PRICE = 1e-6  # of the highest
_LEAST_SCORE = 1e-30
_GAIN_OF_AN_ASCENT = 0.97  # a cost that falls by more is put down to the prices
_PERTURBATIONS = (0.3, 3.0)  # the least and the most, relative to the beamformer's norm
_PRICE_OF_A_FREE_BLOCK = 0.05  # of the mean price
_PRICE_FLOORS = (1e-3, 1.0)  # of the mean price: each new start draws one between these


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each row is one subset, whose beamformer on subcarrier f is √(costs / prices) · U."""

    subsets: IntArray  # (S, P)
    prices: FloatArray  # (S, P): that of each unit's block
    U: Vectors  # (S, F, P, depth): of norm 1 on each subcarrier
    costs: FloatArray  # (S, F)
    weights: SingleArray  # (S, F, M): the users' multipliers, to any scale on each subcarrier
    totals: FloatArray  # (S,): 1 over the band's SNR, as far as it is known

    def __len__(self) -> int:
        return len(self.subsets)

    def take(self, rows: IntArray) -> "Candidates":
        return Candidates(*(array[rows] for array in vars(self).values()))

    def join(self, *others: "Candidates") -> "Candidates":
        fields = zip(*(vars(each).values() for each in (self, *others)), strict=True)
        return Candidates(*map(np.concatenate, fields))

    def best(self, count: int) -> "Candidates":
        return self.take(np.argsort(self.totals, kind="stable")[:count])

    def distinct(self) -> "Candidates":
        """The best on each subset, best first."""
        ranked = self.best(len(self))
        firsts = np.unique(np.sort(ranked.subsets, axis=1), axis=0, return_index=True)[1]
        return ranked.take(np.sort(firsts))

    def or_better(self, other: "Candidates") -> "Candidates":
        """Row by row, the one with the lower total."""
        rows = np.arange(len(self)) + len(self) * (other.totals <= self.totals)
        return self.join(other).take(rows)

    def cost_shares(self) -> FloatArray:
        """(S, P): each unit's share of the priced power."""
        powers = np.einsum("sfpd,sf->sp", self.U.real**2 + self.U.imag**2, self.costs)
        return powers / np.maximum(powers.sum(axis=1, keepdims=True), 1e-300)


class Band:
    """Runs the ascent on each subcarrier in turn, with subsets and their starts in the lanes."""

    def __init__(self, task: Task, layout: UnitLayout, rng: np.random.Generator) -> None:
        problem = task.scaled.problem
        self._rng = rng
        self._present = layout.antennas >= 0
        self._blocks = problem.blocks.labels[layout.antennas[:, 0]]
        self._units_are_blocks = layout.limit_per_unit
        self.has_prices = not problem.blocks.is_whole
        self.subcarriers = []
        for subcarrier in range(problem.n_subcarriers):
            one = layout.kernel_problem(subcarrier)
            # The priced problem has one budget, and may use every unit that it is given.
            priced = one._replace(k=len(layout.antennas), limit_per_unit=False)
            self.subcarriers.append(Ascents(priced, None, task.threads, task.executor))
        self.needs = task.scaled.needs.reshape(problem.n_users, -1)
        self._largest_needs = self.needs.max(axis=0)
        self.work = 0.0  # on one subcarrier
        self.starts = 0

    def fresh(self, subsets: IntArray) -> Candidates:
        """Random beamformers at equal prices, not yet evaluated."""
        count, (users, subcarriers) = len(subsets), self.needs.shape
        U = gaussian(self._rng, count, subcarriers, subsets.shape[1], self._present.shape[1])
        U *= self._present[subsets][:, None]
        return Candidates(
            subsets=subsets,
            prices=self.normalised(subsets, np.ones(subsets.shape)),
            U=U,
            costs=np.ones((count, subcarriers)),
            weights=np.ones((count, subcarriers, users), np.float32),
            totals=np.full(count, np.inf),
        )

    def ascended(self, given: Candidates, schedule: Schedule = REFINE) -> Candidates:
        """Each subcarrier's beamformer, improved from where it is."""
        subsets, prices = given.subsets, self.normalised(given.subsets, given.prices)
        U, costs, weights = map(np.empty_like, (given.U, given.costs, given.weights))
        for f in range(len(self.subcarriers)):
            found, costs[:, f] = self._run(f, [schedule], given.U[:, f], subsets, prices)
            U[:, f], weights[:, f] = found.W, user_weights(found.duals, len(self.needs))
        return Candidates(subsets, prices, U, costs, weights, costs.sum(axis=1))

    def repriced(self, given: Candidates, schedule: Schedule = REFINE) -> Candidates:
        """Raise the price of the blocks that use more than their limit, and lower the others."""
        if not self.has_prices:
            return given
        loads = self.block_sums(given.subsets, given.cost_shares()) / given.prices
        prices = given.prices * np.clip(loads, 1e-2, 1e2) ** _PRICE_EXPONENT
        found = self.ascended(replace(given, prices=prices), schedule)
        # Any prices promise too much, so the ones that promise less are nearer to the truth.
        rows = np.arange(len(given))
        is_nearer = found.totals > _GAIN_OF_AN_ASCENT * given.totals
        return given.join(found).take(rows + len(given) * is_nearer)

    def restarted(self, given: Candidates, starts: int, growth: float = 1.0) -> Candidates:
        """Try `starts` more on each subcarrier in turn, and keep the best for the band.

        `growth` is how fast the logarithm of a block's price grows with its load.
        """
        U, costs, weights = given.U.copy(), given.costs.copy(), given.weights.copy()
        subsets = np.repeat(given.subsets, starts, axis=0)
        present = self._present[subsets] / np.float32(np.sqrt(2 * U[0, 0].size))
        balance = _Balance(self, given, growth)
        for f in range(len(self.subcarriers)):
            sizes = _log_uniform(self._rng, *_PERTURBATIONS, len(subsets))[:, :, None]
            W = np.repeat(U[:, f], starts, axis=0)
            W += np.float32(sizes) * present * gaussian(self._rng, *present.shape)
            # One start is the neighbouring subcarrier's beam, which suits a real band well.
            W[::starts] = U[:, f - 1] + np.float32(0.1) * (W[::starts] - U[:, f])
            prices = balance.trial_prices(self._rng, starts)
            found, new_costs = self._run(f, [COARSE, REFINE], W, subsets, prices)
            amplitudes = np.sqrt(new_costs[:, None] / prices)[:, :, None]
            beams = (found.W * amplitudes).reshape(len(given), starts, *W.shape[1:])
            changed, chosen = balance.choose(f, beams)
            priced = beams[changed, chosen] * np.sqrt(given.prices[changed, :, None])
            costs[changed, f] = np.maximum(_unit_powers(priced).sum(axis=1), 1e-300)
            U[changed, f] = priced / np.sqrt(costs[changed, f, None, None])
            duals = found.duals[changed * starts + chosen]
            if len(changed):
                weights[changed, f] = user_weights(duals, len(self.needs))
        self.starts += len(subsets) * len(self.subcarriers)
        return replace(given, U=U, costs=costs, weights=weights, totals=costs.sum(axis=1))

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

    def block_sums(self, subsets: IntArray, values: FloatArray) -> FloatArray:
        """Each unit's value replaced by the sum over its block, within each subset."""
        if self._units_are_blocks:
            return values
        places = self._blocks[subsets] + len(self._blocks) * np.arange(len(subsets))[:, None]
        return np.bincount(places.ravel(), values.ravel())[places]

    def normalised(self, subsets: IntArray, prices: FloatArray) -> FloatArray:
        """One positive price for each block, such that they add up to 1."""
        members = self.block_sums(subsets, np.ones(subsets.shape))
        prices = self.block_sums(subsets, prices) / members
        prices = np.maximum(prices, _LEAST_PRICE * prices.max(axis=1, keepdims=True))
        return prices / (prices / members).sum(axis=1, keepdims=True)

    def _run(
        self, f: int, schedules: list[Schedule], W: Vectors, subsets: IntArray, prices: FloatArray
    ) -> tuple[Population, FloatArray]:
        """The schedules in turn on subcarrier f. Returns the results, and their costs."""
        ascents, (count, units, depth) = self.subcarriers[f], W.shape
        if count % WIDTH:
            padded = np.arange(_whole_batches(count)) % count
            W, subsets, prices = W[padded], subsets[padded], prices[padded]
        gains = (prices**-0.5).astype(np.float32).repeat(depth, axis=1)
        for schedule in schedules:
            if schedule.smoothing[0] == schedule.smoothing[1]:
                schedule = sharpened(schedule, units * depth, len(self.needs))
            found = ascents.run(schedule, W, subsets, gains)
            W = found.W
            W[~np.isfinite(W)] = 0
            if f == 0:
                self.work += len(W) / WIDTH * ascents.work(schedule, units)
        scores = np.maximum(found.scores[:count].astype(float), _LEAST_SCORE)
        found = found.take(np.arange(count)) if count % WIDTH else found
        return found, (self._largest_needs[f] / scores) ** 2


class _Balance:
    """The blocks' loads while the subcarriers change their beams, for each candidate.

    A block's price grows exponentially with its load, as in the exponential method of multipliers.
    So once enough subcarriers have taken a beam, another beam becomes cheaper for the rest.
    """

    def __init__(self, band: Band, given: Candidates, growth: float) -> None:
        self._band = band
        self._subsets = given.subsets
        self._members = band.block_sums(given.subsets, np.ones(given.subsets.shape))[:, None]
        mean_prices = 1 / (1 / self._members).sum(axis=2, keepdims=True)
        self._log_prices = np.log(given.prices[:, None] / mean_prices + _PRICE_OF_A_FREE_BLOCK)
        self._growth = growth
        self._totals = given.costs.sum(axis=1)[:, None]
        scales = (given.costs / self._totals)[:, :, None] / given.prices[:, None]
        self._powers = _unit_powers(given.U) * scales  # (S, F, P)
        self._sums = self._powers.sum(axis=1)

    def trial_prices(self, rng: np.random.Generator, starts: int) -> FloatArray:
        """(S · starts, P): the present prices, with a random floor that keeps loads moderate."""
        prices = self._prices_at(self._sums[:, None])[0][:, 0]
        prices /= prices.mean(axis=1, keepdims=True)
        floors = _log_uniform(rng, *_PRICE_FLOORS, len(prices) * starts)
        return np.repeat(prices, starts, axis=0) + floors

    def choose(self, f: int, beams: np.ndarray) -> tuple[IntArray, IntArray]:
        """From S × starts beams: the candidates that gain by one, and which one each takes."""
        powers = _unit_powers(beams) / self._totals[:, None]
        options = np.concatenate([self._powers[:, f, None], powers], axis=1)
        sums = options + (self._sums - self._powers[:, f])[:, None]
        prices, log_scales = self._prices_at(sums)
        penalties = np.log((prices / self._members).sum(axis=2)) + log_scales
        penalties[:, 1:][~powers.any(axis=2)] = np.inf
        best = penalties.argmin(axis=1)
        rows = np.arange(len(best))
        self._powers[:, f], self._sums = options[rows, best], sums[rows, best]
        changed = np.flatnonzero(best)
        return changed, best[changed] - 1

    def _prices_at(self, sums: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For the units' powers (S × options × P): prices up to 1, and the log of their scale."""
        subsets = np.repeat(self._subsets, sums.shape[1], axis=0)
        loads = self._band.block_sums(subsets, sums.reshape(subsets.shape)).reshape(sums.shape)
        logs = self._log_prices + self._growth * loads
        largest = logs.max(axis=2)
        return np.exp(logs - largest[:, :, None]), largest


def _unit_powers(x: np.ndarray) -> FloatArray:
    return (x.real**2 + x.imag**2).sum(axis=-1)


def _log_uniform(rng: np.random.Generator, least: float, most: float, count: int) -> FloatArray:
    return least * (most / least) ** rng.random((count, 1))


def _whole_batches(count: int) -> int:
    return -(-count // WIDTH) * WIDTH
