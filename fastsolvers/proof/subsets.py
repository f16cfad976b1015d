"""Branching over the subsets of K units (antennas, or whole sites) without listing them.

Each node takes the user who is worst off, and branches on which is the strongest of that user's
units still to be chosen. A node is pruned when some user could not reach the threshold even if
served alone, by the units chosen and the best of those left. Where some users may be dropped, it
is pruned when more than that many could not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined

INNER_NODE, AT_A_SUBSET, EXHAUSTED = range(3)
_FREE = -1


class Gains(NamedTuple):
    """A user served alone receives at most the sum of its units' gains."""

    by_unit: FloatArray  # (units, M), rounded up
    order: IntArray  # (M, units): each user's units, strongest first
    are_powers: bool  # or else amplitudes
    droppable: int = 0  # how many users need not be served


class Subsets(NamedTuple):
    """The node at depth d has chosen `chosen[:d]`. Its children done so far are ruled out."""

    chosen: IntArray  # (K,)
    user: IntArray  # (K,)
    position: IntArray  # (K,): in that user's order; past its end, the node has no more children
    gain_so_far: FloatArray  # (K + 1, M)
    taken_at: IntArray  # (units,): the depth that took each unit, or _FREE
    depth: IntArray  # (1,)


def make_subsets(gains: Gains, k: int) -> Subsets:
    units, users = gains.by_unit.shape
    user = np.zeros(k, np.int64)
    user[0] = np.argmin(best_gains(gains, k))
    return Subsets(
        chosen=np.zeros(k, np.int64),
        user=user,
        position=np.zeros(k, np.int64),
        gain_so_far=np.zeros((k + 1, users)),
        taken_at=np.full(units, _FREE, np.int64),
        depth=np.zeros(1, np.int64),
    )


def best_gains(gains: Gains, k: int) -> FloatArray:
    """Each user's gain from its own k strongest units."""
    return np.take_along_axis(gains.by_unit.T, gains.order[:, :k], axis=1).sum(axis=1)


def shares_left(subsets: Subsets) -> list[float]:
    """For each depth, the share of all subsets that its later children hold."""
    units, k = len(subsets.taken_at), len(subsets.chosen)
    free = units - np.cumsum(np.bincount(subsets.taken_at + 1, minlength=k + 1)[1:])
    all_subsets = math.comb(units, k)
    return [
        math.comb(int(free[d]), k - d) / all_subsets if subsets.position[d] < units else 0.0
        for d in range(subsets.depth[0] + 1)
    ]


@inlined
def step(s: Subsets, gains: Gains, threshold: float) -> int:
    """Go to the next child of the present node, or back up to its parent."""
    d = s.depth[0]
    if d < 0:
        return EXHAUSTED
    units, users = gains.by_unit.shape
    to_choose = len(s.chosen) - d
    wanted = threshold * threshold if gains.are_powers else threshold
    user = s.user[d]
    position = s.position[d]
    while position < units and s.taken_at[gains.order[user, position]] != _FREE:
        position += 1
    rest = _best_of_the_rest(s, gains, user, position, to_choose)
    if s.gain_so_far[d, user] + rest < wanted:
        if gains.droppable and rest >= 0:  # Any other user's order also lists the children left.
            s.user[d] = _neediest_user(s, gains, d, wanted)
            s.position[d] = 0
            if s.user[d] >= 0:
                return INNER_NODE
        for unit in range(units):
            s.taken_at[unit] = _FREE if s.taken_at[unit] == d else s.taken_at[unit]
        s.depth[0] = d - 1
        return INNER_NODE

    unit = gains.order[user, position]
    s.chosen[d] = unit
    s.taken_at[unit] = d
    s.position[d] = position + 1
    before = s.gain_so_far[d]
    added = gains.by_unit[unit]
    after = s.gain_so_far[d + 1]
    users_short = 0
    for m in range(users):
        after[m] = before[m] + added[m]
        users_short += after[m] < wanted
    if to_choose == 1:
        return INNER_NODE if users_short > gains.droppable else AT_A_SUBSET
    user = _neediest_user(s, gains, d + 1, wanted)
    if user >= 0:
        s.depth[0] = d + 1
        s.user[d + 1] = user
        s.position[d + 1] = 0
    return INNER_NODE


@inlined
def _neediest_user(s: Subsets, gains: Gains, depth: int, wanted: float) -> int:
    """The user who can only just reach `wanted`, or −1 if more cannot than may be dropped."""
    so_far, to_choose = s.gain_so_far[depth], len(s.chosen) - depth
    user, hopeless, least = -1, 0, np.inf
    for m in range(len(so_far)):
        if so_far[m] < least:
            at_best = so_far[m] + _best_of_the_rest(s, gains, m, np.int64(0), to_choose)
            if at_best < wanted:
                hopeless += 1
                if hopeless > gains.droppable:
                    return -1
            elif at_best < least:
                least = at_best
                user = m
    return user


@inlined
def _best_of_the_rest(s: Subsets, gains: Gains, user: int, position: Any, count: int) -> float:
    """The user's gain from `count` free units from `position` on; −∞ if there are too few."""
    gain = 0.0
    for at in range(position, len(s.taken_at)):
        unit = gains.order[user, at]
        if s.taken_at[unit] == _FREE:
            gain += gains.by_unit[unit, user]
            count -= 1
            if count == 0:
                return gain
    return -np.inf
