"""The search in single precision: random starts, then rounds that perturb the best ones."""

import math

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, SingleArray, report_progress
from fastsolvers.direct.ascent import Schedule, antenna_pulls
from fastsolvers.direct.plans import Plan
from fastsolvers.direct.population import Climber, Population, Vectors, everywhere, narrowed
from fastsolvers.kernels.lanes import WIDTH

_ENTRIES_OF_A_PLAN = 10_000
_SAME_SCORE = 5e-4  # two starts this close have almost surely found the same optimum
_FIRST_POOL, _LATER_POOL = 2.0, 8.0  # spare antennas on offer, in multiples of √K
_TYPICAL_PARENT_RANK = 10.0
_GENTLEST_SHAKE, _HARDEST_SHAKE = 0.15, 3.0  # relative to the beamformer's norm


class Search:
    """Holds the sixteen best distinct beamformers found so far. `leaders` is each round's best."""

    def __init__(self, climber: Climber, plan: Plan, seed: int) -> None:
        self._climber, self._plan = climber, plan
        self._rng = np.random.default_rng([seed, 4])
        self._n, self._k = len(climber.land.adjoint), climber.land.k
        self._users = len(climber.land.need)
        self.starts = 0
        self.leaders: list[ComplexArray] = []

    def run(self, warm_start: ComplexArray | None) -> Population:
        """The best beamformers, best first, each on K antennas."""
        plan, n, k = self._plan, self._n, self._k
        work = 1e6 * plan.work * max(1.0, self._users * n / _ENTRIES_OF_A_PLAN)
        elite = self._best_distinct(self._explore(plan.exploring_share * work))
        if warm_start is not None:
            elite = self._best_distinct(elite.join(self._resume(warm_start)))

        batch = self._cost(plan.rechoose, self._pool(_LATER_POOL)) + self._cost(plan.settle, k)
        batches = int((1 - plan.exploring_share) * work / batch)
        rounds = min(plan.rounds, batches)
        for done in range(rounds):
            report_progress("rounds", done, rounds)
            count = batches * (done + 1) // rounds - batches * done // rounds
            # Early rounds draw on the whole elite, and late ones on its very best.
            ranks = self._rng.exponential(
                _TYPICAL_PARENT_RANK * (1 - done / rounds) + 0.3, WIDTH * count
            )
            children = self._perturb(elite, ranks.astype(np.int64) % len(elite.W))
            elite = self._best_distinct(elite.join(children))

        if plan.final.iterations:
            W = elite.W[np.arange(WIDTH) % len(elite.W)]
            elite = self._best_distinct(self._settle(W, everywhere(WIDTH), np.abs(W), plan.final))
        return elite

    def _explore(self, work: float) -> Population:
        plan, n, k, pool = self._plan, self._n, self._k, self._pool(_FIRST_POOL)
        after = self._cost(plan.choose, pool) * (k < n) + self._cost(plan.settle, k)
        batches = max(1, round(work / (self._cost(plan.explore, n) + plan.survivors * after)))
        count = WIDTH * batches
        found = self._climber.climb(plan.explore, self._noise(count, n), everywhere(count))
        self.starts += count
        if batches > 1:
            found = found.take(found.ranked()[: WIDTH * max(1, round(plan.survivors * batches))])
        if k < n:
            found = self._climber.climb(
                plan.choose, *narrowed(found.W, found.pools, found.claims, pool)
            )
        return self._settle(found.W, found.pools, found.claims, plan.settle)

    def _resume(self, start: ComplexArray) -> Population:
        """The warm start's own optimum, and its neighbours under the present channel."""
        W = np.tile(start.astype(np.complex64), (WIDTH, 1))
        own = self._settle(W, everywhere(WIDTH), np.abs(W), self._plan.settle)
        return own.join(self._perturb(own, np.arange(WIDTH), gentle=True))

    def _perturb(self, elite: Population, parents: IntArray, gentle: bool = False) -> Population:
        """Shake each parent, offer it some antennas that the users pull on, and choose again."""
        count, pool = len(parents), self._pool(_LATER_POOL)
        W, pools = elite.W[parents], everywhere(count)
        if pool < self._n:
            chance = self._rng.standard_normal(W.shape, np.float32)
            claims = self._pull_on_antennas(elite)[parents] + chance
            W, pools = narrowed(W, pools, np.where(W != 0, np.inf, claims), pool)
        shake = _GENTLEST_SHAKE * (
            1 if gentle else (_HARDEST_SHAKE / _GENTLEST_SHAKE) ** self._rng.random((count, 1))
        )
        typical = math.sqrt((self._k if self._climber.land.per_antenna else 1) / pool)
        W = W + np.float32(shake * typical) * self._noise(count, pool)
        found = self._climber.climb(
            self._sharpened(self._plan.rechoose, 0.5 * self._rng.random()), W, pools
        )
        self.starts += count
        return self._settle(found.W, found.pools, found.claims, self._plan.settle)

    def _settle(
        self, W: Vectors, pools: IntArray, claims: SingleArray, schedule: Schedule
    ) -> Population:
        """Ascend on the K antennas of largest claim. The result is spread over all antennas."""
        found = self._climber.climb(
            self._sharpened(schedule, 0.5), *narrowed(W, pools, claims, self._k)
        )
        none = everywhere(len(W))
        return Population(
            found.spread(self._n), none, found.scores, found.claims[:, :0], found.pulls
        )

    def _best_distinct(self, found: Population) -> Population:
        order = found.ranked()
        scores = found.scores[order]
        distinct = np.append(True, scores[1:] < (1 - _SAME_SCORE) * scores[:-1])
        self.leaders.append(found.W[order[0]].astype(np.complex128))
        return found.take(order[distinct][:WIDTH])

    def _pull_on_antennas(self, elite: Population) -> SingleArray:
        """The size of the gradient on every antenna, relative to its mean."""
        pulls = np.zeros((2 * self._users, WIDTH), np.float32)
        pulls[:, : len(elite.W)] = elite.pulls.view(np.float32).T
        gradient = np.empty((2 * self._n, WIDTH), np.float32)
        antenna_pulls(self._climber.land.adjoint, pulls, gradient)
        sizes = np.sqrt(gradient[::2] ** 2 + gradient[1::2] ** 2).T
        return sizes / (sizes.mean(axis=1, keepdims=True) + np.float32(1e-30))

    def _sharpened(self, schedule: Schedule, power: float) -> Schedule:
        """Only about 2K users are weakest at an optimum, and the smoothing falls on them alone."""
        share = min(1.0, 2 * self._k / self._users)
        first, last = (share**power * value for value in schedule.smoothing)
        return schedule._replace(smoothing=(first, last))

    def _noise(self, count: int, size: int) -> Vectors:
        return self._rng.standard_normal((count, 2 * size), np.float32).view(np.complex64)

    def _pool(self, width: float) -> int:
        return min(self._n, self._k + math.ceil(width * math.sqrt(self._k)))

    def _cost(self, schedule: Schedule, antennas: int) -> float:
        """One batch's multiply-adds a lane, with all else counted as its equal in time."""
        iteration = 8 * self._users * antennas + 55 * self._users + 110 * antennas
        return (schedule.iterations + 3) * iteration + 1200 * antennas
