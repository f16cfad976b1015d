"""The `axes` option: what each axis of a stored array means."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from comparison.channels.guessing.guess import guess_axes
from comparison.channels.stored.contents import Array, UnreadableFile
from comparison.channels.stored.variables import lengths_text

WORDS = ("users", "antennas", "receive", "subcarriers", "sites", "paths", "trials", "parts")
# A zero row adds nothing to a user's SNR, and a zero path nothing to the sum.
MAY_BE_RAGGED = ("receive", "paths")

Axes = str | Sequence[str | int]
Entries = tuple[str | int, ...]

_WORDS_TEXT = f"{', '.join(WORDS)}, or an index from 0"


def axis_entries(axes: Axes) -> list[str | int]:
    if not isinstance(axes, str | Sequence | np.ndarray):
        raise ValueError(f"--axes must be a list such as antennas,users,5, not {axes!r}")
    return [_entry(entry) for entry in (axes.split(",") if isinstance(axes, str) else axes)]


def parse_axes(
    axes: Axes | None,
    array: Array,
    name: str,
    *,
    is_whole: bool = False,
    covariances: bool = False,
    one_user: bool = False,
) -> Entries:
    """A word or an index for each axis.

    `is_whole` says that another array has the other half, and `one_user` that this is one of
    several files or variables.
    """
    if not array.shape:
        raise UnreadableFile(f"{name or 'the array'} is a single number; name a matrix with --var")
    entries = _default(array, covariances, one_user) if axes is None else axis_entries(axes)
    while array.from_matlab and len(entries) > len(array.shape) and _may_be_left_out(entries):
        entries.pop()
    fault = _fault(entries, array, is_whole, one_user)
    if covariances and not fault:
        fault = _fault_of_covariances(entries, array.shape)
    if fault:
        what = f"{name or 'the array'} is {lengths_text(array)}"
        if array.axis_names:
            what += f" ({', '.join(array.axis_names)})"
        example = guess_axes(array, name, is_whole=is_whole, one_user=one_user)[0].flags
        raise UnreadableFile(f"{what}, {fault}. An example for it is {example}")
    return tuple(entries)


def _default(array: Array, covariances: bool, one_user: bool) -> list[str | int]:
    """The entries that need no flag, or none."""
    rank = len(array.shape)
    if covariances:
        stack: list[str | int] = ["users", "antennas", "antennas"]
        return stack[-rank:] if rank in (2, 3) else []
    if rank == 1 or (one_user and array.long_axes == 1):
        return ["antennas" if length > 1 or rank == 1 else 0 for length in array.shape]
    return ["users", "antennas"] if rank == 2 and not one_user else []


def _may_be_left_out(entries: list[str | int]) -> bool:
    """Whether the last entry can stand for an axis of length 1 that MATLAB did not save."""
    last = entries[-1]
    return last == 0 or last in ("users", "receive", "subcarriers", "sites", "paths")


def _fault(entries: list[str | int], array: Array, is_whole: bool, one_user: bool) -> str | None:
    shape = array.shape
    counts = Counter(entries)
    if not entries:
        return f"and its axes are not known. Give --axes with one entry for each: {_WORDS_TEXT}"
    if len(entries) != len(shape):
        return f"so --axes needs {len(shape)} entries, not {len(entries)}"
    if not counts["antennas"] and not counts["sites"]:
        return "and --axes must say which axis holds the antennas"
    if counts["parts"] > 1:
        return "and --axes may name parts at most once"
    if counts["parts"] and (array.is_complex or is_whole):
        cause = "its other half is given too" if is_whole else "it is already complex"
        return f"and {cause}, so --axes takes no parts"
    for axis, (entry, length) in enumerate(zip(entries, shape, strict=True)):
        if isinstance(entry, int) and entry >= length:
            return (
                f"but --axes asks for index {entry} of axis {axis}; choose from 0 to {length - 1}"
            )
        if entry == "parts" and length != 2:
            return "but the axis of the parts must have length 2"
        if entry == "users" and length > 1 and one_user:
            return "but each of several files or variables is one user, so --axes takes no users"
    return None


def _fault_of_covariances(entries: list[str | int], shape: tuple[int, ...]) -> str | None:
    sides = [length for entry, length in zip(entries, shape, strict=True) if entry == "antennas"]
    if len(sides) != 2 or sides[0] != sides[1]:
        return "but --covariances needs antennas on exactly two axes of --axes, of one length"
    remedies = {
        "receive": "a covariance matrix already sums over the receive antennas",
        "subcarriers": "give the index of one, or save the mean of the matrices over the band",
    }
    for word, remedy in remedies.items():
        if word in entries:
            return f"but with --covariances, --axes takes no {word}; {remedy}"
    return None


def _entry(entry: str | int) -> str | int:
    text = str(entry).strip().lower()
    if text.isdecimal():
        return int(text)
    for word in WORDS:
        if text in (word, word.removesuffix("s")):
            return word
    raise ValueError(f"an entry of --axes must be {_WORDS_TEXT}, not {entry!r}")
