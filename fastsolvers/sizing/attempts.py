"""Max-min problems in which each user's SNR is measured in its own target."""

import math
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    Problem,
    Solution,
    changed,
    derived,
    report_progress,
    takes_start,
    total_effort,
    watch_progress,
    with_max_units,
)
from fastsolvers.direct.method import Direct
from fastsolvers.method import Method

_ROUNDING = 1e-9  # so that rounding leaves no user under its target
_NEAR_MISS = 0.8  # of the target: the default method then looks again, thoroughly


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
    """Poses the problems to `method`, or to the direct methods if that is None.

    Without interference the best directions are the same at every power, so one solve is enough.
    """

    problem: Problem
    targets: FloatArray
    method: Method | None
    seed: int
    started: float = field(default_factory=perf_counter)
    answers: list[Any] = field(default_factory=list)
    metric: ClassVar[str] = "SNR"

    def posed(self, k: int, share: float = 1.0) -> Problem:
        """On k units and this share of the budget. Its beamformers are ours over √share."""
        H = (self.problem.whitened.T * math.sqrt(share) / np.sqrt(self.targets)).T
        return derived(with_max_units(self.problem, k), np.ascontiguousarray(H))

    def meet_target(self, k: int, start: ComplexArray | None) -> Attempt:
        """An answer on k units that meets the target, or else the best on the whole budget."""
        for method, share in self._trials():
            found = self.solve(method, k, share, start)
            if found.met:
                return found
        if self.method is None and _NEAR_MISS < found.margin < 1:
            return self.solve(Direct("thorough"), k, 1.0, found.w)
        return found

    def least_power(self, k: int, first: Attempt, details: dict[str, Any]) -> Solution:
        """From an answer that meets the target, the least share of the budget that does."""
        best = self._cheapest(k, first)
        details = {"power_share": self._load(best), **details, "solves": len(self.answers)}
        problem = self.problem
        if problem.weights is not None:  # the amplitudes are fixed by the budget and by K
            power = problem.power.times(details["power_share"])
            problem = changed(with_max_units(problem, k), power=power)
        solution = self.solution(problem, best, details=details, **total_effort(self.answers))
        return replace(solution, seconds=perf_counter() - self.started)

    def solution(self, problem: Problem, attempt: Attempt, **fields: Any) -> Solution:
        """The unserved users are those furthest below their own targets."""
        unserved = self.problem.unserved(self.problem.snr(attempt.w) / self.targets)
        return Solution.from_beamformer(
            problem, attempt.w, attempt.status, unserved=unserved, **fields
        )

    def _trials(self) -> list[tuple[Method, float]]:
        """The methods and shares to try in turn. The last is on the whole budget."""
        return [(self.method or Direct(), 1.0)]

    def _cheapest(self, k: int, first: Attempt) -> Attempt:
        return self._turned_down(first)

    def solve(self, method: Method, k: int, share: float, start: ComplexArray | None) -> Attempt:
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

    def _meets(self, w: ComplexArray) -> bool:
        return bool(np.sum(self.problem.snr(w) >= self.targets) >= self.problem.n_served)

    def _load(self, attempt: Attempt) -> float:
        return self.problem.power.load(attempt.w)

    def _turned_down(self, attempt: Attempt) -> Attempt:
        """At the least scale that meets the target, if one within every limit does."""
        signal, interference = self.problem.link_powers(attempt.w)
        allowed = signal / (self.targets[:, None] * (1 + _ROUNDING)) - interference
        noise_allowed = self.problem.objective(allowed.min(axis=1))
        if noise_allowed >= self.problem.load(attempt.w) > 0:
            return replace(attempt, w=attempt.w / math.sqrt(noise_allowed))
        return attempt
