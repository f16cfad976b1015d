"""Complex matrix products on sixteen starts at once.

A complex vector is a column of `Lanes` with real and imaginary parts in alternate rows.
"""

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.kernels.compiled import leaf
from fastsolvers.kernels.lanes import WIDTH, every, load, store

_ROWS_AT_ONCE = 256  # so that all sixteen lanes write to them while they are in the nearest cache


@leaf
def shared_product(A: SingleArray, x: SingleArray, out: SingleArray) -> None:
    """out (2R, WIDTH) = A x, for one matrix A (R, 2C) that all lanes share."""
    last = A.shape[0] - 1
    for i0 in range(0, A.shape[0], 5):  # ten running sums hide the latency of each
        i1, i2, i3, i4 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last), min(i0 + 4, last)
        re0 = re1 = re2 = re3 = re4 = im0 = im1 = im2 = im3 = im4 = every(0)
        for column in range(A.shape[1] // 2):
            j, k = np.uint64(2 * column), np.uint64(2 * column + 1)
            a, b = load(x, j), load(x, k)
            re0, im0 = re0 + A[i0, j] * a - A[i0, k] * b, im0 + A[i0, j] * b + A[i0, k] * a
            re1, im1 = re1 + A[i1, j] * a - A[i1, k] * b, im1 + A[i1, j] * b + A[i1, k] * a
            re2, im2 = re2 + A[i2, j] * a - A[i2, k] * b, im2 + A[i2, j] * b + A[i2, k] * a
            re3, im3 = re3 + A[i3, j] * a - A[i3, k] * b, im3 + A[i3, j] * b + A[i3, k] * a
            re4, im4 = re4 + A[i4, j] * a - A[i4, k] * b, im4 + A[i4, j] * b + A[i4, k] * a
        for i, re, im in (
            (i0, re0, im0),
            (i1, re1, im1),
            (i2, re2, im2),
            (i3, re3, im3),
            (i4, re4, im4),
        ):
            store(out, 2 * i, re)
            store(out, 2 * i + 1, im)


@leaf
def gather(
    adjoint: SingleArray, depth: int, subsets: IntArray, gains: SingleArray, own: SingleArray
) -> None:
    """Each lane's own Hᴴ: own (P · depth, 2M, WIDTH), from the units `subsets` (WIDTH, P).

    Each antenna's row is multiplied by its entry of `gains` (WIDTH, P · depth), if that has any.
    """
    for j in range(own.shape[0]):
        place, offset = j // depth, j % depth
        for first in range(0, own.shape[1], _ROWS_AT_ONCE):
            for lane in range(WIDTH):
                antenna = np.uint64(subsets[lane, place] * depth + offset)
                gain = gains[lane, j] if gains.shape[1] else np.float32(1)
                for i in range(first, min(first + _ROWS_AT_ONCE, own.shape[1])):
                    own[j, np.uint64(i), lane] = gain * adjoint[antenna, np.uint64(i)]


@leaf
def own_forward(own: SingleArray, x: SingleArray, out: SingleArray) -> None:
    """out (2M, WIDTH) = H x, where `own` holds each lane's Hᴴ."""
    size, rows = own.shape[:2]
    for i in range(rows):
        store(out, i, 0)
    for j in range(0, size, 2):  # two antennas share each pass over `out`
        k = min(j + 1, size - 1)
        a, b = load(x, 2 * j), load(x, 2 * j + 1)
        c, d = load(x, 2 * k) * (k - j), load(x, 2 * k + 1) * (k - j)
        for i in range(0, rows, 2):
            p, q = load(own, j * rows + i), load(own, j * rows + i + 1)
            r, s = load(own, k * rows + i), load(own, k * rows + i + 1)
            store(out, i, load(out, i) + p * a + q * b + r * c + s * d)
            store(out, i + 1, load(out, i + 1) + p * b - q * a + r * d - s * c)


@leaf
def own_adjoint(own: SingleArray, y: SingleArray, out: SingleArray) -> None:
    """out (2P, WIDTH) = Hᴴ y, where `own` holds each lane's Hᴴ."""
    size, rows = own.shape[:2]
    for j in range(size - 1, -1, -1):  # backwards: the last rows of `own_forward` are in cache
        pa = qb = pb = qa = every(0)
        for i in range(0, rows, 2):
            p, q = load(own, j * rows + i), load(own, j * rows + i + 1)
            a, b = load(y, i), load(y, i + 1)
            pa, qb, pb, qa = pa + p * a, qb + q * b, pb + p * b, qa + q * a
        store(out, 2 * j, pa - qb)
        store(out, 2 * j + 1, pb + qa)
