"""The users on one subset of antennas, and the sector to which each one's phase is confined.

The convex hull of {|z| ≥ need, arg z between two edges} is three rows: the edges and a chord.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined
from fastsolvers.kernels.lanes import (
    Lanes,
    every_double,
    if_greater,
    lane_numbers,
    larger,
    largest,
    load,
    sqrt,
    store,
)
from fastsolvers.kernels.scratch import aligned

_TOLERANCE = 1e-9  # of a user's need
_ALREADY_SPLIT = 2.4  # narrowing a sector gains more than opening a new one


class Sectors(NamedTuple):
    """Every last axis runs over the users, and is padded with users who need nothing."""

    rows: FloatArray  # (2K, M): Re h above Im h, each user's of norm 1
    need: FloatArray
    low: FloatArray  # (2, M): the edges as unit vectors, or zero for a user who is free
    high: FloatArray
    middle: FloatArray
    chord: FloatArray  # its distance from the origin
    z: FloatArray  # (2, M)
    confined: IntArray  # for each vector of eight users, how many have a sector
    island: IntArray  # (K,): antennas that some user hears together share a label


def make_sectors(k: int, users: int) -> Sectors:
    low, high, middle, z = aligned(4, 2, users)
    (need, chord), island = aligned(2, users), np.zeros(k, np.int64)
    return Sectors(
        aligned(2 * k, users),
        need,
        low,
        high,
        middle,
        chord,
        z,
        np.zeros(need.size // 8, np.int64),
        island,
    )


@inlined
def take_subset(s: Sectors, columns: FloatArray, need: FloatArray, antennas: IntArray) -> int:
    """Load these antennas from `columns` (N, 2, M), with every user free. Returns the neediest."""
    k, vectors = len(antennas), s.need.size // 8
    most, where = every_double(0), every_double(0)
    for v in range(vectors):
        squares = every_double(1e-300)
        for j in range(k):
            re, im = load(columns[antennas[j]], v), load(columns[antennas[j]], vectors + v)
            squares += re * re + im * im
        scale = 1 / sqrt(squares)
        for j in range(k):
            store(s.rows, j * vectors + v, scale * load(columns[antennas[j]], v))
            store(s.rows, (k + j) * vectors + v, scale * load(columns[antennas[j]], vectors + v))
        store(s.need, v, scale * load(need, v))
        store(s.chord, v, 0)
        s.confined[v] = 0
        for w in (v, vectors + v):
            store(s.low, w, 0)
            store(s.high, w, 0)
            store(s.middle, w, 0)
        most, where = _keep_larger(load(s.need, v), v, most, where)
    return _winner(most, where)[0]


@inlined
def fix_a_phase_on_each_island(s: Sectors) -> None:
    """Antennas that share no user with the rest can turn their common phase on their own."""
    k = len(s.island)
    for j in range(k):
        s.island[j] = j
    for user in range(s.need.size):
        own = _island_of(s, user)
        for j in range(k):
            other = s.island[j]
            if other != own and _hears(s, user, j):
                for i in range(k):
                    s.island[i] = own if s.island[i] == other else s.island[i]
    for island in range(k):
        if s.island[island] == island:
            chosen, most = -1, 0.0
            for user in range(s.need.size):
                if s.need[user] > most and _island_of(s, user) == island:
                    chosen, most = user, s.need[user]
            if chosen >= 0:
                confine(s, chosen, 1 + 0j, 1 + 0j)


@inlined
def _hears(s: Sectors, user: int, antenna: int) -> bool:
    return s.rows[antenna, user] != 0 or s.rows[len(s.island) + antenna, user] != 0


@inlined
def _island_of(s: Sectors, user: int) -> int:
    for j in range(len(s.island)):
        if _hears(s, user, j):
            return s.island[j]
    return -1


@inlined
def confine(s: Sectors, user: int, low: complex, high: complex) -> None:
    """Edges of zero set the user free."""
    middle = low + high
    size = np.sqrt(middle.real**2 + middle.imag**2)
    scale = 1 / (size + 1e-300)
    s.confined[user // 8] += int(low != 0) - int(edges(s, user)[0] != 0)
    s.low[0, user], s.low[1, user] = low.real, low.imag
    s.high[0, user], s.high[1, user] = high.real, high.imag
    s.middle[0, user], s.middle[1, user] = scale * middle.real, scale * middle.imag
    s.chord[user] = 0.5 * size * s.need[user]


@inlined
def edges(s: Sectors, user: int) -> tuple[complex, complex]:
    return complex(s.low[0, user], s.low[1, user]), complex(s.high[0, user], s.high[1, user])


@inlined
def furthest_outside(s: Sectors, x: FloatArray) -> int:
    """The user whose z is furthest outside its hull, or −1."""
    vectors = s.need.size // 8
    most, where = every_double(0), every_double(-1)
    for v in range(vectors):
        if s.confined[v] == 0:
            continue
        (re, im), w = _receive(s, x, v), vectors + v
        outside = larger(
            larger(
                load(s.low, w) * re - load(s.low, v) * im,
                load(s.high, v) * im - load(s.high, w) * re,
            ),
            load(s.chord, v) - load(s.middle, v) * re - load(s.middle, w) * im,
        )
        most, where = _keep_larger(outside - _TOLERANCE * load(s.need, v), v, most, where)
    return _winner(most, where)[0]


@inlined
def broken_row(s: Sectors, user: int, normal: FloatArray) -> tuple[float, float]:
    """Write the normal of this user's most broken row. Returns its side, and its shortfall."""
    z, (low, high) = complex(s.z[0, user], s.z[1, user]), edges(s, user)
    toward, side = complex(s.middle[0, user], s.middle[1, user]), s.chord[user]
    short = side - (z * toward.conjugate()).real
    for edge in (complex(-low.imag, low.real), complex(high.imag, -high.real)):
        past = -(z * edge.conjugate()).real
        if past > short:
            toward, side, short = edge, 0.0, past
    k, m = len(s.rows) // 2, np.uint64(user)
    for j in range(k):
        re, im = s.rows[j, m], s.rows[np.uint64(k + j), m]
        normal[j] = toward.real * re + toward.imag * im
        normal[np.uint64(k + j)] = toward.imag * re - toward.real * im
    return side, short


@inlined
def neediest(s: Sectors, x: FloatArray, mark: float) -> tuple[int, float, bool]:
    """The user to branch on or −1, how much it lacks, and whether all exceed `mark` · need."""
    vectors = s.need.size // 8
    most, where, below = every_double(0), every_double(-1), every_double(0)
    for v in range(vectors):
        (re, im), need = _receive(s, x, v), load(s.need, v)
        size = sqrt(re * re + im * im)
        lack = need * (1 - 4 * _TOLERANCE) - size
        lack = if_greater(load(s.chord, v), 0, _ALREADY_SPLIT * lack, lack)
        most, where = _keep_larger(lack, v, most, where)
        below = larger(mark * need - size, below)
    user, lacking = _winner(most, where)
    return user, lacking, largest(below) <= 0


@inlined
def _receive(s: Sectors, x: FloatArray, v: int) -> tuple[Lanes, Lanes]:
    """Set z for one vector of users."""
    k, vectors = len(s.rows) // 2, s.need.size // 8
    pa = qb = pb = qa = every_double(0)
    for j in range(k):
        p, q = load(s.rows, j * vectors + v), load(s.rows, (k + j) * vectors + v)
        a, b = x[j], x[np.uint64(k + j)]
        pa, qb, pb, qa = pa + p * a, qb + q * b, pb + p * b, qa + q * a
    store(s.z, v, pa - qb)
    store(s.z, vectors + v, pb + qa)
    return pa - qb, pb + qa


@inlined
def _keep_larger(value: Lanes, v: int, most: Lanes, where: Lanes) -> tuple[Lanes, Lanes]:
    return larger(value, most), if_greater(value, most, lane_numbers() + 8 * v, where)


@inlined
def _winner(most: Lanes, where: Lanes) -> tuple[int, float]:
    top = largest(most)
    return int(largest(if_greater(top, most, -1, where))), top
