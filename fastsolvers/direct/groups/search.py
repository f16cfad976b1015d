"""The search for several groups: reduce many starts to K units, then perturb the best."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    IntArray,
    fill_budget,
    is_tracing,
    record_trace,
    report_progress,
    smallest_cover,
)
from fastsolvers.direct.groups.ascent import Schedule
from fastsolvers.direct.groups.candidates import Candidate, LocalSolver, compile_selection, schedule
from fastsolvers.direct.task import Found, Task

_FIRST = schedule(sharpness=[2, 4], steps=10, tol=1e-4)
_AFTER_A_CHANGE = schedule(sharpness=[3], steps=10, tol=1e-4)
_RANK = schedule(sharpness=[8, 12], steps=12, tol=5e-5)
_FINISH = schedule(sharpness=[15, 25, 40, 80, 200], steps=30, tol=1e-6)
_POLISH = schedule(sharpness=[30, 60, 100, 200, 400, 1000], steps=150, tol=1e-9, refit=True)
_DROP_SHARE = 0.1
_RECOVERIES = 12
# With no units to drop, a start costs little. Several blocks make more local optima.
_EXTRA_STARTS_ONE_BLOCK = 9
_EXTRA_STARTS = 24
_FULL_EFFORT_UP_TO = 20_000  # of M·N·G; beyond it the counts shrink, so that the time grows slowly
# A tiny problem has few optima. It gets more of these than the default only as M·N·G allows.
_ENTRIES_FOR_EACH = {"starts": 2, "patience": 8, "elite": 25}
_BALANCED = 1e-4  # the most by which the smooth value may pass the true one, in log SINR
_SAME_SCORE = 2e-3


@dataclass(frozen=True)
class GroupEffort:
    """The search makes its `starts`, and then `rounds` in which each of the `elite` has `children`.

    The rounds end early once `patience` of them in a row have found nothing better.
    """

    starts: int
    rounds: int = 0
    patience: int = 0
    elite: int = 1
    children: int = 0
    finalists: int = 1
    polish: bool = True


EFFORTS = {
    "local": GroupEffort(starts=0),  # from the warm start alone
    "fast": GroupEffort(starts=3, polish=False),
    "default": GroupEffort(starts=28, rounds=28, patience=14, elite=4, children=3, finalists=2),
    "thorough": GroupEffort(starts=200, rounds=60, patience=60, elite=16, children=4, finalists=8),
}

_Map = Callable[[Callable[[Any], Candidate], Iterable[Any]], Iterable[Candidate]]


def search_groups(task: Task) -> Found:
    compile_selection()
    solver, problem = LocalSolver(task.scaled), task.scaled.problem
    each: _Map = task.executor.map if task.executor else map
    search = GroupSearch(
        solver, EFFORTS[task.effort], task.seed, each, partial(_record, task, solver)
    )
    finalists = search.run(None if task.start is None else solver.in_own_basis(task.start))
    sinrs = [problem.min_snr(_beamformer(task, solver, finalist)) for finalist in finalists]
    best, sinr = finalists[int(np.argmax(sinrs))], max(sinrs)
    return Found(
        points=[solver.point(best)],
        converged=best.converged and sinr > 0 and best.score - math.log(sinr) <= _BALANCED,
        iterations=search.evaluations,
        details={"searches": search.tasks},
    )


def _beamformer(task: Task, solver: LocalSolver, candidate: Candidate) -> ComplexArray:
    return fill_budget(task.scaled.problem.power, task.scaled.beamformer(solver.point(candidate)))


def _record(task: Task, solver: LocalSolver, candidate: Candidate) -> None:
    if is_tracing():
        w = _beamformer(task, solver, candidate) if math.isfinite(candidate.score) else None
        record_trace(task.scaled.problem, w, candidate.evaluations)


class GroupSearch:
    """Every task draws from a stream of its own, so the order in which they run is immaterial."""

    def __init__(
        self,
        solver: LocalSolver,
        plan: GroupEffort,
        seed: int,
        each: _Map,
        record: Callable[[Candidate], None],
    ) -> None:
        self._record = record
        self._solver = solver
        self._seed = seed
        self._each = each
        problem = solver.problem
        self._units = problem.units
        self._all_antennas = np.arange(problem.n_antennas)
        self._n, self._k = problem.units.count, problem.max_units
        share = min(1.0, math.sqrt(_FULL_EFFORT_UP_TO / (problem.H.size * problem.n_groups)))
        counts = {
            name: math.ceil(share * getattr(plan, name))
            for name in ("starts", "rounds", "finalists")
        }
        size, usual = problem.H.size * problem.n_groups, EFFORTS["default"]
        for name, entries in _ENTRIES_FOR_EACH.items():
            most = max(getattr(usual, name), size // entries)
            counts[name] = min(counts.get(name, getattr(plan, name)), most)
        self._plan = replace(plan, **counts)
        extra = _EXTRA_STARTS_ONE_BLOCK if problem.blocks.is_whole else _EXTRA_STARTS
        self._extra_starts = int(share**2 * extra)
        self.tasks = 0
        self.evaluations = 0

    def run(self, start: ComplexArray | None) -> list[Candidate]:
        """Return the finalists after their last ascent. `start` is on at most K units."""
        plan = self._plan
        found = self._from_random_starts() if plan.starts else []
        if start is not None:
            antennas = self._padded(np.flatnonzero(self._units.norms(start)))
            found += self._all(self._finished, [self._solver.at(antennas, start[antennas])])
        record, rounds_without_gain = -math.inf, 0
        for done in range(plan.rounds):
            report_progress("rounds of the search", done, plan.rounds)
            found = _best_distinct(found, plan.elite)
            improved = found[0].score > record + _SAME_SCORE
            record = max(record, found[0].score)
            rounds_without_gain = 0 if improved else rounds_without_gain + 1
            if rounds_without_gain >= plan.patience:
                break
            tasks = [(done, *task) for task in enumerate(found * plan.children)]
            found += self._all(self._perturbed, tasks)
        return self._all(self._finished, _best_distinct(found, plan.finalists))

    def _from_random_starts(self) -> list[Candidate]:
        starts = self._plan.starts
        if self._k == self._n:
            found = self._all(self._on_all_units, range(starts + self._extra_starts))
            return self._all(self._ranked, _best_distinct(found, max(starts, len(found) // 3)))
        found = self._all(self._fresh, range(starts))
        found += self._all(self._covering, range(math.ceil(starts / 6)))
        if not any(math.isfinite(candidate.score) for candidate in found):
            cover = smallest_cover(self._solver.problem, self._k).units[: self._k]
            found += self._all(lambda on: self._on(on, self._rng(3)), [self._padded(cover)])
        return found

    def _all(self, task: Callable[[Any], Candidate], inputs: Iterable[Any]) -> list[Candidate]:
        found = []
        for candidate in self._each(task, inputs):
            self._record(candidate)
            found.append(candidate)
        self.tasks += len(found)
        self.evaluations += sum(candidate.evaluations for candidate in found)
        return [candidate._replace(evaluations=0) for candidate in found]

    def _rng(self, *task: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, 4, *task])

    def _padded(self, units: IntArray) -> IntArray:
        """The antennas of these units, and of as many more as make K."""
        added = np.setdiff1d(np.arange(self._n), units)[: self._k - len(units)]
        return self._units.members(np.concatenate([units, added]))

    def _started(self, antennas: IntArray, rng: np.random.Generator) -> Candidate:
        start = self._solver.at(antennas, self._solver.random_start(antennas, rng))
        return self._solver.ascend(start, _FIRST)

    def _on_all_units(self, index: int) -> Candidate:
        return self._started(self._all_antennas, self._rng(0, index))

    def _ranked(self, candidate: Candidate) -> Candidate:
        return self._solver.ascend(candidate, _RANK)

    def _fresh(self, index: int) -> Candidate:
        return self._reduced(self._on_all_units(index), self._rng(4, index), 0.2 if index else 0.0)

    def _covering(self, index: int) -> Candidate:
        rng = self._rng(1, index)
        return self._on(self._units.members(self._solver.covering_units(rng)), rng)

    def _on(self, antennas: IntArray, rng: np.random.Generator) -> Candidate:
        return self._reduced(self._started(antennas, rng), rng, 0.0)

    def _reduced(self, candidate: Candidate, rng: np.random.Generator, jitter: float) -> Candidate:
        """Backward elimination: drop the cheapest units, a few at a time, until K are left."""
        solver = self._solver
        while (n := len(solver.units_of(candidate))) > self._k:
            before = candidate.score
            count = min(n - self._k, math.ceil(_DROP_SHARE * n))
            candidate = solver.without(candidate, count, np.exp(jitter * rng.standard_normal(n)))
            if len(solver.units_of(candidate)) == self._k:
                return self._recovered(candidate, _RANK, before)
            candidate = self._recovered(candidate, _AFTER_A_CHANGE, before)
        return self._ranked(candidate)

    def _recovered(self, candidate: Candidate, stages: Schedule, before: float) -> Candidate:
        """Ascend several times. At a high SINR, one ascent does not restore the nulls."""
        last = -math.inf
        for _ in range(_RECOVERIES):
            candidate = self._solver.ascend(candidate, stages)
            if not last + 0.05 < candidate.score < before - 1:
                break
            last = candidate.score
        return candidate

    def _perturbed(self, task: tuple[int, int, Candidate]) -> Candidate:
        """Add some units of large gradient, or start one group afresh, or both."""
        done, index, parent = task
        rng, solver = self._rng(2, done, index), self._solver
        if not math.isfinite(parent.score):
            return self._fresh(self._plan.starts + (done + 1) * 1000 + index)
        child, unused, kind = parent, self._n - self._k, rng.random()
        if unused:
            in_use = solver.units_of(parent)
            priorities = solver.gradient_sizes(parent) * rng.exponential(size=self._n) ** 0.5
            priorities[in_use] = -1
            count = min(unused, rng.integers(1, 3 + self._k // 3))
            child = solver.widened(parent, np.argsort(-priorities, kind="stable")[:count])
            if kind < 0.15:  # Drop a random unit, since the removal costs never choose some.
                kept = self._units.labels[child.antennas] != in_use[rng.integers(self._k)]
                return self._on(child.antennas[kept], rng)
            if kind < 0.65:
                return self._reduced(solver.ascend(child, _AFTER_A_CHANGE), rng, 0.3)
        fresh = solver.random_start(self._all_antennas, rng)[child.antennas]
        W = child.W.copy()
        g = rng.integers(W.shape[1])
        size = np.linalg.norm(W[:, g]) / (np.linalg.norm(fresh[:, g]) or 1.0)
        W[:, g] = rng.random() * W[:, g] + size * fresh[:, g]
        return self._reduced(solver.ascend(solver.at(child.antennas, W), _FIRST), rng, 0.2)

    def _finished(self, candidate: Candidate) -> Candidate:
        candidate = self._solver.ascend(candidate, _FINISH)
        return self._solver.ascend(candidate, _POLISH) if self._plan.polish else candidate


def _best_distinct(candidates: list[Candidate], count: int) -> list[Candidate]:
    """Keep the best candidates. Of two with the same antennas and a like score, keep only one."""
    kept: list[tuple[Candidate, frozenset[int]]] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        subset = frozenset(candidate.antennas.tolist())
        twins = (other for other, antennas in kept if antennas == subset)
        if not any(other.score - candidate.score < _SAME_SCORE for other in twins):
            kept.append((candidate, subset))
        if len(kept) == count:
            break
    return [candidate for candidate, _ in kept]
