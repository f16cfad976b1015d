"""From a relaxed W to a beamformer. Everything is in units of the budget's amplitude."""

import numpy as np

from baselines.sdr import lifting
from fastsolvers.core import ComplexArray

_NEGLIGIBLE_EIGENVALUE = 1e-9
_ENTRIES_AT_ONCE = 2**22
_FEW_CONSTRAINTS = 24  # with more, rank reduction cannot come near rank one


def factor(W: ComplexArray) -> ComplexArray:
    """V Σ^½, largest first, from the clipped eigendecomposition: Cholesky fails on a singular W."""
    values, vectors = np.linalg.eigh(W)
    kept = np.flatnonzero(values > _NEGLIGIBLE_EIGENVALUE * values[-1])[::-1]
    F = vectors[:, kept] * np.sqrt(values[kept])
    # LAPACK's phases can jump with rounding, and the candidates would jump with them.
    return F * np.exp(-1j * np.angle(np.exp(1j * np.arange(len(W)) ** 2) @ F))


def reduce_rank(F: ComplexArray, H: ComplexArray, per_antenna: bool) -> ComplexArray:
    """A factor with the same SNRs, no more power, and a rank r with r² ≤ the constraints' count.

    While r² is larger, some Hermitian Δ leaves every constraint on F (I − Δ) Fᴴ unchanged, and can
    be scaled to make I − Δ singular. So three users under sum power always get rank one.
    """
    rows = np.vstack([H, np.eye(len(F))]) if per_antenna else H
    width = int(np.sqrt(len(rows))) + 1
    while F.shape[1] >= width:
        tail = F[:, -width:]
        constraints = lifting.outer_products(rows @ tail) * lifting.multiplicities(width)
        delta = lifting.to_matrix(np.linalg.svd(constraints)[2][-1], width)
        if np.trace(tail @ delta @ tail.conj().T).real < 0:
            delta = -delta
        values, vectors = np.linalg.eigh(delta)
        thinner = tail @ vectors[:, :-1] * np.sqrt(np.maximum(1 - values[:-1] / values[-1], 0))
        F = np.hstack([F[:, :-width], thinner])
    return F


def best_candidate(
    W: ComplexArray, H: ComplexArray, per_antenna: bool, count: int, seed: int
) -> ComplexArray:
    """The best of the principal eigenvector and `count` draws of each of the three randomizations.

    Under per-antenna budgets, scaling a candidate to fit wastes most antennas' power, so each is
    also tried with its phases at full power.
    """
    F, n = factor(W), len(W)
    thin = reduce_rank(F, H, per_antenna) if len(H) + n * per_antenna <= _FEW_CONSTRAINTS else F
    finalists = [F[:, :1], np.linalg.svd(thin, full_matrices=False)[0][:, :1]]
    amplitudes = np.linalg.norm(F, axis=1, keepdims=True)
    block = max(1, _ENTRIES_AT_ONCE // (3 * max(H.shape)))
    for done in range(0, count, block):
        rng, shape = np.random.default_rng([seed, 3, done]), (n, min(block, count - done))
        phases = np.exp(2j * np.pi * rng.random((2, *shape)))
        gaussian = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
        mixed = F @ np.hstack([phases[0], gaussian])[: F.shape[1]]
        finalists.append(_best(np.hstack([mixed, amplitudes * phases[1]]), H, per_antenna))
    return _best(np.hstack(finalists), H, per_antenna)[:, 0]


def _best(candidates: ComplexArray, H: ComplexArray, per_antenna: bool) -> ComplexArray:
    sizes = np.abs(candidates)
    if per_antenna:
        full_power = np.divide(candidates, sizes, out=np.ones_like(candidates), where=sizes > 0)
        candidates = np.hstack([candidates / sizes.max(axis=0), full_power])
    else:
        candidates = candidates / np.linalg.norm(sizes, axis=0)
    received = H @ candidates
    return candidates[:, [np.argmax((received.real**2 + received.imag**2).min(axis=0))]]
