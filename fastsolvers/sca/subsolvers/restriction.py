"""The subproblem on the working sets of users and antennas, and the way back from it."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import doubles, singles
from fastsolvers.sca.subsolvers.half_precision import pack
from fastsolvers.sca.subsolvers.objective import Terms
from fastsolvers.sca.subsolvers.products import Operator
from fastsolvers.sca.subsolvers.real_form import RealForm, replace_zeros
from fastsolvers.sca.subsolvers.tracking import Incumbent, gap_closed, new_incumbent
from fastsolvers.sca.subsolvers.vectors import dot, parts

VECTOR_WIDTH = 8  # antennas are padded to a multiple of this, or loops spend their time in tails
_TOLERANCE_SHARE = 0.92  # the rest is left for the products' rounding
_LEAST_PACKED_ENTRIES = 120_000  # a smaller matrix fits a level-2 cache in single precision


class Restriction(NamedTuple):
    """A solver's input. It starts from `A.origin`, and leaves its answer in `best`."""

    users: IntArray
    antennas: IntArray
    A: Operator
    terms: Terms
    best: Incumbent


@routine
def restrict(form: RealForm, users: IntArray, antennas: IntArray, may_pack: bool) -> Restriction:
    """Copy out these rows and columns. The latest x and y must be zero on all others."""
    G, whole = form.G, form.terms
    m = users.size
    n = -(-antennas.size // VECTOR_WIDTH) * VECTOR_WIDTH
    b, norms = doubles(m), doubles(m)
    penalty, block_of, unit = doubles(n), np.zeros(n, np.int64), doubles(2 * n)
    listed = np.zeros(m + 3, np.int64)
    for k in range(antennas.size):
        j = antennas[k]
        penalty[k] = whole.penalty[j]
        block_of[k] = whole.block_of[j]
        unit[k], unit[n + k] = form.unit[j], -form.unit[j]

    rows: SingleArray = np.empty((m, 2 * n), np.float32)
    row = doubles(2 * n)
    real, imag = row[:n], row[n:]
    for i in range(m):
        source = G[users[i]]
        for k in range(antennas.size):
            j = np.uint64(2 * antennas[k])  # unsigned, so that numba does not test for a wrap
            real[k], imag[k] = source[j], source[j + np.uint64(1)]
        for k in range(2 * n):
            row[k] *= unit[k]
        squares = dot(row, row)
        norms[i] = np.sqrt(squares) if squares > 1e-300 else 0.0
        inverse = 1 / norms[i] if norms[i] > 0 else 0.0
        for k in range(2 * n):
            rows[i, k] = row[k] * inverse
        b[i] = whole.b[users[i]]
    replace_zeros(norms)

    packs = may_pack and rows.size >= _LEAST_PACKED_ENTRIES
    packed = np.empty((m if packs else 0, n), np.uint32)
    pack(rows, packed)
    origin = doubles(2 * (2 * n + m))
    A = Operator(rows, packed, norms, origin, singles(2 * n), singles(m + 3), listed)
    terms = Terms(b, penalty, whole.layout, block_of, whole.block_penalty, whole.block_scratch)
    tol = _TOLERANCE_SHARE * form.best.tol
    return Restriction(users, antennas, A, terms, new_incumbent(row, b, tol, form.best.least_scale))


@routine
def move_origin(form: RealForm, part: Restriction) -> None:
    """Start the next round from the latest iterate, with its exact products."""
    whole_n, n = form.unit.size, part.terms.penalty.size
    whole_x, whole_Ax, whole_y, whole_Aty = parts(form.state, 2 * whole_n)
    x, Ax, y, Aty = parts(part.A.origin, 2 * n)
    for k, j in enumerate(part.antennas):
        x[k], x[n + k] = whole_x[j], whole_x[whole_n + j]
        Aty[k], Aty[n + k] = whole_Aty[j], whole_Aty[whole_n + j]
    for k, i in enumerate(part.users):
        y[k] = whole_y[i]
        Ax[k] = whole_Ax[i]
    part.best.bounds[0], part.best.bounds[1] = -np.inf, np.inf
    gap_closed(part.terms, part.best, x, Ax, y, Aty)


@routine
def take_answer(form: RealForm, part: Restriction) -> None:
    """Make the round's answer the latest iterate."""
    whole_n, n = form.unit.size, part.terms.penalty.size
    x, _, y, _ = parts(form.state, 2 * whole_n)
    answer_x = part.best.x
    for k, j in enumerate(part.antennas):
        x[j], x[whole_n + j] = answer_x[k], answer_x[n + k]
    for k, i in enumerate(part.users):
        y[i] = part.best.y[k]
