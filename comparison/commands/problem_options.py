"""The flags that pose a problem, all made from the declarations in `posing/settings.py`."""

from collections.abc import Iterator
from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comparison.channels import Channels
from comparison.commands.flag_sets import FlagSet, option, spelled
from comparison.posing import SETTINGS, ProblemSettings, Setting
from comparison.posing.lists.quantities import parse_quantity, quantity_file, unit_warning
from fastsolvers.core import whole_number

BUDGET_FLAGS = ("sum_power", "antenna_power", "antenna_limits", "site_power", "site_limits")
_SIZES = {
    "antennas": option(
        "--antennas", "LIST", "N, such as 100,200. Of a file, the first N.", short="-n"
    ),
    "users": option("--users", "LIST", "M. Of a file, each trial draws M users.", short="-m"),
}
_SWEPT_KINDS = dict.fromkeys(_SIZES, int) | {
    name: each.axis.kind for name, each in SETTINGS.items() if each.axis
}


@dataclass(frozen=True, kw_only=True)
class _Flags(FlagSet):
    help_group = "Problem"

    def warn_of_units(self) -> None:
        given = self.given()
        budget = next((given[name] for name in BUDGET_FLAGS if name in given), None)
        warnings = [unit_warning(budget, given.get("noise"))]
        target = given.get("target_snr")
        if target is not None and "db" not in target.lower() and not quantity_file(target):
            warnings.append("--target-snr has no unit, so it is linear; write 10dB for dB")
        for warning in filter(None, warnings):
            typer.echo(f"Warning: {warning}", err=True)


class _FlagsOfOneProblem(_Flags):
    def settings(self, channels: Channels, **defaults: Any) -> ProblemSettings:
        settings = ProblemSettings.parse(defaults | self.given(), channels, spelled)
        limits = settings.antenna_power
        if isinstance(limits, tuple) and not quantity_file(self.given().get("antenna_power")):
            typer.echo("Note: --antenna-power gives each antenna its own limit.", err=True)
        return settings

    def input_files(self) -> list[Path]:
        """The files that these flags name."""
        texts = (value for value in self.given().values() if isinstance(value, str))
        return [file for file in map(quantity_file, texts) if file is not None]


class _FlagsOfASweep(_Flags):
    def study_settings(self) -> dict[str, Any]:
        """The flags that were given, as the settings of `Study` with those names."""
        settings = self.given()
        for name, text in self.given().items():
            if name in _SWEPT_KINDS:
                settings[name] = _swept_values(name, text)
        return settings


def _swept_values(name: str, text: str) -> list[Any]:
    """Each value stays as it was typed, so that the study learns its unit."""
    flag, words = spelled(name), [word.strip() for word in text.split(",")]
    if _SWEPT_KINDS[name] is int and "%" not in text:
        if not all(word.lstrip("+-").isdecimal() for word in words):
            raise ValueError(f"{flag} takes whole numbers, such as 10,25, not {text!r}")
        return [whole_number(name, int(word)) for word in words]
    if name in BUDGET_FLAGS or name == "target_snr":  # these also take files, and other separators
        values = parse_quantity(text, flag).ravel().tolist()
        if len(values) != len(words) or quantity_file(text) or "[" in text:
            return values
    for word in words if name in SETTINGS else ():
        SETTINGS[name].parse(word, flag, None)
    return words


def _field(name: str, declared: Setting, metavar: str | None, text: str) -> tuple[str, Any, Any]:
    flag = option(spelled(name), metavar, text, short=declared.short)
    if metavar is None:
        return name, Annotated[bool, flag], False
    return name, Annotated[str | None, flag], None


def _fields_of_one_problem() -> Iterator[tuple[str, Any, Any]]:
    for name, declared in SETTINGS.items():
        if declared.only_in != "study":
            yield _field(name, declared, declared.metavar, declared.help)


def _fields_of_a_sweep() -> Iterator[tuple[str, Any, Any]]:
    yield from ((name, Annotated[str | None, flag], None) for name, flag in _SIZES.items())
    for name, declared in SETTINGS.items():
        if declared.only_in == "solve":
            continue
        if declared.axis is None:
            yield _field(name, declared, declared.metavar, declared.help)
        elif declared.limits_name is None:
            yield _field(name, declared, "LIST", f"{declared.help} A list is swept.")
        else:
            text = (
                f"Values to sweep, each the same for all. See also {spelled(declared.limits_name)}."
            )
            yield _field(name, declared, "LIST", text)
            yield _field(declared.limits_name, declared, declared.metavar, declared.help)


if TYPE_CHECKING:
    ProblemOptions = _FlagsOfOneProblem
    SweptProblemOptions = _FlagsOfASweep
else:
    ProblemOptions = make_dataclass(
        "ProblemOptions", _fields_of_one_problem(), bases=(_FlagsOfOneProblem,), frozen=True
    )
    SweptProblemOptions = make_dataclass(
        "SweptProblemOptions", _fields_of_a_sweep(), bases=(_FlagsOfASweep,), frozen=True
    )
