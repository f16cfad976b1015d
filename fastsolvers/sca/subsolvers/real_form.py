"""The whole subproblem in real variables, with the exact products that certify an answer.

The kernels see w_n = unit_n (x_n + i x_{N+n}), so that Re(G w) = A x.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers.objective import (
    Terms,
    block_norms,
    primal_value,
    shrink_and_project,
)
from fastsolvers.sca.subsolvers.tracking import Incumbent, gap_closed, new_incumbent
from fastsolvers.sca.subsolvers.vectors import combine, copy, dot, parts

_TOLERANCE_SHARE = 0.98  # so that the recomputed certificate agrees with the kernel's


class RealForm(NamedTuple):
    G: FloatArray  # (M, 2N): G itself, with real and imaginary parts interleaved
    unit: FloatArray  # (N,)
    norms: FloatArray  # (M,): the norms of the rows of A, never zero
    terms: Terms
    state: FloatArray  # the latest x, A x, y and Aᵀ y
    best: Incumbent
    point_scratch: FloatArray  # (2N,)
    gradient_scratch: FloatArray  # (2N,)


@routine
def real_form(
    G: FloatArray, radii: FloatArray, given: Terms, w: FloatArray, dual: FloatArray, tol: float
) -> RealForm:
    """The form at its start, before any product.

    G and the start w have their real and imaginary parts interleaved. `radii` are the roots of the
    blocks' limits, and the penalties of `given` are those of w. A `dual` of zeros is a cold start.
    """
    m, n = given.b.size, given.penalty.size
    unit, penalty, block_penalty = doubles(n), doubles(n), doubles(radii.size)
    state = doubles(2 * (2 * n + m))
    x, _, y, _ = parts(state, 2 * n)
    for block in range(radii.size):
        block_penalty[block] = given.block_penalty[block] * radii[block]
    for j in range(n):
        unit[j] = radii[given.block_of[j]]
        penalty[j] = given.penalty[j] * unit[j]
        x[j], x[n + j] = w[2 * j] / unit[j], w[2 * j + 1] / unit[j]
    terms = Terms(
        given.b, penalty, given.layout, given.block_of, block_penalty, doubles(radii.size)
    )
    shrink_and_project(terms, 0.0, x)

    scratch, norms = doubles(2 * n), doubles(m)
    _row_norms(G, unit, scratch, norms)
    least_scale, total = np.inf, 0.0
    for i in range(m):
        least_scale = min(least_scale, terms.b[i])
        y[i] = dual[i] if dual[i] > 0 else 0.0
        total += y[i]
    if not 0 < total < np.inf:  # a cold start puts the weak users first
        for i in range(m):
            y[i] = 1 / norms[i]
    best = new_incumbent(x, y, _TOLERANCE_SHARE * tol, least_scale)
    return RealForm(G, unit, norms, terms, state, best, scratch, doubles(2 * n))


@leaf
def write_answer(form: RealForm, w: FloatArray, dual: FloatArray) -> None:
    x, unit = form.best.x, form.unit
    for j in range(unit.size):
        w[2 * j], w[2 * j + 1] = x[j] * unit[j], x[unit.size + j] * unit[j]
    copy(form.best.y, dual)


@routine
def check_iterate(form: RealForm, iterations: int) -> bool:
    """Bring the latest iterate's products up to date. True if the whole subproblem is certified."""
    x, Ax, y, Aty = parts(form.state, 2 * form.unit.size)
    _multiply_exactly(form, x, Ax, y, Aty)
    if iterations == 0:
        _scale_up_if_better(form.terms, x, Ax)
    return gap_closed(form.terms, form.best, x, Ax, y, Aty)


@leaf
def _row_norms(G: FloatArray, unit: FloatArray, scratch: FloatArray, norms: FloatArray) -> None:
    for j in range(unit.size):
        scratch[2 * j] = scratch[2 * j + 1] = unit[j]
    for i in range(norms.size):
        squares = 0.0
        for j in range(scratch.size):
            squares += (G[i, j] * scratch[j]) ** 2
        norms[i] = np.sqrt(squares) if squares > 1e-300 else 0.0
    replace_zeros(norms)


@leaf
def replace_zeros(norms: FloatArray) -> None:
    """A zero row may have any scale, so it takes that of the smallest other row."""
    smallest = np.inf
    for i in range(norms.size):
        if norms[i] > 0:
            smallest = min(smallest, norms[i])
    for i in range(norms.size):
        norms[i] = max(norms[i], smallest if smallest < np.inf else 1.0)


@routine
def _scale_up_if_better(terms: Terms, x: FloatArray, Ax: FloatArray) -> None:
    """Start on the budget's boundary if that is better. `Rescaled` gives starts far inside it."""
    block_norms(terms, x, 0.0)
    largest = 0.0
    for norm in terms.block_scratch:
        largest = max(largest, norm)
    if not 1e-100 < largest < 1:
        return
    scaled_x, scaled_Ax = copied(x), copied(Ax)
    combine(1 / largest, x, 0.0, x, scaled_x)
    combine(1 / largest, Ax, 0.0, Ax, scaled_Ax)
    if primal_value(terms, scaled_x, scaled_Ax) < primal_value(terms, x, Ax):
        copy(scaled_x, x)
        copy(scaled_Ax, Ax)


@leaf
def _multiply_exactly(
    form: RealForm, x: FloatArray, Ax: FloatArray, y: FloatArray, Aty: FloatArray
) -> None:
    """Put y on the simplex, and compute A x and Aᵀ y in double precision, in one pass over G."""
    G, unit = form.G, form.unit
    point, gradient = form.point_scratch, form.gradient_scratch
    n = unit.size
    total = 0.0
    for i in range(y.size):
        total += y[i]
    for j in range(n):
        point[2 * j], point[2 * j + 1] = x[j] * unit[j], -x[n + j] * unit[j]
        gradient[2 * j] = gradient[2 * j + 1] = 0.0
    for i in range(y.size):
        y[i] /= total
        Ax[i] = dot(G[i], point)
        if y[i] != 0:
            weight = y[i]
            for j in range(2 * n):
                gradient[j] += weight * G[i, j]
    for j in range(n):
        Aty[j], Aty[n + j] = gradient[2 * j] * unit[j], -gradient[2 * j + 1] * unit[j]
