"""The primal-dual hybrid gradient method, with reflected Halpern steps and restarts."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers import steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver
from fastsolvers.sca.subsolvers.objective import ascend_simplex, shrink_and_project
from fastsolvers.sca.subsolvers.products import adjoint, forward
from fastsolvers.sca.subsolvers.restriction import Restriction
from fastsolvers.sca.subsolvers.rounds import Kernel, in_rounds
from fastsolvers.sca.subsolvers.steps import Progress
from fastsolvers.sca.subsolvers.tracking import add_safety_margins, gap_closed
from fastsolvers.sca.subsolvers.vectors import (
    combine,
    copy,
    coupling,
    distance2,
    parts,
    scaled_distance2,
)

# Near the optimum only the active users and the free directions count, so a step past the global
# limit 1/‖A‖ is usually stable. It is cut back when it proves not to be.
_FIRST_STEP_FACTOR = 1.6
_GAP_INTERVAL = 4


@dataclass(frozen=True)
class PrimalDual(CompiledSubsolver):
    """The primal-dual hybrid gradient method, which is our fastest subsolver.

    With A x = Re(G w), and g the penalty plus the budget, it solves
    min_x max_y yᵀ(A x + b) + g(x), for y on the simplex, by::

        x⁺ = prox_τg(x − τ Aᵀy),    y⁺ = project(y + σ (A (2x⁺ − x) + b)).

    This is stable for τσ‖A‖² ≤ 1. Each step is reflected and anchored (Halpern's iteration), and
    τ/σ adapts at each restart.

    It runs on working sets of the users and the antennas, and certifies the whole subproblem. It
    serves every budget, whole sites and several rows a user.

    Parameters
    ----------
    tol : float
        The relative duality gap at which a subproblem counts as solved.
    max_iterations : int
        The cap on iterations for one subproblem.

    Raises
    ------
    ValueError
        If an option is not positive.

    References
    ----------
    Chambolle and Pock, "A first-order primal-dual algorithm for convex problems with applications
    to imaging", 2011. Lu and Yang, "Restarted Halpern PDHG for linear programming", 2024.
    """

    @property
    def _kernel(self) -> Kernel:
        return _solve


@routine
def _run_round(
    part: Restriction, unused: int, progress: Progress, round_end: int, max_iterations: int
) -> Progress:
    A, terms, best = part.A, part.terms, part.best
    n, m = best.x.size, best.y.size
    state, image, anchor = copied(A.origin), copied(A.origin), copied(A.origin)
    x, Ax, y, Aty = parts(state, n)
    x1, Ax1, y1, Aty1 = parts(image, n)
    x0, _, y0, _ = parts(anchor, n)
    metric, offsets, slope = steps.dual_metric(A), doubles(m), doubles(m)
    add_safety_margins(terms, best, A.norms, y, offsets)

    safe_step = 0.99 / np.sqrt(m)
    step = progress.step_size or _FIRST_STEP_FACTOR / steps.coupling_norm(A, metric)
    weight = progress.primal_weight or steps.first_primal_weight(part, y)
    iteration = progress.iterations
    since_restart = 0
    first_residual = 0.0
    while iteration < max_iterations:
        iteration += 1
        tau, sigma = step / weight, step * weight
        combine(1.0, x, -tau, Aty, x1)
        shrink_and_project(terms, tau, x1)
        forward(A, x1, Ax1)
        for i in range(m):
            slope[i] = 2 * Ax1[i] - Ax[i] + offsets[i]
        ascend_simplex(y, slope, sigma, metric, y1)
        adjoint(A, y1, Aty1)
        gap_due = iteration % _GAP_INTERVAL == 0 or iteration == max_iterations
        if gap_due and gap_closed(terms, best, x1, Ax1, y1, Aty1):
            break

        moved = distance2(x1, x) / tau + scaled_distance2(y1, y, A.norms) / sigma
        residual = moved - 2 * coupling(y1, y, Ax1, Ax)  # a squared norm if the step is stable
        if since_restart == 0:
            first_residual = residual
        since_restart += 1
        stable = residual >= 0
        if stable and not steps.restart_due(residual, first_residual, since_restart, iteration):
            steps.halpern_step(state, image, anchor, since_restart)
            continue

        if not stable or residual > 1.5 * first_residual:
            step = max(0.8 * step, safe_step)
        primal_moved, dual_moved = distance2(x1, x0), scaled_distance2(y1, y0, A.norms)
        weight = steps.updated_primal_weight(weight, primal_moved, dual_moved)
        if steps.ends_round(part, iteration >= round_end, primal_moved, x1):
            steps.set_answer(part, x1, y1)
            break
        add_safety_margins(terms, best, A.norms, y1, offsets)
        copy(image, state)
        copy(image, anchor)
        since_restart = 0
    return Progress(iteration, step, weight, False)


_solve = in_rounds(_run_round)
