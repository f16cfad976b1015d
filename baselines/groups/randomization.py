"""From the relaxed matrices to a beamformer: random directions, and power control for each set."""

import numpy as np

from baselines.sdr.randomization import Caps, factor, random_candidates
from fastsolvers.core import ComplexArray, FloatArray
from fastsolvers.relaxation import GroupLifted

_ENTRIES_AT_ONCE = 2**20
_SCREENING_STEPS = 12
_FINAL_STEPS = 500
_FINALISTS = 8


def best_group_candidate(
    W: ComplexArray, lifted: GroupLifted, count: int, seed: int, caps: Caps | None = None
) -> ComplexArray:
    """The best of the principal eigenvectors and `count` draws of each of the three randomizations.

    With several blocks, each candidate is also tried with every block at full power.
    """
    groups, n, _ = W.shape
    # A solver may leave a group with no power at all.
    factors = [factor(part if np.trace(part).real > 0 else np.eye(n, dtype=complex)) for part in W]
    finalists = [np.array([F[:, :1] for F in factors])]
    batch = max(1, _ENTRIES_AT_ONCE // (3 * groups * max(lifted.rows.shape)))
    for done in range(0, count, batch):
        rng = np.random.default_rng([seed, 3, done])
        drawn = np.array([random_candidates(F, min(batch, count - done), rng) for F in factors])
        finalists.append(_best(drawn, lifted, _SCREENING_STEPS, _FINALISTS, caps))
    return _best(np.concatenate(finalists, axis=2), lifted, _FINAL_STEPS, 1, caps)[:, :, 0].T


def _best(
    V: ComplexArray, lifted: GroupLifted, steps: int, count: int, caps: Caps | None
) -> ComplexArray:
    V, sinrs = power_control(V, lifted, steps, caps)
    blocks = lifted.budget.blocks
    if not blocks.is_whole:
        norms = np.sqrt(blocks.sums((np.abs(V) ** 2).sum(axis=0)))[blocks.labels]
        full, their_sinrs = power_control(V / np.where(norms > 0, norms, 1.0), lifted, steps, caps)
        V = np.concatenate([V, full], axis=2)
        sinrs = np.concatenate([sinrs, their_sinrs])
    return V[:, :, np.argsort(-sinrs, kind="stable")[:count]]


def power_control(
    V: ComplexArray, lifted: GroupLifted, steps: int, caps: Caps | None = None
) -> tuple[ComplexArray, FloatArray]:
    """Each candidate at its best powers, and its weakest SINR. V is groups × antennas × candidates.

    Each group takes the power that its worst user needs, and all are scaled to the budget. That is
    a nonlinear Perron iteration, whose fixed point is the optimum; half steps keep it from cycling.
    """
    membership = lifted.membership
    gains = np.abs(lifted.rows @ V) ** 2
    signal = (gains * membership[:, :, None]).sum(axis=0) / lifted.demands[:, None] + 1e-200
    gains[membership] = 0
    block_powers = lifted.budget.blocks.sums(np.abs(V) ** 2, axis=1)
    if caps is not None:
        block_powers = caps.loads(V)
    powers = needed = np.ones((len(V), V.shape[2]))
    for _ in range(steps):
        powers = np.sqrt(powers) * np.sqrt(needed)
        powers /= np.einsum("gbc,gc->bc", block_powers, powers).max(axis=0)
        needed_by_user = (np.einsum("gmc,gc->mc", gains, powers) + lifted.noise[:, None]) / signal
        needed = np.array([needed_by_user[members].max(axis=0) for members in membership])
    return V * np.sqrt(powers)[:, None], (powers / needed).min(axis=0)
