"""The search over a band: backward elimination, then exchanges of one unit at a time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, embedded, report_progress
from fastsolvers.direct.band.pricing import Band, Candidates
from fastsolvers.direct.layout import Layout
from fastsolvers.direct.moves import MAX_REFILLED, compile_moves, cover_gains, unit_power_gains
from fastsolvers.direct.plans import COARSE, FINAL, work_unit
from fastsolvers.direct.polish import polish_on_antennas
from fastsolvers.direct.swaps import swap_to_cover
from fastsolvers.direct.task import Found, Task
from fastsolvers.kernels.lanes import WIDTH

_KEPT_SHARE = 0.7  # of the units, in each step of the elimination
_ELITE = 16
_CHILDREN = 32  # in each round
_PROMOTED = 4  # of those, to as many starts as the elite have had
_FEW_SUBCARRIERS = 48  # a narrower band has the work of this many: its best subset stands out more
_WORTHWHILE = 0.002  # 0.01 dB


@dataclass(frozen=True)
class Plan:
    """`work` is in millions of operations a lane and subcarrier, as for one beamformer.

    The exchanges end early once `patience` rounds in a row have gained nothing.
    """

    work: float
    patience: int
    finalists: int
    final_rounds: int  # each of sixteen starts on every subcarrier
    polish_iterations: int


PLANS = {
    "fast": Plan(work=0, patience=0, finalists=1, final_rounds=1, polish_iterations=100),
    "default": Plan(work=11, patience=14, finalists=4, final_rounds=4, polish_iterations=2000),
    "thorough": Plan(
        work=300, patience=80, finalists=16, final_rounds=24, polish_iterations=20_000
    ),
}


def search_band(task: Task) -> Found:
    plan, layout = PLANS[task.effort], Layout.of(task.scaled)
    compile_moves(every_move=plan.work > 0)
    rng = np.random.default_rng([task.seed, 4])
    band = Band(task, layout, rng)
    best = _Search(band, layout, plan, rng).run(task.start)

    amplitudes = np.sqrt(best.costs[0] / best.costs.sum() / best.prices[0][:, None])
    x = best.U[0].transpose(1, 2, 0) * amplitudes[:, None, :]
    antennas, x = layout.on_antennas(best.subsets[0], x)
    weights = band.link_weights(best)[0]
    polished = polish_on_antennas(task.scaled, antennas, x, weights, plan.polish_iterations)
    points = [embedded(each, antennas, task.scaled.problem.n_antennas) for each in (x, polished.x)]
    return Found(
        points=[_balanced(task, point) for point in points],
        converged=polished.converged,
        iterations=sum(each.iterations for each in band.subcarriers) + polished.iterations,
        details={"starts": band.starts},
    )


def _balanced(task: Task, x: ComplexArray) -> ComplexArray:
    """Turn each subcarrier down to the weakest one's SNR, which frees power for all."""
    snr = task.scaled.problem.link_snr(task.scaled.beamformer(x)).min(axis=0)
    return x * np.sqrt(snr.min() / snr) if snr.min() > 0 else x


class _Search:
    def __init__(self, band: Band, layout: Layout, plan: Plan, rng: np.random.Generator) -> None:
        self._band = band
        self._layout = layout
        self._plan = plan
        self._rng = rng
        self._n, self._k = len(layout.antennas), layout.scaled.problem.max_units
        self._tried: set[frozenset[int]] = set()
        extra = max(1, _FEW_SUBCARRIERS / len(band.subcarriers))
        self._most_work = plan.work * work_unit(band.subcarriers[0].problem) * extra

    def run(self, start: ComplexArray | None) -> Candidates:
        """The best candidate, on K units."""
        band, plan = self._band, self._plan
        elite = self._first_candidates(start)
        rounds_without_gain = 0
        while band.work < self._most_work and rounds_without_gain < plan.patience:
            report_progress("subsets", len(self._tried))
            children = self._exchanged(elite)
            if children is None:
                break
            record = elite.costs[0].sum()
            elite = elite.join(self._promoted(children, _PROMOTED)).best(_ELITE)
            gained = elite.costs[0].sum() < (1 - _WORTHWHILE) * record
            rounds_without_gain = 0 if gained else rounds_without_gain + 1
        finalists = elite.best(plan.finalists)
        for done in range(plan.final_rounds):
            report_progress("final rounds", done, plan.final_rounds)
            finalists = band.repriced(band.repriced(band.restarted(finalists, WIDTH)))
            if 2 * (done + 1) >= plan.final_rounds:
                finalists = finalists.best(math.ceil(len(finalists) / 2))
        return band.repriced(band.ascended(finalists, FINAL), FINAL).best(1)

    def _first_candidates(self, start: ComplexArray | None) -> Candidates:
        band = self._band
        if self._k == self._n:
            found = band.ascended(band.fresh(np.arange(self._n)[None]), COARSE)
        else:
            covers = band.ascended(band.fresh(self._covering_subsets()), COARSE)
            found = self._eliminated().join(band.repriced(covers, COARSE))
        found = found.best(len(found))
        found = found.take(self._untried(found.subsets))
        if start is not None:
            found = found.join(self._from_start(start))
        return self._promoted(found, 2 * _PROMOTED if self._plan.work else 1)

    def _promoted(self, found: Candidates, count: int) -> Candidates:
        """Give each a few starts, and the best `count` of them many more."""
        band = self._band
        found = band.repriced(band.ascended(found))
        found = band.restarted(found.best(4 * count), 3).best(count)
        return band.repriced(band.restarted(band.repriced(found), WIDTH)).best(count)

    def _eliminated(self) -> Candidates:
        """From all units, drop those with the least share of the priced power, some at a time."""
        band, size = self._band, self._n
        found = band.ascended(band.fresh(np.tile(np.arange(size), (WIDTH, 1))), COARSE)
        jitter = np.linspace(0.0, 0.3, WIDTH)[:, None]
        while size > self._k:
            found = band.repriced(found, COARSE)
            shares = found.cost_shares() * np.exp(jitter * self._rng.standard_normal((WIDTH, size)))
            size = max(self._k, int(_KEPT_SHARE * size))
            kept = np.sort(np.argsort(-shares, axis=1, kind="stable")[:, :size], axis=1)
            found = replace(
                found,
                subsets=np.take_along_axis(found.subsets, kept, axis=1),
                prices=np.take_along_axis(found.prices, kept, axis=1),
                U=np.take_along_axis(found.U, kept[:, None, :, None], axis=2),
            )
            found = band.ascended(found, COARSE)
        return found

    def _covering_subsets(self) -> IntArray:
        """Subsets that every user hears well on every subcarrier."""
        band, k = self._band, self._k
        amplitudes = np.hstack(
            [
                np.sqrt(unit_power_gains(each.problem)) / band.needs[:, f]
                for f, each in enumerate(band.subcarriers)
            ]
        )
        amplitudes_add = self._layout.blocks_in_use == k
        by_user = np.exp(0.6 * self._rng.standard_normal((WIDTH, len(band.needs)), np.float32))
        subsets = np.argsort(self._rng.random((WIDTH, self._n)), axis=1)[:, :k].copy()
        emptied, weights = min(k, MAX_REFILLED), np.tile(by_user, len(band.subcarriers))
        gains = cover_gains(amplitudes, amplitudes_add)
        swap_to_cover(gains, amplitudes_add, emptied, 2 * emptied, weights, subsets)
        return subsets

    def _from_start(self, start: ComplexArray) -> Candidates:
        x = self._layout.arranged(start / np.abs(start).max())
        units = np.argsort(-np.abs(x).sum(axis=(1, 2)), kind="stable")[: self._k]
        U = x[units].transpose(2, 0, 1)[None].astype(np.complex64)
        return replace(self._band.fresh(units[None]), U=U)

    def _exchanged(self, elite: Candidates) -> Candidates | None:
        """New neighbours of the elite: a little-used unit goes, for one of large gradient."""
        if self._k == self._n:
            return None
        rng, count = self._rng, 8 * _CHILDREN
        parents = rng.exponential(2.0, count).astype(np.int64) % len(elite)
        rows, subsets = np.arange(count), elite.subsets[parents]
        # Gumbel noise draws each with a chance that is a power of its share or its gradient.
        sharpness = np.linspace(4.0, 0.0, count)[:, None]
        shares = np.log(elite.cost_shares() + 1e-300)[parents]
        places = np.argmax(rng.gumbel(size=shares.shape) - sharpness * shares, axis=1)
        gradients = np.log(self._band.gradient_sizes(elite) + 1e-300)[parents]
        priorities = rng.gumbel(size=gradients.shape) + 2 * sharpness * gradients
        priorities[rows[:, None], subsets] = -np.inf
        subsets[rows, places] = priorities.argmax(axis=1)
        new = self._untried(subsets, _CHILDREN)
        if not new.size:
            return None
        children = replace(elite.take(parents[new]), subsets=subsets[new])
        children.U[np.arange(len(new)), :, places[new]] = 0
        return children

    def _untried(self, subsets: IntArray, most: float = math.inf) -> IntArray:
        """The first rows that hold a subset not seen before. They now count as seen."""
        rows: list[int] = []
        for row, units in enumerate(map(frozenset, subsets.tolist())):
            if units not in self._tried and len(rows) < most:
                self._tried.add(units)
                rows.append(row)
        return np.array(rows, np.int64)
