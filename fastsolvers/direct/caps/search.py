"""The search under caps: rounds of new starts and of changes to the best, and a last polish."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fastsolvers.core import (
    BUDGET_ROUNDING,
    Budget,
    ComplexArray,
    Problem,
    Scaled,
    budgets_of,
    changed,
    fill_budget,
    is_tracing,
    record_trace,
    report_progress,
    watch_progress,
)
from fastsolvers.direct.caps.candidates import Candidates, SubsetAscents
from fastsolvers.direct.caps.selection import HullSelection
from fastsolvers.direct.caps.table import CappedProblem
from fastsolvers.direct.exact import closed_form
from fastsolvers.direct.plans import COARSE, EFFORTS, REFINE, RESELECT, sharpened
from fastsolvers.direct.population import gaussian
from fastsolvers.direct.search import search_one_beamformer
from fastsolvers.direct.task import Found, Task
from fastsolvers.kernels.lanes import WIDTH

_ELITE = 24
_RESELECT_NOISE = 0.5
_SHAKE = 0.7  # of a beamformer's size
_STARTS_FOR_ONE_REFINED = 4
_NEW_WEIGHT = 0.02  # of the strongest unit's
_MOST_RUNS_FACTOR = 2
_ITERATIONS_OVER_PLAIN = 5
_REAL_GAIN = 1.001
_SWAP_WORK = 2e6  # of a round, for each of its `batches`
_MOST_SWAP_BATCHES = 16
_OPENING_SHARE = 0.3  # of the most work, for trying every subset
_MOST_LISTED = 12_000
_COARSE = COARSE._replace(smoothing=(0.2, 0.05))
_ENTRIES_OF_A_PLAN = 10_000


class CapsEffort(NamedTuple):
    """A run ends after `patience` rounds without a gain, or after the most rounds or work."""

    batches: int  # for each kind of move, in one round
    most_rounds: int
    patience: int
    most_work: float  # of a run, in operations a lane. A larger channel gets more.
    runs: int
    finalists: int
    polish_iterations: int


_EFFORTS = {
    "fast": CapsEffort(1, 1, 1, 0.0, 1, 8, 100),
    "default": CapsEffort(2, 12, 4, 1.1e8, 2, 8, 1500),
    "thorough": CapsEffort(4, 40, 8, 1e9, 12, 16, 10_000),
}


def search_capped(task: Task) -> Found:
    """Solve without the caps first, since that is far quicker and they may not bind."""
    problem, scaled = task.scaled.problem, task.scaled
    starts = [] if task.start is None else [scaled.beamformer(task.start)]
    iterations = 0
    for budget in _budgets_to_search(problem):
        alone = Scaled.of(changed(problem, power=budget, caps=()))
        found = _search_without_caps(task, alone, starts[0] if starts else None)
        iterations += found.iterations
        w = fill_budget(budget, alone.beamformer(found.points[-1]))
        if problem.load(w) <= 1 + BUDGET_ROUNDING and problem.min_snr(w) > 0:
            return Found([scaled.point(w)], found.converged, iterations, found.details)
        starts.append(w)

    search = CappedSearch(task)
    leaders = [search.run(starts)]
    leaders += [search.run([]) for _ in range(search.runs - 1)]
    # A channel that was hard without caps, as that of a distributed array is, gets more runs.
    most_runs = _MOST_RUNS_FACTOR * search.runs if search.runs > 1 and problem.selects else 1
    while len(leaders) < most_runs and search.iterations < _ITERATIONS_OVER_PLAIN * iterations:
        leaders.append(search.run([]))
    finalists = _distinct(Candidates.joined(*leaders)).best(search.effort.finalists)
    best, converged = search.subsets.polished(finalists, search.effort.polish_iterations)
    points = [scaled.point(search.subsets.beamformer(each)) for each in (finalists, best)]
    return Found(points, converged, iterations + search.iterations, {"starts": search.starts})


def _budgets_to_search(problem: Problem) -> list[Budget]:
    """Whole sites are those of the problem's own budget, so no other can take its place."""
    return budgets_of(problem) if problem.active_sites is None else [problem.power]


def _search_without_caps(task: Task, alone: Scaled, start: ComplexArray | None) -> Found:
    if (exact := closed_form(alone)) is not None:
        return Found([exact], converged=True, iterations=0, details={})
    warm = None if start is None else alone.point(start)
    with watch_progress(None):
        return search_one_beamformer(
            Task(alone, task.effort, task.seed, warm, task.threads, task.executor)
        )


class CappedSearch:
    """Each `run` keeps an elite of its own, so that one good region cannot crowd out the others."""

    def __init__(self, task: Task) -> None:
        self._problem = problem = task.scaled.problem
        self._rng = np.random.default_rng([task.seed, 5])
        self.effort = _EFFORTS[task.effort]
        self._n, self._k = n, k = problem.units.count, problem.max_units
        self.subsets = SubsetAscents(
            CappedProblem.of(problem), problem.units, k, task.threads, task.executor
        )
        budgets = _budgets_to_search(problem) if problem.selects else []
        self._hulls = [HullSelection(self.subsets, budget) for budget in budgets]
        schedules = EFFORTS["default"].schedules(n, k)
        self._explore = [schedules.explore, schedules.select]
        self._coarse = sharpened(_COARSE, problem.rf_chains, problem.n_users)
        self._refine = sharpened(REFINE, problem.rf_chains, problem.n_users)
        self.starts = self._rounds = self._recorded = 0
        self._work = 0.0
        effort, batch_work = self.effort, self.subsets.work(self._coarse)
        self._most_work = effort.most_work * max(1, problem.whitened.size / _ENTRIES_OF_A_PLAN)
        # Where a subset costs little, many are tried. Tight caps on few antennas need that.
        affordable = min(WIDTH * _OPENING_SHARE * effort.most_work / batch_work, _MOST_LISTED)
        self._lists_all = k == 1 or math.comb(n, k) <= max(WIDTH * effort.batches, affordable)
        batches = min(round(_SWAP_WORK / batch_work), _MOST_SWAP_BATCHES)
        self._swaps = WIDTH * effort.batches * (2 if self._lists_all else max(batches, 2))
        self.runs = math.ceil(effort.runs / 2) if self._lists_all and k < n else effort.runs

    @property
    def iterations(self) -> int:
        return self.subsets.iterations + sum(hull.ascents.iterations for hull in self._hulls)

    def run(self, starts: list[ComplexArray]) -> Candidates:
        """The elite after a search from random starts and the given ones."""
        given = [self.subsets.candidate(w) for w in starts]
        elite = self._improved(Candidates.joined(*given, self._opening()))
        idle, most_work = 0, self._work + self._most_work
        for _ in range(self.effort.most_rounds):
            before = elite.scores[0]
            elite = _distinct(Candidates.joined(elite, self._improved(self._children(elite))))
            elite = elite.best(_ELITE)
            self._report(elite)
            idle = 0 if elite.scores[0] > _REAL_GAIN * before else idle + 1
            if idle == self.effort.patience or self._work > most_work:
                break
        return elite

    def _improved(self, starts: Candidates) -> Candidates:
        """A short ascent for all, and a longer one for the best."""
        self.starts += len(starts.X)
        coarse = self.subsets.run(self._coarse, starts)
        batches = len(starts.X) / WIDTH
        refined = min(math.ceil(batches / _STARTS_FOR_ONE_REFINED), 2 * self.effort.batches)
        self._work += batches * self.subsets.work(self._coarse)
        self._work += refined * self.subsets.work(self._refine)
        count = WIDTH * refined
        return self.subsets.run(self._refine, coarse.best(count)).best(count)

    def _opening(self) -> Candidates:
        """Random starts: on every subset if those are few, or else on random ones."""
        count = WIDTH * self.effort.batches
        if self._lists_all:
            units = np.array(list(combinations(range(self._n), self._k)))
            units = units[np.arange(max(len(units), count)) % len(units)]
        else:
            units = np.argsort(self._rng.random((count, self._n)), axis=1)[:, : self._k]
        return Candidates.unscored(units, self._noise(units))

    def _children(self, elite: Candidates) -> Candidates:
        count = WIDTH * self.effort.batches
        self._rounds += 1
        if not self._hulls:
            parts = [self._shaken(self._parents(elite, count)), self._opening()]
            return Candidates.joined(*parts)
        hull, rng = self._hulls[self._rounds % len(self._hulls)], self._rng
        best = self.subsets.spread(elite.take([0]))[0]
        parents = self.subsets.spread(self._parents(elite, count))
        for schedule in (*self._explore, RESELECT):
            self._work += self.effort.batches * hull.ascents.work(schedule, self._n)
        return Candidates.joined(
            hull.select(self._explore, np.zeros_like(parents), 1.0, best, rng),
            hull.select([RESELECT], parents, _RESELECT_NOISE, best, rng),
            self._swapped(self._parents(elite, self._swaps * 5 // 8)),
            self._shaken(self._parents(elite, count // 2)),
            self._swapped(self._swapped(self._parents(elite, self._swaps * 3 // 8))),
        )

    def _parents(self, elite: Candidates, count: int) -> Candidates:
        """Copies of members of the elite, most often of the best."""
        return elite.take((len(elite.X) * self._rng.random(count) ** 2).astype(np.int64))

    def _swapped(self, starts: Candidates) -> Candidates:
        """Each start with one unit, most often a weak one, replaced by a random other."""
        rng, rows = self._rng, np.arange(len(starts.X))
        sizes = np.linalg.norm(starts.X, axis=2)
        places = np.argmin(sizes**2 * rng.exponential(size=sizes.shape), axis=1)
        ranks = rng.integers(self._n - self._k, size=len(rows))  # among the unused units
        unused_below = np.sort(starts.units, axis=1) - np.arange(self._k)
        starts.units[rows, places] = ranks + (unused_below <= ranks[:, None]).sum(axis=1)
        # The new unit starts weak. At exactly 0, a user who hears no other would not pull on it.
        is_present = self.subsets.antennas[starts.units[rows, places]] < self._problem.n_antennas
        starts.X[rows, places] = _NEW_WEIGHT * sizes.max(axis=1, keepdims=True) * is_present
        return starts

    def _shaken(self, starts: Candidates) -> Candidates:
        sizes = np.linalg.norm(starts.X, axis=(1, 2), keepdims=True)
        return starts._replace(X=starts.X + _SHAKE * sizes * self._noise(starts.units))

    def _noise(self, units: np.ndarray) -> np.ndarray:
        """Of norm about 1 for each start."""
        present = self.subsets.antennas[units] < self._problem.n_antennas
        return gaussian(self._rng, *present.shape) * present / math.sqrt(2 * present[0].size)

    def _report(self, elite: Candidates) -> None:
        report_progress("starts", self.starts)
        if is_tracing():
            w = self.subsets.spread(elite.take([0]))[0]
            record_trace(self._problem, w, self.iterations - self._recorded)
            self._recorded = self.iterations


def _distinct(found: Candidates) -> Candidates:
    """Without the starts that ended on the same units as a better one, at about its score."""
    found = found.best(len(found.X))
    units = np.sort(found.units, axis=1)
    is_alike = (units[:, None] == units).all(axis=2)
    is_alike &= found.scores[:, None] > 0.99 * found.scores
    return found.take(~np.tril(is_alike, -1).any(axis=1))
