"""The one reader of channel files."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels.channels import Channels, ChannelWarning, Numbering, counted
from comparison.channels.reading.axes import Axes, axis_entries
from comparison.channels.reading.extraction import Extract, Request, extract
from comparison.channels.reading.layout import ROLES, AxisPositions
from comparison.channels.reading.picks import Pick, overshoots, parse_pick, pick_text
from comparison.channels.reading.polar import Polar
from comparison.channels.reading.remarks import cut_notice
from comparison.channels.reading.screening import screen
from comparison.channels.stored.contents import check_size
from comparison.channels.stored.variables import lengths_text
from fastsolvers.core import ComplexArray

FilePath = str | os.PathLike[str]


def load_channels(
    path: FilePath | Sequence[FilePath],
    *,
    var: str | None = None,
    axes: Axes | None = None,
    imag: FilePath | None = None,
    imag_var: str | None = None,
    conjugate: bool = False,
    pick_users: Pick | None = None,
    pick_antennas: Pick | None = None,
    pick_trials: Pick | None = None,
    drop_missing: bool = False,
    drop_zero: bool = False,
    labels: str | None = None,
    polar: str | None = None,
    pick_subcarriers: Pick | None = None,
    covariances: bool = False,
) -> Channels:
    """Read a channel from a MATLAB, Octave, NumPy, HDF5, NetCDF, Excel or text file.

    Parameters
    ----------
    path : path, or list of paths
        The file. Each of several files holds one user.
    var : str, optional
        The variable, with dots for nesting. A file with one matrix needs none.
    axes : str or list, optional
        One entry for each axis, in the order that the file's own program shows, as in
        ``"antennas,users,5"``. An entry is an index from 0, or one of ``users``, ``antennas``,
        ``receive``, ``subcarriers``, ``sites``, ``paths`` (summed), ``trials`` and ``parts`` (real,
        then imaginary). A word on two axes merges them. With no ``users`` there is one user.
        A matrix is ``"users,antennas"`` by default.
    imag : path, optional
        A second file, which holds the imaginary part.
    imag_var : str, optional
        A second variable, which holds the imaginary part.
    conjugate : bool
        Conjugate what is read. Use it if the file holds h and a user receives hᴴw.
    pick_users, pick_antennas, pick_trials, pick_subcarriers : str, slice or list, optional
        What to keep, in the file's numbering from 0, such as ``"0:40"`` or ``[0, 3, 7]``.
    drop_missing, drop_zero : bool
        Drop the picked users that have a missing entry, or an all-zero channel, in any trial.
    labels : {"none", "header", "index", "both"}, optional
        Whether a text file's first row and first column of numbers are labels.
    polar : str, optional
        The two parts are amplitude and phase, in these units: ``"rad"``, ``"deg"``, ``"db,deg"``,
        ``"power,rad"`` and so on.
    covariances : bool
        The file holds an N × N matrix R for each user, whose SNR is wᴴRw / noise. `axes` then has
        ``antennas`` twice, and the first is the row.

    Returns
    -------
    Channels
        The array, the names of its axes, and how it was read. Subcarriers and trials that are
        zero for every user are left out, with a note.

    Raises
    ------
    ValueError
        If the file cannot be read as asked. The message gives the cause, its place and the remedy.

    Warns
    -----
    ChannelWarning
        If the file was read, but perhaps not as you meant.

    Examples
    --------
    >>> import numpy as np
    >>> from comparison import load_channels
    >>> np.save("band.npy", np.ones((4, 2, 8, 16), dtype=complex))
    >>> channels = load_channels("band.npy", axes="users,receive,antennas,subcarriers")
    >>> channels.axes, channels.shape
    (('users', 'subcarriers', 'receive', 'antennas'), (4, 16, 2, 8))
    """
    paths = _as_list(path, imag)
    picks = {
        "trials": pick_trials,
        "users": pick_users,
        "antennas": pick_antennas,
        "subcarriers": pick_subcarriers,
    }
    request = Request(
        var=var,
        axes=axes,
        imag=imag,
        imag_var=imag_var,
        labels=labels,
        units=None if polar is None else Polar.parse(polar),
        picks=picks if len(paths) == 1 else picks | {"users": None},
        covariances=bool(covariances),
        drop_missing=bool(drop_missing),
        one_user=len(paths) > 1,
    )
    found_warnings = []
    if request.one_user:
        n_users = len(paths)
        users = np.asarray(parse_pick(pick_users, n_users, "users"))
        extracts = [extract(paths[user], request) for user in users]
        if overshoots(pick_users, n_users):
            found_warnings.append(f"--pick-users reaches past the end: there are {n_users} files")
    else:
        extracts = [extract(paths[0], request)]
        n_users = extracts[0].layout.total("users")
        users = np.asarray(extracts[0].layout.wanted["users"])
    layout = extracts[0].layout

    H = _joined_by_user(extracts)
    kept = screen(H, extracts, users, drop_missing=bool(drop_missing), drop_zero=bool(drop_zero))
    for axis, mask in enumerate((kept.trials, kept.users, kept.subcarriers)):
        H = H if mask.all() else H.compress(mask, axis=axis)
    H, names = _without_unused_axes(H.conj() if conjugate else H, layout, request.covariances)

    notes = [note for each in extracts for note in each.notes]
    notes += [f"{role} {pick_text(pick)}" for role, pick in picks.items() if pick is not None]
    notes += kept.notes
    if any(each.H.shape[3] != extracts[0].H.shape[3] for each in extracts) or any(
        layout.entries[axis] == "receive" for axis in layout.array.ragged_axes
    ):
        notes.append("some users have fewer receive antennas")
    notes += [f"amplitude and phase ({request.units})"] * bool(request.units)
    notes += ["conjugated"] * bool(conjugate) + ["all entries are real"] * (not H.imag.any())
    found_warnings += [warning for each in extracts for warning in each.warnings] + kept.warnings
    for warning in dict.fromkeys(found_warnings):
        warnings.warn(warning, ChannelWarning, stacklevel=2)

    options = _options(paths, extracts, request)
    options |= {f"pick_{role}": pick_text(pick) for role, pick in picks.items() if pick is not None}
    options |= {"conjugate": bool(conjugate), "drop_zero": bool(drop_zero)}
    has_band = "subcarriers" in names
    return Channels(
        H,
        users=Numbering(n_users, users, users[kept.users]),
        antennas=_numbering(layout, "antennas"),
        source=_source(extracts, request),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(found_warnings)),
        options={key: value for key, value in options.items() if value},
        dropped={cause: count for cause, count in kept.dropped.items() if count},
        axes=names,
        subcarriers=_numbering(layout, "subcarriers", kept.subcarriers) if has_band else None,
        sites=layout.sites,
        total_sites=layout.total_sites,
        merge_order="F" if layout.array.from_matlab else "C",
        cut_notice=cut_notice(layout),
    )


def _as_list(path: FilePath | Sequence[FilePath], imag: FilePath | None) -> list[FilePath]:
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not paths:
        raise ValueError("path is an empty list; name at least one channel file")
    if len(paths) > 1 and imag is not None:
        raise ValueError(
            "--imag names one file, so it cannot go with several; keep both parts in each user's "
            "file, and give --imag-var or parts in --axes"
        )
    return paths


def _joined_by_user(extracts: list[Extract]) -> ComplexArray:
    """The users of all the files, where those with fewer receive antennas get zero rows."""
    first = extracts[0]
    if len(extracts) == 1:
        return first.H
    for other in extracts[1:]:
        for role in ("antennas", "subcarriers", "trials"):
            if other.layout.total(role) != first.layout.total(role):
                raise ValueError(
                    f"{other.path}: it has {counted(other.layout.total(role), role[:-1])}, but "
                    f"{first.path} has {first.layout.total(role)}; the users' files may differ "
                    "only in their receive antennas and paths, so check --axes"
                )
        if other.layout.total_sites != first.layout.total_sites:
            raise ValueError(f"{other.path}: its sites are not those of {first.path}")
    trials, _, subcarriers, _, antennas = first.H.shape
    rows = max(each.H.shape[3] for each in extracts)
    shape = (trials, len(extracts), subcarriers, rows, antennas)
    check_size(shape)
    H = np.zeros(shape, dtype=np.complex128)
    for user, each in enumerate(extracts):
        H[:, user, :, : each.H.shape[3]] = each.H[:, 0]
    return H


def _without_unused_axes(
    H: ComplexArray, layout: AxisPositions, covariances: bool
) -> tuple[ComplexArray, tuple[str, ...]]:
    lengths = dict(zip(ROLES, H.shape, strict=False))
    names = [
        role
        for role, length in lengths.items()
        if role in ("users", "antennas") or layout.stored_axes[role] or length > 1
    ]
    H = np.ascontiguousarray(H.reshape([lengths[role] for role in names]))
    return H, tuple("antennas" if covariances and role == "receive" else role for role in names)


def _numbering(layout: AxisPositions, role: str, kept: np.ndarray | None = None) -> Numbering:
    picked = np.asarray(layout.wanted[role])
    return Numbering(layout.total(role), picked, picked if kept is None else picked[kept])


def _source(extracts: list[Extract], request: Request) -> str:
    first = extracts[0]
    title = (" and " if request.units else " + i·").join(first.titles)
    source = f"{title} ({lengths_text(first.layout.array)} as {first.layout.text})"
    if len(extracts) > 1:
        return f"{source} to {Path(extracts[-1].path).name}, one user in each file"
    return source


def _options(paths: list[FilePath], extracts: list[Extract], request: Request) -> dict[str, Any]:
    """The arguments as they were understood. Several files may each have their own default."""
    first = extracts[0]
    names = [os.fspath(path) for path in paths]
    axes = first.layout.text
    if any(each.layout.text != axes for each in extracts):
        axes = "" if request.axes is None else ",".join(map(str, axis_entries(request.axes)))
    return {
        "path": names if request.one_user else names[0],
        "var": request.var if request.one_user else first.names[0],
        "axes": axes,
        "imag": None if request.imag is None else os.fspath(request.imag),
        "imag_var": first.names[1] if len(first.names) == 2 else None,
        "drop_missing": request.drop_missing,
        "labels": request.labels,
        "polar": request.units and str(request.units),
        "covariances": request.covariances,
    }
