"""The max-min multicast problem with antenna selection."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    beamformers,
    frozen,
    nine_digits,
    numeric,
    one_each,
    real_values,
    whole_number,
)
from fastsolvers.core.labels import Labels, checked_groups
from fastsolvers.core.power import PerAntennaPower, Power, SumPower

# Squares of squares of an amplitude in this range still fit a double.
_AMPLITUDE_RANGE = (1e-70, 1e70)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Maximise min_m |(H w)_m|² / noise_m over w within `power`, on at most `rf_chains` antennas.

    H is users × antennas, and row m is h_mᴴ. `noise` is a variance: one number, or one for each
    user. `rf_chains=None` means all antennas. The arrays are copied, and the copies are read-only.

    `groups` is a label for each user (whole numbers, or names), or a count G, which puts user m in
    group m mod G. Then w is N × G, each group receives its own column, the other columns interfere,
    and the weakest SINR is maximised. The attribute `groups` holds each user's column, and
    `group_labels` each column's label: numbers rise, and names keep their order of appearance.
    """

    H: ComplexArray
    power: Power
    rf_chains: int
    noise: FloatArray
    groups: IntArray | None = None
    group_labels: Labels | None = None

    def __init__(
        self,
        H: ArrayLike,
        power: Power,
        rf_chains: int | None = None,
        noise: ArrayLike = 1.0,
        groups: ArrayLike | None = None,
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
        if groups is not None:
            columns, labels = checked_groups(groups, users)
            vars(self).update(groups=columns, group_labels=labels)

    def __repr__(self) -> str:
        groups = "" if self.groups is None else f", groups={self.n_groups}"
        return (
            f"Problem({self.n_users} users × {self.n_antennas} antennas, "
            f"rf_chains={self.rf_chains}, {type(self.power).__name__}{groups})"
        )

    @property
    def n_users(self) -> int:
        return self.H.shape[0]

    @property
    def n_antennas(self) -> int:
        return self.H.shape[1]

    @property
    def n_groups(self) -> int:
        return 1 if self.group_labels is None else len(self.group_labels)

    @property
    def beamformer_shape(self) -> tuple[int, ...]:
        """(N,), or (N, G) if `groups` was given."""
        return (self.n_antennas,) if self.groups is None else (self.n_antennas, self.n_groups)

    @cached_property
    def demands(self) -> FloatArray:
        """What each SINR is divided by: 1, except in the problems that `least_power` poses."""
        return frozen(np.ones(self.n_users))

    @cached_property
    def whitened(self) -> ComplexArray:
        """H with each row divided by its user's noise amplitude."""
        return frozen(self.H * (1 / np.sqrt(self.noise))[:, None])

    @cached_property
    def mean_gain(self) -> float:
        """The mean square of the whitened entries."""
        return float(np.vdot(self.whitened, self.whitened).real / self.H.size)

    def snr(self, w: ArrayLike) -> FloatArray:
        """Each user's linear SNR under the beamformer w; with `groups`, its SINR."""
        if self.groups is not None:
            own, interference = self.received(w)
            return (own.real**2 + own.imag**2) / (interference + 1) / self.demands
        received = self.whitened @ np.asarray(w)
        return received.real**2 + received.imag**2

    def received(self, w: ArrayLike) -> tuple[ComplexArray, FloatArray]:
        """Each user's own signal and the other groups' power, in units of its noise."""
        w = beamformers("w", w, self.beamformer_shape)
        if self.n_groups == 1:
            return self.whitened @ w.ravel(), np.zeros(self.n_users)
        z, own = self.whitened @ w, (np.arange(self.n_users), np.asarray(self.groups))
        signal, z[own] = z[own], 0  # subtracting it from the total would cancel digits
        return signal, (z.real**2 + z.imag**2).sum(axis=1)

    def min_snr(self, w: ArrayLike) -> float:
        """The weakest user's linear SNR under the beamformer w."""
        return float(self.snr(w).min())


def normalized(problem: Problem) -> Problem:
    """The same problem with unit noise and entries of mean square 1, to nine digits.

    With several groups the scale decides how much interference matters, so it is left as it is.
    """
    if problem.n_groups > 1:
        return problem
    parts = nine_digits(problem.whitened.view(np.float64) / np.sqrt(problem.mean_gain))
    return derived(problem, parts.view(np.complex128))


def restricted(problem: Problem, antennas: IntArray) -> Problem:
    """The problem on a subset of the antennas, all of them usable. A user may hear none of them."""
    H = np.ascontiguousarray(problem.whitened[:, antennas])
    return derived(problem, H, power=problem.power.restrict(antennas), rf_chains=len(antennas))


def ungrouped(problem: Problem) -> Problem:
    """The same users, all in one group, whose beamformer is a vector."""
    plain = object.__new__(Problem)
    vars(plain).update(vars(problem), groups=None, group_labels=None)
    vars(plain).pop("demands", None)
    return plain


def embedded(w: ComplexArray, antennas: IntArray, n_antennas: int) -> ComplexArray:
    """Undo `restricted` for a beamformer."""
    full = np.zeros((n_antennas, *w.shape[1:]), dtype=np.complex128)
    full[antennas] = w
    return full


def derived(problem: Problem, H: ComplexArray, **changes: Any) -> Problem:
    """The problem with the whitened channel H, which it keeps, and other changes, all unchecked."""
    new, kept = object.__new__(Problem), ("power", "rf_chains", "groups", "group_labels", "demands")
    vars(new).update({name: vars(problem)[name] for name in kept if name in vars(problem)})
    vars(new).update(changes)
    vars(new).update(H=frozen(H), whitened=H, noise=frozen(np.ones(len(H))))
    return new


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
