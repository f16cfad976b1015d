"""From channels and the text of the flags to a `Problem`."""

import re

import numpy as np
from numpy.typing import ArrayLike

from comparison.channels.channels import Channels
from comparison.channels.lists.given import for_kept
from comparison.channels.lists.labels import parse_groups, parse_sites
from comparison.channels.lists.quantities import Quantity, parse_quantity, units_in
from fastsolvers import PerAntennaPower, PerSitePower, Problem, SumPower
from fastsolvers.core import Budget, ComplexArray, FloatArray


def parse_power(
    sum_power: Quantity | None,
    antenna_power: Quantity | None,
    channels: Channels | None = None,
    *,
    site_power: Quantity | None = None,
    sites: Quantity | None = None,
) -> Budget:
    """The budget, from exactly one of the three. A list follows the channels' picked antennas."""
    if sum(power is not None for power in (sum_power, antenna_power, site_power)) != 1:
        raise ValueError(
            "give exactly one power budget: --sum-power P, --antenna-power P or --site-power P"
        )
    if site_power is not None:
        return _site_budget(site_power, sites, channels)
    if sites is not None and (channels is None or channels.sites is None):
        raise ValueError("--sites needs a budget for each site; give --site-power P")
    parse_sites(sites, channels)  # refuses a count that is not the channel's own
    if antenna_power is not None:
        limits = parse_quantity(antenna_power, "--antenna-power")
        if channels is not None:
            limits = for_kept(limits, channels.antennas, "--antenna-power", "antennas")
        return PerAntennaPower(limits)
    assert sum_power is not None
    total = parse_quantity(sum_power, "--sum-power")
    if total.ndim:
        raise ValueError(
            f"--sum-power must be one number, not {total.size}; give a budget for each antenna "
            "with --antenna-power, or for each site with --site-power"
        )
    return SumPower(float(total))


def _site_budget(site_power: Quantity, sites: Quantity | None, channels: Channels | None) -> Budget:
    labels = parse_sites(sites, channels)
    if labels is None:
        raise ValueError(
            "--site-power needs each antenna's site: give --sites with their number or a label "
            "for each antenna, or name an axis sites in --axes"
        )
    limits = parse_quantity(site_power, "--site-power")
    kept = PerSitePower(1.0, labels).site_labels
    in_file = _sites_in_file(sites, channels) or kept
    if limits.size == len(in_file) > 1:
        limits = limits[[in_file.index(label) for label in kept]]
    elif limits.size not in (1, len(kept)):
        also = f" ({len(in_file)} in the file)" if len(in_file) > len(kept) else ""
        raise ValueError(
            f"--site-power has {limits.size} values but there are {len(kept)} sites{also}; "
            "give one value, or one for each"
        )
    return PerSitePower(limits, labels)


def _sites_in_file(sites: Quantity | None, channels: Channels | None) -> tuple[int | str, ...]:
    """The sites' labels in order, before any antenna was left out; empty if that is not known."""
    if isinstance(labels := parse_sites(sites), tuple):
        return PerSitePower(1.0, labels).site_labels
    return () if channels is None else tuple(range(channels.total_sites))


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
    site_power: Quantity | None = None,
    sites: Quantity | None = None,
    active_sites: int | None = None,
    one_beam: bool = False,
) -> Problem:
    """The problem on channels that have no trials, from the values of the flags."""
    if channels.has_trials:
        raise ValueError(
            "--axes names trials, which is for a sweep: `beamselect compare` solves every trial, "
            "`beamselect export` writes the channels for MATLAB or NumPy, and `beamselect score` "
            "takes your own answers back. Here, put the index of one trial, such as 0, in its place"
        )
    antennas = channels.shape[-1]
    if rf_chains is not None and not 1 <= rf_chains <= antennas:
        raise ValueError(
            f"K is {rf_chains}, but the channel is {channels.describe(advice=False)}. "
            f"Choose -k from 1 to {antennas}, or check --axes"
        )
    if active_sites is not None and rf_chains is not None:
        raise ValueError(
            "give -k to choose antennas, or --active-sites to choose whole sites, but not both"
        )
    if active_sites is not None and site_power is None:
        raise ValueError("--active-sites needs a budget for each site; give --site-power P")
    power = parse_power(sum_power, antenna_power, channels, site_power=site_power, sites=sites)
    variances = parse_noise(noise, channels)
    labels = parse_groups(groups, channels)
    try:
        return pose_problem(
            channels.H,
            channels.axes,
            power,
            rf_chains,
            variances,
            labels,
            active_sites=active_sites,
            one_beam=one_beam,
        )
    except ValueError as error:
        if place := _place_in_file(str(error), channels):
            raise ValueError(f"{error} (in the file, that is {place})") from None
        raise


def _place_in_file(message: str, channels: Channels) -> str:
    """A `Problem` numbers the users and subcarriers that were kept. Empty if the file agrees."""
    places = []
    for noun, numbering in {"user": channels.users, "subcarrier": channels.subcarriers}.items():
        found = re.search(rf"\b{noun} (\d+)", message)
        if found and numbering and (number := numbering.kept[int(found[1])]) != int(found[1]):
            places.append(f"{noun} {number}")
    return " and ".join(places)


def pose_problem(
    H: ComplexArray,
    axes: tuple[str, ...],
    power: Budget,
    rf_chains: int | None = None,
    noise: ArrayLike = 1.0,
    groups: ArrayLike | None = None,
    *,
    active_sites: int | None = None,
    one_beam: bool = False,
) -> Problem:
    """The kind of problem that one trial's array stands for. `axes` are as in `Channels`."""
    has_band = "subcarriers" in axes
    is_covariance = axes.count("antennas") == 2
    if one_beam and not has_band:
        raise ValueError("--one-beam is for a band; name an axis subcarriers in --axes")
    if groups is not None and (has_band or is_covariance):
        instead = "give the index of one subcarrier in --axes" if has_band else "give channels"
        raise ValueError(
            f"groups cannot be combined with {'subcarriers' if has_band else 'covariances'}; "
            f"leave out --groups, or {instead}"
        )
    if has_band:
        return Problem.wideband(
            H, power, rf_chains, noise, active_sites=active_sites, one_beam=one_beam
        )
    if is_covariance:
        return Problem.from_covariances(H, power, rf_chains, noise, active_sites=active_sites)
    return Problem(H, power, rf_chains, noise, groups, active_sites=active_sites)
