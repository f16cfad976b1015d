"""From a relaxed W to phase shifters. Every antenna of the problem is in use."""

import numpy as np

from baselines.sdr.randomization import factor
from fastsolvers.core import (
    ComplexArray,
    Problem,
    fixed_amplitudes,
    nearest_phasors,
    rounded_at_best_rotation,
)

_ENTRIES_AT_ONCE = 2**21


def with_unit_diagonal(W: ComplexArray) -> ComplexArray:
    """From an optimum with diag W ≤ 1, an optimum with diag W = 1.

    Raising the diagonal keeps W positive semidefinite, and lowers no user's gain.
    """
    W = W / np.diag(W).real.max()
    return W + np.diag(1 - np.diag(W).real)


def best_rounded_draw(problem: Problem, W: ComplexArray, count: int, seed: int) -> ComplexArray:
    """The best of the rounded principal eigenvector, and `count` rounded draws from CN(0, W)."""
    assert problem.weights is not None
    F = factor(W)
    H = problem.channel[:, 0] * fixed_amplitudes(problem)
    users, rows, n = H.shape
    finalists = [F[:, 0]]
    batch = max(1, _ENTRIES_AT_ONCE // max(users * rows, n))
    for done in range(0, count, batch):
        parts = np.random.default_rng([seed, 3, done]).standard_normal(
            (min(batch, count - done), n, 2)
        )
        draws = nearest_phasors(F @ (parts @ [1, 1j]).T[: F.shape[1]], problem.weights)
        received = (H.reshape(-1, n) @ draws).reshape(users, rows, -1)
        snrs = problem.objective((received.real**2 + received.imag**2).sum(axis=1))
        finalists.append(draws[:, np.argmax(snrs)])
    return max((rounded_at_best_rotation(problem, w) for w in finalists), key=problem.min_snr)
