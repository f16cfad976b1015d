"""Mirror-prox with the penalty inside the prox, backtracking and restarts."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers import steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver
from fastsolvers.sca.subsolvers.objective import (
    Terms,
    ascend_simplex,
    dual_value,
    primal_value,
    shrink_and_project,
)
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

_STEP_GROWTH = 1.02
_STEP_CUT = 0.6
_GAP_INTERVAL = 4


@dataclass(frozen=True)
class MirrorProx(CompiledSubsolver):
    """Nemirovski's mirror-prox as a subsolver, with backtracking and restarts.

    With A x = Re(G w), and g the penalty plus the budget, it solves
    min_x max_y yᵀ(A x + b) + g(x), for y on the simplex. With z = (x, y) and
    F(z) = (Aᵀy, −A x − b), an iteration is::

        r = prox(z − η F(z)),    z⁺ = prox(z − η F(r)).

    The step η grows until η ⟨F(r) − F(z), r − z⁺⟩ ≤ D(r, z) + D(z⁺, r) fails. Unlike in Algorithm 4
    of arXiv 2003.02240, g is inside the prox, which gives exact zeros. The distance D on y is a
    norm weighted by the rows of A, and not the entropy.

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
    Nemirovski, "Prox-method with rate of convergence O(1/t) for variational inequalities with
    Lipschitz continuous monotone operators and smooth convex-concave saddle point problems", 2004.
    """

    @property
    def _kernel(self) -> Kernel:
        return _solve


@routine
def _gap(terms: Terms, state: FloatArray, n: int) -> float:
    x, Ax, y, Aty = parts(state, n)
    return primal_value(terms, x, Ax) - dual_value(terms, y, Aty)


@routine
def _run_round(
    part: Restriction, unused: int, progress: Progress, round_end: int, max_iterations: int
) -> Progress:
    A, terms, best = part.A, part.terms, part.best
    n, m = best.x.size, best.y.size
    state, anchor = copied(A.origin), copied(A.origin)
    midpoint, average = copied(A.origin), copied(A.origin)
    x, Ax, y, Aty = parts(state, n)
    xr, Axr, yr, Atyr = parts(midpoint, n)
    x0, _, y0, _ = parts(anchor, n)
    x1, y1 = doubles(n), doubles(m)
    metric, offsets, slope = steps.dual_metric(A), doubles(m), doubles(m)
    add_safety_margins(terms, best, A.norms, y, offsets)

    safe_step = 0.99 / np.sqrt(m)
    step = progress.step_size or 1.0
    weight = progress.primal_weight or steps.first_primal_weight(part, y)
    iteration = progress.iterations
    since_restart = 0
    sum_of_steps = 0.0
    gap_at_restart = _gap(terms, state, n)
    ending = False
    while iteration < max_iterations:
        iteration += 1
        tau, sigma = step / weight, step * weight
        combine(1.0, x, -tau, Aty, xr)
        shrink_and_project(terms, tau, xr)
        combine(1.0, Ax, 1.0, offsets, slope)
        ascend_simplex(y, slope, sigma, metric, yr)
        if ending:
            steps.set_answer(part, xr, yr)
            break
        forward(A, xr, Axr)
        adjoint(A, yr, Atyr)
        gap_due = iteration % _GAP_INTERVAL == 0 or iteration == max_iterations
        if gap_due and gap_closed(terms, best, xr, Axr, yr, Atyr):
            break
        combine(1.0, x, -tau, Atyr, x1)
        shrink_and_project(terms, tau, x1)
        combine(1.0, Axr, 1.0, offsets, slope)
        ascend_simplex(y, slope, sigma, metric, y1)

        error = coupling(Atyr, Aty, xr, x1) - coupling(Axr, Ax, yr, y1)
        primal = distance2(xr, x) + distance2(x1, xr)
        dual = scaled_distance2(yr, y, A.norms) + scaled_distance2(y1, yr, A.norms)
        if 2 * error > 0.9 * (primal / tau + dual / sigma) and step > safe_step:
            step = max(_STEP_CUT * step, safe_step)
            continue
        sum_of_steps += step
        combine(1 - step / sum_of_steps, average, step / sum_of_steps, midpoint, average)
        step = min(_STEP_GROWTH * step, 100.0)
        copy(x1, x)
        copy(y1, y)
        forward(A, x, Ax)
        adjoint(A, y, Aty)
        since_restart += 1
        if not gap_due:
            continue

        gap_of_average = _gap(terms, average, n)
        gap = min(_gap(terms, state, n), gap_of_average)
        if not steps.restart_due(gap**2, gap_at_restart**2, since_restart, iteration):
            continue
        if gap == gap_of_average:
            copy(average, state)
        primal_moved = distance2(x, x0)
        weight = steps.updated_primal_weight(weight, primal_moved, scaled_distance2(y, y0, A.norms))
        # An average has no exact zeros, so the round ends half a step after the restart.
        ending = steps.ends_round(part, iteration >= round_end, primal_moved, x)
        add_safety_margins(terms, best, A.norms, y, offsets)
        copy(state, anchor)
        since_restart = 0
        sum_of_steps = 0.0
        gap_at_restart = gap
    return Progress(iteration, step, weight, False)


_solve = in_rounds(_run_round)
