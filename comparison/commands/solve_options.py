"""The sets of flags that only `solve` has: a drawn channel, a target, and the outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from comparison.channels import Channels
from comparison.channels.models import MODELS, draw_channel
from comparison.channels.problems import parse_targets
from comparison.channels.quantities import quantity_file
from comparison.commands.flag_sets import FlagSet, option, spelled
from comparison.solutions.destination import check_destination
from comparison.solutions.files import SUFFIXES
from comparison.solutions.plot import PLOT_SUFFIXES
from fastsolvers.core import FloatArray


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

    def draw(self, seed: int) -> Channels:
        if self.antennas is None or self.users is None:
            raise ValueError(
                "name a channel file, or draw a channel with --antennas N and --users M"
            )
        model = MODELS[0] if self.model is None else self.model
        drawn = {"antennas": self.antennas, "users": self.users, "model": model, "seed": seed}
        H = draw_channel(self.antennas, self.users, model, seed)
        return Channels.from_array(H, f"the {model} model with seed {seed}", **drawn)

    def refuse_beside_file(self) -> None:
        for flag in self.given():
            instead = "" if flag == "model" else f", or take a part of it with --pick-{flag}"
            raise ValueError(f"--{flag} is for a drawn channel; with a file, leave it out{instead}")


@dataclass(frozen=True, kw_only=True)
class TargetOptions(FlagSet):
    help_group = "Problem"

    target_snr: Annotated[
        str | None,
        option(
            "--target-snr",
            "SNR",
            "Find the least power that gives every user this SNR or SINR: 10dB, a list with one "
            "for each user, or FILE[:VARIABLE][:dB]. Exits 1 if none is found.",
        ),
    ] = None
    fewest_antennas: Annotated[
        bool,
        option(
            "--fewest-antennas",
            None,
            "With --target-snr: first find the fewest antennas, at most K, that meet it.",
        ),
    ] = False

    def __post_init__(self) -> None:
        if self.fewest_antennas and self.target_snr is None:
            raise ValueError("--fewest-antennas needs a target to meet, such as --target-snr 10dB")

    def refuse_beside_target(self, **flags: object) -> None:
        for flag, value in flags.items():
            if value and self.target_snr is not None:
                raise ValueError(
                    f"{spelled(flag)} is for the highest SNR within the budget, not for "
                    "--target-snr; leave one of the two out"
                )

    def decibels(self, channels: Channels) -> FloatArray | None:
        """The targets in dB, or None if there are none."""
        if self.target_snr is None:
            return None
        target_db = parse_targets(self.target_snr, channels)
        if "db" not in self.target_snr.lower() and not quantity_file(self.target_snr):
            typer.echo(
                "Warning: --target-snr has no unit, so it is linear; write 10dB for dB", err=True
            )
        return target_db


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
