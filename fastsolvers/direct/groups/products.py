"""Products on complex vectors, eight doubles at a time.

An array of vectors is count × (Re, Im) × length, with the length padded by zeros to whole `Lanes`.
"""

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import inlined, routine
from fastsolvers.kernels.lanes import DOUBLE_WIDTH, every_double, load, store, total


@inlined
def lanes_for(length: int) -> int:
    """How many `Lanes` hold this many numbers."""
    return (length + DOUBLE_WIDTH - 1) >> 3


@routine
def vectors(count: int, length: int) -> FloatArray:
    """Make `count` complex vectors of zeros."""
    return np.zeros((count, 2, lanes_for(length) * DOUBLE_WIDTH))


@inlined
def times(A: FloatArray, i: int, X: FloatArray, j: int, lanes: int) -> tuple[float, float]:
    """Σ A_i X_j, over the first `lanes` of each."""
    a_step, x_step = A.shape[2] >> 3, X.shape[2] >> 3
    real = imag = every_double(0)
    for n in range(lanes):
        a, b = load(A, 2 * i * a_step + n), load(A, (2 * i + 1) * a_step + n)
        c, d = load(X, 2 * j * x_step + n), load(X, (2 * j + 1) * x_step + n)
        real += a * c - b * d
        imag += a * d + b * c
    return total(real), total(imag)


@inlined
def add_conjugate(
    real: float, imag: float, A: FloatArray, i: int, X: FloatArray, j: int, lanes: int
) -> None:
    """X_j += (real + i imag) conj(A_i), over the first `lanes` of each."""
    a_step, x_step = A.shape[2] >> 3, X.shape[2] >> 3
    for n in range(lanes):
        a, b = load(A, 2 * i * a_step + n), load(A, (2 * i + 1) * a_step + n)
        re, im = 2 * j * x_step + n, (2 * j + 1) * x_step + n
        store(X, re, load(X, re) + real * a + imag * b)
        store(X, im, load(X, im) + imag * a - real * b)


@inlined
def remove_component(B: FloatArray, k: int, i: int, lanes: int) -> float:
    """B_i −= (B_kᴴ B_i) B_k, over the first `lanes`. Returns |B_kᴴ B_i|²."""
    step = B.shape[2] >> 3
    reals = imags = every_double(0)
    for n in range(lanes):
        a, b = load(B, 2 * k * step + n), load(B, (2 * k + 1) * step + n)
        c, d = load(B, 2 * i * step + n), load(B, (2 * i + 1) * step + n)
        reals += a * c + b * d
        imags += a * d - b * c
    real, imag = total(reals), total(imags)
    for n in range(lanes):
        a, b = load(B, 2 * k * step + n), load(B, (2 * k + 1) * step + n)
        re, im = 2 * i * step + n, (2 * i + 1) * step + n
        store(B, re, load(B, re) - real * a + imag * b)
        store(B, im, load(B, im) - real * b - imag * a)
    return real * real + imag * imag


# The rest treat a beamformer as one real vector: number i of those in `work`, each `lanes` long.


@inlined
def dot(work: FloatArray, i: int, j: int, lanes: int) -> float:
    products = every_double(0)
    for n in range(lanes):
        products += load(work, i * lanes + n) * load(work, j * lanes + n)
    return total(products)


@inlined
def add_scaled(work: FloatArray, i: int, factor: float, j: int, out: int, lanes: int) -> None:
    """Set beamformer `out` of `work` to beamformer i plus `factor` times beamformer j."""
    for n in range(lanes):
        store(work, out * lanes + n, load(work, i * lanes + n) + factor * load(work, j * lanes + n))


@inlined
def set_scaled(work: FloatArray, factor: float, i: int, out: int, lanes: int) -> None:
    """Set beamformer `out` of `work` to `factor` times beamformer i."""
    for n in range(lanes):
        store(work, out * lanes + n, factor * load(work, i * lanes + n))
