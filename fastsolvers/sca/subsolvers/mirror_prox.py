"""Mirror-prox with the penalty inside the prox, backtracking and restarts."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import FloatArray, Subproblem
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers import prox, steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver, RealForm
from fastsolvers.sca.subsolvers.products import adjoint, forward, make_operator
from fastsolvers.sca.subsolvers.tracking import (
    Terms,
    aim_inside,
    dual_value,
    gap_closed,
    make_best,
    primal_value,
)

_GROWTH, _CUT = 1.02, 0.6
_LOOK_EVERY = 4


@dataclass(frozen=True)
class MirrorProx(CompiledSubsolver):
    """Nemirovski's mirror-prox on min_x max_y yᵀ(A x + b) + g(x), y on the simplex.

    With z = (x, y) and F(z) = (Aᵀy, −A x − b), an iteration is r = prox(z − η F(z)), then
    z⁺ = prox(z − η F(r)). The step η grows until η ⟨F(r) − F(z), r − z⁺⟩ ≤ D(r, z) + D(z⁺, r)
    fails. Unlike the paper's Algorithm 4, g (the penalty plus the budget) is inside the prox, which
    gives exact zeros, and the mirror map on y is a norm weighted by the rows of A, not the entropy.
    """

    def _iterate(self, form: RealForm, subproblem: Subproblem) -> int:
        return _run(form, self.max_iterations)


@routine
def _gap(terms: Terms, state: FloatArray, n: int) -> float:
    x, Ax, y, Aty = steps.parts(state, n)
    return primal_value(terms, x, Ax) - dual_value(terms, y, Aty)


@kernel
def _run(form: RealForm, max_iterations: int) -> int:
    A, terms = make_operator(form.G, form.unit), form.terms
    n, m = form.x.size, form.y.size
    metric = steps.start_weights(A, form.y)
    best = make_best(terms, form.x, form.y)
    step, safe_step = 1.0, 0.99 / np.sqrt(m)
    balance = steps.start_balance(A, terms, form.y)
    state = steps.start_state(A, form.x, form.y)
    probe, mean, anchor = copied(state), copied(state), copied(state)
    aim, slope, x1, y1 = copied(terms.b), doubles(m), doubles(n), doubles(m)
    x, Ax, y, Aty = steps.parts(state, n)
    xr, Axr, yr, Atyr = steps.parts(probe, n)
    x0, _, y0, _ = steps.parts(anchor, n)
    since, weight, gap_at_restart = 0, 0.0, _gap(terms, state, n)
    for iteration in range(1, max_iterations + 1):
        tau, sigma = step / balance, step * balance
        prox.combine(1.0, x, -tau, Aty, xr)
        prox.shrink_and_project(xr, tau, terms.penalty, terms.radius, terms.per_antenna)
        prox.combine(1.0, Ax, 1.0, aim, slope)
        prox.ascend_simplex(y, slope, sigma, metric, yr)
        forward(A, xr, Axr)
        adjoint(A, yr, Atyr)
        look = iteration % _LOOK_EVERY == 0 or iteration == max_iterations
        if look and gap_closed(A, terms, best, xr, Axr, yr, Atyr):
            return iteration
        prox.combine(1.0, x, -tau, Atyr, x1)
        prox.shrink_and_project(x1, tau, terms.penalty, terms.radius, terms.per_antenna)
        prox.combine(1.0, Axr, 1.0, aim, slope)
        prox.ascend_simplex(y, slope, sigma, metric, y1)

        error = prox.coupling(Atyr, Aty, xr, x1) - prox.coupling(Axr, Ax, yr, y1)
        primal = prox.distance2(xr, x) + prox.distance2(x1, xr)
        dual = prox.scaled_distance2(yr, y, A.norms) + prox.scaled_distance2(y1, yr, A.norms)
        if 2 * error > 0.9 * (primal / tau + dual / sigma) and step > safe_step:
            step = max(_CUT * step, safe_step)
            continue
        weight += step
        prox.combine(1 - step / weight, mean, step / weight, probe, mean)
        step = min(_GROWTH * step, 100.0)
        prox.copy(x1, x)
        prox.copy(y1, y)
        forward(A, x, Ax)
        adjoint(A, y, Aty)
        since += 1
        if not look:
            continue

        gap, gap_of_mean = _gap(terms, state, n), _gap(terms, mean, n)
        if steps.restart_due(min(gap, gap_of_mean) ** 2, gap_at_restart**2, since, iteration):
            if gap_of_mean < gap:
                prox.copy(mean, state)
            covered = prox.distance2(x, x0), prox.scaled_distance2(y, y0, A.norms)
            balance = steps.rebalance(balance, *covered)
            aim_inside(A, terms, best, y, aim)
            prox.copy(state, anchor)
            since, weight, gap_at_restart = 0, 0.0, min(gap, gap_of_mean)
    return max_iterations
