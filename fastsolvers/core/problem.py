"""The max-min multicast problem with antenna selection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    frozen,
    nine_digits,
    numeric,
    one_each,
    real_values,
    whole_number,
)
from fastsolvers.core.power import PerAntennaPower, Power, SumPower, fill_budget

# Squares of squares of an amplitude in this range still fit a double.
_AMPLITUDE_RANGE = (1e-70, 1e70)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Maximise min_m |(H w)_m|² / noise_m over w within `power`, on at most `rf_chains` antennas.

    H is users × antennas, and row m is h_mᴴ. `noise` is a variance: one number, or one for each
    user. `rf_chains=None` means all antennas. The arrays are copied, and the copies are read-only.
    """

    H: ComplexArray
    power: Power
    rf_chains: int
    noise: FloatArray

    def __init__(
        self, H: ArrayLike, power: Power, rf_chains: int | None = None, noise: ArrayLike = 1.0
    ) -> None:
        channel = _checked_channel(H)
        users, antennas = channel.shape
        if not isinstance(power, SumPower | PerAntennaPower):
            raise ValueError(f"power must be SumPower(P) or PerAntennaPower(P), not {power!r}")
        chains = antennas if rf_chains is None else whole_number("rf_chains (K)", rf_chains)
        if chains > antennas:
            raise ValueError(
                f"rf_chains (K) is {chains} but there are {antennas} antennas; "
                f"choose K from 1 to {antennas}"
            )
        variances = one_each("noise", real_values("noise", noise), users, "users")
        _check_range(channel, variances, power.amplitudes(antennas))
        vars(self).update(H=channel, power=power, rf_chains=chains, noise=variances)

    def __repr__(self) -> str:
        return (
            f"Problem({self.n_users} users × {self.n_antennas} antennas, "
            f"rf_chains={self.rf_chains}, {type(self.power).__name__})"
        )

    @property
    def n_users(self) -> int:
        return self.H.shape[0]

    @property
    def n_antennas(self) -> int:
        return self.H.shape[1]

    @cached_property
    def whitened(self) -> ComplexArray:
        """H with each row divided by its user's noise amplitude."""
        return frozen(self.H * (1 / np.sqrt(self.noise))[:, None])

    @cached_property
    def mean_gain(self) -> float:
        """The mean square of the whitened entries."""
        return float(np.vdot(self.whitened, self.whitened).real / self.H.size)

    def snr(self, w: ArrayLike) -> FloatArray:
        """Each user's linear SNR under the beamformer w."""
        received = self.whitened @ np.asarray(w)
        return received.real**2 + received.imag**2

    def min_snr(self, w: ArrayLike) -> float:
        """The weakest user's linear SNR under the beamformer w."""
        return float(self.snr(w).min())


def normalized(problem: Problem) -> Problem:
    """The same problem with unit noise and entries of mean square 1, to nine digits."""
    parts = nine_digits(problem.whitened.view(np.float64) / np.sqrt(problem.mean_gain))
    return _unchecked(parts.view(np.complex128), problem.power, problem.rf_chains)


def restricted(problem: Problem, antennas: IntArray) -> Problem:
    """The problem on a subset of the antennas, all of them usable. A user may hear none of them."""
    H = np.ascontiguousarray(problem.whitened[:, antennas])
    return _unchecked(H, problem.power.restrict(antennas), len(antennas))


def embedded(w: ComplexArray, antennas: IntArray, n_antennas: int) -> ComplexArray:
    """Undo `restricted` for a beamformer."""
    full = np.zeros(n_antennas, dtype=np.complex128)
    full[antennas] = w
    return full


def starting_point(problem: Problem, seed: int) -> ComplexArray:
    """The random point, on the budget, from which every SCA method starts for this seed."""
    # A stream of its own, since the channel may have been drawn with the same seed.
    rng = np.random.default_rng([whole_number("seed", seed, minimum=0), 1])
    phases = np.exp(2j * np.pi * rng.random(problem.n_antennas))
    return fill_budget(problem.power, phases * problem.power.amplitudes(problem.n_antennas))


def _unchecked(H: ComplexArray, power: Power, rf_chains: int) -> Problem:
    problem = object.__new__(Problem)
    noise = frozen(np.ones(len(H)))
    vars(problem).update(H=frozen(H), whitened=H, power=power, rf_chains=rf_chains, noise=noise)
    return problem


def _checked_channel(H: ArrayLike) -> ComplexArray:
    array = numeric("H", H)
    if array.ndim != 2 or array.size == 0:
        raise ValueError(
            f"H must be a users × antennas matrix, not of shape {array.shape} "
            "(one user is a matrix of one row)"
        )
    channel = np.array(array, dtype=np.complex128, order="C")
    finite = np.isfinite(channel)
    if not finite.all():
        user, antenna = np.argwhere(~finite)[0]
        raise ValueError(f"H has a NaN or infinite entry at user {user}, antenna {antenna}")
    silent = np.flatnonzero(~channel.any(axis=1))
    if silent.size:
        raise ValueError(
            f"H is all zero for user {silent[0]}, so every beamformer gives SNR 0; drop that user"
        )
    return frozen(channel)


def _check_range(H: ComplexArray, noise: FloatArray, amplitudes: FloatArray) -> None:
    low, high = _AMPLITUDE_RANGE
    with np.errstate(over="ignore", under="ignore"):
        peaks = np.abs(H.view(np.float64)).max(axis=1) / np.sqrt(noise)
        sizes = np.concatenate([peaks, amplitudes, peaks * amplitudes.max()])
    if sizes.min() < low or sizes.max() > high:
        raise ValueError(
            f"H, noise and power give SNRs or gains outside {low**2:g} to {high**2:g}, "
            "which double precision cannot work with; check their units"
        )
