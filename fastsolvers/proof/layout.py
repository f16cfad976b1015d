"""From a problem to the arrays that the tree's kernel reads."""

import numpy as np

from fastsolvers.core import FloatArray, Partition, Problem, Scaled, receivers_of
from fastsolvers.kernels.scratch import aligned
from fastsolvers.proof.cap_cuts import caps_of
from fastsolvers.proof.subsets import Gains, best_gains
from fastsolvers.proof.tree import TreeProblem

_ROUNDING = 2e-15  # for each antenna in use
_LARGEST_GAIN = 1e300
_LARGEST_NEED = 1e100  # that of a silent user; to round a need down only weakens the pruning


def amplitude_unit(scaled: Scaled) -> float:
    """The norm of the weakest user's channel, or of the L-th strongest where L are served."""
    return float(scaled.problem.objective(scaled.norms))


def tree_problem(scaled: Scaled) -> TreeProblem:
    """The kernel's arrays, in which a threshold of 1 is the `amplitude_unit`."""
    problem = scaled.problem
    users, n = problem.n_users, problem.n_antennas
    order = np.argsort(scaled.norms)  # weak users are split most, so keep them close in memory
    rows = scaled.rows[order, 0]
    columns = aligned(n + 1, 2, users)
    columns[:n, 0, :users] = rows.real.T
    columns[:n, 1, :users] = rows.imag.T
    need = aligned(users)
    unit = amplitude_unit(scaled)  # `scaled.needs` may round up
    need[:users] = unit / np.maximum(scaled.norms[order], unit / _LARGEST_NEED)
    gains = _gains(np.abs(rows) / need[:users, None], problem)
    units = problem.units
    return TreeProblem(
        columns=columns,
        need=need,
        gains=gains._replace(droppable=users - problem.n_served),
        unit_antennas=units.order.copy(),
        unit_edges=units.edges.copy(),
        block_of_unit=problem.blocks.labels[units.order[units.edges[:-1]]].astype(np.int64),
        has_zeros=not rows.all() and not len(receivers_of(problem).B),
        caps=caps_of(scaled),
    )


def _gains(amplitudes: FloatArray, problem: Problem) -> Gains:
    """A user served alone receives Σ_b ‖h_b‖. This is the tighter of two additive bounds on that.

    The first is the sum of the units' norms, which is exact if each unit is a block. The second
    holds for any c_b > 0: (Σ_b ‖h_b‖)² ≤ Σ_b c_b · Σ_b ‖h_b‖² / c_b. It is exact for one block.
    """
    k, blocks = problem.max_units, problem.blocks
    if blocks == problem.units:
        return _rounded_up(_norms(amplitudes, blocks), problem.rf_chains, are_powers=False)
    c = np.maximum(_norms(amplitudes, blocks, k), 1e-300)
    sums = np.sort(c, axis=1)[:, -k:].sum(
        axis=1, keepdims=True
    )  # K antennas are in K blocks at most
    with np.errstate(over="ignore"):
        by_power = amplitudes / c[:, blocks.labels] * sums * amplitudes
    powers = _rounded_up(by_power, k, are_powers=True)
    linear = _rounded_up(amplitudes, k, are_powers=False)
    advantage = np.log(best_gains(linear, k)) - np.log(best_gains(powers, k)) / 2
    return powers if advantage[-problem.n_served :].mean() >= 0 else linear


def _norms(amplitudes: FloatArray, parts: Partition, count: int | None = None) -> FloatArray:
    """Users × parts: the norm of each user's `count` largest entries in each part, or of all."""
    if parts.is_singletons:
        return amplitudes
    descending = (-np.sort(-amplitudes[:, parts.members(part)]) for part in range(parts.count))
    return np.column_stack([np.hypot.reduce(each[:, :count], axis=1) for each in descending])


def _rounded_up(gains: FloatArray, k: int, are_powers: bool) -> Gains:
    gains = np.minimum(gains * (1 + _ROUNDING * (8 + k)) + 1e-300, _LARGEST_GAIN)
    order = np.argsort(-gains, axis=1, kind="stable").astype(np.int64)
    return Gains(gains.T.copy(), np.ascontiguousarray(order), are_powers)
