"""The one reader of channel files."""

import os
import warnings

import numpy as np

from comparison.channels.axes import (
    Axes,
    Pick,
    pick_text,
)
from comparison.channels.channels import Channels, ChannelWarning, Numbering, counted
from comparison.channels.contents import (
    UnreadableFile,
    joined,
    shape_text,
)
from comparison.channels.formats import naming_faults
from comparison.channels.layout import Layout
from comparison.channels.parts import Part, open_parts, pairing_doubts
from comparison.channels.polar import Polar
from fastsolvers.core import ComplexArray

NONE_DROPPED = "dropped no users"


def load_channels(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: Axes | None = None,
    imag: str | os.PathLike[str] | None = None,
    imag_var: str | None = None,
    conjugate: bool = False,
    pick_users: Pick | None = None,
    pick_antennas: Pick | None = None,
    pick_trials: Pick | None = None,
    drop_missing: bool = False,
    drop_zero: bool = False,
    labels: str | None = None,
    polar: str | None = None,
) -> Channels:
    """Read a channel from a MATLAB, Octave, NumPy, HDF5, NetCDF, Excel or text file.

    - `var` names the variable, with dots for nesting. A file with one matrix needs none.
    - `axes` has one entry for each axis, in the order that the file's own program shows: "users",
      "antennas", "trials", "parts" (real, then imaginary) or an index from 0, as in
      "antennas,users,5".
    - `imag` is a second file, and `imag_var` a second variable, that holds the imaginary part.
    - `polar` ("rad", "deg", "db,deg", "power,rad" and so on) says that the two parts are amplitude
      and phase, and in which units.
    - `conjugate` is for files that hold h, where a row of H is hᴴ.
    - The `pick_` options take slices and lists in the file's numbering, from 0.
    - `drop_missing` and `drop_zero` then drop the users with a missing entry or an all-zero
      channel, in any trial.
    - `labels` ("none", "header", "index" or "both") says whether a text file's first row and first
      column of numbers are labels, where the file leaves that open.

    Raises ValueError, with the cause, its place and the remedy, for whatever cannot be read.
    """
    picks = {"trials": pick_trials, "users": pick_users, "antennas": pick_antennas}
    units = None if polar is None else Polar.parse(polar)
    with open_parts(path, var, imag, imag_var, labels, axes) as parts, naming_faults(path):
        real = parts[0]
        layout = Layout.plan(parts, axes, picks)
        doubts = layout.doubts(parts, picks)
        if "parts" not in layout.entries:
            doubts = [*pairing_doubts(parts, units is not None), *doubts]
        values = layout.read(parts)
        H, values = combined(values, units)
        doubts += units.doubts(values[1]) if units else []
        keep, dropped = _usable_users(H, layout, parts, values, drop_missing, drop_zero)
    H = H if keep.all() else H[:, keep]
    H = np.ascontiguousarray(H.conj() if conjugate else H)

    users, antennas = (np.asarray(layout.wanted[role]) for role in ("users", "antennas"))
    notes = [note for part in parts for note in part.array.notes]
    notes += [f"{role} {pick_text(pick)}" for role, pick in picks.items() if pick is not None]
    notes += [_dropped_text(dropped, len(users))] * bool(dropped)
    notes += [f"amplitude and phase ({units})"] * bool(units)
    notes += ["conjugated"] * bool(conjugate) + ["all entries are real"] * (not H.imag.any())
    doubts += [doubt for part in parts for doubt in part.array.warnings]
    for doubt in doubts:
        warnings.warn(doubt, ChannelWarning, stacklevel=2)
    options = {
        "path": os.fspath(path),
        "var": real.name or None,
        "axes": layout.text,
        "imag": None if imag is None else os.fspath(imag),
        "imag_var": parts[1].name or None if len(parts) == 2 else None,
        "conjugate": bool(conjugate),
        **{f"pick_{role}": pick_text(pick) for role, pick in picks.items() if pick is not None},
        "drop_missing": bool(drop_missing),
        "drop_zero": bool(drop_zero),
        "labels": labels,
        "polar": units and str(units),
    }
    return Channels(
        H if "trials" in layout.entries else H[0],
        Numbering(layout.totals["users"], users, users[keep]),
        Numbering(layout.totals["antennas"], antennas, antennas),
        (" and " if units else " + i·").join(part.title for part in parts)
        + f" ({shape_text(real.array.shape)} as {layout.text})",
        tuple(dict.fromkeys(notes)),
        tuple(doubts),
        {key: value for key, value in options.items() if value},
        {cause: count for cause, count in dropped.items() if count},
    )


def combined(
    values: list[np.ndarray], units: Polar | None
) -> tuple[ComplexArray, list[np.ndarray]]:
    """The complex array that one or two parts make, and the parts with any amplitude as linear."""
    if units is None:
        H = joined(*values) if len(values) == 2 else np.asarray(values[0], dtype=np.complex128)
        return H, values
    if len(values) != 2:
        raise UnreadableFile(
            "--polar needs the phase too: give --imag-var, --imag, or parts in --axes"
        )
    values = [units.linear(values[0]), values[1]]
    return units.combine(*values), values


def _usable_users(
    H: ComplexArray,
    layout: Layout,
    parts: list[Part],
    values: list[np.ndarray],
    drop_missing: bool,
    drop_zero: bool,
) -> tuple[np.ndarray, dict[str, int]]:
    """A mask of the users to keep, and a count for each cause. Refuses what is not dropped."""
    keep, dropped = np.ones(H.shape[1], dtype=bool), {}
    missing = np.any([np.isnan(entries).any(axis=(0, 2)) for entries in values], axis=0)
    if drop_missing:
        keep &= ~missing
        dropped["missing"] = int(missing.sum())
    for half, entries in enumerate(values):
        part = parts[half % len(parts)]
        bad = ~np.isfinite(entries) & keep[:, None]
        if bad.any():
            first = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
            fault, remedy = "an infinite entry", "mend it, or leave that user out with --pick-users"
            if np.isnan(entries[first]):
                fault = "a missing (NaN) entry"
                remedy = f"--drop-missing drops the {counted(missing.sum(), 'user')} affected"
                if missing.all():
                    remedy = "every user has one, so leave out dead antennas with --pick-antennas"
            raise UnreadableFile(
                f"{part.name or _unnamed(part, parts)} has {fault} at "
                f"{layout.place(part.array, first, half)}; {remedy}"
            )
    silent = ~H.any(axis=2) & keep
    if drop_zero:
        zero = silent.any(axis=0)
        keep &= ~zero
        dropped["zero"] = int(zero.sum())
    elif silent.any():
        trial, user = np.argwhere(silent)[0]
        raise UnreadableFile(
            f"{parts[0].name or 'the channel'} is all zero for the user that starts at "
            f"{layout.place(parts[0].array, (trial, user, 0))}, so every beamformer gives SNR 0; "
            "drop such users with --drop-zero, or leave them out with --pick-users"
        )
    if not keep.any():
        raise UnreadableFile(
            f"no user is left: {_dropped_text(dropped, len(keep))}; pick other users, or leave "
            "out a dead antenna with --pick-antennas"
        )
    return keep, dropped


def _unnamed(part: Part, parts: list[Part]) -> str:
    return "it" if part is parts[0] else f"its imaginary part, {part.path.name},"


def _dropped_text(dropped: dict[str, int], picked: int) -> str:
    causes = {"missing": "missing entries", "zero": "an all-zero channel"}
    parts = [
        f"dropped {count} of {counted(picked, 'user')} for {causes[cause]}"
        for cause, count in dropped.items()
        if count
    ]
    return ", and ".join(parts) or NONE_DROPPED
