"""The users on one subset of antennas, and the sector to which each one's phase is confined.

The convex hull of {|z| ≥ need, arg z between two edges} is three rows: the edges and a chord.
"""

import cmath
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
_PRIORITY_IF_CONFINED = 2.4  # narrowing a sector gains more than opening a new one
# A fixed phase is a thin sector. With no width its edges would be opposite rows, and rounding could
# make both active, which ruins the pseudo-inverse.
FIXED_EDGE = cmath.exp(2e-5j)


class Sectors(NamedTuple):
    """Every last axis runs over the users, and is padded with users who need nothing."""

    rows: FloatArray  # (2K, M): Re h above Im h, each user's of norm 1
    need: FloatArray  # (M,)
    low: FloatArray  # (2, M): the edges as unit vectors, or zero for a user who is free
    high: FloatArray
    middle: FloatArray
    chord: FloatArray  # (M,): its distance from the origin
    z: FloatArray  # (2, M): what each user receives
    confined: IntArray  # for each vector of eight users, how many have a sector
    component: IntArray  # (K,): antennas that some user hears together share a label


def make_sectors(k: int, users: int) -> Sectors:
    need = aligned(users)
    return Sectors(
        rows=aligned(2 * k, users),
        need=need,
        low=aligned(2, users),
        high=aligned(2, users),
        middle=aligned(2, users),
        chord=aligned(users),
        z=aligned(2, users),
        confined=np.zeros(need.size // 8, np.int64),
        component=np.zeros(k, np.int64),
    )


@inlined
def take_subset(s: Sectors, columns: FloatArray, need: FloatArray, antennas: IntArray) -> int:
    """Load these antennas from `columns` (N, 2, M), with every user free. Returns the weakest."""
    k = len(antennas)
    vectors = s.need.size // 8
    most = where = every_double(0)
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
        most, where = _keep_larger(load(s.need, v), v, most, where)
    for v in range(2 * vectors):
        store(s.low, v, 0)
        store(s.high, v, 0)
        store(s.middle, v, 0)
    return _argmax(most, where)[0]


@inlined
def fix_phase(s: Sectors, user: int) -> None:
    """A common phase changes no SNR, so one user's may be fixed."""
    confine(s, user, FIXED_EDGE.conjugate(), FIXED_EDGE)


@inlined
def fix_a_phase_in_each_component(s: Sectors) -> None:
    """Antennas that share no user with the rest can turn their common phase on their own."""
    _label_components(s)
    for component in range(len(s.component)):
        if s.component[component] == component:
            weakest = np.int64(-1)  # a literal would compile `fix_phase` twice
            highest_need = 0.0
            for user in range(s.need.size):
                if s.need[user] > highest_need and _component_of(s, user) == component:
                    weakest = np.int64(user)
                    highest_need = s.need[user]
            if weakest >= 0:
                fix_phase(s, int(weakest))


@inlined
def phase_is_arbitrary(s: Sectors, user: int, has_zeros: bool) -> bool:
    """Whether a common turn of some antennas changes this user's phase and no confined one."""
    if has_zeros:
        _label_components(s)
    for other in range(s.need.size):
        is_confined = s.low[0, other] != 0 or s.low[1, other] != 0
        if is_confined and (not has_zeros or _component_of(s, other) == _component_of(s, user)):
            return False
    return True


@inlined
def _label_components(s: Sectors) -> None:
    """A user who has been dropped needs nothing, and joins no antennas."""
    k = len(s.component)
    for j in range(k):
        s.component[j] = j
    for user in range(s.need.size):
        own = _component_of(s, user)
        for j in range(k):
            other = s.component[j]
            if other != own and _hears(s, user, j) and s.need[user] > 0:
                for i in range(k):
                    if s.component[i] == other:
                        s.component[i] = own


@inlined
def _hears(s: Sectors, user: int, antenna: int) -> bool:
    return s.rows[antenna, user] != 0 or s.rows[len(s.component) + antenna, user] != 0


@inlined
def _component_of(s: Sectors, user: int) -> int:
    for j in range(len(s.component)):
        if _hears(s, user, j):
            return s.component[j]
    return -1


@inlined
def confine(s: Sectors, user: int, low: complex, high: complex) -> None:
    """Edges of zero set the user free."""
    middle = low + high
    size = np.sqrt(middle.real * middle.real + middle.imag * middle.imag)
    scale = 1 / (size + 1e-300)
    s.confined[user // 8] += int(size > 0) - int(s.low[0, user] != 0 or s.low[1, user] != 0)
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
    most = every_double(0)
    where = every_double(-1)
    for v in range(vectors):
        if s.confined[v] == 0:
            continue
        re, im = _receive(s, x, v)
        w = vectors + v  # where the imaginary parts are
        past_low = load(s.low, w) * re - load(s.low, v) * im
        past_high = load(s.high, v) * im - load(s.high, w) * re
        past_chord = load(s.chord, v) - load(s.middle, v) * re - load(s.middle, w) * im
        outside = larger(larger(past_low, past_high), past_chord)
        most, where = _keep_larger(outside - _TOLERANCE * load(s.need, v), v, most, where)
    return _argmax(most, where)[0]


@inlined
def most_violated_row(s: Sectors, user: int, normal: FloatArray) -> tuple[float, float]:
    """Write the normal of this user's most violated row. Returns its side, and its violation."""
    z = complex(s.z[0, user], s.z[1, user])
    low, high = edges(s, user)
    inward = complex(s.middle[0, user], s.middle[1, user])
    side = s.chord[user]
    violation = side - (z * inward.conjugate()).real
    for edge_normal in (complex(-low.imag, low.real), complex(high.imag, -high.real)):
        past_edge = -(z * edge_normal.conjugate()).real
        if past_edge > violation:
            inward = edge_normal
            side = 0.0
            violation = past_edge
    k = len(s.rows) // 2
    for j in range(k):
        re, im = s.rows[j, np.uint64(user)], s.rows[np.uint64(k + j), np.uint64(user)]
        normal[j] = inward.real * re + inward.imag * im
        normal[np.uint64(k + j)] = inward.imag * re - inward.real * im
    return side, violation


@inlined
def branching_user(s: Sectors, x: FloatArray, factor: float) -> tuple[int, float, bool]:
    """The user with the largest deficit or −1, that deficit, and whether all get factor · need."""
    most = worst_shortfall = every_double(0)
    where = every_double(-1)
    for v in range(s.need.size // 8):
        re, im = _receive(s, x, v)
        amplitude = sqrt(re * re + im * im)
        need = load(s.need, v)
        deficit = need * (1 - 4 * _TOLERANCE) - amplitude
        deficit = if_greater(load(s.chord, v), 0, _PRIORITY_IF_CONFINED * deficit, deficit)
        most, where = _keep_larger(deficit, v, most, where)
        worst_shortfall = larger(factor * need - amplitude, worst_shortfall)
    user, largest_deficit = _argmax(most, where)
    return user, largest_deficit, largest(worst_shortfall) <= 0


@inlined
def loosest_user(s: Sectors) -> int:
    """The user whose hull reaches furthest inside its circle."""
    most = where = every_double(0)
    for v in range(s.need.size // 8):
        most, where = _keep_larger(load(s.need, v) - load(s.chord, v), v, most, where)
    return _argmax(most, where)[0]


@inlined
def _receive(s: Sectors, x: FloatArray, v: int) -> tuple[Lanes, Lanes]:
    """Set z = (p + iq)·(a + ib) for one vector of users."""
    k = len(s.rows) // 2
    vectors = s.need.size // 8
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
def _argmax(most: Lanes, where: Lanes) -> tuple[int, float]:
    top = largest(most)
    return int(largest(if_greater(top, most, -1, where))), top
