"""Products with A Aᵀ, for the inner loop of ADMM."""

import numpy as np

from fastsolvers.core import FloatArray, SingleArray
from fastsolvers.kernels.compiled import inlined, routine
from fastsolvers.sca.subsolvers.products import Operator, add_rows, list_changes, normal_product

_PADDING = 16  # rows are padded to a multiple of this, or loops spend their time in tails


@routine
def gram_matrix(A: Operator) -> SingleArray:
    """Give rows rowsᵀ plus a row of scratch, or nothing if products with A itself are cheaper."""
    rows = A.rows
    m, columns = rows.shape
    if m > max(2 * columns, 64):
        return rows[:0]
    gram = np.zeros((m + 1, m + -m % _PADDING), np.float32)
    for i0 in range(0, m, 2):  # a block of 2 × 4 entries shares its loads
        i1 = min(i0 + 1, m - 1)
        for k0 in range(0, i1 + 1, 4):
            k1, k2, k3 = min(k0 + 1, m - 1), min(k0 + 2, m - 1), min(k0 + 3, m - 1)
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = np.float32(0)
            for j in range(columns):
                s0 += rows[i0, j] * rows[k0, j]
                s1 += rows[i0, j] * rows[k1, j]
                s2 += rows[i0, j] * rows[k2, j]
                s3 += rows[i0, j] * rows[k3, j]
                t0 += rows[i1, j] * rows[k0, j]
                t1 += rows[i1, j] * rows[k1, j]
                t2 += rows[i1, j] * rows[k2, j]
                t3 += rows[i1, j] * rows[k3, j]
            gram[i0, k0], gram[i0, k1], gram[i0, k2], gram[i0, k3] = s0, s1, s2, s3
            gram[i1, k0], gram[i1, k1], gram[i1, k2], gram[i1, k3] = t0, t1, t2, t3
    for i in range(m):
        for k in range(i):
            gram[k, i] = gram[i, k]
    return gram


@inlined
def gram_product(
    A: Operator, gram: SingleArray, y: FloatArray, y0: FloatArray, out: FloatArray
) -> None:
    """out (m,) = A Aᵀ (y − y0)."""
    if gram.size == 0:
        normal_product(A, y, y0, out)
        return
    total = gram[y.size]
    count, size = list_changes(y, y0, A.norms, A.listed, A.row_scratch)
    add_rows(gram, A.listed, A.row_scratch, count, total)
    for i in range(out.size):
        out[i] = total[i] * size * A.norms[i]
