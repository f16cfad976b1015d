"""Consensus ADMM, with the prox of the maximum found through its quadratic programme."""

from dataclasses import dataclass

from fastsolvers.core import FloatArray, SingleArray
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.scratch import copied, doubles, rows_of_doubles
from fastsolvers.sca.subsolvers import steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver
from fastsolvers.sca.subsolvers.gram import gram_matrix, gram_product
from fastsolvers.sca.subsolvers.objective import ascend_simplex, shrink_and_project
from fastsolvers.sca.subsolvers.products import (
    Operator,
    adjoint,
    forward,
)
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

# The inner ascent is warm-started, so its error shrinks with the outer steps.
_INNER_REDUCTION = 1e-3
_MAX_INNER_ITERATIONS = 50
# Exact steps never raise the residual. Where inexact ones do, full reflection would keep their
# errors circling for ever, so from then on each step goes only this share of its way.
_DAMPED_SHARE = 0.8
_GAP_INTERVAL = 2


@dataclass(frozen=True)
class ConsensusADMM(CompiledSubsolver):
    """ADMM as a subsolver, on two copies of the beamformer that must agree.

    With A x = Re(G w), it minimises f(x) + g(x), where f(x) = max(A x + b) and g is the penalty
    plus the budget. In Douglas–Rachford form, which converges for any ρ > 0, an iteration is::

        x = prox_ρg(v),    u = prox_ρf(2x − v),    v⁺ = v + u − x.

    Unlike in Algorithm 3 of arXiv 2003.02240, f is not smoothed: prox_ρf(p) = p − ρ Aᵀy, where y
    maximises yᵀ(A p + b) − ρ‖Aᵀy‖²/2 on the simplex. That y is also the certificate. Steps are
    reflected and anchored (Halpern's iteration), and ρ adapts at each restart.

    It runs on working sets of the users and the antennas, and certifies the whole subproblem. It
    serves every budget, whole sites and several rows a user.

    Parameters
    ----------
    tol : float
        The relative duality gap at which a subproblem counts as solved.
    max_iterations : int
        The cap on iterations for one subproblem. The inner steps that find y are not counted.

    Raises
    ------
    ValueError
        If an option is not positive.

    References
    ----------
    Boyd, Parikh, Chu, Peleato and Eckstein, "Distributed optimization and statistical learning via
    the alternating direction method of multipliers", 2011.
    """

    @property
    def _kernel(self) -> Kernel:
        return _solve


@leaf
def _maximise_on_simplex(
    A: Operator,
    gram: SingleArray,
    gradient: FloatArray,
    rho: float,
    curvature: float,
    metric: FloatArray,
    y: FloatArray,
    scratch: FloatArray,
) -> float:
    """Maximise dᵀ gradient − ρ dᵀKd/2 over changes d of y, with K = A Aᵀ, by accelerated ascent.

    y (m,) is updated in place, and scratch is (7, m). Returns the curvature of K that it met.
    """
    y0, slope, Kd = scratch[0], scratch[1], scratch[2]
    ahead, Kd_ahead = scratch[3], scratch[4]
    y1, Kd1 = scratch[5], scratch[6]
    for i in range(y.size):
        y0[i] = ahead[i] = y[i]
        Kd[i] = Kd_ahead[i] = 0.0
    first_move = -1.0
    since_restart = 0
    for _ in range(_MAX_INNER_ITERATIONS):
        combine(1.0, gradient, -rho, Kd_ahead, slope)
        ascend_simplex(ahead, slope, 1 / (rho * curvature), metric, y1)
        gram_product(A, gram, y1, y0, Kd1)
        moved = scaled_distance2(y1, ahead, A.norms)
        if coupling(y1, ahead, Kd1, Kd_ahead) > 1.1 * curvature * moved and curvature < y.size:
            curvature *= 1.5
            continue
        if first_move < 0:
            first_move = moved
        since_restart = since_restart + 1 if scaled_distance2(y1, y, A.norms) >= moved else 1
        momentum = (since_restart - 1) / (since_restart + 2)
        combine(1 + momentum, y1, -momentum, y, ahead)
        combine(1 + momentum, Kd1, -momentum, Kd, Kd_ahead)
        copy(y1, y)
        copy(Kd1, Kd)
        if moved <= _INNER_REDUCTION * first_move:
            break
    return curvature


@routine
def _run_round(
    part: Restriction, gram: SingleArray, progress: Progress, round_end: int, max_iterations: int
) -> Progress:
    A, terms, best = part.A, part.terms, part.best
    n, m = best.x.size, best.y.size
    x, Ax, y, Aty = parts(copied(A.origin), n)
    x0, Aty0 = copied(x), copied(Aty)
    v, image, reflected = doubles(n), doubles(n), doubles(n)
    metric, offsets, gradient = steps.dual_metric(A), doubles(m), doubles(m)
    scratch = rows_of_doubles(7, m)
    add_safety_margins(terms, best, A.norms, y, offsets)

    curvature = 1 / (progress.step_size or 1.0)
    weight = progress.primal_weight or steps.first_primal_weight(part, y)  # 1/ρ
    damped = progress.damped
    combine(1.0, x, -1 / weight, Aty, v)
    anchor = copied(v)
    iteration = progress.iterations
    since_restart = 0
    first_residual = 0.0
    while iteration < max_iterations:
        iteration += 1
        rho = 1 / weight
        copy(v, x)
        shrink_and_project(terms, rho, x)
        for j in range(n):
            reflected[j] = 2 * x[j] - v[j] - rho * Aty[j]
        forward(A, reflected, gradient)
        combine(1.0, gradient, 1.0, offsets, gradient)
        curvature = max(0.95 * curvature, 0.1)
        curvature = _maximise_on_simplex(A, gram, gradient, rho, curvature, metric, y, scratch)
        adjoint(A, y, Aty)
        if iteration % _GAP_INTERVAL == 0 or iteration == max_iterations:
            forward(A, x, Ax)
            if gap_closed(terms, best, x, Ax, y, Aty):
                break

        combine(1.0, x, -rho, Aty, image)
        residual = distance2(image, v)
        if since_restart == 0:
            first_residual = residual
        since_restart += 1
        if not steps.restart_due(residual, first_residual, since_restart, iteration):
            if damped:
                combine(_DAMPED_SHARE, image, 1 - _DAMPED_SHARE, v, image)
            steps.halpern_step(v, image, anchor, since_restart)
            continue

        damped = damped or residual > 1.5 * first_residual
        primal_moved = distance2(x, x0)
        weight = steps.updated_primal_weight(weight, primal_moved, 2 * distance2(Aty, Aty0))
        if steps.ends_round(part, iteration >= round_end, primal_moved, x):
            steps.set_answer(part, x, y)
            break
        add_safety_margins(terms, best, A.norms, y, offsets)
        combine(1.0, x, -1 / weight, Aty, v)
        copy(v, anchor)
        copy(x, x0)
        copy(Aty, Aty0)
        since_restart = 0
    return Progress(iteration, 1 / curvature, weight, damped)


_solve = in_rounds(_run_round, prepare=gram_matrix)
