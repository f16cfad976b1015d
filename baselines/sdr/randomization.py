"""From a relaxed W to a beamformer. Each block has a limit of 1. H is users × rows × antennas."""

from typing import NamedTuple

import numpy as np

from baselines.sdr import lifting
from fastsolvers.core import ComplexArray, FloatArray, Partition

_NEGLIGIBLE_EIGENVALUE = 1e-9
_ENTRIES_AT_ONCE = 2**22
_FEW_CONSTRAINTS = 24  # with more, rank reduction cannot come near rank one


class Caps(NamedTuple):
    """Every limit of a problem with caps: the power of each part of the `rows` is at most 1."""

    rows: ComplexArray
    parts: Partition

    def loads(self, candidates: ComplexArray) -> FloatArray:
        """Limits × candidates, after any first axis of groups."""
        return self.parts.sums(np.abs(self.rows @ candidates) ** 2, axis=candidates.ndim - 2)


def factor(W: ComplexArray) -> ComplexArray:
    """V Σ^½, largest first, from the clipped eigendecomposition: Cholesky fails on a singular W."""
    values, vectors = np.linalg.eigh(W)
    kept = np.flatnonzero(values > _NEGLIGIBLE_EIGENVALUE * values[-1])[::-1]
    F = vectors[:, kept] * np.sqrt(values[kept])
    # LAPACK's phases can jump with rounding, and the candidates would jump with them.
    return F * np.exp(-1j * np.angle(np.exp(1j * np.arange(len(W)) ** 2) @ F))


def reduce_rank(
    F: ComplexArray, H: ComplexArray, blocks: Partition, caps: Caps | None = None
) -> ComplexArray:
    """A factor with the same SNRs, no more power, and a rank r with r² ≤ the constraints' count.

    While r² is larger, some Hermitian Δ leaves every constraint on F (I − Δ) Fᴴ unchanged, and can
    be scaled to make I − Δ singular. So three users under sum power always get rank one.
    """
    width = int(np.sqrt(_count_constraints(H, blocks, caps))) + 1
    while F.shape[1] >= width:
        tail = F[:, -width:]
        constraints = lifting.outer_products(H @ tail)
        if not blocks.is_whole:
            limits = blocks.sums(lifting.outer_products(tail[:, None]))
            constraints = np.vstack([constraints, limits])
        if caps is not None:
            limits = lifting.sums_of_outer_products(caps.rows @ tail, caps.parts)
            constraints = np.vstack([constraints, limits])
        null_vector = np.linalg.svd(constraints * lifting.multiplicities(width))[2][-1]
        delta = lifting.to_matrix(null_vector, width)
        if np.trace(tail @ delta @ tail.conj().T).real < 0:
            delta = -delta
        values, vectors = np.linalg.eigh(delta)
        thinner = tail @ vectors[:, :-1] * np.sqrt(np.maximum(1 - values[:-1] / values[-1], 0))
        F = np.hstack([F[:, :-width], thinner])
    return F


def random_candidates(F: ComplexArray, count: int, rng: np.random.Generator) -> ComplexArray:
    """`count` columns of each kind: F e and √W_ii e_i with random phases e, and F v, v Gaussian."""
    shape = (len(F), count)
    phases = np.exp(2j * np.pi * rng.random((2, *shape)))
    gaussian = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    mixed = F @ np.hstack([phases[0], gaussian])[: F.shape[1]]
    return np.hstack([mixed, np.linalg.norm(F, axis=1, keepdims=True) * phases[1]])


def best_candidate(
    W: ComplexArray,
    H: ComplexArray,
    blocks: Partition,
    count: int,
    seed: int,
    caps: Caps | None = None,
) -> ComplexArray:
    """The best of the principal eigenvector and `count` draws of each of the three randomizations.

    With several blocks, scaling a candidate to fit wastes most blocks' power. So each is also tried
    with every block at full power.
    """
    F = factor(W)
    thin = (
        reduce_rank(F, H, blocks, caps)
        if _count_constraints(H, blocks, caps) <= _FEW_CONSTRAINTS
        else F
    )
    finalists = [F[:, :1], np.linalg.svd(thin, full_matrices=False)[0][:, :1]]
    users, rows, n = H.shape
    batch = max(1, _ENTRIES_AT_ONCE // (3 * max(users * rows, n)))
    for done in range(0, count, batch):
        rng = np.random.default_rng([seed, 3, done])
        finalists.append(
            _best(random_candidates(F, min(batch, count - done), rng), H, blocks, caps)
        )
    return _best(np.hstack(finalists), H, blocks, caps)[:, 0]


def _count_constraints(H: ComplexArray, blocks: Partition, caps: Caps | None) -> int:
    return len(H) + (0 if blocks.is_whole else blocks.count) + (caps.parts.count if caps else 0)


def _best(
    candidates: ComplexArray, H: ComplexArray, blocks: Partition, caps: Caps | None
) -> ComplexArray:
    norms = np.sqrt(blocks.sums(candidates.real**2 + candidates.imag**2))
    feasible = candidates / norms.max(axis=0)
    if not blocks.is_whole:
        norms = norms[blocks.labels]
        even = np.ones_like(candidates) / np.sqrt(blocks.sizes[blocks.labels])[:, None]
        feasible = np.hstack([feasible, np.divide(candidates, norms, out=even, where=norms > 0)])
    if caps is not None:
        feasible = feasible / np.sqrt(caps.loads(feasible).max(axis=0))
    received = H.reshape(-1, len(feasible)) @ feasible
    snrs = (received.real**2 + received.imag**2).reshape(*H.shape[:2], -1).sum(axis=1)
    return feasible[:, [np.argmax(snrs.min(axis=0))]]
