"""Products with the rows and columns of A that are in the working sets.

They are limited by memory traffic, so the matrix is kept in single or in half precision. It
multiplies only the change from an origin, whose own products are exact. So the error shrinks with
each new origin, as in iterative refinement.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray, SingleArray
from fastsolvers.kernels.compiled import inlined, leaf
from fastsolvers.sca.subsolvers.half_precision import (
    PackedArray,
    add_packed_rows,
    multiply_packed,
)

_NEGLIGIBLE = 1e-20  # keeps subnormal numbers, which are slow, out of the products


class Operator(NamedTuple):
    """A, with m rows and 2n columns."""

    rows: SingleArray  # (m, 2n): each of norm 1, or zero
    packed: PackedArray  # (m, n): `rows` in half precision, used unless it is empty
    norms: FloatArray  # (m,): the norms of the rows of A, never zero
    origin: FloatArray  # x, A x, y and Aᵀ y in one vector, in double precision
    column_scratch: SingleArray  # (2n,)
    row_scratch: SingleArray  # (m + 3,)
    listed: IntArray  # (m + 3,) scratch


@inlined
def forward(A: Operator, x: FloatArray, out: FloatArray) -> None:
    """out (m,) = A x."""
    origin, change = A.origin, A.column_scratch
    for j in range(x.size):
        change[j] = x[j] - origin[j]
    _multiply_scratch(A, out)
    Ax0 = origin[x.size :]
    for i in range(out.size):
        out[i] = Ax0[i] + out[i] * A.norms[i]


@inlined
def adjoint(A: Operator, y: FloatArray, out: FloatArray) -> None:
    """out (2n,) = Aᵀ y."""
    y0, Aty0 = A.origin[out.size + y.size :], A.origin[out.size + 2 * y.size :]
    size = _adjoint_to_scratch(A, y, y0)
    change = A.column_scratch
    for j in range(out.size):
        out[j] = Aty0[j] + change[j] * size


@inlined
def normal_product(A: Operator, y: FloatArray, y0: FloatArray, out: FloatArray) -> None:
    """out (m,) = A Aᵀ (y − y0). It may be y itself."""
    size = _adjoint_to_scratch(A, y, y0)
    _multiply_scratch(A, out)
    for i in range(out.size):
        out[i] *= size * A.norms[i]


@inlined
def _multiply_scratch(A: Operator, out: FloatArray) -> None:
    if A.packed.size:
        multiply_packed(A.packed, A.column_scratch, out)
    else:
        _multiply(A.rows, A.column_scratch, out)


@leaf
def _multiply(rows: SingleArray, x: SingleArray, out: FloatArray) -> None:
    last = out.size - 1
    for i0 in range(0, out.size, 4):  # four rows share each load of x
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        s0 = s1 = s2 = s3 = np.float32(0)
        for j in range(x.size):
            s0 += rows[i0, j] * x[j]
            s1 += rows[i1, j] * x[j]
            s2 += rows[i2, j] * x[j]
            s3 += rows[i3, j] * x[j]
        out[i0], out[i1], out[i2], out[i3] = s0, s1, s2, s3


@inlined
def _adjoint_to_scratch(A: Operator, y: FloatArray, y0: FloatArray) -> float:
    """Put Aᵀ (y − y0) in `column_scratch`, divided by the number that is returned."""
    count, size = list_changes(y, y0, A.norms, A.listed, A.row_scratch)
    if A.packed.size:
        add_packed_rows(A.packed, A.listed, A.row_scratch, count, A.column_scratch)
    else:
        add_rows(A.rows, A.listed, A.row_scratch, count, A.column_scratch)
    return size


@leaf
def list_changes(
    y: FloatArray, y0: FloatArray, norms: FloatArray, listed: IntArray, weights: SingleArray
) -> tuple[int, float]:
    """List the users whose weight changed, so that the others cost nothing.

    Returns their count, and the number by which their changes were divided to give `weights`.
    """
    size = 0.0
    for i in range(y.size):
        size += abs(y[i] - y0[i]) * norms[i]
    inverse = 1 / size if size > 1e-300 else 0.0
    count = 0
    for back in range(y.size):  # backwards: the last rows of `forward` are still in cache
        i = y.size - 1 - back
        weight = (y[i] - y0[i]) * norms[i] * inverse
        listed[count] = i
        weights[count] = weight
        count += abs(weight) > _NEGLIGIBLE
    listed[count] = listed[count + 1] = listed[count + 2] = 0
    weights[count] = weights[count + 1] = weights[count + 2] = 0
    return count, size


@leaf
def add_rows(
    rows: SingleArray, listed: IntArray, weights: SingleArray, count: int, out: SingleArray
) -> None:
    """out = the weighted sum of the listed rows, which are added four at a time."""
    for j in range(out.size):
        out[j] = 0
    for k in range(0, count, 4):
        i0, i1, i2, i3 = listed[k], listed[k + 1], listed[k + 2], listed[k + 3]
        y0, y1, y2, y3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for j in range(out.size):
            out[j] += y0 * rows[i0, j] + y1 * rows[i1, j] + y2 * rows[i2, j] + y3 * rows[i3, j]
