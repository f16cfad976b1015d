"""The ways to make new beamformers. Each ends settled on K antennas, in batches of sixteen."""

import math
from functools import cache, cached_property, partial

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, SingleArray
from fastsolvers.direct.ascent import Landscape, Schedule, antenna_pulls
from fastsolvers.direct.plans import Plan
from fastsolvers.direct.population import Climber, Population, Vectors, everywhere, narrowed
from fastsolvers.direct.swaps import swap_coherently, swap_to_cover
from fastsolvers.kernels.lanes import WIDTH

_FIRST_POOL, _LATER_POOL = 2.5, 5.0  # spare antennas on offer, in multiples of √K
_SWAPS, _AIM = 5, 1.55  # the aim is a multiple of the parent's level
_GENTLEST_SHAKE, _HARDEST_SHAKE = 0.15, 3.0  # relative to the beamformer's norm
_MAX_REFILLED = 48
_WELL_HEARD = 4.0  # antennas of a random subset
_NARROW = 6.0  # a user who hears under a sixth of the array; fading alone leaves it about half


class Moves:
    """Each move has a `cost`, in multiply-adds a lane for one batch, with all else as its equal."""

    def __init__(self, climber: Climber, plan: Plan, rng: np.random.Generator) -> None:
        self._climber, self._rng, self._land = climber, rng, climber.land
        self.n, self.k, self.users = len(self._land.adjoint), self._land.k, len(self._land.need)
        self._plan = plan.schedules(self.n, self.k)
        _compile_kernels(every_move=plan.most > 0)

    def explore(self, batches: int) -> Population:
        """Random starts on all antennas, of which the best go on to choose."""
        plan, count = self._plan, WIDTH * batches
        found = self._climber.climb(plan.explore, self._noise(count, self.n), everywhere(count))
        if batches > 1:
            found = found.take(found.ranked()[: WIDTH * max(1, round(plan.survivors * batches))])
        if self.k < self.n:
            pool = self._pool(_FIRST_POOL)
            found = self._climber.climb(
                plan.choose, *narrowed(found.W, found.pools, found.claims, pool)
            )
        return self._settle(*narrowed(found.W, found.pools, found.claims, self.k))

    def resume(self, start: ComplexArray) -> Population:
        """The warm start's own optimum, and its neighbours under the present channel."""
        W = np.tile((start / np.abs(start).max()).astype(np.complex64), (WIDTH, 1))
        own = self._settle(*narrowed(W, everywhere(WIDTH), np.abs(W), self.k))
        return own.join(self.shake(own, gentle=True))

    def shake(self, parents: Population, gentle: bool = False) -> Population:
        """Shake each parent, offer it some antennas that its users pull on, and choose again."""
        count, pool = len(parents.W), self._pool(_LATER_POOL)
        W, pools = parents.spread(self.n), everywhere(count)
        if pool < self.n:
            claims = self._pull_on_antennas(parents) + self._rng.standard_normal(
                W.shape, np.float32
            )
            W, pools = narrowed(W, pools, np.where(W != 0, np.inf, claims), pool)
        span = 1.0 if gentle else _HARDEST_SHAKE / _GENTLEST_SHAKE
        typical = math.sqrt((self.k if self._land.per_antenna else 1) / pool)
        sizes = np.float32(_GENTLEST_SHAKE * typical * span ** self._rng.random((count, 1)))
        schedule = self._sharpened(self._plan.rechoose, 0.5 * self._rng.random())
        found = self._climber.climb(schedule, W + sizes * self._noise(count, pool), pools)
        return self._settle(*narrowed(found.W, found.pools, found.claims, self.k))

    def swap(self, parents: Population) -> Population:
        """Replace a few antennas, each by the one whose signal best fills what the rest leave."""
        W, pools = self._shuffled(parents)
        # The moves are nearly fixed by the parent, so half start with one antenna drawn at random.
        drawn = self._rng.integers(self.n, size=len(W))
        kicked = (self._rng.random(len(W)) < 0.5) & (pools != drawn[:, None]).all(axis=1)
        pools[kicked, -1] = drawn[kicked]
        W[kicked, -1] *= np.exp(2j * np.pi * self._rng.random(np.count_nonzero(kicked)))
        chance = np.exp(0.1 * self._rng.standard_normal(len(W), np.float32))
        move = partial(swap_coherently, self._land, _SWAPS)
        self._climber.run(move, _AIM * chance * parents.scores, pools, W.view(np.float32))
        return self._settle(W, pools)

    def cover(self, parents: Population, afresh: bool = False) -> Population:
        """Replace an antenna or two, or all, by those that leave no user hearing little."""
        W, before = self._shuffled(parents)
        emptied = min(self.k, _MAX_REFILLED if afresh else int(self._rng.integers(1, 3)))
        weights = np.exp(0.6 * self._rng.standard_normal((len(W), self.users), np.float32))
        pools, per_antenna = before.copy(), self._land.per_antenna
        if not afresh:
            weights *= self._emphasis(parents)
        move = partial(swap_to_cover, self._gains, per_antenna, emptied, emptied * (1 + afresh))
        self._climber.run(move, weights, pools)
        size = np.float32(1 if per_antenna else math.sqrt(0.5 / self.k))
        W = np.where((pools == before) & (W != 0), W, size * self._noise(*W.shape))
        return self._settle(self._climber.climb(self._plan.rough, W, pools).W, pools)

    def finish(self, best: Population) -> Population:
        return self._settle(best.W, best.pools, self._plan.final)

    def cost(self, move: str) -> float:
        plan, k, n = self._plan, self.k, self.n
        settle = self._ascent_cost(plan.settle, k)
        if move == "explore":
            choose = self._ascent_cost(plan.choose, self._pool(_FIRST_POOL)) * (k < n)
            return self._ascent_cost(plan.explore, n) + plan.survivors * (choose + settle)
        if move == "shake":
            return self._ascent_cost(plan.rechoose, self._pool(_LATER_POOL)) + settle + 600 * n
        if move == "swap":
            return self.users * (_SWAPS * 25 * n + 60 * (k + 2 * _SWAPS)) + settle
        return self.users * (12 * n + 40 * k) + self._ascent_cost(plan.rough, k) + settle

    def coverage_matters(self) -> bool:
        """Whether some user could hear little of a random subset."""
        squares = np.square(self._land.H).reshape(self.users, self.n, 2)
        squares = squares[..., 0] + squares[..., 1]
        narrowest = np.einsum("ij,ij->i", squares, squares).max()  # 1 over the antennas it hears
        uneven = self.n * narrowest > min(_NARROW, self.n / 2)
        return uneven and self.k < min(self.n, _WELL_HEARD * self.n * narrowest)

    def _settle(self, W: Vectors, pools: IntArray, schedule: Schedule | None = None) -> Population:
        return self._climber.climb(self._sharpened(schedule or self._plan.settle, 0.5), W, pools)

    @cached_property
    def _gains(self) -> SingleArray:
        sizes = np.abs(self._land.adjoint.view(np.complex64)) / self._land.need
        sizes = np.clip(sizes / sizes.max(axis=0).min(), 1e-15, 1e12)
        return sizes if self._land.per_antenna else np.square(sizes)

    def _emphasis(self, parents: Population) -> FloatArray:
        """Half of the cover's cost is spread as its 1/g is, and half as the users' multipliers."""
        alone = self._gains[parents.pools].sum(axis=1, dtype=float) ** (1 + self._land.per_antenna)
        binding = np.nan_to_num(np.abs(parents.pulls)) * self._land.need.astype(float) + 1e-300
        binding /= binding.sum(axis=1, keepdims=True)
        return 1 + np.minimum(binding * alone * (1 / alone).sum(axis=1, keepdims=True), 1e5)

    def _shuffled(self, parents: Population) -> tuple[Vectors, IntArray]:
        order = np.argsort(self._rng.random(parents.W.shape), axis=1)
        rows = np.arange(len(order))[:, None]
        return parents.W[rows, order], parents.pools[rows, order]

    def _pull_on_antennas(self, parents: Population) -> SingleArray:
        """The size of the gradient on every antenna, relative to its mean."""
        sizes = np.empty((len(parents.W), self.n), np.float32)
        self._climber.run(
            partial(antenna_pulls, self._land.adjoint), parents.pulls.view(np.float32), sizes
        )
        return sizes

    def _sharpened(self, schedule: Schedule, power: float) -> Schedule:
        """Only about 2K users are weakest at an optimum, and the smoothing falls on them alone."""
        share = min(1.0, 2 * self.k / self.users)
        first, last = (share**power * value for value in schedule.smoothing)
        return schedule._replace(smoothing=(first, last))

    def _noise(self, count: int, size: int) -> Vectors:
        return self._rng.standard_normal((count, 2 * size), np.float32).view(np.complex64)

    def _pool(self, width: float) -> int:
        return min(self.n, self.k + math.ceil(width * math.sqrt(self.k)))

    def _ascent_cost(self, schedule: Schedule, antennas: int) -> float:
        users = self.users
        iteration = 8 * users * antennas + 50 * users + 110 * antennas
        gathering = (antennas < self.n) * 40 * users * antennas
        return (schedule.iterations + 2) * iteration + gathering + 1200 * antennas


@cache
def _compile_kernels(every_move: bool) -> None:
    """On the first solve, so that none compiles later, in the midst of a timed run."""
    none, numbers = np.empty((0, 2), np.float32), np.empty(0, np.float32)
    swap_to_cover(none, False, 1, 1, none, everywhere(0))
    if every_move:
        swap_coherently(Landscape(none, none, numbers, 1, False), 1, numbers, everywhere(0), none)
        antenna_pulls(none, none, none)
