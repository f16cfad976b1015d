"""The least-norm point under rows a·x ≥ b, by the dual active-set method of Goldfarb and Idnani.

The rows in force sit in slots, beside the pseudo-inverse of their normals. A row comes or goes by a
rank-one update, so a child node starts from a copy of its parent. Those updates gather rounding,
but nothing is pruned on their word: `refutes` works from the rows and their weights alone.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined
from fastsolvers.kernels.lanes import (
    every_double,
    if_greater,
    lane_numbers,
    larger,
    largest,
    load,
    store,
    total,
)
from fastsolvers.kernels.scratch import aligned

FREE, USER_ROW, BUDGET_ROW = 0.0, 1.0, 2.0
MET, REFUTED, BROKE_DOWN = range(3)

_ROUNDING = 8 * float(np.finfo(np.float64).eps)  # for each term of a sum
_UNDERFLOW = 1e-150  # a size whose square could be lost


class Corner(NamedTuple):
    """One node's state or, with one more axis in front, a stack of them. x is (Re w, Im w)."""

    inverse: FloatArray  # (2K, slots)
    normals: FloatArray  # (slots, 2K), each of norm 1
    sides: FloatArray  # (slots,): b
    weights: FloatArray  # (slots,): the multipliers, zero in free slots
    kinds: FloatArray  # (slots,)
    x: FloatArray  # (2K,)
    used: IntArray  # (1,): every slot from here on is free


class Spare(NamedTuple):
    shares: FloatArray  # (slots,)
    direction: FloatArray  # (2K,)
    weights: FloatArray  # (slots,)
    pull: FloatArray  # (2K,)


def make_corners(count: int, k: int, slots: int) -> Corner:
    sides, weights, kinds = aligned(3, count, slots)
    return Corner(
        aligned(count, 2 * k, slots),
        aligned(count, slots, 2 * k),
        sides,
        weights,
        kinds,
        aligned(count, 2 * k),
        np.zeros((count, 1), np.int64),
    )


@inlined
def corner_at(stack: Corner, i: int) -> Corner:
    inverse, normals, sides, weights, kinds, x, used = stack
    return Corner(inverse[i], normals[i], sides[i], weights[i], kinds[i], x[i], used[i])


@inlined
def clear(c: Corner) -> None:
    for v in range(c.inverse.size // 8):
        store(c.inverse, v, 0)
    for v in range(c.weights.size // 8):
        store(c.weights, v, 0)
        store(c.kinds, v, FREE)
    for v in range(c.x.size // 8):
        store(c.x, v, 0)
    c.used[0] = 0


@inlined
def copy(source: Corner, c: Corner) -> None:
    for v in range(c.inverse.size // 8):
        store(c.inverse, v, load(source.inverse, v))
    for v in range(source.used[0] * c.x.size // 8):
        store(c.normals, v, load(source.normals, v))
    for v in range(c.weights.size // 8):
        store(c.sides, v, load(source.sides, v))
        store(c.weights, v, load(source.weights, v))
        store(c.kinds, v, load(source.kinds, v))
    for v in range(c.x.size // 8):
        store(c.x, v, load(source.x, v))
    c.used[0] = source.used[0]


@inlined
def free_slot(c: Corner) -> int:
    """A slot for a new row, or −1."""
    slot = 0
    while slot < c.used[0] and c.kinds[slot] != FREE:
        slot += 1
    if slot == len(c.normals):
        return -1
    c.used[0] = max(c.used[0], slot + 1)
    return slot


@inlined
def squared_norm(x: FloatArray) -> float:
    squares = every_double(0)
    for v in range(x.size // 8):
        squares += load(x, v) * load(x, v)
    return total(squares)


@inlined
def enforce(
    c: Corner, spare: Spare, slot: int, short: float, radius: float, per_antenna: bool
) -> int:
    """Move x onto the row in `slot`, which it misses by `short`, dropping rows on the way."""
    shares, direction = spare.shares, spare.direction
    n, stride, vectors = len(c.inverse), c.weights.size // 8, (c.used[0] + 7) // 8
    budget = radius * radius * (n // 2 if per_antenna else 1)
    dual = squared_norm(c.x)  # twice the dual value: the node is empty once it passes the budget
    for _ in range(c.used[0] + 1):
        _times_inverse(c, c.normals[slot], shares)
        shares[slot] = -1.0
        _combine(c, shares, -1.0, direction)
        length = squared_norm(direction)
        blocker, pressure = _first_to_vanish(c, shares)
        whole, enough = short / length, 2 * budget / short
        step = min(whole, 1 / pressure, enough)
        for v in range(vectors):
            store(c.weights, v, larger(load(c.weights, v) - step * load(shares, v), 0))
        for v in range(c.x.size // 8):
            store(c.x, v, load(c.x, v) + step * load(direction, v))
        dual += step * (2 * short - step * length)
        if dual > budget and refutes(c, spare, radius, per_antenna):
            return REFUTED
        if step == whole:
            for j in range(n):
                factor = direction[j] / length
                for v in range(vectors):
                    at = j * stride + v
                    store(c.inverse, at, load(c.inverse, at) - factor * load(shares, v))
            return MET
        if not step < enough or blocker < 0:
            break
        short -= step * length
        _drop(c, spare, blocker)
    return BROKE_DOWN


@inlined
def refutes(c: Corner, spare: Spare, radius: float, per_antenna: bool) -> bool:
    """Whether the users' rows, added up with their weights, exclude the whole budget.

    Any weights ≥ 0 give Σ u b ≤ (Σ u a)·x for every x of the node. The margin covers the rounding
    of the rows and of these sums. A NaN refutes nothing.
    """
    weights, k = spare.weights, len(c.inverse) // 2
    asked, mass, sizes = every_double(0), every_double(0), every_double(0)
    for v in range((c.used[0] + 7) // 8):
        weight = if_greater(load(c.kinds, v), USER_ROW, 0, larger(load(c.weights, v), 0))
        term = weight * load(c.sides, v)
        store(weights, v, weight)
        asked, mass, sizes = asked + term, mass + weight, sizes + larger(term, 0 - term)
    pull = spare.pull
    _combine(c, weights, 1.0, pull)
    if per_antenna:
        support = 0.0
        for j in range(k):
            support += np.sqrt(pull[j] ** 2 + pull[k + j] ** 2)
    else:
        support = np.sqrt(squared_norm(pull))
    margin = _ROUNDING * (2 * k + c.used[0]) * (total(sizes) + total(mass) * radius * k)
    return total(asked) > radius * (support + k * _UNDERFLOW) + margin + _UNDERFLOW**2


@inlined
def _times_inverse(c: Corner, a: FloatArray, out: FloatArray) -> None:
    k, stride = len(c.inverse) // 2, c.weights.size // 8
    for v in range((c.used[0] + 7) // 8):
        first = second = every_double(0)
        for j in range(k):
            first += a[j] * load(c.inverse, j * stride + v)
            second += a[np.uint64(k + j)] * load(c.inverse, (k + j) * stride + v)
        store(out, v, first + second)


@inlined
def _combine(c: Corner, weights: FloatArray, sign: float, out: FloatArray) -> None:
    """out = sign · Σ weights_i normals_i."""
    stride = c.x.size // 8
    for v in range(stride):
        mixed = every_double(0)
        for i in range(c.used[0]):
            mixed += weights[i] * load(c.normals, i * stride + v)
        store(out, v, sign * mixed)


@inlined
def _first_to_vanish(c: Corner, shares: FloatArray) -> tuple[int, float]:
    """The slot whose weight reaches zero first, and 1 over the step at which it does."""
    highest, where = every_double(1e-300), every_double(-1)
    for v in range((c.used[0] + 7) // 8):
        rate = load(shares, v) / (load(c.weights, v) + 1e-300)
        where = if_greater(rate, highest, lane_numbers() + 8 * v, where)
        highest = larger(rate, highest)
    top = largest(highest)
    return int(largest(if_greater(top, highest, -1, where))), top


@inlined
def _drop(c: Corner, spare: Spare, slot: int) -> None:
    shares, column = spare.shares, spare.direction
    n, stride = len(c.inverse), c.weights.size // 8
    for j in range(n):
        column[j] = c.inverse[j, np.uint64(slot)]
    _times_inverse(c, column, shares)
    own = shares[slot]
    for v in range((c.used[0] + 7) // 8):
        share = load(shares, v)
        is_own = (lane_numbers() + (8 * v - slot)) * (lane_numbers() + (8 * v - slot))
        share = if_greater(is_own, 0, share * (1 / own), 1)  # so that the column ends exactly zero
        for j in range(n):
            store(c.inverse, j * stride + v, load(c.inverse, j * stride + v) - column[j] * share)
    c.weights[slot], c.kinds[slot] = 0.0, FREE
