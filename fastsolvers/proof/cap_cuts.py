"""Caps in a node of the tree: each enters by tangents, as a site's limit does.

A tangent holds for every beamformer within the cap, so it counts in a node's certificate like a
user's row. The radius only ever shrinks, so a tangent stays valid.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import NULL_DEPTH, CapRows, FloatArray, IntArray, Scaled, most_power
from fastsolvers.kernels.compiled import leaf

_ROUNDING = 16 * float(np.finfo(np.float64).eps)  # for each term of a sum
_NULL_SLACK = 2.0  # A null counts as met within this multiple of its radius, so that the cuts end.


class Caps(NamedTuple):
    """Cap j is ‖B_j x‖ ≤ size_j · radius.

    A null has the size of the leak that the judge allows to it on the present antennas.
    """

    columns: np.ndarray  # (N + 1, rows): B transposed, and a last antenna of zeros
    edges: IntArray  # (caps + 1,): where each cap's rows begin
    sizes: FloatArray  # 0 for a null
    leaks: FloatArray  # (N + 1,): Σ_n leaks_n |B_jn|² is the square of a null's size


def caps_of(scaled: Scaled) -> Caps:
    problem = scaled.problem
    rows = CapRows.of(problem.caps, problem.n_antennas)
    norms = np.sqrt(np.where(rows.gains > 0, rows.gains, 1.0)) * scaled.amplitudes.max()
    columns = np.zeros((problem.n_antennas + 1, len(rows.B)), np.complex128)
    columns[:-1] = (rows.B * scaled.amplitudes / norms[rows.owners, None]).T
    leaks = np.append(NULL_DEPTH * most_power(problem) / scaled.amplitudes**2, 0)
    edges = np.searchsorted(rows.owners, np.arange(len(norms) + 1)).astype(np.int64)
    return Caps(columns, edges, np.sqrt(rows.limits) / norms, leaks)


@leaf
def fullest_cap(
    caps: Caps, antennas: IntArray, x: FloatArray, radius: float
) -> tuple[int, float, float]:
    """The cap that x is furthest outside, or −1; about how far; and the radius that x needs."""
    furthest, distance, needed = -1, 0.0, 0.0
    for cap in range(len(caps.sizes)):
        signal, gain, size = _measure(caps, cap, antennas, x)
        if signal > 0:
            allowed = size if caps.sizes[cap] > 0 else _NULL_SLACK * size
            if caps.sizes[cap] > 0 or signal > allowed * radius:
                needed = max(needed, signal / allowed)
            if (signal - allowed * radius) > distance * gain:
                furthest, distance = cap, (signal - allowed * radius) / gain
    return furthest, distance, needed


@leaf
def write_tangent(
    caps: Caps, cap: int, antennas: IntArray, x: FloatArray, radius: float, normal: FloatArray
) -> tuple[float, float]:
    """Write the normal of the cap's tangent towards x. Returns its side, and its violation."""
    k = len(antennas)
    signal, gain, size = _measure(caps, cap, antennas, x)
    for j in range(2 * k):
        normal[j] = 0.0
    for row in range(caps.edges[cap], caps.edges[cap + 1]):
        direction = _received(caps, row, antennas, x) * (1 / signal)
        for j in range(k):
            entry = caps.columns[antennas[j], row].conjugate() * direction
            normal[j] -= entry.real
            normal[k + j] -= entry.imag
    squares = 0.0
    for j in range(2 * k):
        squares += normal[j] * normal[j]
    length = np.sqrt(squares)
    for j in range(2 * k):
        normal[j] /= length
    terms = k + caps.edges[cap + 1] - caps.edges[cap]
    allowed = radius * (size * (1 + _ROUNDING * terms) + _ROUNDING * terms * gain * np.sqrt(k))
    return -allowed / length, (signal - allowed) / length


@leaf
def _measure(caps: Caps, cap: int, antennas: IntArray, x: FloatArray) -> tuple[float, float, float]:
    """‖B_j x‖, and on these antennas ‖B_j‖ and the cap's size."""
    power = gain = leak = 0.0
    for row in range(caps.edges[cap], caps.edges[cap + 1]):
        z = _received(caps, row, antennas, x)
        power += z.real * z.real + z.imag * z.imag
        for antenna in antennas:
            entry = caps.columns[antenna, row]
            square = entry.real * entry.real + entry.imag * entry.imag
            gain += square
            leak += square * caps.leaks[antenna]
    return np.sqrt(power), np.sqrt(gain), caps.sizes[cap] if caps.sizes[cap] > 0 else np.sqrt(leak)


@leaf
def _received(caps: Caps, row: int, antennas: IntArray, x: FloatArray) -> complex:
    z, k = 0j, len(antennas)
    for j in range(k):
        z += caps.columns[antennas[j], row] * complex(x[j], x[k + j])
    return z
