"""Complex products for the kernel. A complex vector is two rows of doubles: Re, then Im."""

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import inlined, routine
from fastsolvers.kernels.scratch import doubles


@routine
def vectors(count: int, size: int) -> FloatArray:
    """`count` complex vectors of zeros."""
    return doubles(count * 2 * size).reshape(count, 2, size)


@inlined
def times(A: FloatArray, i: int, X: FloatArray, j: int, size: int) -> tuple[float, float]:
    """Σ A_i X_j over the first `size` entries."""
    real = imag = 0.0
    for n in range(size):
        real += A[i, 0, n] * X[j, 0, n] - A[i, 1, n] * X[j, 1, n]
        imag += A[i, 0, n] * X[j, 1, n] + A[i, 1, n] * X[j, 0, n]
    return real, imag


@inlined
def add_conjugate(
    real: float, imag: float, A: FloatArray, i: int, X: FloatArray, j: int, size: int
) -> None:
    """X_j += (real + i imag) conj(A_i), over the first `size` entries."""
    for n in range(size):
        a, b = A[i, 0, n], A[i, 1, n]
        X[j, 0, n] += real * a + imag * b
        X[j, 1, n] += imag * a - real * b


@inlined
def dot(A: FloatArray, i: int, B: FloatArray, j: int) -> float:
    """Of two rows of real matrices."""
    total = 0.0
    for n in range(A.shape[1]):
        total += A[i, n] * B[j, n]
    return total


@inlined
def add_row(factor: float, A: FloatArray, i: int, B: FloatArray, j: int) -> None:
    """B_j += factor A_i, for rows of real matrices."""
    for n in range(A.shape[1]):
        B[j, n] += factor * A[i, n]


@inlined
def set_row(factor: float, A: FloatArray, i: int, B: FloatArray, j: int) -> None:
    """B_j = factor A_i, for rows of real matrices."""
    for n in range(A.shape[1]):
        B[j, n] = factor * A[i, n]
