"""A generic solver on working sets, to show how much of our subsolvers' lead those sets give."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from fastsolvers import PrimalDual, Subproblem, SubproblemResult, Subsolver
from fastsolvers.core import FloatArray, certify, embedded

_FIRST_ROUND = 16  # iterations, as in our own loop
_HEADROOM = 1.05
_LEAST_GROWTH = 8
_TOL = 1e-5

Members = NDArray[np.bool_]


@dataclass(frozen=True)
class OnWorkingSets:
    """The loop of our tuned subsolvers: solve on the sets, check the whole, and add violators.

    A cold start has every user in its support, so a short round of `PrimalDual` finds the first
    sets. The time is that round's and the solver's own, and leaves out the checks. With `foresight`
    the sets are the optimum's support, given free, which no working-set loop can be sure to find.
    """

    solver: Subsolver
    foresight: bool = False

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        started = perf_counter()
        first = PrimalDual(1e-7) if self.foresight else PrimalDual(max_iterations=_FIRST_ROUND)
        result = first.solve(subproblem)
        seconds, iterations = 0.0 if self.foresight else perf_counter() - started, 0
        assert result.dual is not None
        users, antennas = result.dual > 0, result.w != 0
        antennas[0] |= not antennas.any()
        if not self.foresight:
            user_slacks, antenna_slacks = _slacks(subproblem, result)
            users, antennas = _grown(users, user_slacks), _grown(antennas, antenna_slacks)
        while True:
            result = self._solve_on(subproblem, users, antennas)
            seconds += result.solve_seconds or 0.0
            iterations += result.iterations
            user_slacks, antenna_slacks = _slacks(subproblem, result)
            has_violators = (user_slacks[~users] < 0).any() or (antenna_slacks[~antennas] < 0).any()
            if result.status == "converged" or not has_violators:
                return replace(result, iterations=iterations, solve_seconds=seconds)
            users, antennas = _grown(users, user_slacks), _grown(antennas, antenna_slacks)

    def _solve_on(self, whole: Subproblem, users: Members, antennas: Members) -> SubproblemResult:
        """Solve on the sets, and certify that answer on the whole subproblem."""
        kept = np.flatnonzero(antennas)
        part = Subproblem(
            whole.G[np.ix_(users, antennas)],
            whole.b[users],
            whole.penalty[kept],
            whole.power.restrict(kept),
            whole.start[kept],
        )
        found = self.solver.solve(part)
        dual = np.zeros(len(users))
        dual[users] = found.dual
        w = embedded(found.w, kept, len(antennas))
        result = certify(whole, w, dual, found.iterations, _TOL, "stalled")
        return replace(result, solve_seconds=found.solve_seconds)


def _slacks(subproblem: Subproblem, result: SubproblemResult) -> tuple[FloatArray, FloatArray]:
    """How far each user and each antenna is from entering the support, as in our own loop."""
    assert result.dual is not None
    G, weights = subproblem.G, result.dual / result.dual.sum()
    rows, gradient = (G @ result.w).real + subproblem.b, np.abs(weights @ G)
    return (
        (weights @ rows - rows) / (np.linalg.norm(G, axis=1) + 1e-300),
        (subproblem.penalty - gradient) / (subproblem.penalty + gradient + 1e-300),
    )


def _grown(members: Members, slacks: FloatArray) -> Members:
    """The set with its worst violators, and with a few more that are nearly so."""
    slacks = np.where(members, -np.inf, slacks)
    count = _HEADROOM * min(np.sum(slacks < 0), 2 * members.sum() + _LEAST_GROWTH)
    grown = members.copy()
    grown[np.argsort(slacks, kind="stable")[: int(count) + 1]] = True
    return grown
