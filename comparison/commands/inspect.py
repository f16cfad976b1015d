"""`beamselect inspect`: what a channel file holds, and a `solve` command to start from."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from rich.table import Table

from comparison.channels import Channels
from comparison.channels.formats import naming_faults, open_file
from comparison.channels.guessing.preview import Magnitudes, likeliest_channel, user_gains_db
from comparison.channels.guessing.proposal import Proposal, propose
from comparison.channels.reading.axes import axis_entries
from comparison.channels.reading.parts import Halves
from comparison.channels.reading.screening import NoUsableUser
from comparison.channels.stored.contents import Array, Other
from comparison.channels.stored.variables import (
    Listing,
    choose_variable,
    lengths_text,
    list_variables,
)
from comparison.commands.channel_options import ChannelFileOptions
from comparison.commands.flag_sets import Only, spelled, with_flag_sets
from comparison.commands.quoting import command_line
from comparison.commands.terminal import plain_console

EXAMPLES = ("inspect campus.mat", "inspect campus.mat --var H", "inspect user0.npy user1.npy")

_FLAGS = ("var", "imag", "imag_var", "labels", "polar", "covariances", "axes")
_WHOLE_READINGS = {
    "subcarriers": "the subcarriers of a band",
    "receive": "a user's own antennas",
    "sites": "access points (then give --site-power)",
    "trials": "separate channels (then use beamselect compare)",
}
_PATH_LOSS_DB = -30
_MAX_ROWS = 60
_USERS_TO_START_WITH = 50


@with_flag_sets
def command(
    file: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="A channel file, or one file for each user."),
    ],
    reading: Annotated[ChannelFileOptions, Only(*_FLAGS)],
) -> None:
    """List a channel file's variables, and print a solve command to start from."""
    files = list(file) if isinstance(file, list) else [file]
    options = {name: getattr(reading, name) for name in _FLAGS}
    name, halves = _print_variables(files[0], reading)
    options["var"] = name or None
    if halves is not None and (halves.imag is None or _are_halves(files, halves)):
        files = files if halves.imag is None else [halves.path]
        options |= {"var": halves.var or None, "imag": halves.imag, "imag_var": halves.imag_var}
    guess_polar = reading.polar is None and halves is not None and halves.is_polar
    proposal = propose(files, options, guess_polar=guess_polar)

    try:
        channels = proposal.read_sample()
    except NoUsableUser as error:
        if proposal.guess is None:
            raise
        typer.echo(f"\nRead as     nothing, with the guess --axes {proposal.options['axes']}")
        typer.echo(f"Warning     {error}")
        return
    _print_reading(channels, proposal)
    remarks = _remarks(channels, proposal, guess_polar)
    typer.echo("\n".join(["", *remarks, "", _solve_command(channels, proposal)]))


def _print_variables(file: Path, reading: ChannelFileOptions) -> tuple[str, Halves | None]:
    """Print the table. Returns the channel's name, and the pair of halves that it belongs to."""
    has_parts = reading.axes is not None and "parts" in axis_entries(reading.axes)
    with open_file(file, reading.labels) as opened:
        with naming_faults(file):
            listing = list_variables(opened.root, ragged=True)
            wanted = (likeliest_channel(listing) or None) if reading.var is None else reading.var
            name, array = choose_variable(opened.root, wanted, ragged=True)
            halves = None
            if not (reading.imag or reading.imag_var or has_parts or array.is_complex):
                halves = Halves.around(file.expanduser(), opened.root, name)
        table = _table(file, listing if reading.var is None else {name: array})
    typer.echo(f"{file}: {opened.format}")
    plain_console().print(table)
    return name, halves


def _are_halves(files: list[Path], halves: Halves) -> bool:
    return {file.expanduser() for file in files} <= {halves.path, halves.imag}


def _print_reading(channels: Channels, proposal: Proposal) -> None:
    gains, users = user_gains_db(channels), channels.users.kept
    typer.echo(f"\nRead as     {channels.describe()}")
    typer.echo(
        f"User gains  spread {np.ptp(gains):.1f} dB: mean |h|² from {gains.min():.1f} dB (user "
        f"{users[gains.argmin()]}) to {gains.max():.1f} dB (user {users[gains.argmax()]})"
    )
    if (gains := proposal.slice_gains_db).size:
        typer.echo(
            f"{'':12}spread {np.ptp(gains):.1f} dB over {gains.size:,} users, if those at each "
            "index of the other axes count as further users"
        )
    for warning in channels.warnings:
        typer.echo(f"Warning     {warning}")


def _remarks(channels: Channels, proposal: Proposal, guess_polar: bool) -> list[str]:
    options = proposal.options
    remarks = _remarks_on_guess(proposal)
    if guess_polar:
        remarks.append(f"--polar {options['polar']} is a guess at the units of the two parts.")
    if "parts" in proposal.entries and not options["polar"]:
        remarks.append(
            "parts takes an axis of length 2 for the real and then the imaginary part. Some CSI "
            "tools store the imaginary part first; --conjugate mends that."
        )
    if proposal.array.caveat:
        remarks.append(proposal.array.caveat)
    if not channels.H.imag.any():
        remarks.append(
            "All entries are real. If that is half of the channel, name the other half with "
            "--imag-var or --imag, or with parts in --axes."
        )
    if channels.subcarriers is not None:
        remarks.append(
            "Each subcarrier gets its own beamformer, and they share the power. Add --one-beam "
            "for one beamformer on all of them."
        )
    if channels.is_covariance:
        remarks.append("A user's SNR is w^H R w / noise. Add --conjugate if it is w^H conj(R) w.")
    else:
        remarks.append("Add --conjugate if the file holds h and a user receives h^H w.")
    if (gain := np.median(user_gains_db(channels))) < _PATH_LOSS_DB:
        remarks.append(
            f"The gains are near {gain:.0f} dB, so a power and a noise of 1 give an SNR about as "
            "low. Give your real values, such as a power of 30dBm and --noise -90dBm."
        )
    return [*remarks, "With your own K, power and noise, start from:"]


def _remarks_on_guess(proposal: Proposal) -> list[str]:
    guess = proposal.guess
    if guess is None:
        return []
    basis = "with no basis in the file, which does not say which axis is which"
    if guess.basis:
        basis = f"from {guess.basis}"
    axes = proposal.options["axes"]
    remarks = [f"--axes {axes} is a guess, {basis}: check it against the file's source."]
    if guess.others:
        remarks.append(f"It takes the array for {guess.meaning}. The shape also fits:")
        remarks += [
            f"  --axes {','.join(each.entries)}  for {each.meaning}" for each in guess.others
        ]
    if guess.others or "receive" in guess.entries:
        remarks.append(
            "In an uplink file the base station receives. Its axis is still called antennas, and "
            "the user's own is called receive. The downlink needs no conjugate."
        )
    if "subcarriers" in proposal.entries and "subcarriers" not in guess.entries:
        remarks.append(
            "The channel changes smoothly along one axis, so that is taken for subcarriers. If it "
            "is time or position, write an index or trials for it."
        )
    if not guess.others:
        remarks += _whole_readings(proposal)
    if proposal.is_square:
        remarks.append("There are as many users as antennas, so a wrong order raises no error.")
    return remarks


def _whole_readings(proposal: Proposal) -> list[str]:
    """The ways to use the longest axis that the guess cuts to one index."""
    entries, shape = proposal.entries, proposal.array.shape
    cut = [axis for axis, entry in enumerate(entries) if isinstance(entry, int) and shape[axis] > 1]
    if not cut:
        return []
    axis = max(cut, key=lambda axis: shape[axis])
    lines = [f"It reads only one of the {shape[axis]} indices of axis {axis}. To use them all:"]
    for word, meaning in _WHOLE_READINGS.items():
        if word not in entries and (word == "trials" or not proposal.options["covariances"]):
            axes = ",".join(map(str, (*entries[:axis], word, *entries[axis + 1 :])))
            lines.append(f"  --axes {axes}  if they are {meaning}")
    return lines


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
        table.add_row(name or "(no name)", lengths_text(node) + names, kind, *_sizes(file, node))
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


def _solve_command(channels: Channels, proposal: Proposal) -> str:
    words = ["beamselect", "solve"]
    words += [f"./{file}" if str(file).startswith("-") else str(file) for file in proposal.files]
    for name, value in proposal.options.items():
        words += _flag_words(name, value)
    users = channels.users
    if len(users.kept) > _USERS_TO_START_WITH or len(users.picked) < users.total:
        words += ["--pick-users", f"0:{users.kept[:_USERS_TO_START_WITH][-1] + 1}"]
    words += [f"--drop-{cause}" for cause in channels.dropped]
    words += _words_for_zero_links(channels)
    chains = max(1, channels.shape[-1] // 4)
    budget = "--sum-power" if channels.sites is None else "--site-power"
    return command_line([*words, "-k", str(chains), budget, "1", "--noise", "1"])


def _words_for_zero_links(channels: Channels) -> list[str]:
    """Leave out the subcarriers on which some user receives nothing, or else use one beam."""
    if channels.subcarriers is None:
        return []
    links = channels.H[:_USERS_TO_START_WITH]
    reaches_all = links.reshape(*links.shape[:2], -1).any(axis=2).all(axis=0)
    if reaches_all.all():
        return []
    if not reaches_all.any():
        return ["--one-beam"]
    usable = channels.subcarriers.kept[reaches_all]
    runs = np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1)
    return ["--pick-subcarriers", ",".join(f"{run[0]}:{run[-1] + 1}" for run in runs)]


def _flag_words(name: str, value: Any) -> list[str]:
    flag = spelled(name)
    if value is None or value is False:
        return []
    return [flag] if value is True else [flag, str(value)]
