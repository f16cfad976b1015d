"""The depth-first search: does any x within the budget give every user the threshold amplitude?

The users' needs are kept fixed, and the budget's radius is 1 / threshold. A higher threshold only
shrinks the radius, so a search goes on where it was, and all that it has pruned stays pruned.

Where some users may be dropped, a free user has one more branch, in which it needs nothing. A user
who has a sector is served.
"""

import cmath
from typing import NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined, kernel
from fastsolvers.proof import active_set, cap_cuts, sectors, subsets
from fastsolvers.proof.active_set import ActiveSet, Balls, Workspace
from fastsolvers.proof.cap_cuts import Caps
from fastsolvers.proof.sectors import Sectors
from fastsolvers.proof.subsets import Gains, Subsets

PAUSED, FINISHED, FOUND, STUCK = range(4)
_PRUNED, _OPEN, _UNSOLVED = range(4, 7)
# Places in `TreeState.counts`: the open splits, whether the node below them is still to be solved,
# the blocks of the present subset, and how many more users may be dropped.
DEPTH, PENDING, BLOCKS, DROPS_LEFT = range(4)

_THIRD_OF_A_TURN = cmath.exp(2j * cmath.pi / 3)
_FIRST_EDGE = cmath.exp(0.7j)  # from a user's phase: this gives the fewest nodes
_CUT_RATIO = 0.02  # a block's excess is cut off only if it is this share of a user's deficit


class TreeProblem(NamedTuple):
    """Each block has a limit of 1. The threshold t means |columnsᵀ x|_m ≥ t · need_m for all m.

    A last column of zeros fills up the subsets whose sites are smaller than the largest.
    """

    columns: FloatArray  # (N + 1, 2, M)
    need: FloatArray  # (M,)
    gains: Gains
    unit_antennas: IntArray  # (N,): the antennas, sorted by unit
    unit_edges: IntArray  # (units + 1,): where each unit begins among those
    block_of_unit: IntArray  # (units,)
    has_zeros: bool  # so that parts of the array may turn their phases apart; receivers forbid that
    caps: Caps


class Splits(NamedTuple):
    """At each depth, a user's sector cut into parts. Part i lies between edges i and i + 1."""

    user: IntArray
    edges: ComplexArray  # (depths, 4)
    parts: IntArray
    first: IntArray  # the part that is visited first
    visited: IntArray
    need: FloatArray  # the user's, if the last part is to drop it, and otherwise 0


class TreeState(NamedTuple):
    subsets: Subsets
    antennas: IntArray  # (K,): those of the present subset
    block_labels: IntArray  # (K + 1,): see `Balls`
    sectors: Sectors
    splits: Splits
    stack: ActiveSet  # one for each depth, as far as memory allows
    workspace: Workspace
    counts: IntArray


@kernel
def advance(
    problem: TreeProblem, state: TreeState, threshold: float, to_beat: float, nodes: int, steps: int
) -> tuple[int, int, int]:
    """Search at most `nodes`, and add about `steps` rows. Returns why it stopped, and both counts.

    FOUND means that the x of the present node, scaled to the budget, has the value `to_beat`.
    """
    return _advance(problem, state, threshold, to_beat, nodes, steps)


@inlined
def _advance(
    problem: TreeProblem,
    state: TreeState,
    threshold: float,
    to_beat: float,
    max_nodes: int,
    max_steps: int,
) -> tuple[int, int, int]:
    s = state.sectors
    splits = state.splits
    counts = state.counts
    last_stored = len(state.stack.x) - 1
    nodes = steps = 0
    while nodes < max_nodes and steps < max_steps:
        depth = counts[DEPTH]
        node = active_set.at_depth(state.stack, min(depth, last_stored))
        if counts[PENDING]:
            counts[PENDING] = 0
        else:
            if depth == 0:
                outcome = subsets.step(state.subsets, problem.gains, threshold)
                if outcome == subsets.EXHAUSTED:
                    return FINISHED, nodes, steps
                if outcome == subsets.INNER_NODE:
                    nodes += 1
                    steps += 1
                    continue
                counts[BLOCKS] = _list_antennas(
                    problem, state.subsets.chosen, state.antennas, state.block_labels
                )
                weakest = sectors.take_subset(s, problem.columns, problem.need, state.antennas)
                if problem.gains.droppable:
                    counts[DROPS_LEFT] = _drop_the_hopeless(s, state.subsets, problem, threshold)
                elif problem.has_zeros:
                    sectors.fix_a_phase_in_each_component(s)
                else:
                    sectors.fix_phase(s, weakest)
            elif not _next_part(s, splits, depth - 1, counts):
                counts[DEPTH] -= 1
                continue
            if 0 < depth <= last_stored:
                active_set.copy(active_set.at_depth(state.stack, depth - 1), node)
            else:
                active_set.clear(node)

        balls = Balls(state.block_labels, counts[BLOCKS], 1 / threshold)
        outcome, user, rows = _solve_node(
            s, node, state.workspace, balls, problem.caps, state.antennas, to_beat
        )
        nodes += 1
        steps += rows + 1
        if outcome == _PRUNED:
            continue
        if outcome == FOUND or depth == len(splits.user):
            counts[PENDING] = 1
            return FOUND if outcome == FOUND else STUCK, nodes, steps
        if outcome == _UNSOLVED:  # any split is valid, and its children have other rows
            active_set.clear(node)
            user = sectors.loosest_user(s)
        _split(s, splits, depth, user)
        if problem.gains.droppable and splits.parts[depth] == 3:
            _adapt_to_drops(s, splits, depth, problem.has_zeros, counts[DROPS_LEFT])
        counts[DEPTH] += 1
    return PAUSED, nodes, steps


@inlined
def _list_antennas(
    problem: TreeProblem, units: IntArray, antennas: IntArray, labels: IntArray
) -> int:
    """Write the units' antennas and their blocks, with each block's together. Counts the blocks."""
    filled = blocks = 0
    for unit in units:
        block = problem.block_of_unit[unit]
        is_listed = False
        for j in range(filled):
            if labels[j] == block:
                is_listed = True
                break
        if is_listed:
            continue
        blocks += 1
        for other in units:
            if problem.block_of_unit[other] == block:
                for at in range(problem.unit_edges[other], problem.unit_edges[other + 1]):
                    antennas[filled] = problem.unit_antennas[at]
                    labels[filled] = block
                    filled += 1
    for j in range(filled, len(antennas)):
        antennas[j] = len(problem.unit_antennas)
        labels[j] = labels[filled - 1]
    return blocks


@inlined
def _solve_node(
    s: Sectors,
    node: ActiveSet,
    work: Workspace,
    balls: Balls,
    caps: Caps,
    antennas: IntArray,
    to_beat: float,
) -> tuple[int, int, int]:
    """Add violated rows until the node is decided. Returns how, the user to split, and the rows.

    A node that breaks down, or takes too many rows, is solved once more from nothing. So the
    rounding in its updates does not reach its children.
    """
    k = len(s.rows) // 2
    row_limit = 100 + 4 * len(node.normals)  # for each of the two attempts
    has_cuts = balls.blocks > 1  # one ball is the norm that is minimised
    rows = 0
    restarted = False
    while True:
        if rows >= row_limit and not restarted:
            restarted = True
            active_set.clear(node)
        out_of_rows = rows >= 2 * row_limit
        outside = sectors.furthest_outside(s, node.x)
        block = 0
        cap = -1
        norm = 0.0
        if outside < 0 or out_of_rows:
            block, norm = _fullest_block(node.x, k, balls)
            excess = norm - balls.radius
            if (excess > 0 or has_cuts) and active_set.proves_infeasible(node, work, balls):
                return _PRUNED, 0, rows
            fullest, can_cut = norm, has_cuts
            if len(caps.sizes):
                cap, distance, needed = cap_cuts.fullest_cap(caps, antennas, node.x, balls.radius)
                fullest = max(norm, needed)
                if cap >= 0 and (distance > excess or not has_cuts):
                    excess, can_cut = distance, True
                else:
                    cap = -1
            user, deficit, is_better = sectors.branching_user(s, node.x, to_beat * fullest)
            if is_better and norm > 0:
                return FOUND, 0, rows
            if user >= 0 and (out_of_rows or not can_cut or excess < _CUT_RATIO * deficit):
                return _OPEN, user, rows
            if out_of_rows or not (can_cut and excess > 0):
                if restarted:
                    return _UNSOLVED, 0, rows
                rows = row_limit
                continue

        rows += 1
        slot = active_set.free_slot(node)
        if slot < 0:
            rows = 2 * row_limit if restarted else row_limit
            continue
        normal = node.normals[slot]
        if outside >= 0:
            node.kinds[slot] = active_set.USER_ROW
            node.sides[slot], violation = sectors.most_violated_row(s, outside, normal)
        elif cap >= 0:
            node.kinds[slot] = active_set.USER_ROW
            node.sides[slot], violation = cap_cuts.write_tangent(
                caps, cap, antennas, node.x, balls.radius, normal
            )
        else:  # the tangent to that block's ball
            node.kinds[slot] = active_set.BUDGET_ROW
            node.sides[slot] = -balls.radius
            violation = norm - balls.radius
            for j in range(k):
                factor = -1 / norm if balls.labels[j] == block else 0.0
                normal[j] = factor * node.x[j]
                normal[np.uint64(k + j)] = factor * node.x[np.uint64(k + j)]
        outcome = active_set.add_row(node, work, slot, violation, balls)
        if outcome == active_set.INFEASIBLE:
            return _PRUNED, 0, rows
        if outcome == active_set.BROKE_DOWN:
            if restarted:
                return _UNSOLVED, 0, rows
            rows = row_limit


@inlined
def _fullest_block(x: FloatArray, k: int, balls: Balls) -> tuple[int, float]:
    """The block on which x has the largest norm, and that norm."""
    if balls.blocks == 1:
        return balls.labels[0], np.sqrt(active_set.squared_norm(x))
    block = 0
    most = squares = 0.0
    for j in range(k):
        squares += x[j] * x[j] + x[np.uint64(k + j)] * x[np.uint64(k + j)]
        if squares > most:
            block = balls.labels[j]
            most = squares
        if balls.labels[j + 1] != balls.labels[j]:
            squares = 0.0
    return block, np.sqrt(most)


@inlined
def _split(s: Sectors, splits: Splits, depth: int, user: int) -> None:
    """Cut a free user's circle in three, or its sector in two. Neighbours share the same edge."""
    z = complex(s.z[0, user], s.z[1, user])
    low, high = sectors.edges(s, user)
    edges = splits.edges[depth]
    splits.user[depth] = user
    splits.visited[depth] = 0
    splits.need[depth] = 0
    if low == 0:
        size = np.sqrt(z.real * z.real + z.imag * z.imag)
        edge = _FIRST_EDGE * z * (1 / size) if 1e-140 < size < 1e140 else 1 + 0j
        edges[0] = edges[3] = edge
        edges[1] = edge * _THIRD_OF_A_TURN
        edges[2] = edge * _THIRD_OF_A_TURN.conjugate()
        splits.parts[depth] = 3
        splits.first[depth] = 0
    else:
        middle = complex(s.middle[0, user], s.middle[1, user])
        edges[0], edges[1], edges[2] = low, middle, high
        splits.parts[depth] = 2
        splits.first[depth] = (z * middle.conjugate()).imag > 0


@inlined
def _drop_the_hopeless(s: Sectors, chosen: Subsets, problem: TreeProblem, threshold: float) -> int:
    """Drop whoever cannot reach the threshold on this subset even alone. Count the drops left."""
    gains, left = chosen.gain_so_far[len(chosen.chosen)], problem.gains.droppable
    wanted = threshold * threshold if problem.gains.are_powers else threshold
    for user in range(len(gains)):
        if gains[user] < wanted and left > 0:
            s.need[user] = 0
            left -= 1
    return left


@inlined
def _adapt_to_drops(s: Sectors, splits: Splits, depth: int, has_zeros: bool, left: int) -> None:
    """Change a free user's split. Only a served user's phase can be fixed, so that is done here."""
    user = splits.user[depth]
    if sectors.phase_is_arbitrary(s, user, has_zeros):
        splits.edges[depth, 0] = sectors.FIXED_EDGE.conjugate()
        splits.edges[depth, 1] = sectors.FIXED_EDGE
        splits.parts[depth] = 1
    if left > 0 and s.need[user] > 0:
        splits.need[depth] = s.need[user]
        splits.parts[depth] += 1


@inlined
def _next_part(s: Sectors, splits: Splits, depth: int, counts: IntArray) -> bool:
    """Confine the user to the next part or, when none is left, give it back what it had."""
    edges, user, may_drop = splits.edges[depth], splits.user[depth], splits.need[depth] > 0
    has_next = splits.visited[depth] < splits.parts[depth]
    low = high = 0j
    if has_next:
        part = splits.visited[depth] ^ splits.first[depth]
        splits.visited[depth] += 1
        if may_drop and splits.visited[depth] == splits.parts[depth]:
            s.need[user] = 0
            counts[DROPS_LEFT] -= 1
        else:
            low, high = edges[part], edges[part + 1]
    elif may_drop:
        counts[DROPS_LEFT] += s.need[user] == 0
        s.need[user] = splits.need[depth]
    elif splits.parts[depth] == 2:
        low, high = edges[0], edges[2]
    sectors.confine(s, user, low, high)
    return has_next
