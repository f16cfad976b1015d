"""`most_users`, which poses problems with a count of served users to any method."""

from dataclasses import replace
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    ComplexArray,
    Problem,
    Scaled,
    Solution,
    changed,
    overridden_member,
    total_effort,
)
from fastsolvers.direct.method import Direct
from fastsolvers.method import Method
from fastsolvers.relaxation.served_bound import single_user_bounds
from fastsolvers.sizing.attempts import Attempt, Attempts
from fastsolvers.sizing.questions import checked_attempts


def most_users(
    problem: Problem, target_snr_db: ArrayLike, method: Method | None = None, seed: int = 0
) -> Solution:
    """Find a beamformer within the budget that gives as many users as possible their target SNR.

    It bisects on the count L, and for each count maximises the L-th best SNR.

    Parameters
    ----------
    problem : Problem
        Its `served_users` is not used. Give it as 1 if some users' channels are all zero.
    target_snr_db : float or array_like, shape (M,)
        The SNR in dB that each user needs.
    method : Method, optional
        It must serve a count of served users. By default `Direct`.
    seed : int
        Fixes every random choice.

    Returns
    -------
    Solution
        `served` lists the users who reach their target. If nobody does, it is empty, `min_snr` is
        0, and `w` is the beamformer that came nearest. `details["most_proven"]` is 1 if one more
        user is known to be too many, as `BranchAndBound` can show, and 0 otherwise.

    Raises
    ------
    ValueError
        If the target is not valid, the method does not serve the problem, or the problem has
        groups, caps or a beamformer for each subcarrier.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower
    >>> problem = Problem([[2, 0], [3, 0], [0, 1.1]], SumPower(1.0))
    >>> most_users(problem, target_snr_db=0).served
    array([0, 1])
    """
    if isinstance(problem, Problem):
        problem = problem.replace(served_users=1)  # This refuses what cannot go with a count.
    counts = _Counts(checked_attempts(problem, target_snr_db, method, seed, "target_snr_db"))
    counts.bisect(method or Direct("fast"))
    if method is None:
        counts.climb(Direct())
    return counts.solution()


class _Counts:
    """`reached` users get their target from the `best` answer, and `impossible` users cannot."""

    def __init__(self, attempts: Attempts) -> None:
        self._attempts = attempts
        self._problem = problem = attempts.problem
        self.best: Attempt | None = None
        self.reached, self.impossible = 0, problem.n_users + 1
        if not overridden_member(problem):
            alone = single_user_bounds(Scaled.of(problem, unit_budget=False))
            self.impossible = int(np.count_nonzero(alone >= attempts.targets)) + 1

    def bisect(self, method: Method) -> None:
        too_many = self.impossible
        while self.best is None or self.reached + 1 < too_many:
            count = max((self.reached + too_many) // 2, 1)
            if not self._reaches(method, count):
                too_many = count

    def climb(self, method: Method) -> None:
        """Solve again for the count reached, and then for one more, until the method fails."""
        count = max(self.reached, 1)
        while self._reaches(method, count) and self.reached + 1 < self.impossible:
            count = self.reached + 1

    def solution(self) -> Solution:
        assert self.best is not None
        attempts = self._attempts
        is_proven = self.reached + 1 >= self.impossible
        solution = Solution.from_beamformer(
            self._problem,
            self.best.w,
            "finished" if self.best.status == "optimal" and not is_proven else self.best.status,
            unserved=tuple(np.flatnonzero(~self._meets_target(self.best.w)).tolist()),
            details={"most_proven": int(is_proven), "solves": len(attempts.answers)},
            **total_effort(attempts.answers),
        )
        return replace(solution, seconds=perf_counter() - attempts.started)

    def _reaches(self, method: Method, count: int) -> bool:
        posed = replace(self._attempts, problem=changed(self._problem, served_users=count))
        start = None if self.best is None else self.best.w
        found = posed.solve(method, self._problem.max_units, 1.0, start)
        reached = int(np.count_nonzero(self._meets_target(found.w)))
        # Of two answers that serve as many, that which aimed at this count has more margin.
        is_as_good = reached == self.reached and count <= max(reached, 1)
        if self.best is None or reached > self.reached or is_as_good:
            self.best, self.reached = found, reached
        if found.bound < 1:
            self.impossible = min(self.impossible, count)
        return reached >= count

    def _meets_target(self, w: ComplexArray) -> np.ndarray:
        return self._problem.snr(w) >= self._attempts.targets
