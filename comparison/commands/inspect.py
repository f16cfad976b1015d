"""`beamselect inspect`: what a channel file holds, and a `solve` command for each reading."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from rich.table import Table

from comparison.channels import Channels
from comparison.channels.formats import naming_faults, open_file
from comparison.channels.guessing.cautions import cautions_for
from comparison.channels.guessing.preview import Magnitudes, likeliest_channel, user_gains_db
from comparison.channels.guessing.proposal import Proposal, propose
from comparison.channels.reading.axes import axis_entries
from comparison.channels.reading.parts import Halves
from comparison.channels.reading.screening import NoUsableUser
from comparison.channels.stored.contents import Array, Other
from comparison.channels.stored.numbered import pattern_around
from comparison.channels.stored.patterns import is_pattern
from comparison.channels.stored.variables import (
    Listing,
    choose_variable,
    lengths_text,
    list_variables,
)
from comparison.commands.channel_options import ChannelFileOptions
from comparison.commands.flag_sets import Only, with_flag_sets
from comparison.commands.proposed_command import solve_command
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

_Choice = tuple[Channels, Proposal]


@with_flag_sets
def command(
    file: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="A channel file, or one file for each user."),
    ],
    reading: Annotated[ChannelFileOptions, Only(*_FLAGS)],
) -> None:
    """List a channel file's variables, and print a solve command for each plausible reading."""
    files = list(file) if isinstance(file, list) else [file]
    options = {name: None for name in _FLAGS} | {"covariances": False} | reading.arguments()
    name, halves, listing = _print_variables(files[0], options)
    options["var"] = name or None
    if halves is not None and (halves.imag is None or _are_halves(files, halves)):
        files = files if halves.imag is None else [halves.path]
        options |= {"var": halves.var or None, "imag": halves.imag, "imag_var": halves.imag_var}
    guess_polar = reading.polar is None and halves is not None and halves.is_polar
    proposals = propose(files, options, guess_polar=guess_polar)
    is_open = len(files) == 1 and not reading.var and reading.axes is None
    if is_open and (numbered := _numbered_variables(options, listing)):
        with contextlib.suppress(ValueError):  # the variables need not be alike
            proposals = propose(files, options | numbered, guess_polar=guess_polar) + proposals

    try:
        readable = _readable(proposals)
    except NoUsableUser as error:
        if proposals[0].guess is None:
            raise
        typer.echo(f"\nRead as     nothing, with the guess --axes {proposals[0].options['axes']}")
        typer.echo(f"Warning     {error}")
        return
    channels, proposal = readable[0]
    _print_reading(channels, proposal)
    typer.echo("\n".join(["", *_remarks(readable, guess_polar), *_commands(readable)]))


def _print_variables(file: Path, options: dict[str, Any]) -> tuple[Any, Halves | None, Listing]:
    """Print the table. Returns the channel's name or names, its pair of halves, and the listing."""
    var, axes = options["var"], options["axes"]
    has_other_half = options["imag"] or options["imag_var"] or "parts" in axis_entries(axes or [])
    halves = None
    with open_file(file, options["labels"]) as opened:
        with naming_faults(file):
            shown = listing = list_variables(opened.root, ragged=True)
            if not isinstance(var, list) and not is_pattern(opened.root, var):
                wanted = (likeliest_channel(listing) or None) if var is None else var
                name, array = choose_variable(opened.root, wanted, ragged=True)
                shown, var = listing if var is None else {name: array}, name
                if not (has_other_half or array.is_complex):
                    halves = Halves.around(file.expanduser(), opened.root, name)
        table = _table(file, shown)
    typer.echo(f"{file}: {opened.format}")
    plain_console().print(table)
    return var, halves, listing


def _numbered_variables(options: dict[str, Any], listing: Listing) -> dict[str, str | None]:
    """The patterns for the channel's variables and their like, if those are numbered."""
    names = {key: options[key] for key in ("var", "imag_var") if isinstance(options[key], str)}
    patterns = {key: pattern_around(name, listing) for key, name in names.items()}
    return patterns if all(patterns.values()) else {}


def _readable(proposals: list[Proposal]) -> list[_Choice]:
    """The proposals that the file can be read by. With none, the first one's fault is raised."""
    readable, faults = [], []
    for proposal in proposals:
        try:
            readable.append((proposal.read_sample(), proposal))
        except ValueError as fault:
            faults.append(fault)
    if not readable:
        raise faults[0]
    return readable


def _commands(choices: list[_Choice]) -> list[str]:
    if len(choices) == 1:
        guess = choices[0][1].guess
        lines = [f"It takes the array for {guess.meaning}."] if guess and guess.meaning else []
        lines.append("With your own K, power and noise, start from:")
        return [*lines, "", solve_command(*choices[0])]
    lines = [
        "",
        f"The file fits {len(choices)} readings, and the lines above are for the first. Choose by "
        "the file's source, and give your own K, power and noise.",
    ]
    for channels, proposal in choices:
        shape = channels.describe().partition(", from ")[0]
        meaning = proposal.guess.meaning if proposal.guess else ""
        heading = f"If it holds {meaning} ({shape}):" if meaning else f"If it holds {shape}:"
        lines += ["", heading, solve_command(channels, proposal)]
    return lines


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


def _remarks(choices: list[_Choice], guess_polar: bool) -> list[str]:
    channels, proposal = choices[0]
    options = proposal.options
    remarks = _remarks_on_guess(proposal)
    guesses = [each.guess for _, each in choices if each.guess]
    if any("uplink" in guess.meaning or "receive" in guess.entries for guess in guesses):
        remarks.append(
            "In an uplink file the base station receives. Its axis is still called antennas, and "
            "the user's own is called receive. The downlink needs no conjugate."
        )
    if any(guess.conjugate for guess in guesses):
        remarks.append(
            "The cell-free book's H does not say how many sites its antennas form. Give their "
            "number with --sites, and --site-power in place of --sum-power."
        )
    cautions = cautions_for(proposal.array.shape, proposal.entries, proposal.array.from_matlab)
    remarks += [caution.full for caution in cautions]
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
    return remarks


def _remarks_on_guess(proposal: Proposal) -> list[str]:
    guess = proposal.guess
    if guess is None:
        return []
    basis = "with no basis in the file, which does not say which axis is which"
    if guess.basis:
        basis = f"from {guess.basis}"
    axes = proposal.options["axes"]
    remarks = [f"--axes {axes} is a guess, {basis}: check it against the file's source."]
    if "subcarriers" in proposal.entries and "subcarriers" not in guess.entries:
        remarks.append(
            "The channel changes smoothly along one axis, so that is taken for subcarriers. If it "
            "is time or position, write an index or trials for it."
        )
    if not guess.meaning:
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
