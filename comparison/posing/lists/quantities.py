"""Power and noise as users give them: numbers, lists or files, linear or in decibels."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from comparison.posing.lists.given import file_and_variable
from comparison.posing.lists.values import read_values
from fastsolvers.core import FloatArray, real_values

Quantity = str | os.PathLike[str] | ArrayLike

_UNIT = r"dBm|dBW|dB|(?-i:mW)|W"
_VALUE = re.compile(rf"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|nan))({_UNIT})?", re.I)
_MAX_TYPED_FILE_BYTES = 2**24


def parse_quantity(
    quantity: Quantity, name: str, units: tuple[str, ...] = ("dBm", "W")
) -> FloatArray:
    """A positive scalar or vector, in linear units; dBm, dBW and mW become watts.

    Text is a number ("1e-13", "-90dBm"), a list ("1,0.5,2", "20dBm,23dBm"), or a file with an
    optional variable and unit ("noise.txt", "setup.mat:noise", "setup.mat:noise:dBm"). `units`
    are those that an error suggests.
    """
    if isinstance(quantity, str | os.PathLike):
        text = str(os.fspath(quantity)).strip()
        typed = _typed(text, name)
        if typed is not None and typed.size == 1 and typed.item() < 0 and not units_in(text):
            raise ValueError(
                f"{name} {text} has no unit, so it is linear and must be positive; "
                f"write {text}{units[0]} if that is meant"
            )
        quantity = _from_file(text, name, units) if typed is None else typed
    elif isinstance(quantity, list | tuple) and any(isinstance(item, str) for item in quantity):
        return parse_quantity(",".join(map(str, quantity)), name)
    values = real_values(name, quantity)
    return values.reshape(()) if values.size == 1 else values


def unit_warning(power: str | None, noise: str | None) -> str | None:
    """What to say where the units of power and noise are valid, but seldom what was meant."""
    power_units, noise_units = units_in(power or ""), units_in(noise or "")
    if noise is None and power_units - {"db"}:
        return "the power has a unit but no --noise is given, so the noise is 1 W"
    if {"db", "dbm"} <= power_units | noise_units:
        return "dB is read as dBW, which is 30 dB above dBm; write dBm if that is meant"
    if "dbm" in noise_units and re.fullmatch(r"[1-9]\d(\.\d*)?", power or ""):  # as dBm would be
        return (
            f"the power {power} has no unit, so it is in watts; write {power}dBm if that is meant"
        )
    return None


def units_in(text: str) -> set[str]:
    return {unit.lower() for unit in re.findall(rf"(?i)[\d.:]\s*({_UNIT})\s*(?=[,;\]\s]|$)", text)}


def quantity_file(quantity: str | None) -> Path | None:
    """The file that a power or noise flag names, if it names one."""
    try:
        return None if quantity is None else _file_reference(quantity.strip(), "")[0]
    except ValueError:
        return None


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
        values, labels = read_values(path, variable, name)
        if unit is None and re.search(r"(?i)(?<![a-z])(db[mw]?|mw)(?![a-z])|dB", labels):
            raise ValueError(
                f"{path}: its name or heading mentions a unit; state the unit, as in "
                + " or ".join(f"{text}:{each}" for each in units)
            )
        return _linear(values, unit)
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
