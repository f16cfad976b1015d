"""The preconditioner of each group's beamformer.

At a high SINR, a step towards another group's user costs far more than any other. So group g's
gradient is multiplied by R_g⁻¹, with R_g = D + Σ_m λ_gm h_m h_mᴴ. D prices the antennas' power, and
λ_gm is user m's share over what it receives. R_g⁻¹ is kept as min(M, N) vectors, so it costs no
more to apply than H.
"""

import math
from typing import NamedTuple

from fastsolvers.core import FloatArray
from fastsolvers.direct.groups.objective import Objective
from fastsolvers.direct.groups.products import (
    add_conjugate,
    dot,
    lanes_for,
    remove_component,
    set_scaled,
    times,
    vectors,
)
from fastsolvers.kernels.compiled import inlined, leaf, routine
from fastsolvers.kernels.lanes import DOUBLE_WIDTH, every_double, load, store, total

_EVEN_SHARE = 0.1  # of the mean, added to each share, since an idle user or antenna may soon bind
_LARGEST_CONDITION = 1e13  # beyond this, I − UᴴU is rounding


class Preconditioner(NamedTuple):
    """R_g⁻¹ = S (I − UᴴU) S with fewer users than antennas (`wide`), and S UᴴU S otherwise."""

    U: FloatArray  # group after group
    scale: FloatArray  # the diagonal of S
    wide: bool
    basis: FloatArray  # work: each vector has a part for the antennas, and then one for the users
    scaled: FloatArray  # work: one vector


@routine
def make_preconditioner(users: int, n: int, n_groups: int) -> Preconditioner:
    rank = min(users, n)
    basis = vectors(rank, lanes_for(n) * DOUBLE_WIDTH + users)
    U = vectors(n_groups * rank, n)
    return Preconditioner(U, vectors(rank, n)[0, 0], users < n, basis, vectors(rank, n))


@leaf
def refit(p: Preconditioner, f: Objective) -> None:
    """Fit the preconditioner to the objective's last evaluation."""
    users, n, rank = len(f.H), len(f.blocks), len(p.basis)
    lanes, basis_lanes = lanes_for(n), p.basis.shape[2] // DOUBLE_WIDTH
    user_part = lanes * DOUBLE_WIDTH
    noise_weight = mean_price = 0.0
    for m in range(users):
        noise_weight += (f.user_shares[m] + _EVEN_SHARE / users) / f.disturbance[m]
    for j in range(n):
        mean_price += f.prices[j] / n
    for j in range(n):
        price = max(f.prices[j], 0.0) + _EVEN_SHARE * mean_price
        p.scale[j] = 1 / math.sqrt(noise_weight * price)
    for g in range(f.n_groups):
        for i in range(2 * rank * basis_lanes):
            store(p.basis, i, 0.0)
        for m in range(users):
            squares = every_double(0)
            for i in range(lanes):
                re, im = load(f.H, 2 * m * lanes + i), load(f.H, (2 * m + 1) * lanes + i)
                squares += (re * re + im * im) * load(p.scale, i) * load(p.scale, i)
            received = f.signal[m] if g == f.groups[m] else f.disturbance[m]
            share = f.user_shares[m] + _EVEN_SHARE / users
            root = math.sqrt(min(share / received, _LARGEST_CONDITION / total(squares)))
            for j in range(n):
                real, imag = root * p.scale[j] * f.H[m, 0, j], root * p.scale[j] * f.H[m, 1, j]
                if p.wide:
                    p.basis[m, 0, j], p.basis[m, 1, j] = real, imag
                else:
                    p.basis[j, 0, user_part + m], p.basis[j, 1, user_part + m] = real, -imag
        for i in range(rank):
            p.basis[i, 0, user_part + i if p.wide else i] = 1.0
            _orthonormalise(p.basis, i, lanes + lanes_for(i + 1) if p.wide else basis_lanes)
            for part in range(2):
                for j in range(lanes):
                    entries = load(p.basis, (2 * i + part) * basis_lanes + j)
                    store(p.U, (2 * (g * rank + i) + part) * lanes + j, entries)


@inlined
def _orthonormalise(B: FloatArray, i: int, lanes: int) -> None:
    """Make vector i orthonormal to those before it. A long vector needs Gram–Schmidt twice."""
    for _ in range(2):
        removed = 0.0
        for k in range(i):
            removed += remove_component(B, k, i, lanes)
        if removed < 1e6:
            break
    both_parts = 2 * B.shape[2] // DOUBLE_WIDTH
    set_scaled(B, 1 / math.sqrt(dot(B, i, i, both_parts)), i, i, both_parts)


@leaf
def precondition(p: Preconditioner, work: FloatArray, given: int, out: int) -> None:
    """Beamformer number `out` of `work` becomes R⁻¹ times number `given`."""
    rank, lanes = len(p.basis), work.shape[2] // DOUBLE_WIDTH
    count = len(p.U) // rank
    identity, sign = (1.0, -1.0) if p.wide else (0.0, 1.0)
    for g in range(count):
        source, target = given * count + g, out * count + g
        for part in range(2):
            for n in range(lanes):
                scaled = load(p.scale, n) * load(work, (2 * source + part) * lanes + n)
                store(p.scaled, part * lanes + n, scaled)
                store(work, (2 * target + part) * lanes + n, identity * scaled)
        for i in range(g * rank, (g + 1) * rank):
            real, imag = times(p.U, i, p.scaled, 0, lanes)
            add_conjugate(sign * real, sign * imag, p.U, i, work, target, lanes)
        for part in range(2):
            for n in range(lanes):
                place = (2 * target + part) * lanes + n
                store(work, place, load(work, place) * load(p.scale, n))


@leaf
def removal_costs(p: Preconditioner, W: FloatArray, costs: FloatArray) -> None:
    """Estimate what each antenna's loss would cost in log SINR, after the others adapt."""
    rank = len(p.basis)
    for j in range(len(costs)):
        costs[j] = 0.0
        for g in range(len(p.U) // rank):
            squares = 0.0
            for i in range(g * rank, (g + 1) * rank):
                squares += p.U[i, 0, j] ** 2 + p.U[i, 1, j] ** 2
            inverse_diagonal = max(1 - squares, 1e-15) if p.wide else squares
            costs[j] += (W[g, 0, j] ** 2 + W[g, 1, j] ** 2) / (inverse_diagonal * p.scale[j] ** 2)
