"""Selecting K antennas by reweighted ℓ1 on the lifted matrix, and bisection on λ."""

from typing import Protocol

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, report_progress

_FIRST_PENALTY = 0.05
_EPSILON = 0.01  # of an entry of a W that is spread evenly over K antennas
_ACTIVE = 1e-3  # of the largest diagonal entry
_SETTLED = 0.02
_REWEIGHTINGS_PER_PENALTY = 6
_MAX_REWEIGHTINGS = 60
_MAX_BISECTION_STEPS = 12


class Relaxation(Protocol):
    n: int
    trace: float

    def solve(self, penalty: FloatArray) -> ComplexArray: ...


def select_antennas(relaxation: Relaxation, k: int) -> tuple[IntArray, int, bool]:
    """The antennas, the bisection steps taken, and whether some W had exactly K active.

    Reweighting goes on until at most K are active, and λ doubles whenever it settles short of that.
    If fewer are left, λ is bisected under the last weights.
    """
    search, n = _Search(relaxation, k), relaxation.n
    weights, W = np.ones((n, n)), np.zeros((n, n), dtype=np.complex128)
    penalty, since = _FIRST_PENALTY / k, 0
    for _ in range(_MAX_REWEIGHTINGS):
        before, W, since = W, search.solve(penalty * weights), since + 1
        if search.active <= k:
            break
        settled = np.linalg.norm(W - before) <= _SETTLED * np.linalg.norm(W)
        if settled or since == _REWEIGHTINGS_PER_PENALTY:
            penalty, since = 2 * penalty, 0
        weights = 1 / (np.abs(W) * k / relaxation.trace + _EPSILON)

    steps = 0
    if search.active < k:
        low, high = 0.0, penalty
        while search.active != k and steps < _MAX_BISECTION_STEPS:
            penalty, steps = (low + high) / 2, steps + 1
            search.solve(penalty * weights)
            low, high = (penalty, high) if search.active > k else (low, penalty)
    return np.sort(np.argsort(-search.powers, kind="stable")[:k]), steps, search.active == k


class _Search:
    """Keeps the diagonal of the sparsest W with at least K active or, failing that, the densest."""

    def __init__(self, relaxation: Relaxation, k: int) -> None:
        self._relaxation, self._k, self._solved = relaxation, k, 0
        self._miss = np.inf
        self.active = relaxation.n
        self.powers = np.zeros(relaxation.n)

    def solve(self, penalty: FloatArray) -> ComplexArray:
        report_progress("relaxations to select antennas", self._solved)
        W = self._relaxation.solve(penalty)
        self._solved += 1
        powers = np.diag(W).real
        self.active = int(np.sum(powers > _ACTIVE * powers.max()))
        spare = self.active - self._k
        if (miss := spare if spare >= 0 else len(W) - spare) <= self._miss:
            self._miss, self.powers = miss, powers
        return W
