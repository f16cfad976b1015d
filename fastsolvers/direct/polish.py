"""The last ascent, in double precision, on the chosen antennas."""

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, nine_digits
from fastsolvers.kernels.compiled import kernel, routine
from fastsolvers.kernels.scratch import doubles, for_writing

_TOLERANCE = 5e-6  # in amplitude, so 1e-5 in SNR
_SMOOTHING, _RATE, _MOMENTUM = 0.007, 0.05, 0.85


def polish(
    H: ComplexArray,
    need: FloatArray,
    per_antenna: bool,
    w: ComplexArray,
    weights: FloatArray,
    max_iterations: int,
) -> tuple[ComplexArray, float, int, bool]:
    """Raise min |H w| / need in the unit budget, from w and a guess of the users' weights.

    Returns the best point seen, its level, the iterations, and whether it converged: the weights
    then prove that, with the received phases held, no beamformer on these antennas is 1e-5 better.
    """
    norms = np.linalg.norm(H, axis=1)  # on these antennas, as in the ascent
    if not (norms.all() and w.any()):
        return w, 0.0, 0, False
    H, need, weights = H / norms[:, None], need / norms, weights * norms
    weights, most = nine_digits(weights / (weights.max() or 1.0)), need.max()
    A = nine_digits(np.vstack([np.hstack([H.real, -H.imag]), np.hstack([H.imag, H.real])]))
    x, weights = for_writing(np.concatenate([w.real, w.imag])), for_writing(weights)
    level, iterations, converged = _run(
        np.ascontiguousarray(A),
        nine_digits(np.maximum(need / most, 1e-100)),
        per_antenna,
        x,
        weights,
        max_iterations,
    )
    return x[: w.size] + 1j * x[w.size :], level / most, iterations, converged


@kernel
def _run(
    A: FloatArray, need: FloatArray, per_antenna: bool, best: FloatArray, u: FloatArray, limit: int
) -> tuple[float, int, bool]:
    """The ascent of `ascent.py` for one start. A is (2M, 2K); `best` (2K,) is overwritten."""
    m, n = need.size, best.size
    x, ahead, v, gradient = doubles(n), doubles(n), doubles(n), doubles(n)
    z, size, weight = doubles(2 * m), doubles(m), doubles(m)
    pulled = doubles(2 * m)
    _project(best, per_antenna)
    for j in range(n):
        x[j] = ahead[j] = best[j]
    best_level, level, moved, curvature, momentum, shortfall = -1.0, 0.0, 1.0, 2.0, 0.0, 0.0
    for iteration in range(1, limit + 1):
        for i in range(2 * m):
            total = 0.0
            for j in range(n):
                total += A[i, j] * x[j]
            pulled[i], z[i] = total + momentum * (total - z[i]), total
        reached, change = np.inf, 0.0
        for i in range(m):
            reached = min(reached, (z[i] ** 2 + z[m + i] ** 2) / need[i] ** 2)
            new = np.sqrt(pulled[i] ** 2 + pulled[m + i] ** 2) + 1e-300
            change += (new - size[i]) ** 2 if weight[i] > 0 else 0.0
            size[i] = new
        if np.sqrt(reached) > best_level:
            best_level = np.sqrt(reached)
            for j in range(n):
                best[j] = x[j]
        if iteration == 1:
            shortfall = _start_multipliers(need, size, u, _SMOOTHING * min(1.0, n / m))
        level = _find_level(need, size, u, shortfall, level)

        pull = 0.0
        for j in range(n):
            gradient[j] = 0.0
        for i in range(m):
            weight[i] = max(level * need[i] - size[i] + u[i], 0.0)
            u[i] = 0.0 if u[i] + weight[i] < 1e-100 else u[i] + _RATE * (weight[i] - u[i])
            if weight[i] > 0:
                pull += weight[i] * need[i]
                re, im = weight[i] * pulled[i] / size[i], weight[i] * pulled[m + i] / size[i]
                for j in range(n):
                    gradient[j] += re * A[i, j] + im * A[m + i, j]
        if abs(_support(gradient, per_antenna) / pull - best_level) <= _TOLERANCE * best_level:
            return best_level, iteration, True

        curvature = max(1.3 * change / moved, 0.98 * curvature, 1e-3)
        for j in range(n):
            v[j] = ahead[j] + gradient[j] / curvature
        _project(v, per_antenna)
        momentum, moved = min(_MOMENTUM, iteration / (iteration + 3)), 1e-30
        for j in range(n):
            further = v[j] + momentum * (v[j] - x[j])
            moved += (further - ahead[j]) ** 2
            x[j], ahead[j] = v[j], further
    return best_level, limit, False


@routine
def _start_multipliers(
    need: FloatArray, size: FloatArray, u: FloatArray, smoothing: float
) -> float:
    """Scale the guessed weights u to the shortfall Σ need · r that the ascent keeps. Returns it."""
    pull, mass, total = 0.0, 1e-300, 0.0
    for i in range(need.size):
        pull, mass, total = pull + u[i] * size[i], mass + u[i] * need[i], total + need[i] ** 2
    shortfall = smoothing * total * pull / mass
    for i in range(need.size):
        u[i] *= shortfall / mass
    return shortfall


@routine
def _find_level(
    need: FloatArray, size: FloatArray, u: FloatArray, shortfall: float, level: float
) -> float:
    """The t with Σ need · (t · need − size + u)₊ = shortfall, by Newton's method from `level`."""
    for _ in range(need.size + 2):
        top, bottom = shortfall, 0.0
        for i in range(need.size):
            if level * need[i] > size[i] - u[i]:
                top, bottom = top + need[i] * (size[i] - u[i]), bottom + need[i] ** 2
        before, level = level, top / bottom if bottom > 0 else np.inf
        if level == before:
            break
    return level


@routine
def _project(x: FloatArray, per_antenna: bool) -> None:
    k, whole = x.size // 2, 1.0 if per_antenna else _support(x, False)
    for j in range(k):
        size = max(np.sqrt(x[j] ** 2 + x[k + j] ** 2), 1.0) if per_antenna else whole
        x[j], x[k + j] = x[j] / size, x[k + j] / size


@routine
def _support(x: FloatArray, per_antenna: bool) -> float:
    """The largest Re xᴴw in the unit budget."""
    k, total = x.size // 2, 0.0
    for j in range(k):
        square = x[j] ** 2 + x[k + j] ** 2
        total += np.sqrt(square) if per_antenna else square
    return total if per_antenna else np.sqrt(total)
