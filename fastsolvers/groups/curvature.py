"""The metric in which each group's beamformer moves.

At a high SINR, a step towards another group's user costs far more than any other. So group g moves
under R_g = D + Σ_m λ_gm h_m h_mᴴ, where D prices the antennas' power and λ_gm is user m's share
over what it receives. R_g⁻¹ is kept as min(M, N) vectors, so it costs no more to apply than H.
"""

import math
from typing import NamedTuple

from fastsolvers.core import FloatArray
from fastsolvers.groups.objective import Model
from fastsolvers.groups.products import add_conjugate, times, vectors
from fastsolvers.kernels.compiled import routine
from fastsolvers.kernels.scratch import doubles

_EVEN_SHARE = 0.1  # of the mean, added to each share, since an idle user or antenna may soon bind
_STIFFEST = 1e13  # beyond this, I − UᴴU is rounding


class Metric(NamedTuple):
    """R_g⁻¹ = S (I − UᴴU) S with fewer users than antennas, and S UᴴU S otherwise."""

    U: FloatArray  # group after group
    scale: FloatArray
    wide: bool
    basis: FloatArray
    scaled: FloatArray


@routine
def make_metric(users: int, n: int, count: int) -> Metric:
    rank = min(users, n)
    U, basis = vectors(count * rank, n), vectors(rank, n + users)
    return Metric(U, doubles(n), users < n, basis, vectors(count, n))


@routine
def refresh(metric: Metric, model: Model) -> None:
    """Fit the metric to the model's last evaluation."""
    H, basis, scale, U = model.H, metric.basis, metric.scale, metric.U
    (users, _, n), rank, charge, price = H.shape, basis.shape[0], 0.0, 0.0
    for m in range(users):
        charge += (model.user_shares[m] + _EVEN_SHARE / users) / model.disturbance[m]
    for j in range(n):
        price += model.prices[j] / n
    for j in range(n):
        scale[j] = 1 / math.sqrt(charge * (max(model.prices[j], 0.0) + _EVEN_SHARE * price))
    for g in range(metric.scaled.shape[0]):
        basis[:] = 0.0
        for m in range(users):
            heard, size = model.signal[m] if g == model.groups[m] else model.disturbance[m], 0.0
            for j in range(n):
                size += (H[m, 0, j] ** 2 + H[m, 1, j] ** 2) * scale[j] ** 2
            share = model.user_shares[m] + _EVEN_SHARE / users
            root = math.sqrt(min(share / heard, _STIFFEST / size))
            for j in range(n):
                real, imag = root * scale[j] * H[m, 0, j], root * scale[j] * H[m, 1, j]
                if metric.wide:
                    basis[m, 0, j], basis[m, 1, j] = real, imag
                else:
                    basis[j, 0, n + m], basis[j, 1, n + m] = real, -imag
        for i in range(rank):
            basis[i, 0, n + i if metric.wide else i] = 1.0
            _orthonormalise(basis, i, n + i + 1 if metric.wide else n + users)
            for j in range(n):
                U[g * rank + i, 0, j], U[g * rank + i, 1, j] = basis[i, 0, j], basis[i, 1, j]


@routine
def _orthonormalise(B: FloatArray, i: int, size: int) -> None:
    """Row i against the rows before it, by Gram–Schmidt: twice, unless the row stayed short."""
    for _ in range(2):
        removed = 0.0
        for k in range(i):
            real = imag = 0.0
            for j in range(size):
                real += B[k, 0, j] * B[i, 0, j] + B[k, 1, j] * B[i, 1, j]
                imag += B[k, 0, j] * B[i, 1, j] - B[k, 1, j] * B[i, 0, j]
            for j in range(size):
                a, b = B[k, 0, j], B[k, 1, j]
                B[i, 0, j] -= real * a - imag * b
                B[i, 1, j] -= real * b + imag * a
            removed += real * real + imag * imag
        if removed < 1e6:
            break
    total = 0.0
    for j in range(size):
        total += B[i, 0, j] ** 2 + B[i, 1, j] ** 2
    inverse = 1 / math.sqrt(total)
    for j in range(size):
        B[i, 0, j] *= inverse
        B[i, 1, j] *= inverse


@routine
def apply_inverse(metric: Metric, X: FloatArray, out: FloatArray) -> None:
    """out_g = R_g⁻¹ X_g."""
    U, scale, scaled, rank = metric.U, metric.scale, metric.scaled, metric.basis.shape[0]
    (count, _, n), kept, sign = X.shape, 1.0 * metric.wide, 1.0 - 2.0 * metric.wide
    for g in range(count):
        for part in range(2):
            for j in range(n):
                scaled[g, part, j] = scale[j] * X[g, part, j]
                out[g, part, j] = kept * scaled[g, part, j]
        for i in range(g * rank, (g + 1) * rank):
            real, imag = times(U, i, scaled, g, n)
            add_conjugate(sign * real, sign * imag, U, i, out, g, n)
        for part in range(2):
            for j in range(n):
                out[g, part, j] *= scale[j]


@routine
def removal_costs(metric: Metric, W: FloatArray, costs: FloatArray) -> None:
    """What each antenna's loss would cost in log SINR, once the others have made up for it."""
    U, rank, (count, _, n) = metric.U, metric.basis.shape[0], W.shape
    for j in range(n):
        costs[j] = 0.0
        for g in range(count):
            total = 0.0
            for i in range(g * rank, (g + 1) * rank):
                total += U[i, 0, j] ** 2 + U[i, 1, j] ** 2
            freedom = max(1 - total, 1e-15) if metric.wide else total
            costs[j] += (W[g, 0, j] ** 2 + W[g, 1, j] ** 2) / (freedom * metric.scale[j] ** 2)
