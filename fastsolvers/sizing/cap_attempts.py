"""Sizing under caps, which stay fixed while the budget is scaled."""

import math

import numpy as np

from fastsolvers.core import Problem, changed
from fastsolvers.direct.method import Direct
from fastsolvers.method import Method
from fastsolvers.sizing.attempts import Attempt, Attempts
from fastsolvers.sizing.group_attempts import GroupAttempts

_POWER_TOLERANCE = 2e-4
_MAX_POWER_STEPS = 25
# Multiples of the power that the neediest user would need alone. A budget far above the need makes
# the caps very deep, so these are tried first, where they are a small share.
_TRIAL_POWERS = (1e2, 1e5)
_SMALL_SHARE = 1e-2


class CapAttempts(Attempts):
    """With more power the caps bind harder, so the best directions change with the power."""

    def posed(self, k: int, share: float = 1.0) -> Problem:
        caps = tuple(cap.times(1 / share) for cap in self.problem.caps)
        return changed(super().posed(k, share), caps=caps)

    def _trials(self) -> list[tuple[Method, float]]:
        shares = [self._share_alone() * factor for factor in _TRIAL_POWERS]
        small = [share for share in shares if share < _SMALL_SHARE]
        return [(self.method or Direct(), share) for share in (*small, 1.0)]

    def _share_alone(self) -> float:
        """A share of the budget below which some user misses its target, even if served alone."""
        sizes = np.linalg.norm(self.problem.channel[:, 0], axis=1)
        alone = np.array([self.problem.power.support(each) for each in sizes])
        return float(np.max(self.targets / alone**2))

    def _cheapest(self, k: int, first: Attempt) -> Attempt:
        """Narrow the shares between one that was too small and the least that met the target.

        The margin grows at most in proportion to the share. So a miss by some factor asks for at
        least that factor more, which is exact where no cap binds.
        """
        method, best = self.method or Direct(), self._turned_down(first)
        low, tried = self._share_alone(), [first]
        share = self._load(best)
        for _ in range(_MAX_POWER_STEPS):
            found = self.solve(method, k, share, best.w)
            turned_down = self._turned_down(found)
            if self._meets(turned_down.w) and self._load(turned_down) < self._load(best):
                best = turned_down
            if found.margin < 1:
                low = max(low, share / found.margin if found.margin > 0 else share)
            high = self._load(best)
            is_at_the_best = abs(math.log(share / high)) <= _POWER_TOLERANCE
            tried.append(found)
            guess = _secant(*tried[-2:])
            is_settled = is_at_the_best and abs(math.log(guess / high)) <= _POWER_TOLERANCE
            if is_settled or high <= low * (1 + _POWER_TOLERANCE):
                break
            share = min(guess, high) if low < guess < high * 1.01 else math.sqrt(low * high)
        return best


class GroupCapAttempts(CapAttempts, GroupAttempts):
    """Several groups, whose problems are posed as without caps."""


def _secant(last: Attempt, found: Attempt) -> float:
    """The share at which the margin is 1, along the line through two attempts, in logarithms."""
    if found.margin == 0 or last.margin == 0:
        return found.share * 1e-9
    run = math.log(found.share / last.share)
    slope = math.log(found.margin / last.margin) / run if abs(run) > 1e-9 else 1.0
    step = -math.log(found.margin) / min(max(slope, 1e-6), 1.0)
    return found.share * math.exp(min(max(step, -20.0), 20.0))
