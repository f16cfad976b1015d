"""Take the wanted entries out of one file, and check that they are numbers."""

import os
from dataclasses import dataclass

import numpy as np

from comparison.channels.channels import counted
from comparison.channels.formats import naming_faults
from comparison.channels.reading.axes import Axes, parse_axes
from comparison.channels.reading.layout import ROLES, AxisPositions, Picks
from comparison.channels.reading.origins import Origin
from comparison.channels.reading.parts import Part, choose_parts, pairing_warnings
from comparison.channels.reading.polar import Polar
from comparison.channels.reading.remarks import layout_notes, layout_warnings
from comparison.channels.stored.contents import Node, UnreadableFile, joined
from fastsolvers.core import ComplexArray

_ALL_BUT_USERS = tuple(axis for axis, role in enumerate(ROLES) if role != "users")


@dataclass(frozen=True)
class Request:
    """The arguments of `load_channels` that apply to each stored array."""

    axes: Axes | None
    units: Polar | None
    picks: Picks
    covariances: bool
    drop_missing: bool
    one_user: bool
    keep_bad_trials: bool = False


@dataclass(frozen=True)
class Extract:
    """`H` is trials × users × subcarriers × receive × antennas, with the paths summed.

    `missing` marks the users that have a missing entry. `names` and `titles` are those of the one
    or two stored arrays. `is_half` says that a warning already names the channel's other half.
    """

    path: str | os.PathLike[str]
    H: ComplexArray
    missing: np.ndarray
    layout: AxisPositions
    names: list[str]
    titles: list[str]
    notes: list[str]
    warnings: list[str]
    is_half: bool

    @property
    def title(self) -> str:
        return f"{self.names[0]} in {self.path}" if self.names[0] else str(self.path)


def extract(origin: Origin, roots: list[Node], request: Request) -> Extract:
    path, units, covariances = origin.path, request.units, request.covariances
    parts = choose_parts(origin, roots, request.axes)
    with naming_faults(path):
        first, is_whole = parts[0], len(parts) == 2
        entries = parse_axes(
            request.axes,
            first.array,
            first.name,
            is_whole=is_whole,
            covariances=covariances,
            one_user=request.one_user,
        )
        layout = AxisPositions.plan(first.array, entries, request.picks, covariances)
        halves: list[np.ndarray] = []
        for part in parts:
            with naming_faults(part.path):
                halves.extend(layout.read(part.array))
        H, halves = combined(halves, units)
        if covariances and "sites" in entries:
            H, *halves = (np.where(layout.same_site, each, 0) for each in (H, *halves))
        missing = _check_finite(halves, layout, parts, request)
        warnings = [] if "parts" in entries else pairing_warnings(parts, units is not None)
        is_half = bool(warnings)
        warnings += layout_warnings(
            layout, request.picks, is_whole=is_whole, covariances=covariances
        )
    warnings += units.warnings(halves[1]) if units else []
    warnings += [warning for part in parts for warning in part.array.warnings]
    return Extract(
        path,
        H.sum(axis=-1) if H.shape[-1] > 1 else H[..., 0],
        missing,
        layout,
        names=[part.name for part in parts],
        titles=[part.title for part in parts],
        notes=[note for part in parts for note in part.array.notes] + layout_notes(layout),
        warnings=warnings,
        is_half=is_half,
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


def _check_finite(
    halves: list[np.ndarray], layout: AxisPositions, parts: list[Part], request: Request
) -> np.ndarray:
    """A mask of the users with a missing entry. Refuses any bad entry that will not be dropped."""
    missing = np.any([np.isnan(values).any(axis=_ALL_BUT_USERS) for values in halves], axis=0)
    if request.keep_bad_trials:
        return missing & request.drop_missing
    is_dropped = np.expand_dims(missing & bool(request.drop_missing), _ALL_BUT_USERS)
    for half, values in enumerate(halves):
        bad = ~np.isfinite(values) & ~is_dropped
        if not bad.any():
            continue
        first = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        fault = "a missing (NaN) entry"
        if not np.isnan(values[first]):
            fault = "an infinite entry"
            remedy = "mend it, or leave that user out with --pick-users"
        elif missing.all() and not request.one_user:
            remedy = "every user has one, so leave out dead antennas with --pick-antennas"
            if "subcarriers" in layout.entries:
                remedy += ", or unused subcarriers with --pick-subcarriers"
        else:
            remedy = f"--drop-missing drops the {counted(missing.sum(), 'user')} affected"
        part = parts[half % len(parts)]
        unnamed = "it" if part is parts[0] else f"its imaginary part, {part.path.name},"
        place = layout.place(first, half, part.array)
        raise UnreadableFile(f"{part.name or unnamed} has {fault} at {place}; {remedy}")
    return missing
