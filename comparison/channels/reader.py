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
from comparison.channels.reading.origins import FilePath, Names, Origins, open_origins
from comparison.channels.reading.picks import Pick, overshoots, parse_pick, pick_text
from comparison.channels.reading.polar import Polar
from comparison.channels.reading.remarks import amplitude_warnings, cut_notice
from comparison.channels.reading.screening import screen
from comparison.channels.stored.contents import check_size
from comparison.channels.stored.variables import lengths_text
from fastsolvers.core import ComplexArray


def load_channels(
    path: FilePath | Sequence[FilePath],
    *,
    var: str | Sequence[str] | None = None,
    axes: Axes | None = None,
    imag: FilePath | None = None,
    imag_var: str | Sequence[str] | None = None,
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
    keep_bad_trials: bool = False,
    keep_zero: bool = False,
) -> Channels:
    """Read a channel from a MATLAB, Octave, NumPy, HDF5, NetCDF, Excel or text file.

    Parameters
    ----------
    path : path, or list of paths
        The file. Each of several files holds one user.
    var : str or list of str, optional
        The variable, with dots for nesting. A file with one matrix needs none. Each variable of a
        list, or of a pattern such as ``"link*.H"``, holds one user. ``*`` stands for a number.
    axes : str or list, optional
        One entry for each axis, in the order that the file's own program shows, as in
        ``"antennas,users,5"``. An entry is an index from 0, or one of ``users``, ``antennas``,
        ``receive``, ``subcarriers``, ``sites``, ``paths`` (summed), ``trials`` and ``parts`` (real,
        then imaginary). A word on two axes merges them. With no ``users`` there is one user.
        A matrix is ``"users,antennas"`` by default.
    imag : path, optional
        A second file, which holds the imaginary part.
    imag_var : str or list of str, optional
        A second variable, which holds the imaginary part; one for each that `var` names.
    conjugate : bool
        Conjugate what is read. Use it if the file holds h and a user receives hᴴw.
    pick_users, pick_antennas, pick_trials, pick_subcarriers : str, slice or list, optional
        What to keep, in the file's numbering from 0, such as ``"0:40"`` or ``[0, 3, 7]``.
    drop_missing, drop_zero : bool
        Drop the picked users that have a missing entry, or an all-zero channel, in any trial.
    labels : {"none", "header", "index", "both"}, optional
        Whether a text file's first row and first column of numbers are labels. ``"index:2"`` and
        ``"both:2"`` give the number of label columns.
    polar : str, optional
        The two parts are amplitude and phase, in these units: ``"rad"``, ``"deg"``, ``"db,deg"``,
        ``"power,rad"`` and so on.
    covariances : bool
        The file holds an N × N matrix R for each user, whose SNR is wᴴRw / noise. `axes` then has
        ``antennas`` twice, and the first is the row. With ``sites``, it holds each site's block.
    keep_bad_trials : bool
        Keep the trials that have a missing entry or a silent user, for `solve_batch` to report.
    keep_zero : bool
        Accept users whose channel is all zero, for a problem that need not serve every user.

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
    >>> np.save("band.npy", np.full((4, 2, 8, 16), 1 + 1j))
    >>> channels = load_channels("band.npy", axes="users,receive,antennas,subcarriers")
    >>> channels.axes, channels.shape
    (('users', 'subcarriers', 'receive', 'antennas'), (4, 16, 2, 8))
    """
    picks = {
        "trials": pick_trials,
        "users": pick_users,
        "antennas": pick_antennas,
        "subcarriers": pick_subcarriers,
    }
    found_warnings = []
    with open_origins(path, var=var, imag=imag, imag_var=imag_var, labels=labels) as origins:
        request = Request(
            axes=axes,
            units=None if polar is None else Polar.parse(polar),
            picks=picks | {"users": None} if origins.one_user_each else picks,
            covariances=bool(covariances),
            drop_missing=bool(drop_missing),
            one_user=origins.one_user_each,
            keep_bad_trials=bool(keep_bad_trials),
        )
        n_users = len(origins.all)
        users = np.asarray(parse_pick(pick_users, n_users, "users") if request.one_user else [0])
        picked = [origins.all[user] for user in users]
        extracts = [extract(origin, origins.roots(origin), request) for origin in picked]
    if not request.one_user:
        n_users = extracts[0].layout.total("users")
        users = np.asarray(extracts[0].layout.wanted["users"])
    elif overshoots(pick_users, n_users):
        found_warnings.append(
            f"--pick-users reaches past the end: there are {n_users} {_holder(origins)}s"
        )
    layout = extracts[0].layout

    H = _joined_by_user(extracts)
    kept = screen(
        H,
        extracts,
        users,
        drop_missing=bool(drop_missing),
        drop_zero=bool(drop_zero),
        keep_zero=bool(keep_zero),
        keep_bad_trials=request.keep_bad_trials,
    )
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
    if not (covariances or polar or any(each.is_half for each in extracts)):
        found_warnings += amplitude_warnings(
            np.where(np.isfinite(H), H, 0) if keep_bad_trials else H
        )
    for warning in dict.fromkeys(found_warnings):
        warnings.warn(warning, ChannelWarning, stacklevel=2)

    options = _options(origins, extracts, request, var, imag_var) | {"labels": labels}
    options |= {f"pick_{role}": pick_text(pick) for role, pick in picks.items() if pick is not None}
    options |= {"conjugate": bool(conjugate), "drop_zero": bool(drop_zero)}
    has_band = "subcarriers" in names
    return Channels(
        H,
        users=Numbering(n_users, users, users[kept.users]),
        antennas=_numbering(layout, "antennas"),
        source=_source(origins, extracts, request),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(found_warnings)),
        options={key: value for key, value in options.items() if value},
        dropped={cause: count for cause, count in kept.dropped.items() if count},
        axes=names,
        subcarriers=_numbering(layout, "subcarriers", kept.subcarriers) if has_band else None,
        trials=_numbering(layout, "trials", kept.trials) if "trials" in names else None,
        sites=layout.sites,
        total_sites=layout.total_sites,
        merge_order="F" if layout.array.from_matlab else "C",
        cut_notice=cut_notice(layout),
    )


def _joined_by_user(extracts: list[Extract]) -> ComplexArray:
    """The users of all the arrays, where those with fewer receive antennas get zero rows."""
    first = extracts[0]
    if len(extracts) == 1:
        return first.H
    for other in extracts[1:]:
        for role in ("antennas", "subcarriers", "trials"):
            if other.layout.total(role) != first.layout.total(role):
                raise ValueError(
                    f"{other.title}: it has {counted(other.layout.total(role), role[:-1])}, but "
                    f"{first.title} has {first.layout.total(role)}; the users' arrays may differ "
                    "only in their receive antennas and paths, so check --axes"
                )
        ours, theirs = (np.asarray(each.layout.sites) for each in (first, other))
        if other.layout.total_sites != first.layout.total_sites or (ours != theirs).any():
            raise ValueError(f"{other.title}: its sites are not those of {first.title}")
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


def _holder(origins: Origins) -> str:
    return "variable" if origins.by_variable else "file"


def _source(origins: Origins, extracts: list[Extract], request: Request) -> str:
    first, last = extracts[0], extracts[-1]
    title = (" and " if request.units else " + i·").join(first.titles)
    source = f"{title} ({lengths_text(first.layout.array)} as {first.layout.text})"
    if len(extracts) == 1:
        return source
    end = last.titles[0] if origins.by_variable else Path(last.path).name
    return f"{source} to {end}, one user in each {_holder(origins)}"


def _options(
    origins: Origins, extracts: list[Extract], request: Request, var: Names, imag_var: Names
) -> dict[str, Any]:
    """The arguments as they were understood. Several arrays may each have their own default."""
    first, imag = extracts[0], origins.all[0].imag
    paths = [os.fspath(path) for path in origins.paths]
    axes = first.layout.text
    if any(each.layout.text != axes for each in extracts):
        axes = "" if request.axes is None else ",".join(map(str, axis_entries(request.axes)))
    if origins.by_variable:  # a list, even of one pattern, marks variables that are users
        var, imag_var = ([each] if isinstance(each, str) else each for each in (var, imag_var))
        var, imag_var = list(var or ()), list(imag_var or ())
    else:
        var = var if request.one_user else first.names[0]
        imag_var = first.names[1] if len(first.names) == 2 else None
    return {
        "path": paths if len(paths) > 1 else paths[0],
        "var": var,
        "axes": axes,
        "imag": None if imag is None else os.fspath(imag),
        "imag_var": imag_var,
        "drop_missing": request.drop_missing,
        "polar": request.units and str(request.units),
        "covariances": request.covariances,
    }
