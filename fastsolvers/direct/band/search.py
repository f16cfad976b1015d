"""The search over a band: backward elimination, then exchanges of one unit at a time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    IntArray,
    embedded,
    is_tracing,
    on_subcarrier,
    record_trace,
    recording,
    report_progress,
    watch_progress,
)
from fastsolvers.direct.band.joint import JointAscent
from fastsolvers.direct.band.pricing import Band, Candidates
from fastsolvers.direct.covers import MAX_REFILLED, cover_gains, swap_to_cover, unit_power_gains
from fastsolvers.direct.layout import UnitLayout
from fastsolvers.direct.method import Direct
from fastsolvers.direct.plans import COARSE, FINAL, work_unit
from fastsolvers.direct.population import compile_row_kernels
from fastsolvers.direct.task import Found, Task
from fastsolvers.kernels.lanes import WIDTH

_KEPT_SHARE = 0.7  # of the units, in each step of the elimination
_ELITE = 16
_CHILDREN = 32  # in each round
_PROMOTED = 4  # of those, to as many starts as the elite have had
_FEW_SUBCARRIERS = 48  # a narrower band has the work of this many: its best subset stands out more
_WORTHWHILE = 0.002  # 0.01 dB
_PROMISING = 1.07  # a subset that is more than 0.3 dB behind the best gets no more starts
_JOINT_ITERATIONS = 50
_OVERSHOOT = 1.5  # of the true total over the priced one
_STEEP_GROWTH = 10.0


@dataclass(frozen=True)
class BandEffort:
    """`work` is in millions of operations a lane and subcarrier, as for one beamformer.

    The exchanges end early once `patience` rounds in a row have gained nothing.
    """

    work: float
    patience: int
    finalists: int
    final_rounds: int  # each of sixteen starts on every subcarrier
    polish_iterations: int
    narrowband_solves: int


_EFFORTS = {
    "fast": BandEffort(
        work=0, patience=0, finalists=1, final_rounds=1, polish_iterations=100, narrowband_solves=1
    ),
    "default": BandEffort(
        work=11,
        patience=12,
        finalists=4,
        final_rounds=4,
        polish_iterations=2000,
        narrowband_solves=4,
    ),
    "thorough": BandEffort(
        work=300,
        patience=80,
        finalists=16,
        final_rounds=24,
        polish_iterations=20_000,
        narrowband_solves=16,
    ),
}


def search_band(task: Task) -> Found:
    plan, layout = _EFFORTS[task.effort], UnitLayout.of(task.scaled)
    compile_row_kernels()
    rng = np.random.default_rng([task.seed, 4])
    band = Band(task, layout, rng)
    joint = JointAscent(band, layout)
    narrowband = _narrowband_answers(task, plan)
    starts = narrowband + ([] if task.start is None else [task.start])
    search = _BandSearch(band, joint, layout, plan, rng)
    best = search.run(starts)

    antennas, x = joint.beamformers(best, 0)
    polished = joint.polished(best, 0, plan.polish_iterations)
    points = [embedded(each, antennas, task.scaled.problem.n_antennas) for each in (x, polished.x)]
    return Found(
        points=[_equalised(task, point) for point in (narrowband[0], *points)],
        converged=polished.converged,
        iterations=search.iterations,
        details={"starts": band.starts},
    )


def _narrowband_answers(task: Task, plan: BandEffort) -> list[ComplexArray]:
    """The answers for a few single subcarriers, each repeated over the band.

    Where the subcarriers are alike, one of them says much about the antennas, at little cost.
    """
    problem = task.scaled.problem
    count = min(plan.narrowband_solves, (problem.n_subcarriers + 1) // 2) if problem.selects else 1
    points = []
    for place in range(count):
        effort = "default" if place and task.effort == "thorough" else task.effort
        one = on_subcarrier(problem, place * problem.n_subcarriers // count)
        with watch_progress(None), recording(None):
            w = Direct(effort, task.threads).solve(one, task.seed).w
        points.append(np.repeat(task.scaled.point(w)[:, None], problem.n_subcarriers, axis=1))
    return points


def _equalised(task: Task, x: ComplexArray) -> ComplexArray:
    """Turn each subcarrier down to the weakest one's SNR, which frees power for all."""
    snr = task.scaled.problem.link_snr(task.scaled.beamformer(x)).min(axis=0)
    return x * np.sqrt(snr.min() / snr) if snr.min() > 0 else x


class _BandSearch:
    def __init__(
        self,
        band: Band,
        joint: JointAscent,
        layout: UnitLayout,
        plan: BandEffort,
        rng: np.random.Generator,
    ) -> None:
        self._band = band
        self._joint = joint
        self._layout = layout
        self._plan = plan
        self._rng = rng
        self._recorded = 0
        self._n, self._k = len(layout.antennas), layout.scaled.problem.max_units
        self._tried: set[frozenset[int]] = set()
        extra = max(1, _FEW_SUBCARRIERS / len(band.subcarriers))
        self._most_work = plan.work * work_unit(band.subcarriers[0].problem) * extra

    def run(self, starts: list[ComplexArray]) -> Candidates:
        """The best candidate, on K units."""
        band, plan = self._band, self._plan
        elite = self._first_candidates(starts)
        rounds_without_gain = 0
        while band.work < self._most_work and rounds_without_gain < plan.patience:
            report_progress("subsets", len(self._tried))
            self._record(elite)
            children = self._exchanged(elite)
            if children is None:
                break
            record = elite.totals[0]
            elite = elite.join(self._promoted(children, _PROMOTED, record)).best(_ELITE)
            gained = elite.totals[0] < (1 - _WORTHWHILE) * record
            rounds_without_gain = 0 if gained else rounds_without_gain + 1
        finalists = elite.best(plan.finalists)
        for done in range(plan.final_rounds):
            report_progress("final rounds", done, plan.final_rounds)
            self._record(finalists.best(1))
            finalists = self._improved(finalists, 2 * _JOINT_ITERATIONS)
            if 2 * (done + 1) >= plan.final_rounds:
                finalists = finalists.best(math.ceil(len(finalists) / 2))
        return (finalists if band.has_prices else band.ascended(finalists, FINAL)).best(1)

    def _record(self, ranked: Candidates) -> None:
        if not is_tracing():
            return
        scaled, (antennas, x) = self._layout.scaled, self._joint.beamformers(ranked, 0)
        w = scaled.beamformer(embedded(x, antennas, scaled.problem.n_antennas))
        iterations = self.iterations
        record_trace(scaled.problem, w, iterations - self._recorded)
        self._recorded = iterations

    @property
    def iterations(self) -> int:
        return sum(each.iterations for each in self._band.subcarriers) + self._joint.iterations

    def _first_candidates(self, starts: list[ComplexArray]) -> Candidates:
        band = self._band
        if self._k == self._n:
            found = band.ascended(band.fresh(np.arange(self._n)[None]), COARSE)
        else:
            covers = band.ascended(band.fresh(self._covering_subsets()), COARSE)
            found = self._eliminated().join(band.repriced(covers, COARSE))
        found = found.distinct()
        self._untried(found.subsets)
        found = self._promoted(found, 2 * _PROMOTED if self._plan.work else 1)
        first, *others = map(self._from_start, starts)
        given = first.join(*others).distinct()
        if self._k < self._n:
            self._untried(given.subsets)
            given = self._improved(given, _JOINT_ITERATIONS)
        return found.join(given).distinct()

    def _promoted(self, found: Candidates, count: int, record: float = math.inf) -> Candidates:
        """Give each a few starts, and the best `count` of them many more."""
        band = self._band
        found = band.repriced(band.ascended(found))
        found = band.restarted(found.best(4 * count), 3).best(count)
        found = self._joint.balanced(found, _JOINT_ITERATIONS).best(count)
        promising = int(np.sum(found.totals <= _PROMISING * record))
        if not promising:
            return found
        improved = self._improved(found.best(promising), _JOINT_ITERATIONS)
        return improved.join(found.take(np.arange(promising, len(found))))

    def _improved(self, found: Candidates, iterations: int) -> Candidates:
        """Many new starts on each subcarrier. A candidate that they make worse stays as it was."""
        promised = self._band.restarted(found, WIDTH)
        new = self._joint.balanced(promised, iterations)
        if new.totals.min() > _OVERSHOOT * promised.totals.min():  # too many took one cheap beam
            steep = self._band.restarted(found, WIDTH, _STEEP_GROWTH)
            new = new.or_better(self._joint.balanced(steep, iterations))
        return found.or_better(new)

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
        given = replace(self._band.fresh(units[None]), U=U, totals=np.ones(1))
        if self._band.has_prices:
            return self._joint.balanced(given, _JOINT_ITERATIONS)
        return self._band.ascended(given)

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
