"""Complex matrix products on sixteen starts at once.

A complex vector is a column of `Lanes` with real and imaginary parts in alternate rows.
"""

import numpy as np

from fastsolvers.core import SingleArray
from fastsolvers.kernels.compiled import inlined, leaf
from fastsolvers.kernels.lanes import (
    HAS_WIDE_REGISTERS,
    WIDTH,
    Lanes,
    every,
    load,
    load_four_columns,
    store,
)

_Complex = tuple[Lanes, Lanes]


@leaf
def shared_product(A: SingleArray, x: SingleArray, out: SingleArray) -> None:
    """out (2R, WIDTH) = A x, for one matrix A (R, 2C) that all lanes share."""
    last = A.shape[0] - 1
    # Several rows at once hide the latency of each sum, as long as all sums stay in registers.
    for i0 in range(0, A.shape[0], 5 if HAS_WIDE_REGISTERS else 2):
        i1, i2, i3, i4 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last), min(i0 + 4, last)
        s0 = s1 = s2 = s3 = s4 = every(0), every(0)
        for column in range(A.shape[1] // 2):
            a, b = load(x, 2 * column), load(x, 2 * column + 1)
            s0, s1 = _plus_product(s0, A, i0, column, a, b), _plus_product(s1, A, i1, column, a, b)
            if HAS_WIDE_REGISTERS:
                s2 = _plus_product(s2, A, i2, column, a, b)
                s3 = _plus_product(s3, A, i3, column, a, b)
                s4 = _plus_product(s4, A, i4, column, a, b)
        _store_complex(out, i0, s0)
        _store_complex(out, i1, s1)
        if HAS_WIDE_REGISTERS:
            _store_complex(out, i2, s2)
            _store_complex(out, i3, s3)
            _store_complex(out, i4, s4)


@inlined
def _plus_product(
    total: _Complex, A: SingleArray, row: int, column: int, a: Lanes, b: Lanes
) -> _Complex:
    p, q = A[np.uint64(row), np.uint64(2 * column)], A[np.uint64(row), np.uint64(2 * column + 1)]
    return total[0] + p * a - q * b, total[1] + p * b + q * a


@inlined
def _store_complex(out: SingleArray, row: int, value: _Complex) -> None:
    store(out, 2 * row, value[0])
    store(out, 2 * row + 1, value[1])


@leaf
def gather(
    adjoint: SingleArray, depth: int, units: SingleArray, gains: SingleArray, own: SingleArray
) -> None:
    """Fill `own` with each lane's Hᴴ on its `units`: 2M rows for each antenna that it has room for.

    Each antenna's entries are multiplied by its row of `gains`, if `gains` has any rows.
    """
    parts = adjoint.shape[1]
    for j in range(len(own) // parts):
        antennas = load(units, j // depth) * depth + j % depth
        for first in range(0, parts - 3, 4):
            four = load_four_columns(adjoint, antennas, first)
            store(own, j * parts + first, four[0])
            store(own, j * parts + first + 1, four[1])
            store(own, j * parts + first + 2, four[2])
            store(own, j * parts + first + 3, four[3])
        for i in range(parts - parts % 4, parts):
            for lane in range(WIDTH):
                antenna = np.int64(units[j // depth, lane]) * depth + j % depth
                own[j * parts + i, lane] = adjoint[antenna, i]
        if len(gains):
            for i in range(j * parts, (j + 1) * parts):
                store(own, i, load(own, i) * load(gains, j))


@leaf
def own_forward(own: SingleArray, x: SingleArray, out: SingleArray) -> None:
    """out (2M, WIDTH) = H x, where `own` holds each lane's Hᴴ."""
    size, rows = len(x) // 2, len(out)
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
    size, rows = len(out) // 2, len(y)
    for j in range(size - 1, -1, -1):  # backwards: the last rows of `own_forward` are in cache
        pa = qb = pb = qa = every(0)
        for i in range(0, rows, 2):
            p, q = load(own, j * rows + i), load(own, j * rows + i + 1)
            a, b = load(y, i), load(y, i + 1)
            pa, qb, pb, qa = pa + p * a, qb + q * b, pb + p * b, qa + q * a
        store(out, 2 * j, pa - qb)
        store(out, 2 * j + 1, pb + qa)
