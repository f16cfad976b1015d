"""The `axes` and `pick_` options: which part of an array is wanted, and what its axes mean."""

import re
from collections import Counter
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from comparison.channels.contents import Array, UnreadableFile, check_size, shape_text
from comparison.channels.guess import guess_axes

ROLES = ("trials", "users", "antennas")

Axes = str | Sequence[str | int]
Pick = str | int | slice | Sequence[int] | np.ndarray


def axis_entries(axes: Axes) -> list[str | int]:
    if not isinstance(axes, str | Sequence | np.ndarray):
        raise ValueError(f"--axes must be a list such as antennas,users,5, not {axes!r}")
    return [_entry(entry) for entry in (axes.split(",") if isinstance(axes, str) else axes)]


def parse_axes(
    axes: Axes | None, array: Array, name: str, *, is_whole: bool = False
) -> tuple[str | int, ...]:
    """A role or an index for each axis. `is_whole` says that another array has the other half."""
    shape = array.shape
    what = f"{name or 'the array'} is {shape_text(shape)}"
    if array.axis_names:
        what += f" ({', '.join(array.axis_names)})"
    example = f"such as --axes {guess_axes(array, is_whole=is_whole).axes}"
    if not shape:
        raise UnreadableFile(f"{name or 'the array'} is a single number; name a matrix with --var")
    if axes is None:
        if len(shape) != 2:
            raise UnreadableFile(
                f"{what}, and its axes are not known. Give --axes with one entry for each axis "
                f"(users, antennas, an index from 0, parts for real and imaginary parts, or trials "
                f"for a sweep), {example}"
            )
        return ("users", "antennas")
    entries = axis_entries(axes)
    while array.from_matlab and len(entries) > len(shape) and entries[-1] == 0:
        entries.pop()
    if len(entries) != len(shape):
        raise UnreadableFile(
            f"{what}, so --axes needs {len(shape)} entries, not {len(entries)}, {example}"
        )
    counts = Counter(entry for entry in entries if isinstance(entry, str))
    needed = ("antennas",) if len(shape) - counts["parts"] == 1 else ("users", "antennas")
    if any(counts[role] != 1 for role in needed) or max(counts["trials"], counts["parts"]) > 1:
        raise UnreadableFile(
            f"--axes must name {' and '.join(needed)} exactly once, and trials and parts at most "
            f"once; {what}, {example}"
        )
    for axis, (entry, length) in enumerate(zip(entries, shape, strict=True)):
        if isinstance(entry, int) and entry >= length:
            raise UnreadableFile(
                f"--axes asks for index {entry} of axis {axis}, but {what}; "
                f"choose from 0 to {length - 1}"
            )
        if entry == "parts" and length != 2:
            raise UnreadableFile(f"the axis of the parts must have length 2, but {what}, {example}")
    if counts["parts"] and (array.is_complex or is_whole):
        cause = "its other half is given too" if is_whole else "it is already complex"
        raise UnreadableFile(f"{what} and {cause}, so --axes takes no parts, {example}")
    return tuple(entries)


def _entry(entry: str | int) -> str | int:
    word = str(entry).strip().lower()
    if word.isdecimal():
        return int(word)
    for role in (*ROLES, "parts"):
        if word in (role, role[:-1]):
            return role
    raise ValueError(
        "an entry of --axes must be users, antennas, trials, parts or an index from 0, "
        f"not {entry!r}"
    )


def parse_pick(pick: Pick | None, total: int, role: str) -> Sequence[int]:
    """The positions that slices and indices such as `0:40` or `0,3,8:12` take out of `total`."""
    if pick is None:
        return range(total)
    flag = f"--pick-{role}"
    runs = [_run(part, total, flag, role) for part in _parts(pick, total, flag)]
    if not any(runs):
        raise ValueError(
            f"{flag} {pick_text(pick)} picks none of the {total} {role}; "
            "a slice is start:stop or start:stop:step, from 0, and leaves out stop"
        )
    if len(runs) == 1:
        return runs[0]
    check_size([sum(map(len, runs))])
    positions = [position for run in runs for position in run]
    position, times = Counter(positions).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{flag} names {role[:-1]} {position} more than once; name each once")
    return positions


def overshoots(pick: Pick | None, total: int) -> bool:
    """Whether a slice asks for more than there is. Python clips it without a word."""
    parts = [] if pick is None else _parts(pick, total, "")
    return any(isinstance(part, slice) and (part.stop or 0) > total for part in parts)


def pick_text(pick: Pick) -> str:
    """A pick as the command line would give it."""
    if isinstance(pick, slice):
        ends = (pick.start, pick.stop) if pick.step is None else (pick.start, pick.stop, pick.step)
        return ":".join("" if end is None else str(end) for end in ends)
    if isinstance(pick, str):
        return pick
    values = np.atleast_1d(pick)
    return ",".join(map(str, np.flatnonzero(values) if values.dtype == bool else values))


def _parts(pick: Pick, total: int, flag: str) -> Sequence[int | slice]:
    if isinstance(pick, slice):
        return [pick]
    if isinstance(pick, str):
        words = re.split(r"\s*,\s*|\s+", re.sub(r"\s*:\s*", ":", pick.strip("[] ")))
        return [_typed_part(word, flag) for word in words]
    values = np.atleast_1d(pick)
    if values.dtype == bool and values.shape == (total,):
        return np.flatnonzero(values).tolist()
    if values.ndim > 1 or not all(isinstance(value, Integral) for value in values):
        raise ValueError(f"{flag} must be a slice, whole numbers, or a mask of length {total}")
    return values.tolist()


def _typed_part(word: str, flag: str) -> int | slice:
    if re.fullmatch(r"-?\d+", word):
        return int(word)
    if re.fullmatch(r"(-?\d+)?(:(-?\d+)?){1,2}", word):
        return slice(*(int(end) if end else None for end in word.split(":")))
    raise ValueError(f"{flag} takes a slice such as 0:40 or a list such as 0,3,7, not {word!r}")


def _run(part: int | slice, total: int, flag: str, role: str) -> range:
    if isinstance(part, slice):
        if part.step == 0:
            raise ValueError(f"{flag} has a step of 0; a slice is start:stop:step")
        return range(total)[part]
    if not -total <= part < total:
        raise ValueError(
            f"{flag} asks for {part}, but there are {total} {role}; choose from 0 to {total - 1}"
        )
    return range(part % total, part % total + 1)
