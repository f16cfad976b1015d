"""The smooth function that the search ascends: a soft minimum of the users' log SINRs.

The noise is replaced by the share of the budget that W uses, so the scale of W is free and there is
no constraint. With several blocks that share is a soft maximum over them. Both soft extremes carry
weights, which are the multipliers of an exponential method of multipliers: with the right weights,
the smooth function peaks at the exact max-min point at any sharpness.
"""

import math
from typing import NamedTuple

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.direct.groups.products import add_conjugate, lanes_for, times
from fastsolvers.kernels.compiled import inlined, leaf
from fastsolvers.kernels.lanes import load, store

TINY = 1e-290
_SILENT = 1e-30  # of the peak power
_AMPLITUDE_SMOOTHING = 0.02  # of the mean power: where an amplitude stops being sharp at zero


class Objective(NamedTuple):
    """The problem on some antennas in a unit budget, the weights, and the last evaluation."""

    H: FloatArray  # a vector for each user
    groups: IntArray
    n_groups: int
    demands: FloatArray
    blocks: IntArray  # each antenna's, counted among those present
    max_blocks: int  # if not 0, the blocks' amplitudes share this many blocks' budgets
    user_weights: FloatArray
    block_weights: FloatArray
    z: FloatArray  # users × (Re, Im) × groups
    signal: FloatArray
    disturbance: FloatArray  # interference plus noise
    user_shares: FloatArray  # in the soft minimum; they sum to 1
    block_shares: FloatArray  # likewise, in the soft maximum
    block_prices: FloatArray  # the noise's derivative in each block's power
    prices: FloatArray  # the same for each antenna, padded as a vector is


@leaf
def evaluate(f: Objective, work: FloatArray, point: int, gradient: int, sharpness: float) -> float:
    """Return the value at beamformer `point` of `work`, and write the gradient to `gradient`."""
    users, count, lanes = len(f.H), f.n_groups, lanes_for(len(f.blocks))
    noise = _load(f, work, point * count, sharpness)
    least = math.inf
    for m in range(users):
        disturbance = noise
        for g in range(count):
            real, imag = times(f.H, m, work, point * count + g, lanes)
            f.z[m, 0, g], f.z[m, 1, g] = real, imag
            if g == f.groups[m]:
                f.signal[m] = real * real + imag * imag + TINY
            else:
                disturbance += real * real + imag * imag
        f.disturbance[m] = disturbance
        f.user_shares[m] = math.log(f.signal[m] / (disturbance * f.demands[m]) + TINY)
        least = min(least, f.user_shares[m])
    total = 0.0
    for m in range(users):
        exponent = max(sharpness * (least - f.user_shares[m]), -60.0)
        f.user_shares[m] = f.user_weights[m] * math.exp(exponent)
        total += f.user_shares[m]
    by_noise = 0.0
    for m in range(users):
        f.user_shares[m] /= total
        by_noise -= f.user_shares[m] / f.disturbance[m]
    for part in range(2 * count):
        for n in range(lanes):
            x = load(work, (2 * point * count + part) * lanes + n)
            by_budget = 2 * by_noise * load(f.prices, n) * x
            store(work, (2 * gradient * count + part) * lanes + n, by_budget)
    for m in range(users):
        by_signal = 2 * f.user_shares[m] / f.signal[m]
        by_interference = -2 * f.user_shares[m] / f.disturbance[m]
        for g in range(count):
            factor = by_signal if g == f.groups[m] else by_interference
            real, imag = factor * f.z[m, 0, g], factor * f.z[m, 1, g]
            add_conjugate(real, imag, f.H, m, work, gradient * count + g, lanes)
    return least - math.log(total) / sharpness


@inlined
def _load(f: Objective, work: FloatArray, first: int, sharpness: float) -> float:
    """Return the share of the budget that W uses, and set the blocks' shares and the prices."""
    lanes, powers = lanes_for(len(f.blocks)), f.block_prices
    for n in range(lanes):
        store(f.prices, n, 0.0)
        for part in range(2 * f.n_groups):
            x = load(work, (2 * first + part) * lanes + n)
            store(f.prices, n, load(f.prices, n) + x * x)
    for b in range(len(powers)):
        powers[b] = TINY
    for j in range(len(f.blocks)):
        powers[f.blocks[j]] += f.prices[j]
    share = _hull_load(f, sharpness) if f.max_blocks else _soft_maximum(f, sharpness)
    for j in range(len(f.blocks)):
        f.prices[j] = f.block_prices[f.blocks[j]]
    return share


@inlined
def _soft_maximum(f: Objective, sharpness: float) -> float:
    """Return the soft maximum of the powers in `block_prices`, and put its derivatives there."""
    powers, shares = f.block_prices, f.block_shares
    total = peak = 0.0
    for b in range(len(powers)):
        peak = max(peak, powers[b])
    for b in range(len(powers)):
        ratio = max(powers[b] / peak, _SILENT)
        powers[b] = f.block_weights[b] * _power(ratio, sharpness - 1)
        shares[b] = powers[b] * ratio
        total += shares[b]
    maximum = peak * total ** (1 / sharpness)
    for b in range(len(powers)):
        shares[b] /= total
        powers[b] *= maximum / (total * peak)
    return maximum


@inlined
def _hull_load(f: Objective, sharpness: float) -> float:
    """Return a soft maximum of the blocks' powers and (Σ amplitudes / K)². It favours K blocks."""
    powers, shares = f.block_prices, f.block_shares
    count, k = len(powers), f.max_blocks
    offset = peak = amplitude = inverses = 0.0
    for b in range(count):
        offset += _AMPLITUDE_SMOOTHING * powers[b] / count
        peak = max(peak, powers[b])
    for b in range(count):
        root = math.sqrt(powers[b] + offset)
        amplitude += (root - math.sqrt(offset)) / k
        inverses += 1 / root - 1 / math.sqrt(offset)
    peak = max(peak, amplitude**2)
    total = pooled = (amplitude**2 / peak) ** sharpness
    for b in range(count):
        ratio = max(powers[b] / peak, _SILENT)
        shares[b] = _power(ratio, sharpness - 1) / k
        total += shares[b] * ratio
    maximum = peak * total ** (1 / sharpness)
    for b in range(count):
        slope = 1 / math.sqrt(powers[b] + offset) + inverses * _AMPLITUDE_SMOOTHING / count
        powers[b] = maximum / total * (shares[b] / peak + pooled * slope / (k * amplitude))
        shares[b] = 1 / count
    return maximum


@inlined
def _power(ratio: float, exponent: float) -> float:
    """The result is kept far above the subnormal numbers, since those are slow."""
    return math.exp(max(exponent * math.log(ratio), -150.0))
