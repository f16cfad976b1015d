"""The search for several groups: thin many starts down to K antennas, then shake the best."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, antenna_sizes, report_progress, smallest_cover
from fastsolvers.groups.ascent import Stages
from fastsolvers.groups.climber import Climber, Point, stages

_OPEN = stages((2, 12, True), (4, 12, False), tol=1e-4)
_FOLLOW = stages((3, 14, True), tol=1e-4)
_RANK = stages((8, 15, True), (12, 15, False), tol=2e-5)
_FINISH = stages(
    (15, 30, True), (25, 30, False), (40, 30, False), (80, 30, False), (200, 30, False), tol=1e-6
)
_POLISH = stages(*((sharpness, 150, True) for sharpness in (30, 60, 100, 200, 400, 1000)), tol=1e-9)
_DROP_SHARE = 0.1
_RECOVERIES = 12
# With no antennas to drop, a start costs little. Per-antenna limits make more local optima.
_SPARE_STARTS, _SPARE_STARTS_PER_ANTENNA = 9, 24
_FULL_EFFORT_UP_TO = 20_000  # of M·N·G; beyond it the counts shrink, so that the time grows slowly


@dataclass(frozen=True)
class Plan:
    """`starts` first, then `rounds` in which each of the `elite` is shaken `shakes` times."""

    starts: int
    rounds: int
    elite: int
    shakes: int
    finalists: int
    polish: bool


PLANS = {
    "fast": Plan(starts=3, rounds=0, elite=1, shakes=0, finalists=1, polish=False),
    "default": Plan(starts=40, rounds=20, elite=6, shakes=3, finalists=3, polish=True),
    "thorough": Plan(starts=200, rounds=60, elite=16, shakes=4, finalists=8, polish=True),
}

_Map = Callable[[Callable[[Any], Point], Iterable[Any]], Iterable[Point]]


class Search:
    """Every task draws from a stream of its own, so the order in which they run is immaterial."""

    def __init__(self, climber: Climber, plan: Plan, seed: int, each: _Map) -> None:
        self._climber, self._seed, self._each = climber, seed, each
        problem = climber.problem
        self._n, self._k = problem.n_antennas, problem.rf_chains
        share = min(1.0, math.sqrt(_FULL_EFFORT_UP_TO / (problem.H.size * problem.n_groups)))
        counts = {
            name: math.ceil(share * getattr(plan, name))
            for name in ("starts", "rounds", "finalists")
        }
        self._plan = replace(plan, **counts)
        spare = _SPARE_STARTS_PER_ANTENNA if climber.per_antenna else _SPARE_STARTS
        self._spare = int(share**2 * spare)
        self._everywhere = climber.starts(np.arange(self._n))
        self.tasks = self.evaluations = 0

    def run(self, start: ComplexArray | None) -> list[Point]:
        """The finished finalists. `start` is in the climber's units, on at most K antennas."""
        plan, climber = self._plan, self._climber
        if self._k == self._n:
            opened = self._all(self._opened, range(plan.starts + self._spare))
            kept = _best_distinct(opened, max(plan.starts, len(opened) // 3))
            points = self._all(self._ranked, kept)
        else:
            points = self._all(self._fresh, range(plan.starts))
            points += self._all(self._covering, range(math.ceil(plan.starts / 6)))
            if not any(math.isfinite(point.score) for point in points):
                cover = smallest_cover(climber.problem, self._k).antennas[: self._k]
                points += self._all(lambda on: self._from(on, self._rng(3)), [self._padded(cover)])
        if start is not None:
            antennas = self._padded(np.flatnonzero(antenna_sizes(start)))
            points += self._all(self._finish, [climber.at(antennas, start[antennas])])
        for done in range(plan.rounds):
            report_progress("rounds of the search", done, plan.rounds)
            points = _best_distinct(points, plan.elite)
            tasks = [(done, *task) for task in enumerate(points * plan.shakes)]
            points += self._all(self._shaken, tasks)
        return self._all(self._finish, _best_distinct(points, plan.finalists))

    def _all(self, task: Callable[[Any], Point], inputs: Iterable[Any]) -> list[Point]:
        points = list(self._each(task, inputs))
        self.tasks += len(points)
        self.evaluations += sum(point.evaluations for point in points)
        return [replace(point, evaluations=0) for point in points]

    def _rng(self, *task: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, 4, *task])

    def _padded(self, antennas: IntArray) -> IntArray:
        spare = np.setdiff1d(np.arange(self._n), antennas)[: self._k - len(antennas)]
        return np.concatenate([antennas, spare])

    def _opened(self, index: int) -> Point:
        point = self._climber.at(np.arange(self._n), self._everywhere.draw(self._rng(0, index)))
        return self._climber.climb(point, _OPEN)

    def _ranked(self, point: Point) -> Point:
        return self._climber.climb(point, _RANK)

    def _fresh(self, index: int) -> Point:
        return self._thinned(self._opened(index), self._rng(4, index), 0.2 if index else 0.0)

    def _covering(self, index: int) -> Point:
        rng = self._rng(1, index)
        return self._from(self._climber.covering(rng), rng)

    def _from(self, antennas: IntArray, rng: np.random.Generator) -> Point:
        point = self._climber.at(antennas, self._climber.starts(antennas).draw(rng))
        return self._thinned(self._climber.climb(point, _OPEN), rng, 0.0)

    def _thinned(self, point: Point, rng: np.random.Generator, jitter: float) -> Point:
        while (n := len(point.antennas)) > self._k:
            before = point.score
            count = min(n - self._k, math.ceil(_DROP_SHARE * n))
            point = self._climber.without(point, count, np.exp(jitter * rng.standard_normal(n)))
            if len(point.antennas) == self._k:
                return self._recovered(point, _RANK, before)
            point = self._recovered(point, _FOLLOW, before)
        return self._ranked(point)

    def _recovered(self, point: Point, schedule: Stages, before: float) -> Point:
        """At a high SINR a lost antenna spoils every null, and one climb does not restore them."""
        last = -math.inf
        for _ in range(_RECOVERIES):
            point = self._climber.climb(point, schedule)
            if not last + 0.05 < point.score < before - 1:
                break
            last = point.score
        return point

    def _shaken(self, task: tuple[int, int, Point]) -> Point:
        """Offer some antennas that the users pull on, or start one group afresh, or both."""
        done, index, point = task
        rng, climber = self._rng(2, done, index), self._climber
        if not math.isfinite(point.score):
            return self._fresh(self._plan.starts + (done + 1) * 1000 + index)
        spare, kind = self._n - self._k, rng.random()
        if spare:
            appeal = climber.pulls(point) * rng.exponential(size=self._n) ** 0.5
            appeal[point.antennas] = -1
            count = min(spare, rng.integers(1, 3 + self._k // 3))
            point = climber.widened(point, np.argsort(-appeal, kind="stable")[:count])
        if spare and kind < 0.15:  # a blind swap, since the costs never offer some antennas up
            return self._from(np.delete(point.antennas, rng.integers(self._k)), rng)
        if spare and kind < 0.65:
            return self._thinned(climber.climb(point, _FOLLOW), rng, 0.3)
        fresh, W = climber.starts(point.antennas).draw(rng), point.W.copy()
        g = rng.integers(W.shape[1])
        size = np.linalg.norm(W[:, g]) / (np.linalg.norm(fresh[:, g]) or 1.0)
        W[:, g] = rng.random() * W[:, g] + size * fresh[:, g]
        return self._thinned(climber.climb(climber.at(point.antennas, W), _OPEN), rng, 0.2)

    def _finish(self, point: Point) -> Point:
        point = self._climber.climb(point, _FINISH)
        return self._climber.climb(point, _POLISH) if self._plan.polish else point


def _best_distinct(points: list[Point], count: int) -> list[Point]:
    """The best, leaving out one that has the antennas and about the score of a better one."""
    kept: list[tuple[Point, frozenset[int]]] = []
    for point in sorted(points, key=lambda point: -point.score):
        subset = frozenset(point.antennas.tolist())
        if not any(subset == on and other.score - point.score < 2e-3 for other, on in kept):
            kept.append((point, subset))
        if len(kept) == count:
            break
    return [point for point, _ in kept]
