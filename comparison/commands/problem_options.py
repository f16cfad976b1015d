"""The flags that pose a problem on a channel: for one problem, and as lists for a sweep."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from comparison.channels import Channels
from comparison.channels.lists.given import file_and_variable
from comparison.channels.lists.quantities import parse_quantity, quantity_file, unit_warning
from comparison.channels.problems import build_problem
from comparison.commands.flag_sets import FlagSet, option, spelled
from fastsolvers import Problem

BUDGET_FLAGS = ("sum_power", "antenna_power", "antenna_limits", "site_power", "site_limits")
_SWEPT_COUNTS = ("antennas", "users", "rf_chains", "active_sites")
_SWEPT_POWERS = ("sum_power", "antenna_power", "site_power")


@dataclass(frozen=True, kw_only=True)
class _CommonOptions(FlagSet):
    """The flags that mean the same in one problem and in a sweep."""

    help_group = "Problem"

    noise: Annotated[
        str | None,
        option(
            "--noise",
            "S",
            "The noise variance, 1 if unset: a number, dBm, a list with one for each user, or "
            "FILE[:VARIABLE][:dBm].",
        ),
    ] = None
    groups: Annotated[
        str | None,
        option(
            "--groups",
            "G",
            "Groups with their own messages: a count (user m joins group m mod G), a list of "
            "numbers or names with one for each user, or FILE[:VARIABLE].",
        ),
    ] = None

    sites: Annotated[
        str | None,
        option(
            "--sites",
            "B",
            "Each antenna's site: a count of equal sites in order, a list of numbers or names with "
            "one for each antenna, or FILE[:VARIABLE]. If unset, the channel's own sites.",
        ),
    ] = None
    one_beam: Annotated[
        bool,
        option(
            "--one-beam",
            None,
            "Use one beamformer on all subcarriers, and maximise the weakest mean SNR over them.",
        ),
    ] = False

    @property
    def budget(self) -> str | None:
        """The text of the flag that gives the power budget."""
        given = self.given()
        return next((given[name] for name in BUDGET_FLAGS if name in given), None)

    def warn_of_units(self) -> None:
        if warning := unit_warning(self.budget, self.noise):
            typer.echo(f"Warning: {warning}", err=True)


@dataclass(frozen=True, kw_only=True)
class ProblemOptions(_CommonOptions):
    """Each field is the argument of `build_problem` with that name."""

    rf_chains: Annotated[
        int | None,
        option("--rf-chains", "K", "How many antennas to use; all if unset.", short="-k"),
    ] = None
    sum_power: Annotated[
        str | None, option("--sum-power", "P", "The total power budget, such as 1 or 30dBm.")
    ] = None
    antenna_power: Annotated[
        str | None,
        option(
            "--antenna-power",
            "P",
            "Each antenna's budget: a number, dBm, a list, or FILE[:VARIABLE][:dBm].",
        ),
    ] = None

    site_power: Annotated[
        str | None,
        option(
            "--site-power",
            "P",
            "Each site's budget: a number, dBm, a list, or FILE[:VARIABLE][:dBm].",
        ),
    ] = None
    active_sites: Annotated[
        int | None,
        option(
            "--active-sites", "A", "In place of -k: use A whole sites, with all their antennas.", 1
        ),
    ] = None

    def with_power(self, power: float) -> "ProblemOptions":
        """With this budget: for each site if sites were asked for, and otherwise in all."""
        if self.sites is None and self.active_sites is None:
            return replace(self, sum_power=repr(power))
        return replace(self, site_power=repr(power))

    def pose(self, channels: Channels) -> Problem:
        return build_problem(channels, **self.given())

    def input_files(self) -> list[Path]:
        """The files that these flags name."""
        files = [quantity_file(self.noise), quantity_file(self.budget)]
        for labels in filter(None, [self.groups, self.sites]):
            files += (file_and_variable(labels.strip()) or [None])[:1]
        return [file for file in files if file is not None]


@dataclass(frozen=True, kw_only=True)
class SweptProblemOptions(_CommonOptions):
    """Each field is the setting of `Study` with that name."""

    antennas: Annotated[
        str | None,
        option("--antennas", "LIST", "N, such as 100,200. Of a file, the first N.", short="-n"),
    ] = None
    users: Annotated[
        str | None,
        option("--users", "LIST", "M. Of a file, each trial draws M users.", short="-m"),
    ] = None
    rf_chains: Annotated[
        str | None, option("--rf-chains", "LIST", "K; all the antennas if unset.", short="-k")
    ] = None
    sum_power: Annotated[
        str | None,
        option("--sum-power", "LIST", "Total budgets to sweep, such as 1,10 or 20dBm,30dBm."),
    ] = None
    antenna_power: Annotated[
        str | None,
        option("--antenna-power", "LIST", "Budgets to sweep, each the same for every antenna."),
    ] = None
    antenna_limits: Annotated[
        str | None,
        option(
            "--antenna-limits",
            "P",
            "One budget for each antenna: a list, or FILE[:VARIABLE][:dBm].",
        ),
    ] = None

    site_power: Annotated[
        str | None,
        option("--site-power", "LIST", "Budgets to sweep, each the same for every site."),
    ] = None
    site_limits: Annotated[
        str | None,
        option("--site-limits", "P", "One budget for each site: a list, or FILE[:VARIABLE][:dBm]."),
    ] = None
    active_sites: Annotated[
        str | None,
        option(
            "--active-sites", "LIST", "In place of -k: how many whole sites to use, as in 1,2,3."
        ),
    ] = None

    def study_settings(self) -> dict[str, Any]:
        settings = self.given()
        for name, text in self.given().items():
            if name in _SWEPT_COUNTS:
                settings[name] = _whole_numbers(spelled(name), text)
            elif name in _SWEPT_POWERS:
                settings[name] = parse_quantity(text, spelled(name)).ravel().tolist()
        return settings


def _whole_numbers(flag: str, text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} takes whole numbers, such as 10,25, not {text!r}") from None
