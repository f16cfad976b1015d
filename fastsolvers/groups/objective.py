"""The smooth function that the search ascends: a soft minimum of the users' log SINRs.

The noise is replaced by the share of the budget that W uses, so the scale of W is free and there is
no constraint. Under per-antenna limits that share is a soft maximum over the antennas. Both soft
extremes carry weights, which are the multipliers of an exponential method of multipliers: with the
right weights, the smooth function peaks at the exact max-min point at any sharpness.
"""

import math
from typing import NamedTuple

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.groups.products import add_conjugate, times
from fastsolvers.kernels.compiled import routine

TINY = 1e-290
_SILENT = 1e-30  # of the peak power
_ROUNDED_CORNER = 0.02  # of the mean power: where an amplitude stops being sharp at zero


class Model(NamedTuple):
    """The problem in a unit budget, the weights, and what the last evaluation left."""

    H: FloatArray
    groups: IntArray
    demands: FloatArray
    per_antenna: bool
    chains: int  # if not 0, the antennas' amplitudes share this many antennas' budgets
    user_weights: FloatArray
    antenna_weights: FloatArray
    z: FloatArray  # users × 2 × groups
    signal: FloatArray
    disturbance: FloatArray  # interference plus noise
    user_shares: FloatArray  # in the soft minimum; they sum to 1
    antenna_shares: FloatArray  # likewise, in the soft maximum
    prices: FloatArray  # the noise's slope in each antenna's power


@routine
def evaluate(model: Model, W: FloatArray, sharpness: float, slope: FloatArray) -> float:
    """The value at W, with its gradient in `slope`."""
    H, z, groups, shares = model.H, model.z, model.groups, model.user_shares
    signal, disturbance, prices = model.signal, model.disturbance, model.prices
    users, (count, _, n) = H.shape[0], W.shape
    noise, least = _load(model, W, sharpness), math.inf
    for m in range(users):
        total = noise
        for g in range(count):
            real, imag = times(H, m, W, g, n)
            z[m, 0, g], z[m, 1, g] = real, imag
            if g == groups[m]:
                signal[m] = real * real + imag * imag + TINY
            else:
                total += real * real + imag * imag
        disturbance[m] = total
        shares[m] = math.log(signal[m] / (total * model.demands[m]) + TINY)
        least = min(least, shares[m])
    total = 0.0
    for m in range(users):
        shares[m] = model.user_weights[m] * math.exp(max(sharpness * (least - shares[m]), -60.0))
        total += shares[m]
    charge = 0.0
    for m in range(users):
        shares[m] /= total
        charge += shares[m] / disturbance[m]
    for g in range(count):
        for j in range(n):
            slope[g, 0, j] = -2 * charge * prices[j] * W[g, 0, j]
            slope[g, 1, j] = -2 * charge * prices[j] * W[g, 1, j]
    for m in range(users):
        for g in range(count):
            pull = 2 * shares[m] / (signal[m] if g == groups[m] else -disturbance[m])
            add_conjugate(pull * z[m, 0, g], pull * z[m, 1, g], H, m, slope, g, n)
    return least - math.log(total) / sharpness


@routine
def _load(model: Model, W: FloatArray, sharpness: float) -> float:
    """The share of the budget that W uses. It sets the antennas' shares and prices."""
    (count, _, n), powers, shares = W.shape, model.prices, model.antenna_shares
    for j in range(n):
        powers[j] = TINY
    for g in range(count):
        for j in range(n):
            powers[j] += W[g, 0, j] ** 2 + W[g, 1, j] ** 2
    total = peak = 0.0
    if not model.per_antenna:
        for j in range(n):
            total += powers[j]
            powers[j], shares[j] = 1.0, 1 / n
        return total
    if model.chains:
        return _hull_load(model, sharpness)
    for j in range(n):
        peak = max(peak, powers[j])
    for j in range(n):
        ratio = max(powers[j] / peak, _SILENT)
        powers[j] = model.antenna_weights[j] * _power(ratio, sharpness - 1)
        shares[j] = powers[j] * ratio
        total += shares[j]
    load = peak * total ** (1 / sharpness)
    for j in range(n):
        shares[j] /= total
        powers[j] *= load / (total * peak)
    return load


@routine
def _hull_load(model: Model, sharpness: float) -> float:
    """A soft maximum of the antennas' powers and (Σ amplitudes / K)², which favours K of them."""
    powers, shares, k = model.prices, model.antenna_shares, model.chains
    n, corner, peak, amplitude, inverses = powers.size, 0.0, 0.0, 0.0, 0.0
    for j in range(n):
        corner += _ROUNDED_CORNER * powers[j] / n
        peak = max(peak, powers[j])
    for j in range(n):
        root = math.sqrt(powers[j] + corner)
        amplitude += (root - math.sqrt(corner)) / k
        inverses += 1 / root - 1 / math.sqrt(corner)
    peak = max(peak, amplitude**2)
    total = pooled = (amplitude**2 / peak) ** sharpness
    for j in range(n):
        ratio = max(powers[j] / peak, _SILENT)
        shares[j] = _power(ratio, sharpness - 1) / k
        total += shares[j] * ratio
    load = peak * total ** (1 / sharpness)
    for j in range(n):
        slope = 1 / math.sqrt(powers[j] + corner) + inverses * _ROUNDED_CORNER / n
        powers[j] = load / total * (shares[j] / peak + pooled * slope / (k * amplitude))
        shares[j] = 1 / n
    return load


@routine
def _power(ratio: float, exponent: float) -> float:
    """Kept far above the denormal numbers, which are slow."""
    return math.exp(max(exponent * math.log(ratio), -150.0))
