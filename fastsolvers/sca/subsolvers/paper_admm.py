"""Algorithms 2 and 3 of arXiv 2003.02240, as printed."""

from dataclasses import dataclass, field

import numpy as np

from fastsolvers.core import FloatArray, Subproblem, positive_number, whole_number
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.scratch import copied, doubles, rows_of_doubles
from fastsolvers.sca.subsolvers import prox
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver, RealForm, gram_matrix
from fastsolvers.sca.subsolvers.paper_stopping import barely_changed, check_stop
from fastsolvers.sca.subsolvers.products import (
    Operator,
    adjoint_exact,
    forward_exact,
    gram_times,
    make_operator,
    symmetric_times,
)
from fastsolvers.sca.subsolvers.tracking import gap_closed, make_best, primal_value

_VECTOR_BLOCK = (
    32  # users are padded to whole blocks, or the loops' scalar tails take most of the time
)


@dataclass(frozen=True)
class PaperADMM(CompiledSubsolver):
    """Consensus ADMM (28) on three copies of w: for the maximum, the penalty and the budget.

    The maximum is smoothed by `mu` as in (33), and its prox comes from accelerated gradient steps
    of size 1/L, (36), from the consensus to an accuracy of `tol`. The defaults are §VI's, for the
    channel rescaled to entries of mean square 1; we apply its 1000 iterations to both loops.

    The paper gives no stopping test. This stops on a relative duality gap of `tol`, or as "stalled"
    once the copies agree and move by less than `tol`, since smoothing can hold the gap open. The
    answer is the best of the consensus and the penalty's copy, projected onto the budget.
    """

    max_iterations: int = 1000
    rho: float = 0.1
    mu: float = 0.01
    max_inner_iterations: int = 1000
    stop: str = field(default="gap", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_stop(self.stop)
        positive_number("rho", self.rho)
        positive_number("mu", self.mu)
        whole_number("max_inner_iterations", self.max_inner_iterations)

    def _unit(self, amplitudes: FloatArray) -> FloatArray:
        return np.ones_like(amplitudes)

    def _iterate(self, form: RealForm, subproblem: Subproblem) -> int:
        gram, gain = gram_matrix(form), subproblem.mean_gain
        norm2 = np.linalg.eigvalsh(gram if gram.size else form.G.T @ form.G)[-1]
        rho, mu = self.rho / gain, self.mu * gain
        constants = (
            rho,
            mu,
            float(1 / rho + norm2 / mu),
            self.tol * gain,
            self.tol * (self.stop == "change"),
        )
        gram = np.pad(gram, (0, -len(gram) % _VECTOR_BLOCK))
        return _run(form, gram, constants, self.max_iterations, int(self.max_inner_iterations))


@routine
def _exponential(x: float) -> float:
    """eˣ to 12 digits for −40 ≤ x ≤ 0. Unlike the library's, it runs on vectors."""
    value = 1.0
    for order in range(13, 0, -1):
        value = 1 + value * x * (1 / (64 * order))
    for _ in range(6):
        value *= value
    return value


@routine
def _soft_maximum(values: FloatArray, mu: float, out: FloatArray) -> float:
    top, total = -np.inf, 0.0
    for i in range(values.size):
        top = max(top, values[i])
    for i in range(values.size):
        exponent = (values[i] - top) / mu
        out[i] = _exponential(max(exponent, -40.0)) * (exponent > -40)
        total += out[i]
    for i in range(values.size):
        out[i] /= total
    return top + mu * np.log(total)


@routine
def _smoothed_prox(
    A: Operator,
    gram: FloatArray,
    b: FloatArray,
    constants: tuple[float, float, float, float, float],
    max_iterations: int,
    centre: FloatArray,
    start: FloatArray,
    out: FloatArray,
    work: FloatArray,
) -> None:
    """Algorithm 2 on (34): out (2N,) ≈ the prox at `centre`, work[8] its soft maximum.

    With d = start − centre, every iterate is centre + a d − Qᵀu. Following a, u and Ku = Q Qᵀu
    takes the printed steps at M² operations each instead of 4MN. work is (9, padded M).
    """
    rho, mu, lipschitz, accuracy, change = constants
    base, Qd, values, Kp = work[0], work[1], work[2], work[3]
    u, Ku, u_ahead, Ku_ahead = work[4], work[5], work[6], work[7]
    weights, m = work[8], b.size
    forward_exact(A, centre, base[:m])
    forward_exact(A, start, Qd[:m])
    for i in range(base.size):
        Qd[i], base[i] = (Qd[i] - base[i], base[i] + b[i]) if i < m else (0.0, -np.inf)
        u[i] = Ku[i] = u_ahead[i] = Ku_ahead[i] = 0.0
    d2, a, a_ahead = prox.distance2(start, centre), 1.0, 1.0
    root = np.sqrt(1 / (rho * lipschitz))
    beta, decay = (1 - root) / (1 + root), 1 - 1 / (rho * lipschitz)
    value = np.inf
    for _ in range(max_iterations):
        for i in range(base.size):
            values[i] = base[i] + a_ahead * Qd[i] - Ku_ahead[i]
        previous = value
        distance2 = a_ahead**2 * d2
        for i in range(base.size):
            distance2 += u_ahead[i] * (Ku_ahead[i] - 2 * a_ahead * Qd[i])
        value = _soft_maximum(values, mu, weights) - mu * np.log(m) + distance2 / (2 * rho)
        if gram.size:
            symmetric_times(gram, weights, Kp)
        else:
            gram_times(A, gram, weights, Kp, out)
        gradient2 = (a_ahead / rho) ** 2 * d2
        for i in range(base.size):
            excess = weights[i] - u_ahead[i] / rho
            gradient2 += excess * (Kp[i] - Ku_ahead[i] / rho + 2 * a_ahead / rho * Qd[i])
        for i in range(base.size):
            u_next = decay * u_ahead[i] + weights[i] / lipschitz
            u_ahead[i], u[i] = u_next + beta * (u_next - u[i]), u_next
        for i in range(base.size):
            Ku_next = decay * Ku_ahead[i] + Kp[i] / lipschitz
            Ku_ahead[i], Ku[i] = Ku_next + beta * (Ku_next - Ku[i]), Ku_next
        a_next = decay * a_ahead
        a_ahead, a = a_next + beta * (a_next - a), a_next
        if change:
            if barely_changed(value, previous, change):
                break
        elif rho * gradient2 / 2 <= accuracy:  # strong convexity bounds the error by this
            break
    adjoint_exact(A, u[:m], out)
    for j in range(out.size):
        out[j] = centre[j] + a * (start[j] - centre[j]) - out[j]


@kernel
def _run(
    form: RealForm,
    gram: FloatArray,
    constants: tuple[float, float, float, float, float],
    max_iterations: int,
    max_inner_iterations: int,
) -> int:
    A, terms, rho = make_operator(form.G, form.unit), form.terms, constants[0]
    A.exact[0] = True  # dividing by μ would magnify single-precision errors
    n, m = form.x.size, form.y.size
    best = make_best(terms, form.x, form.y)
    consensus, copies, duals = copied(form.x), rows_of_doubles(3, n), rows_of_doubles(3, n)
    point, Qty, unbounded = doubles(n), doubles(n), terms.radius + np.inf
    Qw, work = doubles(m), rows_of_doubles(9, max(m, len(gram)))
    y = work[8][:m]
    value = np.inf
    for iteration in range(1, max_iterations + 1):
        prox.combine(1.0, consensus, -1.0, duals[0], point)
        _smoothed_prox(
            A, gram, terms.b, constants, max_inner_iterations, point, consensus, copies[0], work
        )
        prox.combine(1.0, consensus, -1.0, duals[1], copies[1])
        prox.shrink_and_project(copies[1], rho, terms.penalty, unbounded, terms.per_antenna)
        prox.combine(1.0, consensus, -1.0, duals[2], copies[2])
        prox.shrink_and_project(copies[2], 0.0, terms.penalty, terms.radius, terms.per_antenna)
        residual2 = 0.0
        for j in range(n):
            mean = (copies[0, j] + copies[1, j] + copies[2, j]) / 3
            for k in range(3):
                duals[k, j] += copies[k, j] - mean
                residual2 += (copies[k, j] - consensus[j]) ** 2
            consensus[j] = mean

        if constants[4]:
            previous = value
            forward_exact(A, consensus, Qw)
            value = primal_value(terms, consensus, Qw)
            if barely_changed(value, previous, terms.tol) or iteration == max_iterations:
                prox.copy(copies[1], form.x)
                prox.copy(y, form.y)
                return iteration
            continue
        adjoint_exact(A, y, Qty)
        for candidate in (consensus, copies[1]):
            prox.copy(candidate, point)
            prox.shrink_and_project(point, 0.0, terms.penalty, terms.radius, terms.per_antenna)
            forward_exact(A, point, Qw)
            if gap_closed(A, terms, best, point, Qw, y, Qty):
                return iteration
        if residual2 <= terms.tol**2 * prox.dot(consensus, consensus):
            return iteration
    return max_iterations
