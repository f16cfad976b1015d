"""Max-min problems in which each user's SNR is measured in its own target."""

import math
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    Feature,
    FloatArray,
    Problem,
    Solution,
    derived,
    report_progress,
    takes_start,
    total_effort,
    watch_progress,
    with_max_units,
)
from fastsolvers.direct.method import Direct, LocalGroupAscent
from fastsolvers.method import Method

_ROUNDING = 1e-9  # so that rounding leaves no user under its target
_POWER_TOLERANCE = 2e-4
_MAX_POWER_STEPS = 15
_NEAR_MISS = 0.8  # of the target: the default method then looks again, thoroughly
# A budget far above the need gives SINRs that solvers cannot resolve. These multiples of the power
# that the users would need without interference are tried first, where they are a small share.
_TRIAL_POWERS = (1e2, 1e5)
_SMALL_SHARE = 1e-2


@dataclass(frozen=True, eq=False)
class Attempt:
    """An answer on `share` of the budget. `margin` and `bound` are SNRs over their targets."""

    w: ComplexArray
    share: float
    margin: float
    bound: float  # infinite if the method gave none
    status: str
    met: bool


@dataclass
class Attempts:
    """Poses the problems to `method`, or to the direct methods if that is None."""

    problem: Problem
    targets: FloatArray
    method: Method | None
    seed: int
    started: float = field(default_factory=perf_counter)
    answers: list[Any] = field(default_factory=list)

    @property
    def has_interference(self) -> bool:
        """Without it, the best directions are the same at every power."""
        return Feature.GROUPS in self.problem.features

    def posed(self, k: int, share: float = 1.0) -> Problem:
        """On k units and this share of the budget. Its beamformers are ours over √share."""
        problem = with_max_units(self.problem, k)
        H = problem.whitened * math.sqrt(share)
        if self.has_interference:
            return derived(problem, H, demands=self.targets)
        return derived(problem, np.ascontiguousarray((H.T / np.sqrt(self.targets)).T))

    def meet_target(self, k: int, start: ComplexArray | None) -> Attempt:
        """An answer on k units that meets the target, or else the best on the whole budget."""
        for share in self._trial_shares():
            if (
                self.method is None and self.has_interference
            ):  # `least_power` searches in full later
                found = self._solve(Direct("fast"), k, share, start)
                if found.met:
                    return found
            found = self._solve(self.method or Direct(), k, share, start)
            if found.met:
                return found
        if self.method is None and _NEAR_MISS < found.margin < 1:
            return self._solve(Direct("thorough"), k, 1.0, found.w)
        return found

    def least_power(self, k: int, first: Attempt, details: dict[str, Any]) -> Solution:
        """From an answer that meets the target, the least share of the budget that does."""
        best = self._turned_down(first)
        if self.has_interference and self.method is not None:
            best = self._balance_power(self.method, k, best, first)
        elif self.has_interference:  # one full search, at about the right power
            best = self._balance_power(LocalGroupAscent(), k, best, first)
            searched = self._solve(Direct(), k, self._load(best), best.w)
            best = self._cheaper(best, searched)
            best = self._balance_power(LocalGroupAscent(), k, best, searched)
        details = {"power_share": self._load(best), **details, "solves": len(self.answers)}
        solution = Solution.from_beamformer(
            self.problem, best.w, best.status, details=details, **total_effort(self.answers)
        )
        return replace(solution, seconds=perf_counter() - self.started)

    def _balance_power(self, method: Method, k: int, best: Attempt, last: Attempt) -> Attempt:
        """The secant method for the share at which the margin is 1, in logarithms.

        Less power changes the balance of interference and noise, and with it the best directions.
        """
        share = self._load(best)
        for _ in range(_MAX_POWER_STEPS):
            found = self._solve(method, k, share, best.w)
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

    def _solve(self, method: Method, k: int, share: float, start: ComplexArray | None) -> Attempt:
        posed, warm = self.posed(k, share), {}
        if start is not None and takes_start(method):
            warm = {"start": start / math.sqrt(self.problem.power.load(start) or 1.0)}
        report_progress("problems solved for the target", len(self.answers))
        with watch_progress(None):
            answer = method.solve(posed, seed=self.seed, **warm)
        self.answers.append(answer)
        # Whoever wrote the method, its answer is judged here.
        judged = Solution.from_beamformer(posed, answer.w, getattr(answer, "status", "finished"))
        w, bound = judged.w * math.sqrt(share), getattr(answer, "bound", None)
        return Attempt(
            w=w,
            share=share,
            margin=judged.min_snr,
            bound=math.inf if bound is None else bound,
            status=judged.status,
            met=judged.min_snr >= 1 and self._meets(w),
        )

    def _trial_shares(self) -> list[float]:
        if not self.has_interference:
            return [1.0]
        alone = np.array([self.problem.power.support(np.abs(h)) for h in self.problem.whitened])
        needed = float(np.sum(self.targets / alone**2))
        shares = (needed * multiple for multiple in _TRIAL_POWERS)
        return [*(share for share in shares if share < _SMALL_SHARE), 1.0]

    def _meets(self, w: ComplexArray) -> bool:
        return bool(np.all(self.problem.snr(w) >= self.targets))

    def _load(self, attempt: Attempt) -> float:
        return self.problem.power.load(attempt.w)

    def _cheaper(self, best: Attempt, other: Attempt) -> Attempt:
        other = self._turned_down(other)
        return other if self._load(other) < self._load(best) and self._meets(other.w) else best

    def _turned_down(self, attempt: Attempt) -> Attempt:
        """At the least scale that meets the target, if one within the budget does."""
        signal, interference = self.problem.link_powers(attempt.w)
        noise_allowed = np.min(signal / (self.targets[:, None] * (1 + _ROUNDING)) - interference)
        if noise_allowed >= self._load(attempt) > 0:
            return replace(attempt, w=attempt.w / math.sqrt(noise_allowed))
        return attempt
