"""Weights that can only be turned: each antenna in use sends at a fixed amplitude."""

import math
from dataclasses import dataclass

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray, whole_number

# This lets single-precision answers through. The judge then scores the exact weights.
_SLACK = 1e-6
# A finer step would be within the slack above.
_MOST_BITS = 16


@dataclass(frozen=True)
class PhaseShifters:
    """Exactly K antennas send, each at a fixed amplitude, and only the phases are chosen.

    Under per-antenna power each antenna sends at its limit, and under sum power each sends P/K.
    The antennas of a site share its limit equally, so all of them must be in use.

    Parameters
    ----------
    bits : int, optional
        Each phase is a multiple of 2π/2^bits. By default any phase is allowed.

    Raises
    ------
    ValueError
        If `bits` is not a whole number from 1 to 16.

    Examples
    --------
    >>> from fastsolvers import PerAntennaPower, Problem
    >>> problem = Problem([[1, 1j]], PerAntennaPower(4.0), weights=PhaseShifters(bits=1))
    >>> problem.nearest_feasible([0.3, -5 + 1j]).real
    array([ 2., -2.])
    """

    bits: int | None = None

    def __post_init__(self) -> None:
        if self.bits is None or self.bits == math.inf:
            object.__setattr__(self, "bits", None)
        elif whole_number("bits", self.bits) > _MOST_BITS:
            raise ValueError(
                f"bits must be at most {_MOST_BITS}, not {self.bits}. Leave it out for any phase"
            )
        else:
            object.__setattr__(self, "bits", int(self.bits))


def phase_indices(w: ComplexArray, bits: int) -> IntArray:
    """The nearest multiple of 2π/2^bits to each phase, from 0. It is −1 where w is zero."""
    steps = np.rint(np.angle(w) * 2**bits / (2 * np.pi)).astype(np.int64) % 2**bits
    return np.where(w == 0, -1, steps)


def nearest_phasors(w: ComplexArray, shifters: PhaseShifters) -> ComplexArray:
    """The nearest allowed weight of size 1 to each entry. A zero gets the phase 0."""
    if shifters.bits is None:
        return np.exp(1j * np.angle(w))
    turns = np.maximum(phase_indices(w, shifters.bits), 0) / 2**shifters.bits
    phasors = np.exp(2j * np.pi * turns)
    # Quarter turns are made exact, so that opposite weights cancel exactly.
    return np.where(turns % 0.25 == 0, np.round(phasors), phasors)


def wrong_weight(w: ComplexArray, shifters: PhaseShifters, amplitudes: FloatArray) -> str | None:
    """Say which non-zero entry of w no phase shifter can give, if there is one."""
    w = w.ravel()
    in_use = w != 0
    wrong_size = in_use & ~(np.abs(np.abs(w) / amplitudes - 1) <= _SLACK)
    if wrong_size.any():
        n = int(np.argmax(wrong_size))
        return (
            f"antenna {n} has the amplitude {abs(w[n]):.7g}, but its phase shifter sends at "
            f"{amplitudes[n]:.7g}"
        )
    wrong_phase = in_use & (np.abs(np.angle(w * nearest_phasors(w, shifters).conj())) > _SLACK)
    if wrong_phase.any():
        n = int(np.argmax(wrong_phase))
        return (
            f"antenna {n} has the phase {np.angle(w[n], deg=True):.7g}°, which is not a multiple "
            f"of {360 / 2 ** (shifters.bits or 0):g}°"
        )
    return None
