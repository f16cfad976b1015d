"""The one reader of channel files."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comparison.channels.axes import (
    ROLES,
    Axes,
    Pick,
    overshoots,
    parse_axes,
    parse_pick,
    pick_text,
)
from comparison.channels.channels import Channels, ChannelWarning, Numbering, counted
from comparison.channels.contents import (
    Array,
    Selection,
    UnreadableFile,
    check_size,
    joined,
    shape_text,
)
from comparison.channels.formats import naming_faults
from comparison.channels.parts import Part, lone_part, open_parts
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
) -> Channels:
    """Read a channel from a MATLAB, NumPy, HDF5, NetCDF or text file.

    - `var` names the variable, with dots for nesting. A file with one matrix needs none.
    - `axes` has one entry for each axis, in the order that the file's own program shows: "users",
      "antennas", "trials" or an index from 0, as in "antennas,users,5".
    - `imag` is a second file, and `imag_var` a second variable, that holds the imaginary part.
    - `conjugate` is for files that hold h, where a row of H is hᴴ.
    - The `pick_` options take slices and lists in the file's numbering, from 0.
    - `drop_missing` and `drop_zero` then drop the users with a missing entry or an all-zero
      channel, in any trial.
    - `labels` ("none", "header", "index" or "both") says whether a text file's first row and first
      column of numbers are labels, where the file leaves that open.

    Raises ValueError, with the cause, its place and the remedy, for whatever cannot be read.
    """
    picks = {"trials": pick_trials, "users": pick_users, "antennas": pick_antennas}
    with open_parts(path, var, imag, imag_var, labels) as parts:
        real = parts[0]
        with naming_faults(path):
            layout = _Layout.plan(real, axes, picks)
            doubts = [*lone_part(parts), *layout.doubts(real, picks)]
        values = [layout.read(part) for part in parts]
    H = joined(*values) if len(values) == 2 else np.asarray(values[0], dtype=np.complex128)
    with naming_faults(path):
        keep, dropped = _usable_users(H, layout, parts, values, drop_missing, drop_zero)
    H = H if keep.all() else H[:, keep]
    H = np.ascontiguousarray(H.conj() if conjugate else H)

    users, antennas = (np.asarray(layout.wanted[role]) for role in ("users", "antennas"))
    notes = [note for part in parts for note in part.array.notes]
    notes += [f"{role} {pick_text(pick)}" for role, pick in picks.items() if pick is not None]
    notes += [_dropped_text(dropped, len(users))] * bool(dropped)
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
    }
    return Channels(
        H if "trials" in layout.entries else H[0],
        Numbering(layout.totals["users"], users, users[keep]),
        Numbering(layout.totals["antennas"], antennas, antennas),
        " + i·".join(part.title for part in parts)
        + f" ({shape_text(real.array.shape)} as {layout.text})",
        tuple(dict.fromkeys(notes)),
        tuple(doubts),
        {key: value for key, value in options.items() if value},
        {cause: count for cause, count in dropped.items() if count},
    )


@dataclass(frozen=True)
class _Layout:
    """What each axis of the stored array means, and the positions wanted in each role."""

    entries: tuple[str | int, ...]
    totals: dict[str, int]
    wanted: dict[str, Sequence[int]]

    @classmethod
    def plan(cls, part: Part, axes: Axes | None, picks: dict[str, Pick | None]) -> "_Layout":
        entries = parse_axes(axes, part.array, part.name)
        if picks["trials"] is not None and "trials" not in entries:
            raise UnreadableFile("--pick-trials needs an axis named trials in --axes")
        lengths = dict(zip(entries, part.array.shape, strict=True))
        totals = {role: lengths.get(role, 1) for role in ROLES}
        try:
            wanted = {role: parse_pick(picks[role], totals[role], role) for role in ROLES}
        except ValueError as error:
            raise UnreadableFile(str(error)) from None
        layout = cls(entries, totals, wanted)
        check_size([len(positions) for positions in layout.selection])
        return layout

    @property
    def text(self) -> str:
        return ",".join(map(str, self.entries))

    @property
    def selection(self) -> Selection:
        return tuple(
            self.wanted[entry] if isinstance(entry, str) else range(entry, entry + 1)
            for entry in self.entries
        )

    def read(self, part: Part) -> np.ndarray:
        """The wanted entries, as trials × users × antennas."""
        with naming_faults(part.path):
            values = part.array.read(self.selection)
        named = [self.entries.index(role) for role in ROLES if role in self.entries]
        values = np.moveaxis(values, named, range(len(named)))
        return values.reshape([len(self.wanted[role]) for role in ROLES])

    def doubts(self, part: Part, picks: dict[str, Pick | None]) -> list[str]:
        doubts = [
            f"--pick-{role} reaches past the end: there are only {counted(total, role[:-1])}"
            for role, total in self.totals.items()
            if overshoots(picks[role], total)
        ]
        for entry, name in zip(self.entries, part.array.axis_names, strict=False):
            if {entry, name.lower().removesuffix("s") + "s"} == {"users", "antennas"}:
                doubts.append(f"the axis that the file calls {name} is read as {entry}; see --axes")
        return doubts

    def place(self, array: Array, found: Sequence[int]) -> str:
        """Where an entry of the result lies in the file."""
        numbers = {role: self.wanted[role][at] for role, at in zip(ROLES, found, strict=True)}
        index = tuple(numbers[e] if isinstance(e, str) else e for e in self.entries)
        roles = ", ".join(f"{role[:-1]} {numbers[role]}" for role in ROLES if role in self.entries)
        if array.locate is not None:
            return f"{array.locate(index)} ({roles}, counting from 0)"
        where = "row {}, column {}".format(*index) if len(index) == 2 else f"index {list(index)}"
        return f"{where} ({roles}; all counting from 0)"


def _usable_users(
    H: ComplexArray,
    layout: _Layout,
    parts: list[Part],
    values: list[np.ndarray],
    drop_missing: bool,
    drop_zero: bool,
) -> tuple[np.ndarray, dict[str, int]]:
    """A mask of the users to keep, and a count for each cause. Refuses what is not dropped."""
    keep, dropped = np.ones(H.shape[1], dtype=bool), {}
    missing = np.isnan(H).any(axis=(0, 2))
    if drop_missing:
        keep &= ~missing
        dropped["missing"] = int(missing.sum())
    for part, entries in zip(parts, values, strict=True):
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
                f"{layout.place(part.array, first)}; {remedy}"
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
