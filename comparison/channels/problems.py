"""From channels and the text of the flags to a `Problem`."""

import re

import numpy as np

from comparison.channels.channels import Channels
from comparison.channels.labels import parse_groups
from comparison.channels.lists import for_kept
from comparison.channels.quantities import Quantity, parse_quantity, units_in
from fastsolvers import PerAntennaPower, Problem, SumPower
from fastsolvers.core import FloatArray, Power


def parse_power(
    sum_power: Quantity | None, antenna_power: Quantity | None, channels: Channels | None = None
) -> Power:
    """The budget, from exactly one of the two. A list follows the channels' picked antennas."""
    if sum_power is not None and antenna_power is None:
        total = parse_quantity(sum_power, "--sum-power")
        if total.ndim:
            raise ValueError(
                f"--sum-power must be one number, not {total.size}; "
                "give a budget for each antenna with --antenna-power"
            )
        return SumPower(float(total))
    if antenna_power is not None and sum_power is None:
        limits = parse_quantity(antenna_power, "--antenna-power")
        if channels is not None:
            limits = for_kept(limits, channels.antennas, "--antenna-power", "antennas")
        return PerAntennaPower(limits)
    raise ValueError("give exactly one power budget: --sum-power P or --antenna-power P")


def parse_noise(noise: Quantity | None, channels: Channels | None = None) -> FloatArray:
    """The noise variance, 1 by default. A list follows the channels' picked and dropped users."""
    values = parse_quantity(1.0 if noise is None else noise, "--noise")
    return values if channels is None else for_kept(values, channels.users, "--noise", "users")


def parse_targets(text: str, channels: Channels) -> FloatArray:
    """`--target-snr` in dB. As with a power, a number without a unit is linear."""
    if units_in(text) - {"db"}:
        raise ValueError(f"--target-snr is a ratio, not a power: write 10dB, not {text[:60]!r}")
    if re.fullmatch(r"\s*(-[\d.]+|0(\.0*)?)\s*", text):
        raise ValueError(f"--target-snr {text} has no unit, so it is linear; write {text}dB")
    linear = parse_quantity(text, "--target-snr", ("dB",))
    return np.round(10 * np.log10(for_kept(linear, channels.users, "--target-snr", "users")), 12)


def build_problem(
    channels: Channels,
    *,
    rf_chains: int | None = None,
    sum_power: Quantity | None = None,
    antenna_power: Quantity | None = None,
    noise: Quantity | None = None,
    groups: Quantity | None = None,
) -> Problem:
    """The problem on one channel matrix."""
    if channels.H.ndim != 2:
        raise ValueError(
            "--axes names trials, which is for a sweep: `beamselect compare` solves every trial, "
            "`beamselect export` writes the channels for MATLAB or NumPy, and `beamselect score` "
            "takes your own answers back. Here, put the index of one trial, such as 0, in its place"
        )
    antennas = channels.shape[1]
    if rf_chains is not None and not 1 <= rf_chains <= antennas:
        raise ValueError(
            f"K is {rf_chains}, but the channel is {channels.describe()}. "
            f"Choose -k from 1 to {antennas}, or check --axes"
        )
    power = parse_power(sum_power, antenna_power, channels)
    variances, labels = parse_noise(noise, channels), parse_groups(groups, channels)
    return Problem(channels.H, power, rf_chains, variances, labels)
