"""The least-norm point under rows a·x ≥ b, by the dual active-set method of Goldfarb and Idnani.

The active rows sit in slots, beside the pseudo-inverse of their normals. A row comes or goes by a
rank-one update, so a child node starts from a copy of its parent. Those updates gather rounding,
but no node is pruned on their word: `proves_infeasible` uses only the rows and their multipliers.

A `vector` is eight doubles, and `v` counts them.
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
ADDED, INFEASIBLE, BROKE_DOWN = range(3)

_ROUNDING = 8 * float(np.finfo(np.float64).eps)  # for each term of a sum
_UNDERFLOW = 1e-150  # a size whose square could be lost


class ActiveSet(NamedTuple):
    """One node's state or, with one more axis in front, a stack of them. x is (Re w, Im w)."""

    inverse: FloatArray  # (2K, slots)
    normals: FloatArray  # (slots, 2K), each of norm 1
    sides: FloatArray  # (slots,): b
    multipliers: FloatArray  # (slots,), zero in free slots
    kinds: FloatArray  # (slots,)
    x: FloatArray  # (2K,)
    used: IntArray  # (1,): every slot from here on is free


class Workspace(NamedTuple):
    dual_direction: FloatArray  # (slots,)
    direction: FloatArray  # (2K,)
    user_multipliers: FloatArray  # (slots,)
    combined_row: FloatArray  # (2K,)


class Balls(NamedTuple):
    """The budget on a subset of the antennas: ‖x_b‖ ≤ radius for each of its `blocks`."""

    labels: IntArray  # (K + 1,): each antenna's block, with equal ones adjacent, and then −1
    blocks: int
    radius: float


def make_stack(count: int, k: int, slots: int) -> ActiveSet:
    return ActiveSet(
        inverse=aligned(count, 2 * k, slots),
        normals=aligned(count, slots, 2 * k),
        sides=aligned(count, slots),
        multipliers=aligned(count, slots),
        kinds=aligned(count, slots),
        x=aligned(count, 2 * k),
        used=np.zeros((count, 1), np.int64),
    )


def make_workspace(k: int, slots: int) -> Workspace:
    return Workspace(aligned(slots), aligned(2 * k), aligned(slots), aligned(2 * k))


@inlined
def at_depth(stack: ActiveSet, i: int) -> ActiveSet:
    inverse, normals, sides, multipliers, kinds, x, used = stack
    return ActiveSet(inverse[i], normals[i], sides[i], multipliers[i], kinds[i], x[i], used[i])


@inlined
def clear(node: ActiveSet) -> None:
    for v in range(node.inverse.size // 8):
        store(node.inverse, v, 0)
    for v in range(node.multipliers.size // 8):
        store(node.multipliers, v, 0)
        store(node.kinds, v, FREE)
    for v in range(node.x.size // 8):
        store(node.x, v, 0)
    node.used[0] = 0


@inlined
def copy(parent: ActiveSet, node: ActiveSet) -> None:
    for v in range(node.inverse.size // 8):
        store(node.inverse, v, load(parent.inverse, v))
    for v in range(parent.used[0] * node.x.size // 8):
        store(node.normals, v, load(parent.normals, v))
    for v in range(node.multipliers.size // 8):
        store(node.sides, v, load(parent.sides, v))
        store(node.multipliers, v, load(parent.multipliers, v))
        store(node.kinds, v, load(parent.kinds, v))
    for v in range(node.x.size // 8):
        store(node.x, v, load(parent.x, v))
    node.used[0] = parent.used[0]


@inlined
def free_slot(node: ActiveSet) -> int:
    """A slot for a new row, or −1."""
    slot = 0
    while slot < node.used[0] and node.kinds[slot] != FREE:
        slot += 1
    if slot == len(node.normals):
        return -1
    if slot == node.used[0]:
        node.used[0] += 1
    return slot


@inlined
def squared_norm(x: FloatArray) -> float:
    squares = every_double(0)
    for v in range(x.size // 8):
        squares += load(x, v) * load(x, v)
    return total(squares)


@inlined
def add_row(node: ActiveSet, work: Workspace, slot: int, violation: float, balls: Balls) -> int:
    """Move x onto the row in `slot`, and drop the rows whose multipliers vanish on the way."""
    dual_direction = work.dual_direction
    direction = work.direction
    stride = node.multipliers.size // 8
    vectors = (node.used[0] + 7) // 8
    total_power = balls.radius * balls.radius * balls.blocks
    dual_value = squared_norm(node.x)  # the node is infeasible once this passes the total power
    for _ in range(node.used[0] + 1):
        _times_inverse(node, node.normals[slot], dual_direction)
        dual_direction[slot] = -1.0
        _combine(node, dual_direction, -1.0, direction)
        curvature = squared_norm(direction)
        blocking_slot, inverse_step = _ratio_test(node, dual_direction)
        full_step = violation / curvature
        longest_step = 2 * total_power / violation
        step = min(full_step, 1 / inverse_step, longest_step)
        for v in range(vectors):
            moved = load(node.multipliers, v) - step * load(dual_direction, v)
            store(node.multipliers, v, larger(moved, 0))
        for v in range(node.x.size // 8):
            store(node.x, v, load(node.x, v) + step * load(direction, v))
        dual_value += step * (2 * violation - step * curvature)
        if dual_value > total_power and proves_infeasible(node, work, balls):
            return INFEASIBLE
        if step == full_step:
            for j in range(len(node.inverse)):
                factor = direction[j] / curvature
                for v in range(vectors):
                    at = j * stride + v
                    updated = load(node.inverse, at) - factor * load(dual_direction, v)
                    store(node.inverse, at, updated)
            return ADDED
        if not step < longest_step or blocking_slot < 0:
            break
        violation -= step * curvature
        _drop_row(node, work, blocking_slot)
    return BROKE_DOWN


@inlined
def proves_infeasible(node: ActiveSet, work: Workspace, balls: Balls) -> bool:
    """Whether the users' rows, added up with their multipliers, exclude the whole budget.

    Any u ≥ 0 gives Σ u b ≤ c·x for every x of the node, with c = Σ u a. Within the budget,
    c·x ≤ radius · Σ_b ‖c_b‖. The margin covers the rounding of the rows and of these sums. A NaN
    proves nothing.
    """
    k = len(node.inverse) // 2
    side = sum_of_multipliers = sum_of_sizes = every_double(0)
    for v in range((node.used[0] + 7) // 8):
        u = if_greater(load(node.kinds, v), USER_ROW, 0, larger(load(node.multipliers, v), 0))
        store(work.user_multipliers, v, u)
        term = u * load(node.sides, v)
        side = side + term
        sum_of_multipliers = sum_of_multipliers + u
        sum_of_sizes = sum_of_sizes + larger(term, 0 - term)
    c = work.combined_row
    _combine(node, work.user_multipliers, 1.0, c)
    if balls.blocks == 1:
        support = np.sqrt(squared_norm(c))
    else:
        support = squares = 0.0
        for j in range(k):
            squares += c[j] * c[j] + c[np.uint64(k + j)] * c[np.uint64(k + j)]
            if balls.labels[j + 1] != balls.labels[j]:
                support += np.sqrt(squares)
                squares = 0.0
    size = total(sum_of_sizes) + total(sum_of_multipliers) * balls.radius * k
    margin = _ROUNDING * (2 * k + node.used[0]) * size + _UNDERFLOW * _UNDERFLOW
    return total(side) > balls.radius * (support + k * _UNDERFLOW) + margin


@inlined
def _times_inverse(node: ActiveSet, a: FloatArray, out: FloatArray) -> None:
    k = len(node.inverse) // 2
    stride = node.multipliers.size // 8
    for v in range((node.used[0] + 7) // 8):
        first = second = every_double(0)
        for j in range(k):
            first += a[j] * load(node.inverse, j * stride + v)
            second += a[np.uint64(k + j)] * load(node.inverse, (k + j) * stride + v)
        store(out, v, first + second)


@inlined
def _combine(node: ActiveSet, weights: FloatArray, sign: float, out: FloatArray) -> None:
    """out = sign · Σ weights_i normals_i."""
    stride = node.x.size // 8
    for v in range(stride):
        combined = every_double(0)
        for i in range(node.used[0]):
            combined += weights[i] * load(node.normals, i * stride + v)
        store(out, v, sign * combined)


@inlined
def _ratio_test(node: ActiveSet, dual_direction: FloatArray) -> tuple[int, float]:
    """The slot whose multiplier reaches zero first, and 1 over the step at which it does."""
    highest = every_double(1e-300)
    where = every_double(-1)
    for v in range((node.used[0] + 7) // 8):
        ratio = load(dual_direction, v) / (load(node.multipliers, v) + 1e-300)
        where = if_greater(ratio, highest, lane_numbers() + 8 * v, where)
        highest = larger(ratio, highest)
    top = largest(highest)
    return int(largest(if_greater(top, highest, -1, where))), top


@inlined
def _drop_row(node: ActiveSet, work: Workspace, slot: int) -> None:
    column = work.direction
    products = work.dual_direction
    stride = node.multipliers.size // 8
    for j in range(len(node.inverse)):
        column[j] = node.inverse[j, np.uint64(slot)]
    _times_inverse(node, column, products)
    pivot = products[slot]
    for v in range((node.used[0] + 7) // 8):
        offset = lane_numbers() + (8 * v - slot)
        # Exactly 1 in the slot's own lane, so that its column ends exactly zero.
        factor = if_greater(offset * offset, 0, load(products, v) * (1 / pivot), 1)
        for j in range(len(node.inverse)):
            at = j * stride + v
            store(node.inverse, at, load(node.inverse, at) - column[j] * factor)
    node.multipliers[slot] = 0.0
    node.kinds[slot] = FREE
