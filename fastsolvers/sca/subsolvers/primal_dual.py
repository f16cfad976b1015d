"""The primal-dual hybrid gradient method, with reflected Halpern steps and restarts."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import Subproblem
from fastsolvers.kernels.compiled import kernel
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers import prox, steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver, RealForm
from fastsolvers.sca.subsolvers.products import adjoint, forward, make_operator
from fastsolvers.sca.subsolvers.tracking import aim_inside, gap_closed, make_best, outgrow_single

# Near the optimum only the active users and the free directions count, so a step past the global
# limit is usually stable. It is cut back when it proves not to be.
_BOLDNESS = 1.45
_LOOK_EVERY = 4


@dataclass(frozen=True)
class PrimalDual(CompiledSubsolver):
    """The fastest subsolver. It solves min_x max_y yᵀ(A x + b) + g(x), y on the simplex, by

        x⁺ = prox_τg(x − τ Aᵀy),    y⁺ = project(y + σ (A (2x⁺ − x) + b)),

    where g is the penalty plus the budget. This is the method of Chambolle and Pock, stable for
    τσ‖A‖² ≤ 1. Each step is reflected and anchored (Halpern), and τ/σ adapts at each restart.
    """

    def _iterate(self, form: RealForm, subproblem: Subproblem) -> int:
        return _run(form, self.max_iterations)


@kernel
def _run(form: RealForm, max_iterations: int) -> int:
    A, terms = make_operator(form.G, form.unit), form.terms
    n, m = form.x.size, form.y.size
    metric = steps.start_weights(A, form.y)
    best = make_best(terms, form.x, form.y)
    step, safe_step = _BOLDNESS / steps.coupling_norm(A, metric), 0.99 / np.sqrt(m)
    balance = steps.start_balance(A, terms, form.y)
    state = steps.start_state(A, form.x, form.y)
    image, anchor, aim, slope = copied(state), copied(state), copied(terms.b), doubles(m)
    x, Ax, y, Aty = steps.parts(state, n)
    x1, Ax1, y1, Aty1 = steps.parts(image, n)
    x0, _, y0, _ = steps.parts(anchor, n)
    since, first = 0, 0.0
    for iteration in range(1, max_iterations + 1):
        tau, sigma = step / balance, step * balance
        prox.combine(1.0, x, -tau, Aty, x1)
        prox.shrink_and_project(x1, tau, terms.penalty, terms.radius, terms.per_antenna)
        forward(A, x1, Ax1)
        for i in range(m):
            slope[i] = 2 * Ax1[i] - Ax[i] + aim[i]
        prox.ascend_simplex(y, slope, sigma, metric, y1)
        adjoint(A, y1, Aty1)
        look = iteration % _LOOK_EVERY == 0 or iteration == max_iterations
        if look and gap_closed(A, terms, best, x1, Ax1, y1, Aty1):
            return iteration

        moved = prox.distance2(x1, x) / tau + prox.scaled_distance2(y1, y, A.norms) / sigma
        residual = moved - 2 * prox.coupling(y1, y, Ax1, Ax)  # a squared norm if the step is stable
        first = residual if since == 0 else first
        since += 1
        if residual < 0 or steps.restart_due(residual, first, since, iteration):
            if residual < 0 or residual > 1.5 * first:
                step = max(0.8 * step, safe_step)
            covered = prox.distance2(x1, x0), prox.scaled_distance2(y1, y0, A.norms)
            outgrow_single(A, covered[0], x1)
            balance = steps.rebalance(balance, *covered)
            aim_inside(A, terms, best, y1, aim)
            prox.copy(image, state)
            prox.copy(image, anchor)
            since = 0
        else:
            steps.halpern_step(state, image, anchor, since)
    return max_iterations
