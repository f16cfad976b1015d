"""The flags for a channel file, power and noise, shared by every command that takes them.

A command declares `file: File = None, var: Var = None, ...` and passes the values on to
`read_channels`, and then to `build_problem`.
"""

import warnings
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from comparison.channels import Channels, ChannelWarning, load_channels
from comparison.channels.problems import build_problem
from comparison.channels.quantities import unit_warning

__all__ = [
    "FILE_FLAGS",
    "AntennaPower",
    "Axes",
    "Conjugate",
    "DropMissing",
    "DropZero",
    "File",
    "Groups",
    "Imag",
    "ImagVar",
    "Labels",
    "Noise",
    "PickAntennas",
    "PickTrials",
    "PickUsers",
    "Polar",
    "RfChains",
    "TotalPower",
    "Var",
    "build_problem",
    "option",
    "read_channels",
    "refuse_without_file",
    "warn_of_units",
]


# The arguments of `load_channels` that describe one matrix.
FILE_FLAGS = (
    "var",
    "axes",
    "imag",
    "imag_var",
    "polar",
    "conjugate",
    "pick_users",
    "pick_antennas",
    "drop_missing",
    "drop_zero",
    "labels",
)


def option(
    flag: str, metavar: str | None, text: str, minimum: int | None = None, panel: str | None = None
) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, min=minimum, show_default=False, rich_help_panel=panel
    )


_file_option = partial(option, panel="Channel file")
_problem_option = partial(option, panel="Problem")

File = Annotated[
    Path | None,
    typer.Argument(metavar="FILE", help="A channel file: MATLAB, NumPy, HDF5, text and others."),
]
Var = Annotated[str | None, _file_option("--var", "NAME", "The variable, with dots for nesting.")]
Axes = Annotated[
    str | None,
    _file_option(
        "--axes",
        "LIST",
        "One entry for each axis: users, antennas, an index from 0, parts for real and imaginary "
        "parts, or trials for a sweep, as in antennas,users,5. A matrix is users,antennas "
        "unless told.",
    ),
]
Imag = Annotated[Path | None, _file_option("--imag", "FILE", "A file with the imaginary part.")]
ImagVar = Annotated[
    str | None, _file_option("--imag-var", "NAME", "The imaginary part's variable.")
]
Polar = Annotated[
    str | None,
    _file_option(
        "--polar",
        "UNITS",
        "The two parts are amplitude and phase, not real and imaginary: rad or deg, after db or "
        "power if the amplitude is not linear, as in db,deg.",
    ),
]
Conjugate = Annotated[
    bool, _file_option("--conjugate", None, "The file holds h, and a user receives h^H w.")
]
PickUsers = Annotated[
    str | None,
    _file_option("--pick-users", "PICK", "A slice or list from 0, such as 0:40 or 0,3,7."),
]
PickAntennas = Annotated[
    str | None, _file_option("--pick-antennas", "PICK", "Likewise for antennas.")
]
PickTrials = Annotated[str | None, _file_option("--pick-trials", "PICK", "Likewise for trials.")]
DropMissing = Annotated[
    bool, _file_option("--drop-missing", None, "Drop users with missing entries.")
]
DropZero = Annotated[
    bool, _file_option("--drop-zero", None, "Drop users whose channel is all zero.")
]
Labels = Annotated[
    str | None,
    _file_option(
        "--labels",
        "WHICH",
        "Whether a text file's first row and column of numbers are labels: none, header, index "
        "or both. Needed only where the file leaves it open.",
    ),
]
RfChains = Annotated[
    int | None,
    typer.Option(
        "-k",
        "--rf-chains",
        metavar="K",
        help="How many antennas to use; all if unset.",
        rich_help_panel="Problem",
    ),
]
TotalPower = Annotated[
    str | None, _problem_option("--sum-power", "P", "The total power budget, such as 1 or 30dBm.")
]
AntennaPower = Annotated[
    str | None,
    _problem_option(
        "--antenna-power",
        "P",
        "Each antenna's budget: a number, dBm, a list, or FILE[:VARIABLE][:dBm].",
    ),
]
Noise = Annotated[
    str | None,
    _problem_option(
        "--noise",
        "S",
        "The noise variance, 1 unless told: a number, dBm, a list with one for each user, or "
        "FILE[:VARIABLE][:dBm].",
    ),
]
Groups = Annotated[
    str | None,
    _problem_option(
        "--groups",
        "G",
        "Groups with their own messages: a count (user m joins group m mod G), a list of numbers "
        "or names with one for each user, or FILE[:VARIABLE].",
    ),
]


def read_channels(file: Path, **file_flags: Any) -> Channels:
    """`load_channels`, with its warnings as plain lines on standard error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ChannelWarning)
        channels = load_channels(file, **file_flags)
    for warning in channels.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    return channels


def warn_of_units(power: str | None, noise: str | None) -> None:
    if warning := unit_warning(power, noise):
        typer.echo(f"Warning: {warning}", err=True)


def refuse_without_file(**file_flags: Any) -> None:
    """Refuse flags that describe a file, for a command that was given none."""
    for name, value in file_flags.items():
        if value is not None and value is not False:
            raise ValueError(
                f"--{name.replace('_', '-')} describes a channel file; name the file, or leave "
                "the flag out"
            )
