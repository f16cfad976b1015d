"""The depth-first walk: is there an x within the budget's `radius` that meets every user's need?

Asking for a higher level only shrinks the radius, so a walk goes on where it was when the level
rises, and all that it has pruned stays pruned.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined, kernel
from fastsolvers.proof import corner, sectors, subsets
from fastsolvers.proof.corner import Corner, Spare
from fastsolvers.proof.sectors import Sectors
from fastsolvers.proof.subsets import Gains, Subsets

PAUSED, FINISHED, FOUND, STUCK = range(4)
_PRUNED, _OPEN = 4, 5
# Places in `Walk.counts`.
DEPTH, PENDING = range(2)

_THIRD = complex(np.exp(2j * np.pi / 3))
_TURN = complex(np.exp(0.7j))  # from a user's phase to its first edge: the fewest nodes
_CUT_SHARE = 0.02  # a per-antenna limit waits while users lack fifty times as much


class Terrain(NamedTuple):
    """The problem in unit budgets. Level t means |columnsᵀ x|_m ≥ t · need_m for every user."""

    columns: FloatArray  # (N, 2, M)
    need: FloatArray  # (M,)
    gains: Gains
    per_antenna: bool
    has_zeros: bool


class Splits(NamedTuple):
    """At each depth, a user's sector cut into parts. Part i lies between edges i and i + 1."""

    user: IntArray
    edges: ComplexArray  # (depths, 4)
    parts: IntArray
    first: IntArray  # the part that is visited first
    visited: IntArray


class Walk(NamedTuple):
    subsets: Subsets
    sectors: Sectors
    splits: Splits
    corners: Corner  # one for each depth, as far as memory allows
    spare: Spare
    counts: IntArray  # the open splits, and whether the node below them is unsolved


@kernel
def advance(
    terrain: Terrain, walk: Walk, level: float, better: float, nodes: int, steps: int
) -> tuple[int, int, int]:
    """Walk for at most `nodes`, and about `steps` rows. Returns why it stopped, and both counts.

    FOUND means that the x of the present node, scaled to the budget, reaches the level `better`.
    """
    return _advance(terrain, walk, level, better, nodes, steps)


@inlined
def _advance(
    terrain: Terrain, walk: Walk, level: float, better: float, max_nodes: int, max_steps: int
) -> tuple[int, int, int]:
    s, splits, counts = walk.sectors, walk.splits, walk.counts
    last, nodes, steps = len(walk.corners.x) - 1, 0, 0
    while nodes < max_nodes and steps < max_steps:
        depth = counts[DEPTH]
        here = corner.corner_at(walk.corners, min(depth, last))
        if counts[PENDING]:
            counts[PENDING] = 0
        elif depth == 0:
            wanted = level if terrain.per_antenna else level * level
            outcome = subsets.step(walk.subsets, terrain.gains, wanted)
            if outcome == subsets.EXHAUSTED:
                return FINISHED, nodes, steps
            if outcome == subsets.WALKING:
                nodes, steps = nodes + 1, steps + 1
                continue
            user = sectors.take_subset(s, terrain.columns, terrain.need, walk.subsets.antennas)
            if terrain.has_zeros:
                sectors.fix_a_phase_on_each_island(s)
            else:  # a common phase changes nothing, so one user's may be fixed
                sectors.confine(s, user, 1 + 0j, 1 + 0j)
            corner.clear(here)
        elif not _next_part(s, splits, depth - 1):
            counts[DEPTH] -= 1
            continue
        elif depth <= last:
            corner.copy(corner.corner_at(walk.corners, depth - 1), here)
        else:
            corner.clear(here)

        outcome, user, rows = _solve(s, here, walk.spare, 1 / level, better, terrain.per_antenna)
        nodes, steps = nodes + 1, steps + rows + 1
        if outcome == _OPEN and depth < len(splits.user):
            _split(s, splits, depth, user)
            counts[DEPTH] += 1
        elif outcome != _PRUNED:
            counts[PENDING] = 1
            return FOUND if outcome == FOUND else STUCK, nodes, steps
    return PAUSED, nodes, steps


@inlined
def _solve(
    s: Sectors, c: Corner, spare: Spare, radius: float, better: float, per_antenna: bool
) -> tuple[int, int, int]:
    """Enforce broken rows until the node is settled. Returns how, the user to split, the rows."""
    k, patience, rows, restarted = len(s.rows) // 2, 100 + 4 * len(c.normals), 0, False
    while True:
        if (
            rows >= patience and not restarted
        ):  # rounding in the updates must not reach the children
            restarted = True
            corner.clear(c)
        outside, antenna, size = sectors.furthest_outside(s, c.x), 0, 0.0
        weary = rows >= 2 * patience
        if outside < 0 or weary:
            antenna, size = _load(c.x, k, per_antenna)
            over = size > radius
            if (over or per_antenna) and corner.refutes(c, spare, radius, per_antenna):
                return _PRUNED, 0, rows
            user, lack, beats = sectors.neediest(s, c.x, better * size)
            if beats and size > 0:
                return FOUND, 0, rows
            if user >= 0 and (weary or not per_antenna or size - radius < _CUT_SHARE * lack):
                return _OPEN, user, rows
            if weary or not (per_antenna and over):
                if restarted:
                    return STUCK, 0, rows
                rows = patience
                continue

        rows, slot = rows + 1, corner.free_slot(c)
        if slot < 0:
            rows = patience * (1 + restarted)
            continue
        normal = c.normals[slot]
        if outside >= 0:
            c.sides[slot], short = sectors.broken_row(s, outside, normal)
            c.kinds[slot] = corner.USER_ROW
        else:  # the tangent to that antenna's disc
            for j in range(2 * k):
                normal[j] = 0.0
            normal[antenna], normal[k + antenna] = -c.x[antenna] / size, -c.x[k + antenna] / size
            c.sides[slot], short, c.kinds[slot] = -radius, size - radius, corner.BUDGET_ROW
        outcome = corner.enforce(c, spare, slot, short, radius, per_antenna)
        if outcome == corner.REFUTED:
            return _PRUNED, 0, rows
        if outcome == corner.BROKE_DOWN:
            rows = patience * (1 + restarted)
            corner.clear(c)


@inlined
def _load(x: FloatArray, k: int, per_antenna: bool) -> tuple[int, float]:
    """The most loaded antenna, and the radius of the least budget that holds x."""
    if not per_antenna:
        return 0, np.sqrt(corner.squared_norm(x))
    antenna, most = 0, 0.0
    for j in range(k):
        square = x[j] ** 2 + x[np.uint64(k + j)] ** 2
        if square > most:
            antenna, most = j, square
    return antenna, np.sqrt(most)


@inlined
def _split(s: Sectors, splits: Splits, depth: int, user: int) -> None:
    """Cut a free user's circle in three, or its sector in two. Neighbours share the same edge."""
    z, (low, high) = complex(s.z[0, user], s.z[1, user]), sectors.edges(s, user)
    size, edges = np.sqrt(z.real**2 + z.imag**2), splits.edges[depth]
    splits.user[depth], splits.visited[depth], splits.first[depth] = user, 0, 0
    if low == 0:
        edge = _TURN * z * (1 / size) if size > 1e-140 else 1 + 0j
        edges[0] = edges[3] = edge
        edges[1], edges[2], splits.parts[depth] = edge * _THIRD, edge * _THIRD.conjugate(), 3
    else:
        middle = complex(s.middle[0, user], s.middle[1, user])
        edges[0], edges[1], edges[2], splits.parts[depth] = low, middle, high, 2
        splits.first[depth] = (z * middle.conjugate()).imag > 0


@inlined
def _next_part(s: Sectors, splits: Splits, depth: int) -> bool:
    """Confine the user to the next part or, when none is left, give it back what it had."""
    user, edges, parts = splits.user[depth], splits.edges[depth], splits.parts[depth]
    if splits.visited[depth] == parts:
        sectors.confine(s, user, edges[0] * (parts == 2), edges[2] * (parts == 2))
        return False
    part = splits.visited[depth] ^ splits.first[depth]
    sectors.confine(s, user, edges[part], edges[part + 1])
    splits.visited[depth] += 1
    return True
