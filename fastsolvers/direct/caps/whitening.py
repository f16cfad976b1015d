"""Loading a subset of the antennas into each lane, in variables that make tight caps harmless.

With L the rows of all limits, each weighted by about its price, the variable v has x = T v and
(L T)ᴴ (L T) = I. A cap 60 dB down is then no stiffer than the budget.

The routines take lanes of either precision. A matrix is stored by columns, and a complex number
takes two rows.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray
from fastsolvers.direct.caps.table import DEEPEST, CapTable
from fastsolvers.kernels.compiled import leaf
from fastsolvers.kernels.lanes import Lanes, if_greater, larger, load, smaller, sqrt, store

TINY = 1e-36


class Subsets(NamedTuple):
    """The lanes' problems. A link is a user, or a row of a limit."""

    A: np.ndarray  # the users' rows above the limits' rows
    labels: np.ndarray  # for each row of a limit: equal within a span for rows of the same limit
    z: np.ndarray  # A times a point
    powers: np.ndarray  # for each link
    norms: np.ndarray  # for each link: of its user's signal, or of its whole limit's
    needs: np.ndarray  # for each link: the norm that a user needs, or that a limit allows
    shares: np.ndarray  # for each link: 1 for a user, or 1 over its limit's count of rows


@leaf
def gather_subsets(table: CapTable, antennas: IntArray, s: Subsets) -> None:
    """Fill A and the labels from the first lanes × K entries of `antennas`."""
    height, shared, k = len(s.z), table.columns.shape[1], antennas.shape[1]
    for i in range(len(s.A)):
        store(s.A, i, 0)
    for lane in range(s.A.shape[1]):
        for j in range(k):
            antenna = antennas[lane, j]
            for i in range(shared):
                s.A[j * height + i, lane] = table.columns[antenna, i]
            for budget in range(len(table.block_labels)):
                place = budget * k + j
                s.A[j * height + shared + 2 * place, lane] = table.block_scales[budget, antenna]
                s.labels[len(table.depths) + place, lane] = table.block_labels[budget, antenna]


@leaf
def deepen_caps(table: CapTable, s: Subsets) -> None:
    """Divide each cap's rows by its radius, as far as the precision allows.

    What counts is the depth against the limit that sets the power. That is the budget, unless
    there are caps enough to fill all K directions. A deeper cap has a price of about 1 over its
    depth. Its rows and its radius get the root of that price, which suits the step's length.
    """
    users, caps, k = len(table.need), len(table.depths), len(s.A) // len(s.z)
    row_norms(table, s)
    reference = 0 * load(s.labels, 0) + 1
    for i in range(caps):
        norm = load(s.norms, users + i)
        store(s.powers, i, if_greater(norm, 1e-17, smaller(norm * table.depths[i], DEEPEST), 0))
    for i in range(caps if table.caps_can_fill else 0):
        as_deep = 0 * reference
        for other in range(caps):
            as_deep += if_greater(load(s.powers, i), load(s.powers, other), 0, 1)
        reference = larger(reference, if_greater(k, as_deep, 0, load(s.powers, i)))
    for i in range(caps):
        depth = smaller(load(s.powers, i), table.depth_range * reference)
        radius = sqrt(smaller(reference / depth, 1))
        store(s.needs, users + i, radius)
        scale_rows(s, users * table.rows + i, 1, radius * depth / load(s.norms, users + i))
    for link in range(users + caps, len(s.needs)):
        store(s.needs, link, 1)


@leaf
def whiten(s: Subsets, first_limit: int) -> None:
    """Make the columns orthonormal on the limits' rows, by the modified Gram-Schmidt process."""
    A, height = s.A, len(s.z)
    for j in range(0, len(A), height):
        squares = 0 * load(s.labels, 0) + TINY
        for i in range(j + 2 * first_limit, j + height):
            squares += load(A, i) * load(A, i)
        scale = 1 / sqrt(squares)
        for i in range(j, j + height):
            store(A, i, load(A, i) * scale)
        for later in range(j + height, len(A), height):
            re = im = 0 * scale
            for i in range(2 * first_limit, height, 2):
                p, q = load(A, j + i), load(A, j + i + 1)
                a, b = load(A, later + i), load(A, later + i + 1)
                re, im = re + p * a + q * b, im + p * b - q * a
            for i in range(0, height, 2):
                p, q = load(A, j + i), load(A, j + i + 1)
                store(A, later + i, load(A, later + i) - p * re + q * im)
                store(A, later + i + 1, load(A, later + i + 1) - p * im - q * re)


@leaf
def normalise_users(table: CapTable, s: Subsets) -> Lanes:
    """Give each user's rows the norm 1, and fill in the shares. Returns the unit of the needs."""
    users = len(table.need)
    row_norms(table, s)
    most = 0 * load(s.labels, 0)
    for m in range(users):
        scale = 1 / load(s.norms, m)
        scale_rows(s, m * table.rows, table.rows, scale)
        store(s.needs, m, table.need[m] * scale)
        most = larger(most, load(s.needs, m))
    for m in range(users):
        store(s.needs, m, larger(load(s.needs, m) / most, 1e-15))
    for link in range(len(s.powers)):
        store(s.powers, link, 1)
    link_norms(table, s)
    for link in range(len(s.shares)):
        store(s.shares, link, 1 / (load(s.norms, link) * load(s.norms, link)))
    return most


@leaf
def row_norms(table: CapTable, s: Subsets) -> None:
    """Fill in the Frobenius norm of each user's rows, and of each limit's."""
    for i in range(len(s.z)):
        squares = 0 * load(s.labels, 0)
        for j in range(i, len(s.A), len(s.z)):
            squares += load(s.A, j) * load(s.A, j)
        store(s.z, i, sqrt(squares))
    signal_norms(table, s)


@leaf
def signal_norms(table: CapTable, s: Subsets) -> None:
    """Fill in the norm of z for each user and each limit."""
    users, i = len(table.need), 0
    for link in range(len(s.powers)):
        power = 0 * load(s.labels, 0) + TINY
        for _ in range(table.rows if link < users else 1):
            power += load(s.z, i) * load(s.z, i) + load(s.z, i + 1) * load(s.z, i + 1)
            i += 2
        store(s.powers, link, power)
    link_norms(table, s)


@leaf
def link_norms(table: CapTable, s: Subsets) -> None:
    """From the links' powers to their norms. The rows of one limit add up."""
    users = len(table.need)
    for m in range(users):
        store(s.norms, m, sqrt(load(s.powers, m)))
    for i in range(len(s.labels)):
        label = load(s.labels, i)
        power = 0 * label
        for other in range(table.spans[i, 0], table.spans[i, 1]):
            distance = load(s.labels, other) - label
            power += if_greater(distance * distance, 0, 0, load(s.powers, users + other))
        store(s.norms, users + i, sqrt(power))


@leaf
def scale_rows(s: Subsets, first: int, count: int, factor: Lanes) -> None:
    for j in range(2 * first, len(s.A), len(s.z)):
        for i in range(j, j + 2 * count):
            store(s.A, i, load(s.A, i) * factor)


@leaf
def forward(s: Subsets, x: np.ndarray) -> None:
    """z = A x."""
    A, z, height = s.A, s.z, len(s.z)
    for i in range(0, height, 2):
        pa = qb = pb = qa = 0 * load(s.labels, 0)
        for j in range(len(x) // 2):
            p, q = load(A, j * height + i), load(A, j * height + i + 1)
            a, b = load(x, 2 * j), load(x, 2 * j + 1)
            pa, qb, pb, qa = pa + p * a, qb + q * b, pb + p * b, qa + q * a
        store(z, i, pa - qb)
        store(z, i + 1, pb + qa)


@leaf
def adjoint(s: Subsets, out: np.ndarray) -> None:
    """out = Aᴴ z."""
    A, z, height = s.A, s.z, len(s.z)
    for j in range(len(out) // 2):
        pa = qb = pb = qa = 0 * load(s.labels, 0)
        for i in range(0, height, 2):
            p, q = load(A, j * height + i), load(A, j * height + i + 1)
            a, b = load(z, i), load(z, i + 1)
            pa, qb, pb, qa = pa + p * a, qb + q * b, pb + p * b, qa + q * a
        store(out, 2 * j, pa + qb)
        store(out, 2 * j + 1, pb - qa)
