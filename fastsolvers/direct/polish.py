"""The last ascent, in double precision, on the chosen antennas."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Scaled, nine_digits
from fastsolvers.kernels.compiled import kernel, leaf
from fastsolvers.kernels.scratch import doubles, for_writing

_TOLERANCE = 5e-6  # in amplitude, so 1e-5 in SNR
_SMOOTHING = 0.007
_MULTIPLIER_RATE = 0.05
_MOMENTUM = 0.85


class Polished(NamedTuple):
    """The best point seen, and its value min ‖rows x‖ / needs.

    If it `converged`, the weights prove that no beamformer on these antennas is 1e-5 better, as
    long as the directions of the received signals are held.
    """

    x: ComplexArray
    value: float
    iterations: int
    converged: bool
    weights: FloatArray  # each link's multiplier at the end, to any scale


def polish_on_antennas(
    scaled: Scaled, antennas: IntArray, x: ComplexArray, weights: FloatArray, max_iterations: int
) -> Polished:
    """Ascend from x, which has a row for each of `antennas`, and a guess of each link's weight."""
    rows = scaled.rows[:, :, antennas]
    norms = np.linalg.norm(rows.reshape(len(rows), -1), axis=1)  # on these antennas
    if not (norms.all() and x.any()):
        return Polished(x, 0.0, 0, False, weights)
    rows = rows / norms[:, None, None]
    needs = scaled.needs / norms
    weights = weights * norms
    real, imag = nine_digits(rows.real), nine_digits(rows.imag)
    A = np.concatenate([real, -imag, imag, real], axis=2).reshape(*rows.shape[:2], 2, -1)
    columns = x.reshape(len(x), -1).T
    point = for_writing(np.concatenate([columns.real, columns.imag], axis=1).ravel())
    blocks = scaled.problem.blocks
    multipliers = for_writing(nine_digits(weights / (weights.max() or 1.0)))
    value, iterations, converged = _run(
        np.ascontiguousarray(A),
        nine_digits(np.maximum(needs / needs.max(), 1e-100)),
        np.arange(len(x)) if blocks.is_singletons else blocks.restrict(antennas).labels.copy(),
        point,
        multipliers,
        max_iterations,
    )
    parts = point.reshape(-1, 2, len(x))
    found = (parts[:, 0] + 1j * parts[:, 1]).T.reshape(x.shape)
    return Polished(found, value / needs.max(), iterations, converged, multipliers / norms)


@kernel
def _run(
    A: FloatArray, need: FloatArray, blocks: IntArray, best: FloatArray, u: FloatArray, limit: int
) -> tuple[float, int, bool]:
    """The ascent of `ascent.py` for one start. `best` is overwritten, and u holds the multipliers.

    A is links × rows × (Re, Im) × 2K. A point is F columns of 2K numbers, one after the other, and
    link m receives column m mod F.
    """
    links, rows, _, width = A.shape
    entries = best.size
    x, ahead, v, gradient = doubles(entries), doubles(entries), doubles(entries), doubles(entries)
    z, z_ahead = doubles(2 * links * rows), doubles(2 * links * rows)
    amplitude, weight = doubles(links), doubles(links)
    block_norms = doubles(blocks.size)
    _project(best, blocks, block_norms)
    for j in range(entries):
        x[j] = ahead[j] = best[j]
    best_value = -1.0
    threshold = momentum = shortfall = 0.0
    squared_step = 1.0
    curvature = 2.0
    for iteration in range(1, limit + 1):
        weakest = np.inf
        change = 0.0
        offset = 0
        for m in range(links):
            power = power_ahead = 0.0
            for row in range(rows):
                re = im = 0.0
                for j in range(width):
                    re += A[m, row, 0, j] * x[np.uint64(offset + j)]
                    im += A[m, row, 1, j] * x[np.uint64(offset + j)]
                i = 2 * (m * rows + row)
                z_ahead[i] = re + momentum * (re - z[i])
                z_ahead[i + 1] = im + momentum * (im - z[i + 1])
                z[i], z[i + 1] = re, im
                power += re * re + im * im
                power_ahead += z_ahead[i] ** 2 + z_ahead[i + 1] ** 2
            weakest = min(weakest, power / need[m] ** 2)
            new = np.sqrt(power_ahead) + 1e-300
            change += (new - amplitude[m]) ** 2 if weight[m] > 0 else 0.0
            amplitude[m] = new
            offset = offset + width if offset + width < entries else 0
        if np.sqrt(weakest) > best_value:
            best_value = np.sqrt(weakest)
            for j in range(entries):
                best[j] = x[j]
        if iteration == 1:
            shortfall = _start_multipliers(
                need, amplitude, u, _SMOOTHING * min(1.0, entries / links)
            )
        threshold = _find_threshold(need, amplitude, u, shortfall, threshold)

        weighted_need = 0.0
        for j in range(entries):
            gradient[j] = 0.0
        for m in range(links):
            weight[m] = max(threshold * need[m] - amplitude[m] + u[m], 0.0)
            u[m] = (
                0.0 if u[m] + weight[m] < 1e-100 else u[m] + _MULTIPLIER_RATE * (weight[m] - u[m])
            )
            if weight[m] > 0:
                weighted_need += weight[m] * need[m]
                for row in range(rows):
                    i = 2 * (m * rows + row)
                    re = weight[m] * z_ahead[i] / amplitude[m]
                    im = weight[m] * z_ahead[i + 1] / amplitude[m]
                    for j in range(width):
                        gradient[np.uint64(offset + j)] += (
                            re * A[m, row, 0, j] + im * A[m, row, 1, j]
                        )
            offset = offset + width if offset + width < entries else 0
        bound = _norms(gradient, blocks, block_norms) / weighted_need
        if abs(bound - best_value) <= _TOLERANCE * best_value:
            return best_value, iteration, True

        curvature = max(1.3 * change / squared_step, 0.98 * curvature, 1e-3)
        for j in range(entries):
            v[j] = ahead[j] + gradient[j] / curvature
        _project(v, blocks, block_norms)
        momentum = min(_MOMENTUM, iteration / (iteration + 3))
        squared_step = 1e-30
        for j in range(entries):
            extrapolated = v[j] + momentum * (v[j] - x[j])
            squared_step += (extrapolated - ahead[j]) ** 2
            x[j] = v[j]
            ahead[j] = extrapolated
    return best_value, limit, False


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
        need_squares += need[m] ** 2
    shortfall = smoothing * need_squares * weighted_signal / weighted_need
    for m in range(need.size):
        u[m] *= shortfall / weighted_need
    return shortfall


@leaf
def _find_threshold(
    need: FloatArray, amplitude: FloatArray, u: FloatArray, shortfall: float, threshold: float
) -> float:
    """The t with Σ need · (t · need − amplitude + u)₊ = shortfall, by Newton's method."""
    for _ in range(need.size + 2):
        numerator = shortfall
        denominator = 0.0
        for m in range(need.size):
            if threshold * need[m] > amplitude[m] - u[m]:
                numerator += need[m] * (amplitude[m] - u[m])
                denominator += need[m] ** 2
        before = threshold
        threshold = numerator / denominator if denominator > 0 else np.inf
        if threshold == before:
            break
    return threshold


@leaf
def _project(x: FloatArray, blocks: IntArray, block_norms: FloatArray) -> None:
    """Scale each block into its ball. A single block goes onto its sphere, where the optimum is."""
    total = _norms(x, blocks, block_norms)
    least = 1.0 if total > block_norms[0] else 0.0
    for block in range(blocks.size):
        block_norms[block] = 1 / max(block_norms[block], least, 1e-300)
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
            block_norms[blocks[j]] += x[first + j] ** 2
    total = 0.0
    for block in range(blocks.size):
        block_norms[block] = np.sqrt(block_norms[block])
        total += block_norms[block]
    return total
