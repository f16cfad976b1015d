"""Walking the subsets of K antennas without listing them.

Each level takes the user who is worst off, and branches on which is the strongest of that user's
antennas still to be chosen. A branch ends when some user could not reach the level even if served
alone, by the antennas chosen and the best of those left.
"""

import math
from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined

WALKING, AT_A_SUBSET, EXHAUSTED = range(3)
_FREE = -1


class Gains(NamedTuple):
    """What each antenna adds to a user served alone: in amplitude per antenna, else in power."""

    by_antenna: FloatArray  # (N, M), rounded up
    order: IntArray  # (M, N): each user's antennas, strongest first


class Subsets(NamedTuple):
    """Level d has chosen `antennas[:d]`, and those of its children done so far are ruled out."""

    antennas: IntArray  # (K,)
    user: IntArray  # (K,)
    position: IntArray  # (K,): in that user's order; N closes the level
    gathered: FloatArray  # (K + 1, M)
    marks: IntArray  # (N,): the level that took each antenna, or _FREE
    level: IntArray  # (1,)


def make_subsets(gains: Gains, k: int) -> Subsets:
    (n, users), whole = gains.by_antenna.shape, np.int64
    antennas, user, position = np.zeros((3, k), whole)
    user[0] = np.argmin(alone(gains, k))
    marks, level = np.full(n, _FREE, whole), np.zeros(1, whole)
    return Subsets(antennas, user, position, np.zeros((k + 1, users)), marks, level)


def alone(gains: Gains, k: int) -> FloatArray:
    """What each user gathers from its own K strongest antennas."""
    return np.take_along_axis(gains.by_antenna.T, gains.order[:, :k], axis=1).sum(axis=1)


def shares_left(subsets: Subsets) -> list[float]:
    """For each level, the share of all subsets that its later children hold."""
    n, k = len(subsets.marks), len(subsets.antennas)
    free = n - np.cumsum(np.bincount(subsets.marks + 1, minlength=k + 1)[1:])
    every = math.comb(n, k)
    return [
        math.comb(int(free[d]), k - d) / every if subsets.position[d] < n else 0.0
        for d in range(subsets.level[0] + 1)
    ]


@inlined
def step(s: Subsets, gains: Gains, wanted: float) -> int:
    """Go to the next child of the present level, or back up one level."""
    d, k, (n, users) = s.level[0], len(s.antennas), gains.by_antenna.shape
    if d < 0:
        return EXHAUSTED
    user, position = s.user[d], s.position[d]
    while position < n and s.marks[gains.order[user, position]] != _FREE:
        position += 1
    if s.gathered[d, user] + _best_of_the_rest(s, gains, user, position, k - d) < wanted:
        for antenna in range(n):
            s.marks[antenna] = _FREE if s.marks[antenna] == d else s.marks[antenna]
        s.level[0] = d - 1
        return WALKING

    antenna = gains.order[user, position]
    s.antennas[d], s.marks[antenna], s.position[d] = antenna, d, position + 1
    before, added, after, short = s.gathered[d], gains.by_antenna[antenna], s.gathered[d + 1], 0
    for m in range(users):
        after[m] = before[m] + added[m]
        short += after[m] < wanted
    if d + 1 == k:
        return WALKING if short else AT_A_SUBSET
    least = np.inf
    for m in range(users):
        if after[m] < least:
            reach = after[m] + _best_of_the_rest(s, gains, m, 0, k - d - 1)
            if reach < wanted:
                return WALKING
            if reach < least:
                least, user = reach, m
    s.level[0], s.user[d + 1], s.position[d + 1] = d + 1, user, 0
    return WALKING


@inlined
def _best_of_the_rest(s: Subsets, gains: Gains, user: int, position: int, count: int) -> float:
    """The user's gain from `count` free antennas from `position` on; −∞ if there are too few."""
    gain = 0.0
    for at in range(position, len(s.marks)):
        antenna = gains.order[user, at]
        if s.marks[antenna] == _FREE:
            gain, count = gain + gains.by_antenna[antenna, user], count - 1
            if count == 0:
                return gain
    return -np.inf
