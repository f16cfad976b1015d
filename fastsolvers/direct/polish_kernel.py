"""The ascent of `ascent.py` for one start at a time, in double precision, with a stopping test."""

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import inlined, kernel, leaf, routine
from fastsolvers.kernels.scratch import copied, doubles

_Links = NDArray[np.uint64]

_ONE = np.uint64(1)  # An unsigned index needs no test for counting from the end.
_TOLERANCE = 5e-6  # in amplitude, so 1e-5 in SNR
_SMOOTHING = 0.007
_MULTIPLIER_RATE = 0.05
_MOMENTUM = 0.85
# The links that are left out stay above this multiple of the threshold, for as long as the point
# stays within its reach. That is a share of the threshold, and at least a few steps.
_SAFE_LEVEL, _REACH, _STEPS_IN_REACH = 1.05, 0.2, 4.0


@kernel
def ascend_each(
    A: FloatArray,
    needs: FloatArray,
    blocks: IntArray,
    points: FloatArray,
    multipliers: FloatArray,
    values: FloatArray,
    iterations: IntArray,
    converged: NDArray[np.bool_],
    on_circles: bool,
) -> None:
    """Ascend in each problem along the first axis, in place. `iterations` comes with the limits."""
    for s in range(len(A)):
        if iterations[s]:
            best, u = copied(points[s]), copied(multipliers[s])
            outcome = _ascend(A[s], needs[s], blocks[s], best, u, iterations[s], on_circles)
            values[s], iterations[s], converged[s] = outcome
            _copy(best, points[s])
            _copy(u, multipliers[s])


@routine
def _ascend(
    A: FloatArray,
    need: FloatArray,
    blocks: IntArray,
    best: FloatArray,
    u: FloatArray,
    limit: int,
    on_circles: bool,
) -> tuple[float, int, bool]:
    """Overwrite `best` with the best point that is met, and u with the multipliers.

    A is links × rows × (Re, Im) × 2K. A point is F columns of 2K numbers, one after the other, and
    link m receives column m mod F. Where links are many, most are far above the weakest, and the
    iterations leave those out.
    """
    links, rows, _, width = A.shape
    entries = best.size
    x, ahead, v, gradient = doubles(entries), doubles(entries), doubles(entries), doubles(entries)
    z, z_ahead = doubles(2 * links * rows), doubles(2 * links * rows)
    amplitude, weight = doubles(links), doubles(links)
    block_norms, centre = doubles(blocks.size), doubles(entries)
    offsets, listed = np.empty(links, np.uint64), np.empty(links, np.uint64)
    for link in range(links):
        offsets[link], listed[link] = link * width % entries, link
    _project(best, blocks, block_norms, on_circles)
    _copy(best, x)
    _copy(best, ahead)
    best_value, count, safe_level = -1.0, links, np.inf
    threshold = momentum = shortfall = reach = 0.0
    squared_step = 1.0
    curvature = 2.0
    for iteration in range(1, limit + 1):
        weak = listed[:count]
        weakest = safe_level * safe_level
        change = 0.0
        for m in weak:
            power = power_ahead = 0.0
            for row in range(rows):
                re, im = _received(A[m, row], x, offsets[m])
                i = np.uint64(2 * (np.int64(m) * rows + row))
                re_ahead, im_ahead = re + momentum * (re - z[i]), im + momentum * (im - z[i + _ONE])
                z[i], z[i + _ONE], z_ahead[i], z_ahead[i + _ONE] = re, im, re_ahead, im_ahead
                power += re * re + im * im
                power_ahead += re_ahead * re_ahead + im_ahead * im_ahead
            weakest = min(weakest, power / (need[m] * need[m]))
            new = np.sqrt(power_ahead) + 1e-300
            change += (new - amplitude[m]) * (new - amplitude[m]) if weight[m] > 0 else 0.0
            amplitude[m] = new
        if np.sqrt(weakest) > best_value:
            best_value = np.sqrt(weakest)
            _copy(x, best)
        if iteration == 1:
            smoothing = _SMOOTHING * min(1.0, entries / links)
            shortfall = _start_multipliers(need, amplitude, u, smoothing)
        threshold = _find_threshold(weak, need, amplitude, u, shortfall, threshold)

        weighted_need = 0.0
        for j in range(entries):
            gradient[j] = 0.0
        for m in weak:
            weight[m] = max(threshold * need[m] - amplitude[m] + u[m], 0.0)
            u[m] = (
                0.0 if u[m] + weight[m] < 1e-100 else u[m] + _MULTIPLIER_RATE * (weight[m] - u[m])
            )
            if weight[m] > 0:
                weighted_need += weight[m] * need[m]
                offset, factor = offsets[m], weight[m] / amplitude[m]
                for row in range(rows):
                    i = np.uint64(2 * (np.int64(m) * rows + row))
                    re, im = factor * z_ahead[i], factor * z_ahead[i + _ONE]
                    for j in range(width):
                        gradient[offset + np.uint64(j)] += (
                            re * A[m, row, 0, j] + im * A[m, row, 1, j]
                        )
        bound = _norms(gradient, blocks, block_norms) / weighted_need
        if abs(bound - best_value) <= _TOLERANCE * best_value:
            return best_value, iteration, True

        curvature = max(1.3 * change / squared_step, max(0.98 * curvature, 1e-3))
        for j in range(entries):
            v[j] = ahead[j] + gradient[j] / curvature
        _project(v, blocks, block_norms, on_circles)
        momentum = min(_MOMENTUM, iteration / (iteration + 3))
        squared_step = 1e-30
        for j in range(entries):
            extrapolated = v[j] + momentum * (v[j] - x[j])
            squared_step += (extrapolated - ahead[j]) * (extrapolated - ahead[j])
            ahead[j] = extrapolated
        if links > entries and (
            threshold > safe_level or max(_distance(v, centre), _distance(ahead, centre)) > reach
        ):
            _copy(x, centre)
            reach = max(_REACH * threshold, _STEPS_IN_REACH * _distance(ahead, x))
            safe_level = _SAFE_LEVEL * max(threshold, best_value)
            count = _list_weak_links(A, offsets, need, x, safe_level, reach, z, u, listed)
        _copy(v, x)
    return best_value, limit, False


@leaf
def _list_weak_links(
    A: FloatArray,
    offsets: _Links,
    need: FloatArray,
    x: FloatArray,
    level: float,
    reach: float,
    z: FloatArray,
    u: FloatArray,
    listed: _Links,
) -> int:
    """List and count the links that could fall to `level` within `reach` of x. Fill in z at x.

    A link's rows have norm 1, so its amplitude changes by no more than the point does.
    """
    count, rows = 0, A.shape[1]
    for m in range(len(A)):
        power = 0.0
        for row in range(rows):
            re, im = _received(A[m, row], x, offsets[m])
            z[2 * (m * rows + row)], z[2 * (m * rows + row) + 1] = re, im
            power += re * re + im * im
        if np.sqrt(power) - reach - u[m] > level * need[m]:
            u[m] = 0.0
        else:
            listed[count] = m
            count += 1
    return count


@inlined
def _received(A: FloatArray, x: FloatArray, offset: np.uint64) -> tuple[float, float]:
    re = im = 0.0
    for j in range(A.shape[1]):
        re += A[0, j] * x[offset + np.uint64(j)]
        im += A[1, j] * x[offset + np.uint64(j)]
    return re, im


@leaf
def _copy(source: FloatArray, target: FloatArray) -> None:
    for j in range(source.size):
        target[j] = source[j]


@leaf
def _distance(a: FloatArray, b: FloatArray) -> float:
    squares = 0.0
    for j in range(a.size):
        squares += (a[j] - b[j]) * (a[j] - b[j])
    return np.sqrt(squares)


@leaf
def _start_multipliers(
    need: FloatArray, amplitude: FloatArray, u: FloatArray, smoothing: float
) -> float:
    """Scale the guessed weights u to the shortfall Σ need · r that the ascent keeps. Returns it."""
    weighted_signal = need_squares = 0.0
    weighted_need = 1e-300
    for m in range(need.size):
        weighted_signal += u[m] * amplitude[m]
        weighted_need += u[m] * need[m]
        need_squares += need[m] * need[m]
    shortfall = smoothing * need_squares * weighted_signal / weighted_need
    for m in range(need.size):
        u[m] *= shortfall / weighted_need
    return shortfall


@leaf
def _find_threshold(
    links: _Links,
    need: FloatArray,
    amplitude: FloatArray,
    u: FloatArray,
    shortfall: float,
    threshold: float,
) -> float:
    """Find the t with Σ need · (t · need − amplitude + u)₊ = shortfall, by Newton's method."""
    for _ in range(links.size + 2):
        numerator = shortfall
        denominator = 0.0
        for m in links:
            if threshold * need[m] > amplitude[m] - u[m]:
                numerator += need[m] * (amplitude[m] - u[m])
                denominator += need[m] * need[m]
        before = threshold
        threshold = numerator / denominator if denominator > 0 else np.inf
        if threshold == before:
            break
    return threshold


@leaf
def _project(x: FloatArray, blocks: IntArray, block_norms: FloatArray, on_circles: bool) -> None:
    """Scale each block into its ball. A single block goes onto its sphere, where the optimum is."""
    total = _norms(x, blocks, block_norms)
    least = 1.0 if total > block_norms[0] and not on_circles else 1e-300
    for block in range(blocks.size):
        block_norms[block] = 1 / max(block_norms[block], least)
    for first in range(0, x.size, blocks.size):
        for j in range(blocks.size):
            x[first + j] *= block_norms[blocks[j]]


@leaf
def _norms(x: FloatArray, blocks: IntArray, block_norms: FloatArray) -> float:
    """Fill in each block's norm. Returns their sum: the largest Re xᴴw in the unit budget."""
    for block in range(blocks.size):
        block_norms[block] = 0.0
    for first in range(0, x.size, blocks.size):
        for j in range(blocks.size):
            block_norms[blocks[j]] += x[first + j] * x[first + j]
    total = 0.0
    for block in range(blocks.size):
        block_norms[block] = np.sqrt(block_norms[block])
        total += block_norms[block]
    return total
