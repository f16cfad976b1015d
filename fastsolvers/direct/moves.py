"""The ways to make new beamformers. Each ends refined on K units, in batches of sixteen."""

import math
from functools import cache, cached_property, partial

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, SingleArray
from fastsolvers.direct.ascent import gradient_sizes
from fastsolvers.direct.layout import KernelProblem, Layout
from fastsolvers.direct.plans import COARSE, FINAL, RESELECT, Plan, sharpened
from fastsolvers.direct.population import (
    Ascents,
    Population,
    Vectors,
    all_units,
    at_places,
    gaussian,
    narrowed,
)
from fastsolvers.direct.swaps import swap_coherently, swap_to_cover
from fastsolvers.kernels.lanes import WIDTH

# How many candidate units a selection gets beyond K, in multiples of √K.
_FIRST_SURPLUS = 2.5
_LATER_SURPLUS = 5.0
_SWAPS = 5
_SWAP_TARGET = 1.55  # a multiple of the parent's score
_PERTURBATIONS = (0.15, 3.0)  # the least and the most, relative to the beamformer's norm
MAX_REFILLED = 48
_WELL_HEARD = 4.0  # units of a random subset
_NARROW = 6.0  # a user who hears under a sixth of the array; fading alone leaves it about half


class Moves:
    """Each move has a `cost`, in multiply-adds a lane for one batch, with all else as its equal."""

    def __init__(
        self, layout: Layout, ascents: Ascents, plan: Plan, rng: np.random.Generator
    ) -> None:
        self._layout = layout
        self._ascents = ascents
        self._problem = ascents.problem
        self._rng = rng
        self.n, self.depth = layout.antennas.shape
        self.k = self._problem.k
        self.users = len(self._problem.need)
        self._schedules = plan.schedules(self.n, self.k)
        self._amplitudes_add = layout.blocks_in_use == self.k
        self._refine = sharpened(self._schedules.refine, self.k * self.depth, self.users)
        compile_moves(every_move=plan.most_work > 0)

    def explore(self, batches: int) -> Population:
        """Random starts on all units, of which the best go on to select."""
        schedules, count = self._schedules, WIDTH * batches
        everywhere = all_units(count)
        found = self._ascents.run(schedules.explore, self._noise(everywhere), everywhere)
        if batches > 1:
            survivors = WIDTH * max(1, round(schedules.survivors * batches))
            found = found.take(found.ranked()[:survivors])
        if self.k < self.n:
            n_candidates = self._candidate_count(_FIRST_SURPLUS)
            found = self._ascents.run(
                schedules.select, *narrowed(found.W, found.subsets, found.priorities, n_candidates)
            )
        return self._refined(*narrowed(found.W, found.subsets, found.priorities, self.k))

    def resume(self, start: ComplexArray) -> Population:
        """The warm start's own optimum, and its neighbours under the present channel."""
        x = self._layout.arranged(start / np.abs(start).max()).astype(np.complex64)
        W = np.tile(x, (WIDTH, 1, 1))
        own = self._refined(*narrowed(W, all_units(WIDTH), np.linalg.norm(W, axis=2), self.k))
        return own.join(self.perturb(own, gentle=True))

    def perturb(self, parents: Population, gentle: bool = False) -> Population:
        """Add noise to each parent, add some units of large gradient, and select again."""
        count, n_candidates = len(parents.W), self._candidate_count(_LATER_SURPLUS)
        W, subsets = parents.on_all_units(self.n), all_units(count)
        if n_candidates < self.n:
            priorities = np.where(W.any(axis=2), np.inf, self._noisy_gradients(parents))
            W, subsets = narrowed(W, subsets, priorities, n_candidates)
        least, most = _PERTURBATIONS
        span = 1.0 if gentle else most / least
        typical = math.sqrt(self._layout.blocks_in_use / (n_candidates * self.depth))
        sizes = np.float32(least * typical * span ** self._rng.random((count, 1, 1)))
        schedule = sharpened(RESELECT, self.k * self.depth, self.users, 0.5 * self._rng.random())
        found = self._ascents.run(schedule, W + sizes * self._noise(subsets), subsets)
        return self._refined(*narrowed(found.W, found.subsets, found.priorities, self.k))

    def swap(self, parents: Population) -> Population:
        """Replace a few antennas, each by the one whose signal best fills what the rest leave."""
        W, subsets = self._shuffled(parents)
        # The moves are nearly fixed by the parent, so half start with one antenna drawn at random.
        drawn = self._rng.integers(self.n, size=len(W))
        changed = (self._rng.random(len(W)) < 0.5) & (subsets != drawn[:, None]).all(axis=1)
        subsets[changed, -1] = drawn[changed]
        W[changed, -1, 0] *= np.exp(2j * np.pi * self._rng.random(np.count_nonzero(changed)))
        jitter = np.exp(0.1 * self._rng.standard_normal(len(W), np.float32))
        amplitude = np.float32(math.sqrt(self._layout.blocks_in_use / self.k))
        self._ascents.in_parallel(
            partial(swap_coherently, self._problem, _SWAPS, amplitude),
            _SWAP_TARGET * jitter * parents.scores,
            subsets,
            W.reshape(len(W), -1).view(np.float32),
        )
        return self._refined(W, subsets)

    def exchange(self, parents: Population) -> Population:
        """Replace one unit at random. Only an ascent shows what it does to its site's budget."""
        W, subsets = self._shuffled(parents)
        priorities = self._noisy_gradients(parents)
        priorities[np.arange(len(W))[:, None], subsets] = -np.inf
        subsets[:, 0] = priorities.argmax(axis=1)
        W[:, 0] = 0
        typical = math.sqrt(self._layout.blocks_in_use / (self.k * self.depth))
        W += np.float32(typical * self._rng.random((len(W), 1, 1)) ** 2) * self._noise(subsets)
        found = self._ascents.run(COARSE, W, subsets)
        return self._refined(found.W, found.subsets)

    def cover(self, parents: Population, afresh: bool = False) -> Population:
        """Replace a unit or two, or all, by those that leave no user hearing little."""
        W, before = self._shuffled(parents)
        emptied = min(self.k, MAX_REFILLED if afresh else int(self._rng.integers(1, 3)))
        weights = np.exp(0.6 * self._rng.standard_normal((len(W), self.users), np.float32))
        if not afresh:
            weights *= self._emphasis(parents)
        subsets, swaps = before.copy(), emptied * (1 + afresh)
        move = partial(swap_to_cover, self._gains, self._amplitudes_add, emptied, swaps)
        self._ascents.in_parallel(move, weights, subsets)
        power = 1 if self._amplitudes_add else 0.5 * self._layout.blocks_in_use / self.k
        fresh = np.float32(math.sqrt(power / self.depth)) * self._noise(subsets)
        W = np.where((subsets == before)[..., None] & (W != 0), W, fresh)
        found = self._ascents.run(COARSE, W, subsets)
        return self._refined(found.W, found.subsets)

    def finish(self, best: Population) -> Population:
        schedule = sharpened(FINAL, self.k * self.depth, self.users)
        return self._ascents.run(schedule, best.W, best.subsets)

    def cost(self, move: str) -> float:
        schedules, work = self._schedules, self._ascents.work
        n, k = self.n, self.k
        refine = work(schedules.refine, k)
        if move == "explore":
            select = work(schedules.select, self._candidate_count(_FIRST_SURPLUS)) * (k < n)
            return work(schedules.explore, n) + schedules.survivors * (select + refine)
        if move == "perturb":
            return work(RESELECT, self._candidate_count(_LATER_SURPLUS)) + refine + 600 * n
        if move == "swap":
            scan = 25 + 7 * (self._problem.rows - 1)
            update = 60 * self._problem.rows * (k + 2 * _SWAPS)
            return self.users * (_SWAPS * scan * n + update) + refine
        if move == "exchange":
            return work(COARSE, k) + refine + 600 * n
        return self.users * (12 * n + 40 * k) + work(COARSE, k) + refine

    def coverage_matters(self) -> bool:
        """Whether some user could hear little of a random subset."""
        gains = unit_power_gains(self._problem)
        narrowest = np.einsum("ij,ij->j", gains, gains).max()  # 1 over the units that it hears
        uneven = self.n * narrowest > min(_NARROW, self.n / 2)
        return uneven and self.k < min(self.n, _WELL_HEARD * self.n * narrowest)

    def _refined(self, W: Vectors, subsets: IntArray) -> Population:
        return self._ascents.run(self._refine, W, subsets)

    @cached_property
    def _gains(self) -> SingleArray:
        amplitudes = np.sqrt(unit_power_gains(self._problem)) / self._problem.need
        return cover_gains(amplitudes, self._amplitudes_add)

    def _emphasis(self, parents: Population) -> FloatArray:
        """Half of the cover's cost is spread as its 1/g is, and half as the users' multipliers."""
        alone = self._gains[parents.subsets].sum(axis=1, dtype=float) ** (1 + self._amplitudes_add)
        multipliers = user_weights(parents.duals, self.users)
        binding = np.nan_to_num(multipliers) * self._problem.need.astype(float) + 1e-300
        binding /= binding.sum(axis=1, keepdims=True)
        return 1 + np.minimum(binding * alone * (1 / alone).sum(axis=1, keepdims=True), 1e5)

    def _shuffled(self, parents: Population) -> tuple[Vectors, IntArray]:
        order = np.argsort(self._rng.random(parents.subsets.shape), axis=1)
        return at_places(parents.W, parents.subsets, order)

    def _noisy_gradients(self, parents: Population) -> SingleArray:
        sizes = unit_gradient_sizes(self._ascents, parents.duals)
        return sizes + self._rng.standard_normal(sizes.shape, np.float32)

    def _noise(self, subsets: IntArray) -> Vectors:
        """For each start's antennas, and none for those that only pad a site."""
        noise = gaussian(self._rng, len(subsets), subsets.shape[1] or self.n, self.depth)
        if self.depth > 1:
            antennas = self._layout.antennas
            noise *= (antennas[subsets] if subsets.size else antennas) >= 0
        return noise

    def _candidate_count(self, surplus: float) -> int:
        return min(self.n, self.k + math.ceil(surplus * math.sqrt(self.k)))


def user_weights(duals: Vectors, users: int) -> SingleArray:
    """Starts × users: the norm of each user's rows."""
    sizes = np.abs(duals).reshape(len(duals), users, -1)
    return sizes[..., 0] if sizes.shape[2] == 1 else np.hypot.reduce(sizes, axis=2)


def unit_gradient_sizes(ascents: Ascents, duals: Vectors) -> SingleArray:
    """Starts × units: the size of the gradient, relative to its mean on an antenna."""
    adjoint, depth = ascents.problem.adjoint, ascents.problem.depth
    sizes = np.empty((len(duals), len(adjoint)), np.float32)
    ascents.in_parallel(partial(gradient_sizes, adjoint), duals.view(np.float32), sizes)
    if depth == 1:
        return sizes
    return np.sqrt(np.square(sizes).reshape(len(sizes), -1, depth).mean(axis=2))


def unit_power_gains(problem: KernelProblem) -> SingleArray:
    """Units × users: the share of each user's gain that comes from each unit."""
    squares = np.square(problem.adjoint)
    gains = squares[:, ::2] + squares[:, 1::2]
    if problem.depth == problem.rows == 1:
        return gains
    return gains.reshape(-1, problem.depth, len(problem.need), problem.rows).sum(axis=(1, 3))


def cover_gains(amplitudes: np.ndarray, amplitudes_add: bool) -> SingleArray:
    """What `swap_to_cover` adds up, from the amplitudes of units × users."""
    amplitudes = np.clip(amplitudes / amplitudes.max(axis=0).min(), 1e-15, 1e12)
    return np.ascontiguousarray(amplitudes if amplitudes_add else amplitudes**2, np.float32)


@cache
def compile_moves(every_move: bool) -> None:
    """On the first solve, so that none compiles later, in the midst of a timed run."""
    empty, no_numbers = np.empty((0, 2), np.float32), np.empty(0, np.float32)
    swap_to_cover(empty, False, 1, 1, empty, all_units(0))
    if every_move:
        problem = KernelProblem(
            empty, empty, no_numbers, rows=1, depth=1, k=1, limit_per_unit=False
        )
        swap_coherently(problem, 1, np.float32(1), no_numbers, all_units(0), empty)
        gradient_sizes(empty, empty, empty)
