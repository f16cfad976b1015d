"""Accelerated projected gradient ascent of the smoothed minimum, sixteen starts at a time."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.minimum import (
    find_threshold,
    make_users,
    record_amplitudes,
    update_weights,
)
from fastsolvers.direct.products import gather, own_adjoint, own_forward, shared_product
from fastsolvers.direct.projection import project
from fastsolvers.direct.site_projection import mark_sites, project_onto_sites
from fastsolvers.kernels.compiled import kernel, leaf
from fastsolvers.kernels.lanes import WIDTH, column, every, if_greater, larger, load, sqrt, store

# Each start's step size is 1/L. L follows the curvature seen along the last step, and decays.
_FIRST_CURVATURE = 1.5
_CURVATURE_DECAY = 0.8


class Schedule(NamedTuple):
    """The constants of one ascent. Each pair runs from its first value to its second.

    `sparsity` weighs a term in ‖w‖² that is added to the objective. Below 0 it spreads w over all
    antennas. Above 0 it favours the extreme points of the hull, which use only K.
    """

    iterations: int
    smoothing: tuple[float, float]
    sparsity: tuple[float, float]
    momentum: float
    multiplier_rate: float  # how fast the users' multipliers follow their weights
    curvature_factor: float  # a larger one gives shorter steps


@kernel
def ascend(
    problem: KernelProblem,
    sites: IntArray | None,
    schedule: Schedule,
    subsets: IntArray,
    gains: SingleArray,
    W: SingleArray,
    scores: SingleArray,
    priorities: SingleArray,
    duals: SingleArray,
) -> None:
    """Advance the starts W (S, 2P · depth) in place, each on its units in `subsets` (S, P).

    S is a multiple of WIDTH, and subsets of shape (S, 0) mean all units. With `sites`, each subset
    is sorted. `gains` (S, P · depth) multiply each start's columns of H, unless they are (S, 0).
    `scores` (S,) receives each start's predicted value, `priorities` (S, P) each unit's norm before
    the last projection, and `duals` (S, 2M · rows) the users' weighted signal directions.
    """
    entries, units, parts = W.shape[1], priorities.shape[1], duals.shape[1]
    own = np.empty((subsets.shape[1] * problem.depth, parts, WIDTH), np.float32)
    x, ahead, v, z = column(entries), column(entries), column(entries), column(parts)
    before, after = column(units), column(units)
    if sites is not None:
        same_site, roots, powers = column(units), column(units), column(units)
    for first in range(0, len(W), WIDTH):
        lanes = slice(first, first + WIDTH)
        gather(problem.adjoint, problem.depth, subsets[lanes], gains[lanes], own)
        users, value_unit, need_squares = make_users(problem.need, problem.rows, own)
        _to_lanes(W[lanes], x)
        for unit in range(units):
            store(after, unit, 0)
        if sites is None:
            project(problem, x, before, after, every(0.05))
        else:
            mark_sites(sites, subsets[lanes], same_site)
            project_onto_sites(problem.k, same_site, x, before, after, roots, powers)
        squared_norm = every(1e-20)
        for j in range(entries):
            store(ahead, j, load(x, j))
            squared_norm += load(x, j) * load(x, j)

        threshold = score = every(0)
        squared_step = every(1)
        curvature = every(_FIRST_CURVATURE * min(1.0, 2 * problem.k / units))
        smoothing, last_smoothing = schedule.smoothing
        decay = (last_smoothing / smoothing) ** (1 / max(schedule.iterations - 1, 1))
        first_sparsity, last_sparsity = schedule.sparsity
        for iteration in range(schedule.iterations):
            if len(own):
                own_forward(own, ahead, z)
            else:
                shared_product(problem.H, ahead, z)
            change, weighted_sum = record_amplitudes(users, problem.rows, z)
            seen = schedule.curvature_factor * change / squared_step
            curvature = larger(larger(seen, _CURVATURE_DECAY * curvature), 1e-3)
            threshold = find_threshold(
                users, threshold, weighted_sum, need_squares, smoothing, 3 if iteration < 2 else 2
            )
            weighted_signal, weighted_need = update_weights(
                users, problem.rows, threshold, schedule.multiplier_rate, z
            )
            if len(own):
                own_adjoint(own, z, v)
            else:
                shared_product(problem.adjoint, z, v)

            done = iteration / schedule.iterations
            sparsity = first_sparsity + (last_sparsity - first_sparsity) * done * done * done
            step_size = 1 / curvature
            expansion = 1 + sparsity * step_size * weighted_signal / squared_norm
            for j in range(entries):
                store(v, j, expansion * load(ahead, j) + step_size * load(v, j))
            if sites is None:
                norm_multiplier = step_size * weighted_signal * (1 + sparsity) + 1e-12
                project(problem, v, before, after, norm_multiplier)
            else:
                project_onto_sites(problem.k, same_site, v, before, after, roots, powers)

            momentum = min(schedule.momentum, iteration / (iteration + 2))
            squared_step = every(1e-10)
            squared_norm = every(1e-20)
            for j in range(entries):
                new = load(v, j)
                extrapolated = new + momentum * (new - load(x, j))
                step = extrapolated - load(ahead, j)
                store(x, j, new)
                store(ahead, j, extrapolated)
                squared_step += step * step
                squared_norm += new * new
            smoothing *= decay
            score = value_unit * weighted_signal / weighted_need
        # A start that broke down has no number for a score, and ranks last.
        store(scores, first // WIDTH, if_greater(score, 0, score, 0))
        _from_lanes(x, W[lanes])
        _from_lanes(before, priorities[lanes])
        _from_lanes(z, duals[lanes])


@kernel
def gradient_sizes(adjoint: SingleArray, duals: SingleArray, sizes: SingleArray) -> None:
    """sizes (S, N) = |Hᴴ duals| over its mean. Not by BLAS, whose rounding varies with threads."""
    n, parts = adjoint.shape
    z, gradient, size = column(parts), column(2 * n), column(n)
    for first in range(0, len(duals), WIDTH):
        _to_lanes(duals[first : first + WIDTH], z)
        shared_product(adjoint, z, gradient)
        mean = every(1e-30)
        for j in range(n):
            re, im = load(gradient, 2 * j), load(gradient, 2 * j + 1)
            store(size, j, sqrt(re * re + im * im))
            mean += load(size, j) / n
        for j in range(n):
            store(size, j, load(size, j) / mean)
        _from_lanes(size, sizes[first : first + WIDTH])


@leaf
def _to_lanes(starts: SingleArray, lanes: SingleArray) -> None:
    for lane in range(WIDTH):
        for j in range(len(lanes)):
            lanes[j, lane] = starts[lane, j]


@leaf
def _from_lanes(lanes: SingleArray, starts: SingleArray) -> None:
    for lane in range(WIDTH):
        for j in range(len(lanes)):
            starts[lane, j] = lanes[j, lane]
