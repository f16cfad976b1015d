"""Power and noise as users give them: numbers, lists or files, linear or in decibels."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from comparison.channels.channels import Channels
from comparison.channels.contents import UnreadableFile, shape_text
from comparison.channels.formats import naming_faults, open_file
from comparison.channels.groups import parse_groups
from comparison.channels.lists import file_and_variable, for_kept
from comparison.channels.variables import choose_variable
from fastsolvers import PerAntennaPower, Problem, SumPower
from fastsolvers.core import FloatArray, Power, real_values

Level = str | os.PathLike[str] | ArrayLike

_UNIT = r"dBm|dBW|dB|(?-i:mW)|W"
_VALUE = re.compile(rf"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|nan))({_UNIT})?", re.I)
_MAX_TYPED_FILE_BYTES = 2**24


def parse_level(level: Level, name: str, units: tuple[str, ...] = ("dBm", "W")) -> FloatArray:
    """A positive scalar or vector, in linear units; dBm, dBW and mW become watts.

    Text is a number ("1e-13", "-90dBm"), a list ("1,0.5,2", "20dBm,23dBm"), or a file with an
    optional variable and unit ("noise.txt", "setup.mat:noise", "setup.mat:noise:dBm"). `units`
    are those that an error suggests.
    """
    if isinstance(level, str | os.PathLike):
        text = str(os.fspath(level)).strip()
        typed = _typed(text, name)
        level = _from_file(text, name, units) if typed is None else typed
    elif isinstance(level, list | tuple) and any(isinstance(item, str) for item in level):
        return parse_level(",".join(map(str, level)), name)
    values = real_values(name, level)
    return values.reshape(()) if values.size == 1 else values


def unit_warning(power: str | None, noise: str | None) -> str | None:
    """What to say where the units of power and noise are valid, but seldom what was meant."""
    power_units, noise_units = _units(power or ""), _units(noise or "")
    if noise is None and power_units - {"db"}:
        return "the power has a unit but no --noise is given, so the noise is 1 W"
    if {"db", "dbm"} <= power_units | noise_units:
        return "dB is read as dBW, which is 30 dB above dBm; write dBm if that is meant"
    return None


def _units(text: str) -> set[str]:
    return {unit.lower() for unit in re.findall(rf"(?i)[\d.:]\s*({_UNIT})\s*(?=[,;\]\s]|$)", text)}


def level_file(level: str | None) -> Path | None:
    """The file that a power or noise flag names, if it names one."""
    try:
        return None if level is None else _file_reference(level.strip(), "")[0]
    except ValueError:
        return None


def parse_power(
    sum_power: Level | None, antenna_power: Level | None, channels: Channels | None = None
) -> Power:
    """The budget, from exactly one of the two. A list follows the channels' picked antennas."""
    if sum_power is not None and antenna_power is None:
        total = parse_level(sum_power, "--sum-power")
        if total.ndim:
            raise ValueError(
                f"--sum-power must be one number, not {total.size}; "
                "give a budget for each antenna with --antenna-power"
            )
        return SumPower(float(total))
    if antenna_power is not None and sum_power is None:
        limits = parse_level(antenna_power, "--antenna-power")
        if channels is not None:
            limits = for_kept(limits, channels.antennas, "--antenna-power", "antennas")
        return PerAntennaPower(limits)
    raise ValueError("give exactly one power budget: --sum-power P or --antenna-power P")


def parse_noise(noise: Level | None, channels: Channels | None = None) -> FloatArray:
    """The noise variance, 1 by default. A list follows the channels' picked and dropped users."""
    values = parse_level(1.0 if noise is None else noise, "--noise")
    return values if channels is None else for_kept(values, channels.users, "--noise", "users")


def parse_targets(text: str, channels: Channels) -> FloatArray:
    """`--target-snr` in dB. As with a power, a number without a unit is linear."""
    if _units(text) - {"db"}:
        raise ValueError(f"--target-snr is a ratio, not a power: write 10dB, not {text[:60]!r}")
    if re.fullmatch(r"\s*(-[\d.]+|0(\.0*)?)\s*", text):
        raise ValueError(f"--target-snr {text} has no unit, so it is linear; write {text}dB")
    linear = parse_level(text, "--target-snr", ("dB",))
    return np.round(10 * np.log10(for_kept(linear, channels.users, "--target-snr", "users")), 12)


def build_problem(
    channels: Channels,
    *,
    rf_chains: int | None = None,
    sum_power: Level | None = None,
    antenna_power: Level | None = None,
    noise: Level | None = None,
    groups: Level | None = None,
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


def _typed(text: str, name: str) -> FloatArray | None:
    """The values of a typed number or list, or None if the text is something else."""
    tight = re.sub(rf"(?i)\s+({_UNIT})\b", r"\1", text.replace("−", "-").strip("[] \r\n"))
    matches = [_VALUE.fullmatch(word) for word in re.split(r"\s*[,;]\s*|\s+", tight)]
    found = [match for match in matches if match]
    if len(found) < len(matches):
        return None
    if len({match[2] is None for match in found}) > 1 or (";" in text and "," in text):
        raise ValueError(
            f"{name} {text[:60]!r} can be read in two ways; write decimal points, commas between "
            "the values, and the unit after every value or none"
        )
    return np.array([_linear(np.array(float(match[1])), match[2]) for match in found])


def _linear(values: FloatArray, unit: str | None) -> FloatArray:
    unit = (unit or "W").lower()
    if unit.startswith("db"):
        with np.errstate(over="ignore"):
            return 10 ** ((values - (30 if unit == "dbm" else 0)) / 10)
    return values / 1000 if unit == "mw" else values


def _from_file(text: str, name: str, units: tuple[str, ...]) -> FloatArray:
    path, variable, unit = _file_reference(text, name, units[0])
    try:
        typed = _typed_with_units(path, name) if variable is None and unit is None else None
        if typed is not None:
            return typed
        with open_file(path) as file, naming_faults(path):
            variable, array = choose_variable(file.root, variable, f"{path}:NAME")
            if array.long_axes > 1 or array.is_complex:
                raise UnreadableFile(
                    f"{variable or 'it'} is {'complex' if array.is_complex else 'a matrix'} "
                    f"({shape_text(array.shape)}); give one row or column of real numbers"
                )
            labels = f"{variable} {array.heading} {path.stem}"
            if unit is None and re.search(r"(?i)(?<![a-z])(db[mw]?|mw)(?![a-z])|dB", labels):
                raise UnreadableFile(
                    "its name or heading mentions a unit; state the unit, as in "
                    + " or ".join(f"{text}:{each}" for each in units)
                )
            return _linear(array.read_all().astype(np.float64).ravel(), unit)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _file_reference(
    text: str, name: str, suggested: str = "dBm"
) -> tuple[Path, str | None, str | None]:
    """Split FILE[:VARIABLE][:UNIT], where the file's own name may have colons."""
    suffixed = re.fullmatch(rf"(?i)(.+?)[:\s]({_UNIT})", text)
    for rest, unit in [(text, None), *([(suffixed[1], suffixed[2])] if suffixed else [])]:
        if os.path.exists(os.path.expanduser(rest)):
            return Path(rest).expanduser(), None, unit
    if reference := file_and_variable(rest):
        return *reference, unit
    raise ValueError(
        f"{name} {text[:200]!r} is neither a number nor a file that exists; give a number such as "
        f"0.5 or 10{suggested}, a list such as 1,2,3, or FILE[:VARIABLE][:{suggested}]"
    )


def _typed_with_units(path: Path, name: str) -> FloatArray | None:
    """The values of a text file that has a unit after each."""
    if not path.is_file() or path.stat().st_size > _MAX_TYPED_FILE_BYTES:
        return None
    text = path.read_text("utf-8-sig", errors="replace")
    return _typed(text, name) if re.search(rf"(?i)\d\s*({_UNIT})\s*$", text) else None
