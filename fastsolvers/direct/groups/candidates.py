"""One answer on one subset of the units, and the ways to change it."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    Scaled,
    ZeroForcing,
    derived,
    embedded,
    nine_digits,
    restricted,
)
from fastsolvers.direct.groups import selection
from fastsolvers.direct.groups.ascent import GroupProblem, Schedule, ascend
from fastsolvers.kernels.scratch import for_writing

_ROUND_UP_TO = 1e5  # of an amplitude; beyond it, nine digits of H would leak interference
_LEAST_SHARE_KEPT = 0.25  # of any user's gain, when several units are dropped at once


def schedule(sharpness: list[float], steps: int, tol: float, refit: bool = False) -> Schedule:
    """Make a stage for each sharpness. The first fits the preconditioner, or all with `refit`."""
    count = len(sharpness)
    return Schedule(
        np.array(sharpness, float), np.full(count, steps), np.full(count, int(refit)), tol
    )


class Candidate(NamedTuple):
    """W has a row for each of `antennas`, and any scale. `score` estimates the weakest log SINR."""

    antennas: IntArray
    W: ComplexArray
    user_weights: FloatArray
    block_weights: FloatArray
    removal_costs: FloatArray
    score: float = -math.inf
    evaluations: int = 0
    converged: bool = False


class LocalSolver:
    """Improves candidates of the problem in a unit budget, which is `problem`.

    Under sum power on all antennas only the span of the users' channels matters. With fewer users
    than antennas, the antennas of `problem` are then a basis of that span.
    """

    def __init__(self, scaled: Scaled) -> None:
        whole, H = scaled.problem, scaled.channel[:, 0]
        if np.abs(H).max() < _ROUND_UP_TO:
            H = nine_digits(H.view(np.float64)).view(np.complex128)
        self.problem = derived(whole, H, power=scaled.power)
        self._basis = None
        if whole.blocks.is_whole and not whole.selects and whole.n_users < whole.n_antennas:
            self._basis, triangle = np.linalg.qr(H.conj().T)
            H = np.ascontiguousarray(triangle.conj().T)
            self.problem = derived(restricted(self.problem, np.arange(whole.n_users)), H)
        problem, units = self.problem, self.problem.units
        self._kernel_problem = GroupProblem(
            H=H.copy(),
            groups=np.array(problem.groups),
            demands=np.array(problem.demands),
            blocks=problem.blocks.labels.copy(),
        )
        self._units = units
        self._limit_per_unit = problem.blocks.count == units.count
        self._amplitudes_add = problem.blocks.count >= problem.max_units > 1
        powers = np.ascontiguousarray(units.sums(np.abs(H.T) ** 2) / problem.demands)
        self._gains = np.sqrt(powers) if self._amplitudes_add else powers
        self._zero_forcing = lru_cache(maxsize=64)(self._zero_forcing_on)

    def at(self, antennas: IntArray, W: ComplexArray) -> Candidate:
        users, blocks = self.problem.n_users, self.problem.blocks.count
        even = np.full(users, 1 / users)
        return Candidate(antennas, W, even, np.zeros(blocks), np.zeros(len(antennas)))

    def random_start(self, antennas: IntArray, rng: np.random.Generator) -> ComplexArray:
        return self._zero_forcing(antennas.tobytes()).draw(rng)

    def _zero_forcing_on(self, antennas: bytes) -> ZeroForcing:
        return ZeroForcing(restricted(self.problem, np.frombuffer(antennas, np.int64)))

    def point(self, candidate: Candidate) -> ComplexArray:
        """Put the candidate on all the antennas of the problem that was given. It has any scale."""
        W = embedded(candidate.W, candidate.antennas, self.problem.n_antennas)
        return W if self._basis is None else self._basis @ W

    def in_own_basis(self, x: ComplexArray) -> ComplexArray:
        """Undo `point`."""
        return x if self._basis is None else self._basis.conj().T @ x

    def units_of(self, candidate: Candidate) -> IntArray:
        if self._units.is_singletons:
            return candidate.antennas
        return np.unique(self._units.labels[candidate.antennas])

    def ascend(self, start: Candidate, stages: Schedule) -> Candidate:
        k = self.problem.max_units
        relaxed = self._limit_per_unit and len(self.units_of(start)) > k
        W = np.array(start.W, np.complex128, order="C")
        user_weights = for_writing(start.user_weights)
        block_weights = start.block_weights.copy()
        costs = np.empty(len(W))
        score, evaluations, converged = ascend(
            self._kernel_problem,
            stages,
            start.antennas,
            k * relaxed,
            W,
            user_weights,
            block_weights,
            costs,
        )
        if score == -math.inf:
            return start._replace(score=score)
        evaluations += start.evaluations
        return Candidate(
            start.antennas, W, user_weights, block_weights, costs, score, evaluations, converged
        )

    def without(self, candidate: Candidate, count: int, jitter: FloatArray) -> Candidate:
        """Drop the `count` cheapest units, or just one if a user would hear too little."""
        units = self.units_of(candidate)
        costs: np.ndarray = candidate.removal_costs
        places = None
        if not self._units.is_singletons:
            places = np.searchsorted(units, self._units.labels[candidate.antennas])
            costs = np.bincount(places, costs)
        # The removal costs are quadratic, and miss a user who depends on one unit.
        sinr = math.exp(min(candidate.score, 600))
        coverage = selection.coverage_costs(self._gains, self._amplitudes_add, units, sinr)
        order = (jitter * costs + coverage).argsort(kind="stable")
        rest = units[order[count:]]
        if count > 1 and selection.least_share_kept(self._gains, units, rest) < _LEAST_SHARE_KEPT:
            count = 1
        kept = np.ones(len(units), bool)
        kept[order[:count]] = False
        kept = kept if places is None else kept[places]
        return candidate._replace(
            antennas=candidate.antennas[kept],
            W=candidate.W[kept],
            removal_costs=candidate.removal_costs[kept],
        )

    def widened(self, candidate: Candidate, units: IntArray) -> Candidate:
        """Add these units to the candidate, with weights of zero."""
        added = self._units.members(units)
        silent = np.zeros((len(added), candidate.W.shape[1]))
        return candidate._replace(
            antennas=np.concatenate([candidate.antennas, added]),
            W=np.concatenate([candidate.W, silent]),
            removal_costs=np.concatenate([candidate.removal_costs, silent[:, 0]]),
        )

    def gradient_sizes(self, candidate: Candidate) -> FloatArray:
        """The norm of the objective's gradient on every unit."""
        antennas, W = candidate.antennas, candidate.W
        powers = (W.real**2 + W.imag**2).sum(axis=1)
        noise = np.bincount(self._kernel_problem.blocks[antennas], powers).max()
        weights = candidate.user_weights
        squares = selection.gradient_powers(self._kernel_problem, antennas, W, weights, noise)
        return np.sqrt(self._units.sums(squares))

    def covering_units(self, rng: np.random.Generator) -> IntArray:
        """Find K units that every user hears well, by swaps from a random set."""
        # The floor ranks subsets that miss users by how many they miss.
        gains = self._gains / self._gains.max(axis=0).min() + 1e-12
        units = rng.choice(self._units.count, self.problem.max_units, replace=False)
        selection.swap_to_cover(gains, self._amplitudes_add, units)
        return units


@cache
def compile_selection() -> None:
    """Compile the kernels that only some channels need, so that none compiles in a timed run."""
    gains, units, H = np.ones((1, 1)), np.zeros(1, np.int64), np.ones((1, 1), np.complex128)
    selection.coverage_costs(gains, False, units, 1.0)
    selection.least_share_kept(gains, units, units)
    selection.gradient_powers(GroupProblem(H, units, gains[0], units), units, H, gains[0], 1.0)
    selection.swap_to_cover(gains, False, units)
