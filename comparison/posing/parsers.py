"""From what a user gives for a setting to its value. A list follows the channels' picks."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.posing.lists.given import for_kept
from comparison.posing.lists.labels import parse_groups, parse_sites
from comparison.posing.lists.quantities import parse_quantity, units_in
from fastsolvers import PerSitePower, PhaseShifters
from fastsolvers.core import FloatArray, real_values, whole_number

OneOrEach = float | tuple[float, ...]


@dataclass(frozen=True)
class Share:
    """A share of the users, such as 95%."""

    percent: str

    def __str__(self) -> str:
        return f"{self.percent}%"

    def of(self, users: int) -> int:
        """The fewest users that make at least this share."""
        return math.ceil(Fraction(self.percent) * users / 100)


def count(value: Any, name: str, channels: Channels | None = None) -> int:
    if isinstance(value, str):
        with suppress(ValueError):
            value = int(value)
    return whole_number(name, value)


def chains(value: Any, name: str, channels: Channels | None) -> int:
    """A wrong K most often means that the file's axes were misread, so the error shows them."""
    is_whole = re.fullmatch(r"[+-]?\d+", str(value))
    if channels is not None and is_whole and not 1 <= int(value) <= channels.shape[-1]:
        raise ValueError(
            f"K is {value}, but the channel is {channels.describe(advice=False)}. "
            f"Choose -k from 1 to {channels.shape[-1]}, or check --axes"
        )
    return count(value, name)


def count_or_share(value: Any, name: str, channels: Channels | None) -> int | Share:
    if not (text := str(value).strip()).endswith("%"):
        return count(value, name)
    percent = text.removesuffix("%").strip()
    if not re.fullmatch(r"\d+\.?\d*", percent) or not 0 < Fraction(percent) <= 100:
        raise ValueError(f"{name} must be a count, or a share above 0% and up to 100%, not {text}")
    return Share(percent)


def switch(value: Any, name: str, channels: Channels | None) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return value


def bits(value: Any, name: str, channels: Channels | None) -> float:
    """A whole number, or infinity for any phase."""
    if str(value).strip().lower() in ("inf", "∞"):
        return math.inf
    given = int(value) if isinstance(value, float) and value.is_integer() else value
    return PhaseShifters(count(given, f"{name} (or inf)")).bits or math.inf


def variance_share(value: Any, name: str, channels: Channels | None) -> float:
    return _one_number(_zero_or_quantity(value, name, ("dB",)), name)


def total_power(value: Any, name: str, channels: Channels | None) -> float:
    advice = "; a budget for each antenna or each site has its own setting"
    return _one_number(parse_quantity(value, name), name, advice)


def power_for_each(noun: str) -> Callable[[Any, str, Channels | None], OneOrEach]:
    """The parser of a power that is one number, or one for each of the "users" or "antennas"."""

    def parse(value: Any, name: str, channels: Channels | None) -> OneOrEach:
        values = parse_quantity(value, name)
        if channels is not None:
            values = for_kept(values, getattr(channels, noun), name, noun)
        return one_or_each(values)

    return parse


def powers(value: Any, name: str, channels: Channels | None) -> OneOrEach:
    return one_or_each(parse_quantity(value, name))


def powers_or_nulls(value: Any, name: str, channels: Channels | None) -> OneOrEach:
    return one_or_each(_zero_or_quantity(value, name, ("dBm", "W")))


def target(value: Any, name: str, channels: Channels | None) -> OneOrEach:
    """A linear SNR. As with a power, a number without a unit is linear."""
    text = value if isinstance(value, str) else ""
    if units_in(text) - {"db"}:
        raise ValueError(f"{name} is a ratio, not a power: write 10dB, not {text[:60]!r}")
    if re.fullmatch(r"\s*(-[\d.]+|0(\.0*)?)\s*", str(value)):
        raise ValueError(f"{name} {value} has no unit, so it is linear; write {value}dB")
    values = parse_quantity(value, name, ("dB",))
    return one_or_each(
        values if channels is None else for_kept(values, channels.users, name, "users")
    )


def groups(value: Any, name: str, channels: Channels | None) -> Any:
    return parse_groups(value, channels)


def sites(value: Any, name: str, channels: Channels | None) -> Any:
    return parse_sites(value, channels)


def limits_of_kept_sites(
    limits: tuple[float, ...], name: str, kept_sites: Any, given_sites: Any, channels: Channels
) -> OneOrEach:
    """A list may be for all the sites in the file, or for those that have a picked antenna."""
    kept = PerSitePower(1.0, kept_sites).site_labels
    in_file: tuple[Any, ...] = tuple(range(channels.total_sites)) or kept
    if isinstance(labels := parse_sites(given_sites), tuple):
        in_file = PerSitePower(1.0, labels).site_labels
    if len(limits) == len(in_file):
        return one_or_each(np.array([limits[in_file.index(label)] for label in kept]))
    if len(limits) != len(kept):
        also = f" ({len(in_file)} in the file)" if len(in_file) > len(kept) else ""
        raise ValueError(
            f"{name} has {len(limits)} values but there are {len(kept)} sites{also}; "
            "give one value, or one for each"
        )
    return limits


def one_or_each(values: FloatArray) -> OneOrEach:
    return values.item() if values.size == 1 else tuple(values.tolist())


def _one_number(values: FloatArray, name: str, advice: str = "") -> float:
    if values.size != 1:
        raise ValueError(f"{name} must be one number, not {values.size}{advice}")
    return values.item()


def _zero_or_quantity(value: Any, name: str, units: tuple[str, ...]) -> FloatArray:
    """As `parse_quantity`, but a value may be 0, which needs no unit."""
    if isinstance(value, str) and "," in value and ":" not in value:
        value = value.strip("[] ").split(",")
    if isinstance(value, list | tuple):
        return np.concatenate([_zero_or_quantity(each, name, units).ravel() for each in value])
    if isinstance(value, str) and re.fullmatch(r"\s*0\.?0*\s*(m?W)?\s*", value):
        return np.zeros(())
    if isinstance(value, int | float | np.ndarray | np.number):
        return real_values(name, value, zero_allowed=True)
    return parse_quantity(value, name, units)
