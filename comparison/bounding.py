"""Prove or bound a problem. `solve --bound` and the bounds of a study both come from here."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import fastsolvers
from comparison.methods import BOUND_SECONDS, is_provable
from comparison.solutions.record import relaxed_source
from fastsolvers import Problem, Solution


class Bound(NamedTuple):
    """A linear SNR that no beamformer exceeds, and its source. A search also gives its answer."""

    bound: float
    source: str
    search_status: str | None = None
    search_min_snr: float | None = None

    @classmethod
    def of_search(cls, found: Solution) -> "Bound":
        assert found.bound is not None
        return cls(found.bound, found.details["bound_from"], found.status, found.min_snr)

    @property
    def proven(self) -> bool:
        """Whether some beamformer is known to reach it. Any beamformer reaches a bound of 0."""
        return self.search_status == "optimal" or self.bound == 0


def prove_or_bound(
    problem: Problem,
    seed: int = 0,
    answer: Solution | None = None,
    *,
    answer_is_good: bool = False,
    time_limit: float = BOUND_SECONDS,
    **search: Any,
) -> Bound:
    """Branch and bound with the options `search` where that serves, or else the relaxation.

    The search starts from `answer` if that is known to be good. Otherwise it also runs `direct`.
    """
    if not is_provable(problem):
        bound = fastsolvers.upper_bound(problem, time_limit)
        return Bound(bound, relaxed_source(bound))
    if answer is not None:
        search["first"] = _KnownAnswer(answer, answer_is_good)
    method = fastsolvers.BranchAndBound(time_limit=time_limit, **search)
    return Bound.of_search(method.solve(problem, seed))


@dataclass(frozen=True)
class _KnownAnswer:
    answer: Solution
    is_good: bool
    serves = frozenset(fastsolvers.Feature)  # the answer has been judged on this very problem

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        answer = replace(self.answer, w=self.answer.w.reshape(problem.beamformer_shape))
        if self.is_good:
            return answer
        return max(answer, fastsolvers.solve(problem, seed=seed), key=lambda each: each.min_snr)
