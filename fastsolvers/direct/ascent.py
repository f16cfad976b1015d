"""Accelerated projected gradient ascent of the smoothed minimum, sixteen starts at a time."""

from typing import NamedTuple

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.cap_forces import push_within_caps
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.minimum import (
    find_threshold,
    make_users,
    record_amplitudes,
    update_weights,
)
from fastsolvers.direct.products import gather, own_adjoint, own_forward, shared_product
from fastsolvers.direct.projection import project
from fastsolvers.direct.served.dropping import drop_users, is_time_to_drop, scale_needs
from fastsolvers.direct.site_projection import mark_sites, project_onto_sites
from fastsolvers.direct.starts import SCORE, Starts
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.lanes import column, column_to_fill, every, larger, load, sqrt, store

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


@routine
def ascend_starts(
    problem: KernelProblem,
    sites: IntArray | None,
    schedule: Schedule,
    starts: Starts,
    shared: bool,
    gains: SingleArray,
) -> None:
    """Advance the starts in place, and fill in their scores, priorities and duals.

    A score predicts the start's final value. If `shared`, every start is on all units, in order.
    Otherwise `gains` (P · depth, WIDTH) multiply each start's columns of H, unless it has no rows.
    If `shared`, H may end in rows that are capped, and `gains` then holds their radii.
    With `sites`, each start's units must be sorted.
    """
    x, before, z = starts.x, starts.priorities, starts.duals
    entries, units = len(x), len(before)
    own = column_to_fill(0 if shared else entries // 2 * len(z))
    gather(problem.adjoint, problem.depth, starts.units, gains, own)
    users, value_unit, need_squares = make_users(problem.need, problem.rows, own)
    full_needs = column_to_fill(len(users.need) if problem.dropped else 0)
    if problem.dropped:
        value_unit = scale_needs(problem, users, full_needs)
    ahead, v, after = column(entries), column(entries), column(units)
    has_caps = shared and len(gains) > 0
    cap_memory = column(4 * len(gains)) if has_caps else after
    if sites is None:
        project(problem, x, before, after, every(0.05))
    else:
        same_site, roots, powers = column(units), column(units), column(units)
        mark_sites(sites, starts.units, same_site)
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
        if shared:
            shared_product(problem.H, ahead, z)
        else:
            own_forward(own, ahead, z)
        change, weighted_sum, sums = record_amplitudes(users, problem.rows, threshold, z)
        if problem.dropped and is_time_to_drop(iteration, schedule.iterations):
            need_squares = drop_users(problem.dropped, users, full_needs, threshold, iteration == 0)
            _, weighted_sum, sums = record_amplitudes(users, problem.rows, threshold, z)
        if has_caps:
            change += push_within_caps(gains, cap_memory, z)
        seen = schedule.curvature_factor * change / squared_step
        curvature = larger(larger(seen, _CURVATURE_DECAY * curvature), 1e-3)
        steps = max(4 - iteration, 1)  # Once it is found, one step follows the threshold.
        threshold = find_threshold(
            users, threshold, sums, weighted_sum, need_squares, smoothing, steps
        )
        weighted_signal, weighted_need = update_weights(
            users, problem.rows, threshold, schedule.multiplier_rate, z
        )
        if shared:
            shared_product(problem.adjoint, z, v)
        else:
            own_adjoint(own, z, v)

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
    # A start that broke down has no number for a score. It gets 0, and ranks last.
    store(starts.table, SCORE, larger(score, 0))


@routine
def unit_gradients(adjoint: SingleArray, depth: int, duals: SingleArray) -> SingleArray:
    """Units × WIDTH: the size of the gradient Hᴴ duals, relative to its mean on an antenna.

    BLAS is not used for the product, since its rounding varies with the number of threads.
    """
    gradient, sizes = column(2 * len(adjoint)), column(len(adjoint) // depth)
    shared_product(adjoint, duals, gradient)
    total = every(1e-30)
    for unit in range(len(sizes)):
        power = every(0)
        for j in range(unit * depth, (unit + 1) * depth):
            re, im = load(gradient, 2 * j), load(gradient, 2 * j + 1)
            power += re * re + im * im
            total += sqrt(re * re + im * im)
        store(sizes, unit, sqrt(power * (1 / depth)))
    scale = len(adjoint) / total
    for unit in range(len(sizes)):
        store(sizes, unit, load(sizes, unit) * scale)
    return sizes
