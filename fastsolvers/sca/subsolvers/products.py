"""The subproblem as a real matrix A, and products with it.

The kernels see w_n = unit_n (x_n + i x_{N+n}), so that Re(G w) = A x. Products go through a
single-precision copy of A, which halves the memory traffic, until `exact` is switched on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import FloatArray, IntArray, SingleArray
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import doubles, singles

_NEGLIGIBLE = 1e-20  # keeps subnormal numbers, which are slow, out of the products


class Operator(NamedTuple):
    G: FloatArray  # (M, 2N): G itself, real and imaginary parts interleaved
    unit: FloatArray  # (N,)
    rows: SingleArray  # (M, 2N): the rows of A, each of norm 1
    norms: FloatArray  # (M,): the norms of the rows of A, never zero
    exact: NDArray[np.bool_]  # (1,)
    single: SingleArray  # (2N,) scratch
    double: FloatArray  # (2N,) scratch
    weights: SingleArray  # (M + 3,) scratch
    listed: IntArray  # (M + 3,) scratch


@routine
def make_operator(G: FloatArray, unit: FloatArray) -> Operator:
    m, n = G.shape[0], unit.size
    rows = np.empty((m, 2 * n), np.float32)
    norms = doubles(m)
    smallest = np.inf
    for i in range(m):
        total = 0.0
        for j in range(n):
            total += (G[i, 2 * j] * unit[j]) ** 2 + (G[i, 2 * j + 1] * unit[j]) ** 2
        norms[i] = np.sqrt(total)
        inverse = 0.0
        if total > 1e-300:
            inverse = 1 / norms[i]
            smallest = min(smallest, norms[i])
        real, imag = rows[i, :n], rows[i, n:]
        for j in range(n):
            real[j] = G[i, 2 * j] * unit[j] * inverse
            imag[j] = -G[i, 2 * j + 1] * unit[j] * inverse
    for i in range(m):  # a zero row may have any scale
        norms[i] = max(norms[i], smallest if smallest < np.inf else 1.0)
    return Operator(
        G,
        unit,
        rows,
        norms,
        np.zeros(1, np.bool_),
        singles(2 * n),
        doubles(2 * n),
        singles(m + 3),
        np.empty(m + 3, np.int64),
    )


@routine
def forward(A: Operator, x: FloatArray, out: FloatArray) -> None:
    """out (M,) = A x."""
    if A.exact[0]:
        forward_exact(A, x, out)
        return
    rows, single, norms = A.rows, A.single, A.norms
    for j in range(x.size):
        single[j] = x[j]
    last = out.size - 1
    for i0 in range(0, out.size, 4):  # four rows share each load of x
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        s0 = s1 = s2 = s3 = np.float32(0)
        for j in range(single.size):
            s0 += rows[i0, j] * single[j]
            s1 += rows[i1, j] * single[j]
            s2 += rows[i2, j] * single[j]
            s3 += rows[i3, j] * single[j]
        out[i0], out[i1] = s0 * norms[i0], s1 * norms[i1]
        out[i2], out[i3] = s2 * norms[i2], s3 * norms[i3]


@routine
def adjoint(A: Operator, y: FloatArray, out: FloatArray) -> None:
    """out (2N,) = Aᵀ y. Users without weight cost nothing."""
    if A.exact[0]:
        adjoint_exact(A, y, out)
        return
    rows, single, norms, weights, listed = A.rows, A.single, A.norms, A.weights, A.listed
    size = 0.0
    for i in range(y.size):
        size += abs(y[i]) * norms[i]
    count = 0
    for i in range(y.size - 1, -1, -1):  # backwards: the last rows of `forward` are still in cache
        if abs(y[i]) * norms[i] > _NEGLIGIBLE * size:
            listed[count], weights[count] = i, y[i] * norms[i] / size
            count += 1
    for k in range(count, count + 3):
        listed[k], weights[k] = 0, 0
    for j in range(single.size):
        single[j] = 0
    for k in range(0, count, 4):
        i0, i1, i2, i3 = listed[k], listed[k + 1], listed[k + 2], listed[k + 3]
        y0, y1, y2, y3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for j in range(single.size):
            single[j] += y0 * rows[i0, j] + y1 * rows[i1, j] + y2 * rows[i2, j] + y3 * rows[i3, j]
    for j in range(out.size):
        out[j] = single[j] * size


@routine
def forward_exact(A: Operator, x: FloatArray, out: FloatArray) -> None:
    G, unit, double = A.G, A.unit, A.double
    n = unit.size
    for j in range(n):
        double[2 * j], double[2 * j + 1] = x[j] * unit[j], -x[n + j] * unit[j]
    for i in range(out.size):
        total = 0.0
        for j in range(double.size):
            total += G[i, j] * double[j]
        out[i] = total


@routine
def adjoint_exact(A: Operator, y: FloatArray, out: FloatArray) -> None:
    G, unit, double = A.G, A.unit, A.double
    n = unit.size
    for j in range(double.size):
        double[j] = 0
    for i in range(y.size):
        weight = y[i]
        if weight != 0:
            for j in range(double.size):
                double[j] += weight * G[i, j]
    for j in range(n):
        out[j], out[n + j] = double[2 * j] * unit[j], -double[2 * j + 1] * unit[j]


@routine
def gram_times(
    A: Operator, gram: FloatArray, y: FloatArray, out: FloatArray, x: FloatArray
) -> None:
    """out (M,) = A Aᵀ y: from `gram`, or through the scratch x (2N,) where that is empty."""
    if gram.size == 0:
        adjoint_exact(A, y, x)
        forward_exact(A, x, out)
        return
    symmetric_times(gram, y, out)


@routine
def symmetric_times(matrix: FloatArray, y: FloatArray, out: FloatArray) -> None:
    """out = matrix y. Rows without weight cost nothing, and the others are added four at a time."""
    for j in range(out.size):
        out[j] = 0
    i0 = i1 = i2 = i3 = held = 0
    for i in range(y.size):
        if y[i] != 0:
            i0, i1, i2, i3, held = i, i0, i1, i2, held + 1
        if held == 4 or (held and i == y.size - 1):
            y0, y1, y2, y3 = y[i0], y[i1] * (held > 1), y[i2] * (held > 2), y[i3] * (held > 3)
            for j in range(out.size):
                out[j] += (
                    y0 * matrix[i0, j]
                    + y1 * matrix[i1, j]
                    + y2 * matrix[i2, j]
                    + y3 * matrix[i3, j]
                )
            held = 0
