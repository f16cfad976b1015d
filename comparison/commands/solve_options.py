"""The sets of flags that only `solve` has: a drawn channel, and the outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from comparison.channels import Channels
from comparison.channels.models import MODELS, drawn_channels
from comparison.commands.flag_sets import FlagSet, option
from comparison.posing import ProblemSettings
from comparison.posing.lists.labels import parse_sites
from comparison.posing.receivers import GivenReceivers, receivers_seed
from comparison.solutions.destination import check_destination
from comparison.solutions.files import SUFFIXES
from comparison.solutions.plot import PLOT_SUFFIXES


@dataclass(frozen=True, kw_only=True)
class DrawnChannelOptions(FlagSet):
    help_group = "Problem"

    antennas: Annotated[
        int | None, option("--antennas", "N", "Without a file: draw N antennas.", 1)
    ] = None
    users: Annotated[int | None, option("--users", "M", "Without a file: draw M users.", 1)] = None
    model: Annotated[
        str | None,
        option("--model", "NAME", f"Without a file: {', '.join(MODELS)}; the first if unset."),
    ] = None

    def draw(self, seed: int, sites: Any) -> Channels:
        if self.antennas is None or self.users is None:
            raise ValueError(
                "name a channel file, or draw a channel with --antennas N and --users M"
            )
        model = MODELS[0] if self.model is None else self.model
        return drawn_channels(self.antennas, self.users, model, seed, sites=parse_sites(sites))

    def with_drawn_receivers(self, settings: ProblemSettings, seed: int) -> ProblemSettings:
        """Replace a count of protected receivers by their channel, drawn from the model."""
        if not isinstance(settings.protected, int):
            return settings
        drawn = replace(self, users=settings.protected).draw(receivers_seed(seed), settings.sites)
        return replace(settings, protected=GivenReceivers.of(drawn.H))

    def refuse_beside_file(self) -> None:
        for flag in self.given():
            instead = "" if flag == "model" else f", or take a part of it with --pick-{flag}"
            raise ValueError(f"--{flag} is for a drawn channel; with a file, leave it out{instead}")


@dataclass(frozen=True, kw_only=True)
class OutputOptions(FlagSet):
    help_group = "Output"

    as_json: Annotated[bool, option("--json", None, "Print one JSON object and nothing else.")] = (
        False
    )
    out: Annotated[
        list[Path] | None,
        option(
            "--out", "FILE", "Write the solution as .json, .npz, .mat or .csv. May be repeated."
        ),
    ] = None
    plot: Annotated[
        Path | None, option("--plot", "FILE", "Draw the solution as .png, .pdf or .svg.")
    ] = None

    def check(self, inputs: Sequence[Path | None]) -> None:
        """Refuse now what would fail, or destroy an input, once the solving is done."""
        sources = [path.expanduser() for path in inputs if path and path.expanduser().exists()]
        outputs = [(path, SUFFIXES) for path in self.out or []]
        if self.plot is not None:
            outputs.append((self.plot, PLOT_SUFFIXES))
        for path, suffixes in outputs:
            check_destination(path, suffixes)
            if path.expanduser().exists() and any(map(path.expanduser().samefile, sources)):
                raise ValueError(f"{path} is an input of this run; write to another name")
