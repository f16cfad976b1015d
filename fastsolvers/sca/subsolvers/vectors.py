"""Small vector operations, and the layout of an iterate."""

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import leaf, routine


@routine
def parts(state: FloatArray, n: int) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Split the state into x (n,), A x, y and Aᵀ y (n,). One loop can then average all four."""
    m = state.size // 2 - n
    return state[:n], state[n : n + m], state[n + m : n + 2 * m], state[n + 2 * m :]


@leaf
def copy(source: FloatArray, out: FloatArray) -> None:
    """Copy in a loop, since numba compiles `out[:] = source` slowly and checks it for overlap."""
    for j in range(out.size):
        out[j] = source[j]


@leaf
def combine(a: float, x: FloatArray, b: float, y: FloatArray, out: FloatArray) -> None:
    """out = a x + b y."""
    for j in range(out.size):
        out[j] = a * x[j] + b * y[j]


@leaf
def dot(x: FloatArray, y: FloatArray) -> float:
    total = 0.0
    for j in range(x.size):
        total += x[j] * y[j]
    return total


@leaf
def distance2(x: FloatArray, y: FloatArray) -> float:
    total = 0.0
    for j in range(x.size):
        total += (x[j] - y[j]) ** 2
    return total


@leaf
def scaled_distance2(x: FloatArray, y: FloatArray, scale: FloatArray) -> float:
    total = 0.0
    for j in range(x.size):
        total += ((x[j] - y[j]) * scale[j]) ** 2
    return total


@leaf
def coupling(x: FloatArray, x0: FloatArray, y: FloatArray, y0: FloatArray) -> float:
    """(x − x0) · (y − y0)."""
    total = 0.0
    for j in range(x.size):
        total += (x[j] - x0[j]) * (y[j] - y0[j])
    return total
