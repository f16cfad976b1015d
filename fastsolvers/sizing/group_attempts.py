"""Sizing for several groups, where the best directions change with the power."""

import math
from typing import ClassVar

import numpy as np

from fastsolvers.core import Problem, derived, with_max_units
from fastsolvers.direct.method import Direct, LocalGroupAscent
from fastsolvers.method import Method
from fastsolvers.sizing.attempts import Attempt, Attempts

_POWER_TOLERANCE = 2e-4
_MAX_POWER_STEPS = 15
# A budget far above the need gives SINRs that solvers cannot resolve. These multiples of the power
# that the users would need without interference are tried first, where they are a small share.
_TRIAL_POWERS = (1e2, 1e5)
_SMALL_SHARE = 1e-2


class GroupAttempts(Attempts):
    """By default, cheap solves find the power, and one full search runs at about that power."""

    metric: ClassVar[str] = "SINR"

    def posed(self, k: int, share: float = 1.0) -> Problem:
        H = self.problem.whitened * math.sqrt(share)
        return derived(with_max_units(self.problem, k), H, _demands=self.targets)

    def _trials(self) -> list[tuple[Method, float]]:
        alone = np.array([self.problem.power.support(np.abs(h)) for h in self.problem.whitened])
        needed = float(np.sum(self.targets / alone**2))
        shares = [needed * factor for factor in _TRIAL_POWERS if needed * factor < _SMALL_SHARE]
        methods: list[Method] = [self.method] if self.method else [Direct("fast"), Direct()]
        return [(method, share) for share in (*shares, 1.0) for method in methods]

    def _cheapest(self, k: int, first: Attempt) -> Attempt:
        best = self._turned_down(first)
        if self.method is not None:
            return self._balance_power(self.method, k, best, first)
        best = self._balance_power(LocalGroupAscent(), k, best, first)
        searched = self.solve(Direct(), k, self._load(best), best.w)
        return self._balance_power(LocalGroupAscent(), k, self._cheaper(best, searched), searched)

    def _balance_power(self, method: Method, k: int, best: Attempt, last: Attempt) -> Attempt:
        """The secant method for the share at which the margin is 1, in logarithms.

        Less power changes the balance of interference and noise, and with it the best directions.
        """
        share = self._load(best)
        for _ in range(_MAX_POWER_STEPS):
            found = self.solve(method, k, share, best.w)
            best = self._cheaper(best, found)
            if found.margin == 0 or last.margin == 0:
                break
            rise, run = math.log(found.margin / last.margin), math.log(share / last.share)
            slope = np.clip(rise / (run or 1.0), 1e-3, 1.0)
            step = float(np.clip(-math.log(found.margin) / slope, -3, 3))
            at_the_best = share >= self._load(best) * (1 - _POWER_TOLERANCE)
            if abs(step) <= _POWER_TOLERANCE or (step > 0 and at_the_best):
                break
            share, last = min(share * math.exp(step), self._load(best)), found
        return best

    def _cheaper(self, best: Attempt, other: Attempt) -> Attempt:
        other = self._turned_down(other)
        return other if self._load(other) < self._load(best) and self._meets(other.w) else best
