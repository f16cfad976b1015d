"""Algorithm 4 of arXiv 2003.02240, as printed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, Subproblem
from fastsolvers.kernels.compiled import inlined, kernel, routine
from fastsolvers.sca.subsolvers.paper_driver import PrintedSubsolver
from fastsolvers.sca.subsolvers.paper_stopping import (
    Incumbent,
    Terms,
    barely_changed,
    gap_is_closed,
    objective,
    offer_dual,
    offer_primal,
)
from fastsolvers.sca.subsolvers.paper_vectors import (
    ABSENT,
    Vector,
    aligned_zeros,
    copy,
    exponentials,
    lanes_in,
    larger,
    largest_entry,
    load,
    multiply_both_ways,
    project,
    scale,
    sqrt,
    store,
)

_GAP_EVERY = 10  # iterations
_UNIFORM_SHARE = 1e-3  # of the starting weights, since entropic steps cannot leave zero
# Single precision is twice as fast. It serves within these limits, which the paper's values meet.
_SINGLE_TOL = 1e-5
_SINGLE_ITERATIONS = 10_000
_SINGLE_AMPLITUDES = (1e-2, 1e3)


@dataclass(frozen=True)
class PaperMirrorProx(PrintedSubsolver):
    """Saddle-point mirror-prox as printed in arXiv 2003.02240, Algorithm 4.

    It solves (45), min_w max_{y,s} yᵀ(Q w + b) + λ sᵀw, by extragradient steps that are Euclidean
    in w and s and entropic in y. Their size is fixed at 1/(2L), with L from (53). It seldom
    converges within the paper's 1000 iterations, and it gives no exact zeros. It serves sum power
    and per-antenna power, with one row or several for each user.

    Parameters
    ----------
    tol : float, default 1e-5
        The relative accuracy of the stopping test and of the certificate.
    max_iterations : int, default 1000
        The cap on iterations.
    stop : {"gap", "change"}, default "gap"
        The paper gives an accuracy but no test. "gap" stops on a relative duality gap of `tol`,
        and returns the best of the iterates and their running averages. "change" stops once the
        objective at the running average changes by less than `tol` of itself in one iteration,
        and returns that average.

    Raises
    ------
    ValueError
        If an argument is out of range.

    See Also
    --------
    MirrorProx : The tuned solver, which converges far sooner.
    """

    def _precision(self, amplitudes: FloatArray) -> type:
        smallest, largest = _SINGLE_AMPLITUDES
        is_rough = self.tol >= _SINGLE_TOL and self.max_iterations <= _SINGLE_ITERATIONS
        is_in_range = smallest <= amplitudes.min() and amplitudes.max() <= largest
        return np.float32 if is_rough and is_in_range else np.float64

    def _iterate(self, subproblem: Subproblem, Q: FloatArray, terms: Terms, best: Incumbent) -> int:
        size = 2 * (best.x.size + best.y.size)
        precision = self._precision(terms.radius)
        return _run(
            Q,
            terms,
            best,
            len(subproblem.b),
            aligned_zeros(precision, *Q.shape),
            aligned_zeros(precision, 5, size),
            aligned_zeros(np.float64, 2, size),
        )


class _Point(NamedTuple):
    """Views of one vector that holds x and y with their products, so that they average together."""

    x: Vector
    Qty: Vector
    Qx: Vector
    y: Vector


class _Steps(NamedTuple):
    """The subproblem times the step size, in the working precision."""

    Q: Vector
    b: Vector
    penalty: Vector
    radius: Vector
    per_antenna: bool


@routine
def _parts(vector: Vector, n: int) -> _Point:
    m = vector.size // 2 - n
    return _Point(vector[:n], vector[n : 2 * n], vector[2 * n : 2 * n + m], vector[2 * n + m :])


@inlined
def _set_weights(log_y: Vector, y: Vector) -> None:
    top = largest_entry(log_y)
    scale(y, 1 / exponentials(log_y, top, 1.0, y))
    for j in range(lanes_in(log_y)):
        store(log_y, j, larger(load(log_y, j) - top, ABSENT))


@inlined
def _mirror_step(
    steps: _Steps,
    start: tuple[Vector, Vector, Vector],
    at: _Point,
    s_at: Vector,
    out: _Point,
    s_out: Vector,
    log_y_out: Vector,
) -> None:
    """Step from `start`, which is (x, s, log y), along the field at (at, s_at), and project."""
    x, s, log_y = start
    for j in range(lanes_in(log_y)):
        store(log_y_out, j, load(log_y, j) + (load(at.Qx, j) + load(steps.b, j)))
    _set_weights(log_y_out, out.y)
    half = lanes_in(steps.penalty)
    for j in range(half):
        k = half + j
        penalty = load(steps.penalty, j)
        real = load(s, j) + penalty * load(at.x, j)
        imag = load(s, k) + penalty * load(at.x, k)
        factor = 1.0 / larger(sqrt(real * real + imag * imag), 1.0)
        store(out.x, j, load(x, j) - (load(at.Qty, j) + penalty * load(s_at, j)))
        store(out.x, k, load(x, k) - (load(at.Qty, k) + penalty * load(s_at, k)))
        store(s_out, j, real * factor)
        store(s_out, k, imag * factor)
    project(out.x, steps.radius, steps.per_antenna)


@routine
def _scaled_by_step(
    Q: FloatArray, terms: Terms, users: int, Q_out: Vector, out: Vector
) -> tuple[_Steps, Terms]:
    """Multiply the subproblem by the step size 1/(2L), which changes no relative test."""
    lipschitz = largest_entry(terms.penalty)
    for i in range(users):
        squares = 0.0
        for j in range(Q.shape[1]):
            squares += Q[i, j] ** 2
        lipschitz = max(lipschitz, np.sqrt(squares))
    step = 1 / (2 * lipschitz) if lipschitz > 0 else 1.0
    for i in range(users):
        for j in range(Q.shape[1]):
            Q_out[i, j] = step * Q[i, j]
    half = terms.penalty.size
    penalty, radius, b = out[:half], out[half : 2 * half], out[2 * half :][: terms.b.size]
    for i in range(b.size):
        terms.b[i] = step * terms.b[i] if i < users else ABSENT
        b[i] = terms.b[i]
    for j in range(half):
        terms.penalty[j] *= step
        penalty[j] = terms.penalty[j]
        radius[j] = terms.radius[j]
    scaled_terms = Terms(
        b=terms.b,
        penalty=terms.penalty,
        radius=terms.radius,
        per_antenna=terms.per_antenna,
        smallest_b=step * terms.smallest_b,
        tol=terms.tol,
        stops_on_change=terms.stops_on_change,
        max_iterations=terms.max_iterations,
    )
    return _Steps(Q_out, b, penalty, radius, terms.per_antenna), scaled_terms


@routine
def _begin(
    steps: _Steps, best: Incumbent, users: int, at: _Point, s: Vector, log_y: Vector
) -> None:
    for i in range(log_y.size):
        log_y[i] = np.log(best.y[i] + _UNIFORM_SHARE / users) if i < users else ABSENT
    _set_weights(log_y, at.y)
    half = s.size // 2
    for j in range(half):  # s starts at its best value for the starting w
        size = np.sqrt(best.x[j] ** 2 + best.x[half + j] ** 2) + 1e-300
        for k in (j, half + j):
            at.x[k] = best.x[k]
            s[k] = best.x[k] / size


@inlined
def _in_double(source: Vector, factor: float, out: FloatArray) -> None:
    for j in range(out.size):
        out[j] = factor * source[j]


@kernel
def _run(
    Q: FloatArray,
    given: Terms,
    best: Incumbent,
    users: int,
    Q_work: Vector,
    work: Vector,
    double_work: FloatArray,
) -> int:
    n, m = best.x.size, best.y.size
    steps, terms = _scaled_by_step(Q, given, users, Q_work, work[0])
    state_vector, probe_vector = work[1], work[2]
    state, probe = _parts(state_vector, n), _parts(probe_vector, n)
    s, s_probe = work[3][:n], work[4][:n]
    log_y, log_y_probe = work[3][n : n + m], work[4][n : n + m]
    sum_vector, candidate_vector = double_work[0], double_work[1]
    sums, candidate = _parts(sum_vector, n), _parts(candidate_vector, n)
    _begin(steps, best, users, state, s, log_y)
    multiply_both_ways(steps.Q, state.x, state.y, state.Qx, state.Qty, False)
    start = (state.x, s, log_y)
    _in_double(state_vector, 1.0, candidate_vector)
    value = objective(terms, candidate.x, candidate.Qx, 1.0)

    for iteration in range(1, terms.max_iterations + 1):
        _mirror_step(steps, start, state, s, probe, s_probe, log_y_probe)
        multiply_both_ways(steps.Q, probe.x, probe.y, probe.Qx, probe.Qty, True)
        _mirror_step(steps, start, probe, s_probe, state, s, log_y)
        multiply_both_ways(steps.Q, state.x, state.y, state.Qx, state.Qty, False)
        for j in range(sum_vector.size):
            sum_vector[j] += probe_vector[j]
        is_last = iteration == terms.max_iterations
        if terms.stops_on_change:
            previous = value
            value = objective(terms, sums.x, sums.Qx, 1 / iteration)
            if is_last or barely_changed(value, previous, terms.tol):
                scale(sum_vector, 1 / iteration)
                copy(sums.x, best.x)
                copy(sums.y, best.y)
                return iteration
        elif is_last or iteration % _GAP_EVERY == 0:
            _in_double(state_vector, 1.0, candidate_vector)
            offer_primal(terms, best, candidate.x, candidate.Qx)
            offer_dual(terms, best, candidate.y, candidate.Qty)
            _in_double(sum_vector, 1 / iteration, candidate_vector)
            offer_primal(terms, best, candidate.x, candidate.Qx)
            offer_dual(terms, best, candidate.y, candidate.Qty)
            if gap_is_closed(terms, best):
                return iteration
    return terms.max_iterations
