"""Consensus ADMM, with the prox of the maximum found through its quadratic programme."""

from dataclasses import dataclass

from fastsolvers.core import FloatArray, Subproblem
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.scratch import copied, doubles, rows_of_doubles
from fastsolvers.sca.subsolvers import prox, steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver, RealForm, gram_matrix
from fastsolvers.sca.subsolvers.products import (
    Operator,
    adjoint,
    forward,
    gram_times,
    make_operator,
)
from fastsolvers.sca.subsolvers.tracking import aim_inside, gap_closed, make_best, outgrow_single

# The inner ascent is warm-started, so its error shrinks with the outer steps.
_INNER_FALL, _MAX_INNER = 1e-3, 50
# Exact steps never raise the residual. Where inexact ones do, full reflection would keep their
# errors circling for ever, so from then on each step goes only this share of its way.
_DAMPED_SHARE = 0.8
_LOOK_EVERY = 2


@dataclass(frozen=True)
class ConsensusADMM(CompiledSubsolver):
    """ADMM on two copies of x that must agree: one for f(x) = max(A x + b), one for g.

    Here g is the penalty plus the budget. In Douglas–Rachford form, which converges for any ρ > 0,

        x = prox_ρg(v),    u = prox_ρf(2x − v),    v⁺ = v + u − x.

    Unlike the paper's Algorithm 3, f is not smoothed: prox_ρf(p) = p − ρ Aᵀy, where y maximises
    yᵀ(A p + b) − ρ‖Aᵀy‖²/2 on the simplex. That y is also the certificate. Steps are reflected and
    anchored (Halpern), and ρ adapts at each restart. `iterations` counts the outer ones.
    """

    def _iterate(self, form: RealForm, subproblem: Subproblem) -> int:
        return _run(form, gram_matrix(form), self.max_iterations)


@routine
def _maximise_on_simplex(
    A: Operator,
    gram: FloatArray,
    linear: FloatArray,
    rho: float,
    curvature: float,
    metric: FloatArray,
    y: FloatArray,
    Ky: FloatArray,
    work: FloatArray,
    work_x: FloatArray,
) -> float:
    """Maximise yᵀ linear − ρ yᵀKy/2, K = A Aᵀ, by accelerated ascent from y.

    y and Ky (M,) are updated in place; work is (5, M). Returns the curvature of K that it met.
    """
    ahead, K_ahead, slope, y1, Ky1 = work[0], work[1], work[2], work[3], work[4]
    prox.copy(y, ahead)
    prox.copy(Ky, K_ahead)
    first, run = -1.0, 0
    for _ in range(_MAX_INNER):
        prox.combine(1.0, linear, -rho, K_ahead, slope)
        prox.ascend_simplex(ahead, slope, 1 / (rho * curvature), metric, y1)
        gram_times(A, gram, y1, Ky1, work_x)
        moved = prox.scaled_distance2(y1, ahead, A.norms)
        if prox.coupling(y1, ahead, Ky1, K_ahead) > 1.1 * curvature * moved and curvature < y.size:
            curvature *= 1.5
            continue
        first = moved if first < 0 else first
        run = run + 1 if prox.scaled_distance2(y1, y, A.norms) >= moved else 1
        momentum = (run - 1) / (run + 2)
        prox.combine(1 + momentum, y1, -momentum, y, ahead)
        prox.combine(1 + momentum, Ky1, -momentum, Ky, K_ahead)
        prox.copy(y1, y)
        prox.copy(Ky1, Ky)
        if moved <= _INNER_FALL * first:
            break
    return curvature


@kernel
def _run(form: RealForm, gram: FloatArray, max_iterations: int) -> int:
    A, terms = make_operator(form.G, form.unit), form.terms
    n, m = form.x.size, form.y.size
    metric = steps.start_weights(A, form.y)
    best = make_best(terms, form.x, form.y)
    curvature, damped = 1.0, False
    balance = 2 * steps.start_balance(A, terms, form.y)  # 1/ρ
    x, Ax, y, Aty = steps.parts(steps.start_state(A, form.x, form.y), n)
    x0, Aty0, aim = copied(x), copied(Aty), copied(terms.b)
    v, image, reflected = doubles(n), doubles(n), doubles(n)
    Ky, linear, work = doubles(m), doubles(m), rows_of_doubles(5, m)
    gram_times(A, gram, y, Ky, image)
    prox.combine(1.0, x, -1 / balance, Aty, v)
    anchor = copied(v)
    since, first = 0, 0.0
    for iteration in range(1, max_iterations + 1):
        rho = 1 / balance
        prox.copy(v, x)
        prox.shrink_and_project(x, rho, terms.penalty, terms.radius, terms.per_antenna)
        prox.combine(2.0, x, -1.0, v, reflected)
        forward(A, reflected, linear)
        prox.combine(1.0, linear, 1.0, aim, linear)
        curvature = _maximise_on_simplex(
            A,
            gram,
            linear,
            rho,
            max(0.95 * curvature, 0.1),
            metric,
            y,
            Ky,
            work,
            image,
        )
        adjoint(A, y, Aty)
        if iteration % _LOOK_EVERY == 0 or iteration == max_iterations:
            forward(A, x, Ax)
            if gap_closed(A, terms, best, x, Ax, y, Aty):
                return iteration

        prox.combine(1.0, x, -rho, Aty, image)
        residual = prox.distance2(image, v)
        first = residual if since == 0 else first
        since += 1
        if steps.restart_due(residual, first, since, iteration):
            damped = damped or residual > 1.5 * first
            covered = prox.distance2(x, x0), 2 * prox.distance2(Aty, Aty0)
            outgrow_single(A, covered[0], x)
            balance = steps.rebalance(balance, *covered)
            aim_inside(A, terms, best, y, aim)
            prox.combine(1.0, x, -1 / balance, Aty, v)
            prox.copy(v, anchor)
            prox.copy(x, x0)
            prox.copy(Aty, Aty0)
            since = 0
        else:
            if damped:
                prox.combine(_DAMPED_SHARE, image, 1 - _DAMPED_SHARE, v, image)
            steps.halpern_step(v, image, anchor, since)
    return max_iterations
