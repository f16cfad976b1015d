"""From the relaxed matrices to a beamformer: random directions, and power control for each set."""

import numpy as np

from baselines.sdr.randomization import factor
from fastsolvers.core import ComplexArray, FloatArray, GroupLifted

_ENTRIES_AT_ONCE = 2**20
_SCREENING_STEPS, _FINAL_STEPS, _FINALISTS = 12, 500, 8


def best_group_candidate(
    W: ComplexArray, lifted: GroupLifted, count: int, seed: int
) -> ComplexArray:
    """The best of the principal eigenvectors and `count` draws of each of the three randomizations.

    Under per-antenna budgets each candidate is also tried with every antenna at full power.
    """
    (groups, n, _), users = W.shape, len(lifted.rows)
    # A solver may leave a group with no power at all.
    factors = [factor(part if np.trace(part).real > 0 else np.eye(n, dtype=complex)) for part in W]
    finalists = [np.array([F[:, :1] for F in factors])]
    block = max(1, _ENTRIES_AT_ONCE // (3 * groups * max(n, users)))
    for done in range(0, count, block):
        rng, shape, drawn = (
            np.random.default_rng([seed, 3, done]),
            (n, min(block, count - done)),
            [],
        )
        for F in factors:
            phases = np.exp(2j * np.pi * rng.random((2, *shape)))
            gaussian = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
            mixed = F @ np.hstack([phases[0], gaussian])[: F.shape[1]]
            drawn.append(np.hstack([mixed, np.linalg.norm(F, axis=1, keepdims=True) * phases[1]]))
        finalists.append(_best(np.array(drawn), lifted, _SCREENING_STEPS, _FINALISTS))
    return _best(np.concatenate(finalists, axis=2), lifted, _FINAL_STEPS, 1)[:, :, 0].T


def _best(V: ComplexArray, lifted: GroupLifted, steps: int, count: int) -> ComplexArray:
    V, levels = power_control(V, lifted, steps)
    if lifted.per_antenna:
        sizes = np.linalg.norm(V, axis=0)
        full, its_levels = power_control(V / np.where(sizes > 0, sizes, 1.0), lifted, steps)
        V, levels = np.concatenate([V, full], axis=2), np.concatenate([levels, its_levels])
    return V[:, :, np.argsort(-levels, kind="stable")[:count]]


def power_control(
    V: ComplexArray, lifted: GroupLifted, steps: int
) -> tuple[ComplexArray, FloatArray]:
    """Each candidate at its best powers, and its level. V is groups × antennas × candidates.

    Each group takes the power that its worst user needs, and all are scaled to the budget. That is
    a nonlinear Perron iteration, whose fixed point is the optimum; half steps keep it from cycling.
    """
    own, gains = lifted.signs(1.0) > 0, np.abs(lifted.rows @ V) ** 2
    signal = (gains * own[:, :, None]).sum(axis=0) / lifted.demands[:, None] + 1e-200
    gains[own] = 0
    use = np.abs(V) ** 2 if lifted.per_antenna else (np.abs(V) ** 2).sum(axis=1, keepdims=True)
    powers = needed = np.ones((len(V), V.shape[2]))
    for _ in range(steps):
        powers = np.sqrt(powers) * np.sqrt(needed)
        powers /= np.einsum("gnc,gc->nc", use, powers).max(axis=0)
        wishes = (np.einsum("gmc,gc->mc", gains, powers) + lifted.noise[:, None]) / signal
        needed = np.array([wishes[members].max(axis=0) for members in own])
    return V * np.sqrt(powers)[:, None], (powers / needed).min(axis=0)
