"""Algorithm 4 of arXiv 2003.02240, as printed."""

from dataclasses import dataclass, field

import numpy as np

from fastsolvers.core import FloatArray, Subproblem
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers import prox, steps
from fastsolvers.sca.subsolvers.driver import CompiledSubsolver, RealForm
from fastsolvers.sca.subsolvers.paper_stopping import barely_changed, check_stop
from fastsolvers.sca.subsolvers.products import adjoint, forward, make_operator
from fastsolvers.sca.subsolvers.tracking import Terms, gap_closed, make_best, primal_value

_LOOK_EVERY = 10


@dataclass(frozen=True)
class PaperMirrorProx(CompiledSubsolver):
    """Saddle-point mirror-prox on (45): min_w max_{y,s} yᵀ(Q w + b) + λ sᵀw.

    It takes Euclidean steps in w and s and entropic ones in y, of the fixed size 1/(2L) with L from
    (53), and stops at §VI's 1000 iterations or a relative duality gap of `tol`. The paper does not
    say whether the last or the averaged iterate is the answer, so this returns the best of both.
    It seldom converges within the limit, and gives no exact zeros.
    """

    max_iterations: int = 1000
    stop: str = field(default="gap", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_stop(self.stop)

    def _unit(self, amplitudes: FloatArray) -> FloatArray:
        return np.ones_like(amplitudes)

    def _iterate(self, form: RealForm, subproblem: Subproblem) -> int:
        return _run(form, self.max_iterations, self.stop == "change")


@routine
def _mirror_step(
    terms: Terms,
    step: float,
    state: FloatArray,
    s: FloatArray,
    at: FloatArray,
    s_at: FloatArray,
    out: FloatArray,
    s_out: FloatArray,
    ones: FloatArray,
) -> None:
    """Step from (state, s) along the field at (at, s_at), and project. out may be state."""
    n, penalty, b = s.size, terms.penalty, terms.b
    w, _, y, _ = steps.parts(state, n)
    w_at, Qw, _, Qty = steps.parts(at, n)
    w_out, _, y_out, _ = steps.parts(out, n)
    for half in (0, n // 2):
        for j in range(n // 2):
            k = half + j
            w_out[k] = w[k] - step * (Qty[k] + penalty[j] * s_at[k])
            s_out[k] = s[k] + step * penalty[j] * w_at[k]
    prox.shrink_and_project(w_out, 0.0, penalty, terms.radius, terms.per_antenna)
    prox.shrink_and_project(s_out, 0.0, penalty, ones, True)
    top, total = -np.inf, 0.0
    for i in range(y.size):
        top = max(top, Qw[i] + b[i])
    for i in range(y.size):  # the floor lets a weight that would underflow come back
        y_out[i] = max(y[i] * np.exp(step * (Qw[i] + b[i] - top)), 1e-100)
        total += y_out[i]
    for i in range(y.size):
        y_out[i] /= total


@kernel
def _run(form: RealForm, max_iterations: int, on_change: bool) -> int:
    A, terms = make_operator(form.G, form.unit), form.terms
    n, m = form.x.size, form.y.size
    lipschitz, total = 0.0, 0.0
    for i in range(m):
        lipschitz = max(lipschitz, A.norms[i])
        form.y[i] += 1e-3 / m  # entropic steps cannot leave zero
        total += form.y[i]
    for j in range(n // 2):
        lipschitz = max(lipschitz, terms.penalty[j])
    step = 1 / (2 * lipschitz)
    prox.combine(1 / total, form.y, 0.0, form.y, form.y)
    best = make_best(terms, form.x, form.y)
    state = steps.start_state(A, form.x, form.y)
    probe, mean = copied(state), copied(state)
    s, s_probe, ones = doubles(n), doubles(n), np.ones(n // 2)
    w, Qw, y, Qty = steps.parts(state, n)
    wr, Qwr, yr, Qtyr = steps.parts(probe, n)
    w_mean, Qw_mean, y_mean, Qty_mean = steps.parts(mean, n)
    for j in range(n // 2):  # s starts at its best value for the starting w
        size = np.sqrt(w[j] ** 2 + w[n // 2 + j] ** 2) + 1e-300
        s[j], s[n // 2 + j] = w[j] / size, w[n // 2 + j] / size
    value = primal_value(terms, w, Qw)
    for iteration in range(1, max_iterations + 1):
        _mirror_step(terms, step, state, s, state, s, probe, s_probe, ones)
        forward(A, wr, Qwr)
        adjoint(A, yr, Qtyr)
        _mirror_step(terms, step, state, s, probe, s_probe, state, s, ones)
        forward(A, w, Qw)
        adjoint(A, y, Qty)
        prox.combine(1 - 1 / iteration, mean, 1 / iteration, probe, mean)
        if on_change:
            previous = value
            value = primal_value(terms, w_mean, Qw_mean)
            if barely_changed(value, previous, terms.tol) or iteration == max_iterations:
                prox.copy(w_mean, form.x)
                prox.copy(y_mean, form.y)
                return iteration
        elif (iteration % _LOOK_EVERY == 0 or iteration == max_iterations) and (
            gap_closed(A, terms, best, w, Qw, y, Qty)
            or gap_closed(A, terms, best, w_mean, Qw_mean, y_mean, Qty_mean)
        ):
            return iteration
    return max_iterations
