"""The last ascent, in double precision, on the chosen antennas."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Scaled, nine_digits
from fastsolvers.direct.polish_kernel import ascend_each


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


class PolishedStack(NamedTuple):
    """The fields of `Polished`, each with a first axis for the problems."""

    x: ComplexArray
    value: FloatArray
    iterations: IntArray
    converged: NDArray[np.bool_]
    weights: FloatArray


def polish_on_antennas(
    scaled: Scaled, antennas: IntArray, x: ComplexArray, weights: FloatArray, max_iterations: int
) -> Polished:
    """Ascend from x, which has a row for each of `antennas`, and a guess of each link's weight."""
    blocks = scaled.problem.blocks
    labels = np.arange(len(x)) if blocks.is_singletons else blocks.restrict(antennas).labels
    one: tuple[Any, ...] = scaled.rows[:, :, antennas], scaled.needs, labels, x, weights
    found = polish_stack(*(array[None] for array in one), max_iterations=max_iterations)
    x, value, iterations, converged, weights = (array[0] for array in found)
    return Polished(x, float(value), int(iterations), bool(converged), weights)


def polish_stack(
    rows: ComplexArray,
    needs: FloatArray,
    blocks: IntArray,
    x: ComplexArray,
    weights: FloatArray,
    *,
    max_iterations: int,
    on_circles: bool = False,
) -> PolishedStack:
    """Polish one point for each of S problems of one size.

    `rows` is S × links × rows × K, and `blocks` (S, K) numbers the antennas' blocks from 0. A point
    stays as it is, with the value 0, if it is zero or some link hears none of its antennas. With
    `on_circles`, every block stays at its limit.
    """
    count, links, _, k = rows.shape
    parts = np.ascontiguousarray(rows).view(np.float64)
    norms = np.sqrt(np.square(parts).reshape(count, links, -1).sum(axis=2))  # on these antennas
    columns = x.reshape(count, k, -1).transpose(0, 2, 1)
    points = np.concatenate([columns.real, columns.imag], axis=2).reshape(count, -1)
    is_usable = norms.all(axis=1) & points.any(axis=1)
    norms[~is_usable] = 1
    parts = nine_digits(parts / norms[:, :, None, None])
    real, imag = parts[..., ::2], parts[..., 1::2]
    A = np.concatenate([real, -imag, imag, real], axis=3).reshape(count, links, -1, 2, 2 * k)
    needs, weights = needs / norms, weights * norms
    largest_need = needs.max(axis=1, keepdims=True)
    multipliers = nine_digits(weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300))
    values, converged = np.zeros(count), np.zeros(count, bool)
    iterations = max_iterations * is_usable.astype(np.int64)
    ascend_each(
        A,
        nine_digits(np.maximum(needs / largest_need, 1e-100)),
        np.array(blocks, np.int64, order="C"),
        points,
        multipliers,
        values,
        iterations,
        converged,
        on_circles,
    )
    halves = points.reshape(count, -1, 2, k)
    found = (halves[:, :, 0] + 1j * halves[:, :, 1]).transpose(0, 2, 1).reshape(x.shape)
    values /= largest_need[:, 0]
    return PolishedStack(found, values, iterations, converged, multipliers / norms)
