"""`beamselect inspect`: what a channel file holds, and a `solve` command to start from."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from rich.table import Table

from comparison.channels import Channels, ChannelWarning, load_channels
from comparison.channels.axes import axis_entries, parse_axes
from comparison.channels.contents import Array, Other, shape_text
from comparison.channels.formats import naming_faults, open_file
from comparison.channels.guess import Guess, guess_axes
from comparison.channels.parts import Halves, Part, open_parts
from comparison.channels.polar import Polar
from comparison.channels.preview import (
    MAX_PREVIEW_ENTRIES,
    Magnitudes,
    all_gains_db,
    gains_db,
    leading_values,
    likeliest_channel,
)
from comparison.channels.reader import NONE_DROPPED
from comparison.channels.variables import Listing, choose_variable, list_variables
from comparison.commands.channel_options import ChannelFileOptions
from comparison.commands.flag_sets import Only, with_flag_sets
from comparison.commands.quoting import command_line
from comparison.commands.terminal import plain_console

EXAMPLES = ("inspect campus.mat", "inspect campus.mat --var H")

_MAX_ROWS = 60
_TELLING_SPREAD_DB = 10
_USERS_TO_START_WITH = 50


@with_flag_sets
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A channel file.")],
    reading: Annotated[
        ChannelFileOptions, Only("var", "axes", "imag", "imag_var", "polar", "labels")
    ],
) -> None:
    """List a channel file's variables, and print a solve command to start from."""
    var, axes, labels = reading.var, reading.axes, reading.labels
    imag, imag_var, polar = reading.imag, reading.imag_var, reading.polar
    has_parts = axes is not None and "parts" in axis_entries(axes)
    with open_file(file, labels) as opened:
        with naming_faults(file):
            listing = list_variables(opened.root)
            likeliest = (likeliest_channel(listing) or None) if var is None else var
            name, array = choose_variable(opened.root, likeliest)
            halves = None
            if not (imag or imag_var or has_parts or array.is_complex):
                halves = Halves.around(file.expanduser(), opened.root, name)
        table = _table(file, listing if var is None else {name: array})
        typer.echo(f"{file}: {opened.format}")
        plain_console().print(table)
    if halves is not None:
        file, name, imag, imag_var = halves.path, halves.var or "", halves.imag, halves.imag_var
    options: dict[str, Any] = {"var": name or None, "imag": imag, "imag_var": imag_var}
    options["labels"] = labels

    remarks = []
    units = None if polar is None else Polar.parse(polar)
    with open_parts(file, **options, axes=axes) as parts, naming_faults(file):
        array, is_whole = parts[0].array, len(parts) == 2
        if units is None and halves is not None and halves.is_polar:
            names = [part.path.stem if imag else part.name for part in parts]
            units = Polar.guess(names, *leading_values(parts))
            remarks.append(f"--polar {units} is a guess at the units of amplitude and phase.")
        guess = guess_axes(array, is_whole=is_whole)
        entries = parse_axes(guess.axes if axes is None else axes, array, name, is_whole=is_whole)
        lengths = dict(zip(entries, array.shape, strict=True))
        is_square = lengths.get("users") == lengths["antennas"]
        if axes is None and is_square and guess.basis is None:
            entries, guess = _by_spread(parts, entries, units, guess)
        has_slices = any(
            length > 1 and entry not in ("users", "antennas", "parts")
            for entry, length in zip(entries, array.shape, strict=True)
        )
        gains = all_gains_db(parts, entries, units) if has_slices else np.zeros(0)

    options["polar"] = units and str(units)
    channels = _read_leniently(file, options, entries, lengths)
    options["axes"] = channels.options["axes"]
    typer.echo(f"\nRead as     {channels.describe()}\nUser gains  {_gains_text(channels)}")
    if gains.size:
        typer.echo(f"{'':12}spread {np.ptp(gains):.1f} dB over {gains.size:,} users of all slices")
    for warning in channels.warnings:
        typer.echo(f"Warning     {warning}")
    if axes is None:
        remarks[:0] = _remarks_on_guess(options["axes"], guess, is_square)
    remarks += [array.caveat] * bool(array.caveat)
    if not channels.H.imag.any():
        remarks.append(
            "All entries are real. If that is half of the channel, name the other half with "
            "--imag-var or --imag, or with parts in --axes."
        )
    remarks.append(
        "Add --conjugate if the file holds h and a user receives h^H w. "
        "With your own K, power and noise, start from:"
    )
    typer.echo("\n".join(["", *remarks, "", _solve_command(file, channels, options)]))


def _remarks_on_guess(axes: str, guess: Guess, is_square: bool) -> list[str]:
    basis = (
        f"from {guess.basis}"
        if guess.basis
        else "with no basis in the file, which does not say which axis is which"
    )
    remarks = [f"--axes {axes} is a guess, {basis}: check it against the file's source."]
    if "parts" in axes:
        remarks.append("It takes an axis of length 2 for the real and then the imaginary part.")
    if is_square:
        remarks.append("There are as many users as antennas, so a wrong order raises no error.")
    return remarks


def _table(file: Path, listing: Listing) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in ("variable", "shape", "type", "|entry|: least, median, largest", "missing"):
        table.add_column(heading, overflow="fold")
    for name, node in list(listing.items())[:_MAX_ROWS]:
        if isinstance(node, Other):
            table.add_row(name, "", node.kind)
            continue
        names = f" ({', '.join(node.axis_names)})" if node.axis_names else ""
        kind = "complex" if node.is_complex else "real"
        table.add_row(
            name or "(no name)", shape_text(node.shape) + names, kind, *_sizes(file, node)
        )
    if len(listing) > _MAX_ROWS:
        table.add_row(f"and {len(listing) - _MAX_ROWS} more")
    return table


def _sizes(file: Path, array: Array) -> tuple[str, str]:
    try:
        with naming_faults(file):
            found = Magnitudes.of(array)
    except ValueError as error:  # one damaged variable need not hide the others
        return str(error).removeprefix(f"{file}: "), ""
    sizes = ", ".join(f"{size:.3g}" for size in (found.sizes or ())[: 1 if array.size == 1 else 3])
    if found.entries < array.size:
        sizes += f" (first {found.entries:,} entries)"
    return sizes, f"{found.missing:,}" + f", {found.infinite:,} infinite" * bool(found.infinite)


def _by_spread(
    parts: list[Part], entries: tuple[str | int, ...], units: Polar | None, guess: Guess
) -> tuple[tuple[str | int, ...], Guess]:
    """Orient a square channel: path loss differs far more between users than between antennas."""
    gains = (all_gains_db(parts, entries, units, across) for across in ("antennas", "users"))
    as_is, swapped = (np.ptp(each) if each.size else 0.0 for each in gains)
    if abs(swapped - as_is) <= _TELLING_SPREAD_DB:
        return entries, guess
    if swapped > as_is:
        other: dict[str | int, str] = {"users": "antennas", "antennas": "users"}
        entries = tuple(other.get(entry, entry) for entry in entries)
    return entries, guess._replace(basis="the gains, which differ most between users")


def _read_leniently(
    file: Path, options: dict[str, Any], entries: Sequence[str | int], lengths: dict[str | int, int]
) -> Channels:
    """One matrix, or as many of its users as can be surveyed, without those that are unusable."""
    axes = [0 if entry == "trials" else entry for entry in entries]
    most = max(1, MAX_PREVIEW_ENTRIES // lengths["antennas"])
    pick = slice(0, most) if lengths.get("users", 1) > most else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ChannelWarning)
        channels = load_channels(
            file, **options, axes=axes, pick_users=pick, drop_missing=True, drop_zero=True
        )
    return replace(channels, notes=tuple(note for note in channels.notes if note != NONE_DROPPED))


def _gains_text(channels: Channels) -> str:
    gains, users = gains_db(channels.H), channels.users.kept
    return (
        f"spread {np.ptp(gains):.1f} dB: mean |h|² from {gains.min():.1f} dB (user "
        f"{users[gains.argmin()]}) to {gains.max():.1f} dB (user {users[gains.argmax()]})"
    )


def _solve_command(file: Path, channels: Channels, options: dict[str, Any]) -> str:
    words = ["beamselect", "solve", f"./{file}" if str(file).startswith("-") else str(file)]
    for flag, value in options.items():
        words += [] if value is None else [f"--{flag.replace('_', '-')}", str(value)]
    users = channels.users
    if len(users.kept) > _USERS_TO_START_WITH or len(users.picked) < users.total:
        words += ["--pick-users", f"0:{users.kept[:_USERS_TO_START_WITH][-1] + 1}"]
    words += [f"--drop-{cause}" for cause in channels.dropped]
    chains = max(1, channels.shape[1] // 4)
    return command_line([*words, "-k", str(chains), "--sum-power", "1", "--noise", "1"])
