"""The flags that say how to read a channel file."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from comparison.channels import Channels, ChannelWarning, load_channels
from comparison.commands.flag_sets import FlagSet, Without, option, spelled

Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE",
        help="A channel file (MATLAB, NumPy, HDF5, text and others), or one file for each user.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class ChannelFileOptions(FlagSet):
    """Each field is the argument of `load_channels` with that name."""

    help_group = "Channel file"

    var: Annotated[
        list[str] | None,
        option(
            "--var",
            "NAME",
            "The variable, with dots for nesting. For a variable for each user, repeat the flag, "
            "or write * for the number, as in 'link*.H'.",
        ),
    ] = None
    axes: Annotated[
        str | None,
        option(
            "--axes",
            "LIST",
            "One entry for each axis, as in antennas,users,5. An entry is an index from 0, or "
            "users, antennas, receive (a user's own antennas), subcarriers, sites, paths (summed), "
            "parts (real, then imaginary) or trials (each is solved). A word on two axes merges "
            "them. The default for a matrix is users,antennas.",
        ),
    ] = None
    imag: Annotated[Path | None, option("--imag", "FILE", "A file with the imaginary part.")] = None
    imag_var: Annotated[
        list[str] | None, option("--imag-var", "NAME", "The imaginary part's variable, as --var.")
    ] = None
    polar: Annotated[
        str | None,
        option(
            "--polar",
            "UNITS",
            "The two parts are amplitude and phase, not real and imaginary: rad or deg, after db "
            "or power if the amplitude is not linear, as in db,deg.",
        ),
    ] = None
    conjugate: Annotated[
        bool,
        option(
            "--conjugate",
            None,
            "Conjugate what is read. Use it if the file holds h and a user receives h^H w, or if "
            "the imaginary part is stored first.",
        ),
    ] = False
    covariances: Annotated[
        bool,
        option(
            "--covariances",
            None,
            "The file holds an N × N matrix R for each user, whose SNR is w^H R w / noise. Write "
            "antennas twice in --axes; the first is the row. With sites, R is block-diagonal.",
        ),
    ] = False
    pick_users: Annotated[
        str | None,
        option("--pick-users", "PICK", "The users to keep, from 0, such as 0:40 or 0,3,7."),
    ] = None
    pick_antennas: Annotated[
        str | None, option("--pick-antennas", "PICK", "The antennas to keep, in the same form.")
    ] = None
    pick_subcarriers: Annotated[
        str | None, option("--pick-subcarriers", "PICK", "The subcarriers to keep, such as ::12.")
    ] = None
    pick_trials: Annotated[
        str | None, option("--pick-trials", "PICK", "The trials to keep, in the same form.")
    ] = None
    drop_missing: Annotated[
        bool, option("--drop-missing", None, "Drop users with missing entries.")
    ] = False
    drop_zero: Annotated[
        bool, option("--drop-zero", None, "Drop users whose channel is all zero.")
    ] = False
    labels: Annotated[
        str | None,
        option(
            "--labels",
            "WHICH",
            "Whether a text file's first row and column of numbers are labels: none, header, index "
            "or both. index:2 is two label columns. Needed only where the file leaves it open.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The given flags for `load_channels`, to which a list means one user in each variable."""
        given = self.given()
        for name in ("var", "imag_var"):
            names = given.pop(name, ())
            if names:
                given[name] = names[0] if len(set(names)) == 1 else list(names)
        return given

    @property
    def names_trials(self) -> bool:
        return "trials" in (self.axes or "").lower()

    def read(self, files: Sequence[Path], **keeping: Any) -> Channels:
        """`load_channels`, with its warnings as plain lines on standard error."""
        path: Any = files[0] if len(files) == 1 else list(files)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ChannelWarning)
            channels = load_channels(path, **keeping, **self.arguments())
        for warning in channels.warnings:
            typer.echo(f"Warning: {warning}", err=True)
        return channels


OneChannelOptions = Annotated[ChannelFileOptions, Without("pick_trials")]


def refuse_without_file(*flag_sets: FlagSet) -> None:
    """Refuse flags that describe a file, for a command that was given none."""
    for name in (name for flags in flag_sets for name in flags.given()):
        raise ValueError(
            f"{spelled(name)} describes a channel file; name the file, or leave the flag out"
        )
