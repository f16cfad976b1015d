"""Bounds on the L-th best SNR, where D = M − L users may go unserved.

Three bounds are valid, and the lowest is taken:
- the L-th best of the SNRs that the users would get alone;
- for any weights y ≥ 0, the most that Σ y_m SNR_m can be, over the sum of the L smallest weights;
- the largest of the plain bounds of D + 1 disjoint sets of users, since one set is served whole.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from fastsolvers.core import FloatArray, IntArray, Problem, Scaled, on_users
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.planned import Outcome, PlannedBound

_ROUNDING = 1e-12
_MOST_SPLITS = 2
_SOFTNESS = (0.05, 0.005)  # of the largest eigenvalue, in turn
_WEIGHT_STEPS = 40  # at each softness
_WEIGHTS_SHARE = 0.3  # of the time

Relax = Callable[[Problem, float, float], float]  # a plain bound, given seconds and a deadline


def single_user_bounds(scaled: Scaled) -> FloatArray:
    """For each user, an SNR that it cannot exceed even alone. `scaled` keeps the budget's scale."""
    return LiftedBudget.of(scaled).single_link_gains(scaled.channel)


def _relax(problem: Problem, seconds: float, deadline: float) -> float:
    return PlannedBound(Lifted.of(problem), seconds).run(deadline).bound


@dataclass(frozen=True)
class ServedBound:
    """As `PlannedBound`, for a problem that has a count of served users."""

    problem: Problem
    seconds: float
    relax: Relax = _relax

    def single_user_bound(self) -> float:
        return float(self.problem.objective(self._alone()))

    def cost(self) -> float:
        """Roughly the seconds that `run` takes."""
        problem = self.problem
        sets = problem.n_users - problem.n_served + 1
        strongest = np.argsort(self._alone())[-math.ceil(problem.n_users / sets) :]
        if not self._alone()[strongest].all():
            return 0.0
        one_set = PlannedBound(Lifted.of(on_users(problem, strongest)), self.seconds).cost()
        return min(sets * one_set + 2 * _WEIGHT_STEPS * self._step_seconds(), self.seconds)

    def run(self, deadline: float, enough: float = 0.0) -> Outcome:
        """Work until the plan ends, the deadline comes, or the bound is down to `enough`."""
        alone, best = self._alone(), self.single_user_bound()
        if best > enough:
            best = min(best, self._weighted_bound(alone, deadline))
        for _ in range(_MOST_SPLITS):
            if best <= enough:
                break
            lower = self._bound_of_sets(alone, best, deadline)
            if lower >= best:
                break
            best = lower
        return Outcome(best, perf_counter() > deadline, None)

    def _alone(self) -> FloatArray:
        return single_user_bounds(Scaled.of(self.problem, unit_budget=False))

    def _step_seconds(self) -> float:
        users, _, rows, n = self.problem.channel.shape
        return 2e-4 + 1e-9 * n * n * (users * rows + n)

    def _bound_of_sets(self, alone: FloatArray, known: float, deadline: float) -> float:
        """A user who cannot come near the `known` bound is a set by itself."""
        dropped = self.problem.n_users - self.problem.n_served
        weakest_first = np.argsort(alone, kind="stable")
        singles = int(np.count_nonzero(alone[weakest_first[:dropped]] <= known / 2))
        sets = _dealt(weakest_first[singles:], dropped + 1 - singles)
        seconds = (1 - _WEIGHTS_SHARE) * self.seconds / len(sets) / _MOST_SPLITS
        largest = float(alone[weakest_first[:singles]].max(initial=0.0))
        for users in reversed(sets):  # The likeliest to end the attempt comes first.
            bound = float(alone[users].min())
            if bound > largest and len(users) > 1 and perf_counter() < deadline:
                bound = min(bound, self.relax(on_users(self.problem, users), seconds, deadline))
            largest = max(largest, bound)
            if largest >= known:
                break
        return largest

    def _weighted_bound(self, alone: FloatArray, deadline: float) -> float:
        """The optimiser only proposes the weights. `Lifted.certify` bounds the weighted sum."""
        steps = int(min(_WEIGHT_STEPS, _WEIGHTS_SHARE * self.seconds / self._step_seconds() / 2))
        if steps < 1:
            return math.inf
        heard = np.flatnonzero(alone > 0)
        dropped = len(heard) - self.problem.n_served
        lifted = Lifted.of(on_users(self.problem, heard)).pooled()
        y = _proposed_weights(lifted, dropped, steps, deadline) / lifted.shares
        y /= max(y.max(), 1e-300)
        weights = y * lifted.shares
        served_weight = np.sort(weights)[: self.problem.n_served].sum()
        if not served_weight > 0:
            return math.inf
        # The certificate is on the weighted mean SNR, to which the unserved users add at least 0.
        mean = lifted.certify(y)
        return float(mean * weights.sum() / served_weight * (1 + _ROUNDING * len(weights)))


def _dealt(users: IntArray, count: int) -> list[IntArray]:
    """Deal the users out back and forth, so that the sets are about equally hard to serve."""
    rounds, places = np.divmod(np.arange(len(users)), count)
    owners = np.where(rounds % 2, count - 1 - places, places)
    return [users[owners == owner] for owner in range(count)]


def _proposed_weights(lifted: Lifted, dropped: int, steps: int, deadline: float) -> FloatArray:
    """Lower λ_max(Σ y_m R_m) / (Σ y − D) over y in [0, 1], with R_m the matrix of user m's SNR."""
    from scipy import optimize  # here, since it is slow to load

    # A strong user's variable is y times its gain, or it would make the problem stiff.
    relative = np.sort(lifted.shares)[-1 - dropped] / lifted.shares
    gains, inverse_gains = np.minimum(relative, 1.0), np.minimum(1 / relative, 1.0)

    def objective(u: FloatArray, softness: float) -> tuple[float, FloatArray]:
        values, vectors = np.linalg.eigh(lifted.users.weighted(u * gains))
        width = softness * max(values[-1], 1e-300)
        parts = np.exp((values - values[-1]) / width)
        top = max(values[-1], 1e-300) + width * math.log(parts.sum())
        slopes = gains * lifted.users.gains((vectors * (parts / parts.sum())) @ vectors.conj().T)
        served = float(u @ inverse_gains) - dropped
        if served < 1e-3:  # The tangent continues the logarithm where it has no value.
            return math.log(top / 1e-3) + 1 - 1e3 * served, slopes / top - 1e3 * inverse_gains
        return math.log(top / served), slopes / top - inverse_gains / served

    def stop_if_late(_: FloatArray) -> None:
        if perf_counter() > deadline:
            raise StopIteration

    u = np.ones(len(gains))
    for softness in _SOFTNESS:
        u = optimize.minimize(
            objective,
            u,
            args=(softness,),
            method="L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(0.0, 1 / inverse_gains),
            callback=stop_if_late,
            options={"maxfun": steps},
        ).x
    return np.maximum(u * inverse_gains, 0.0)
