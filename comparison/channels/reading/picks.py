"""The `pick_` options: which users, antennas, subcarriers or trials of an array are wanted."""

import re
from collections import Counter
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from comparison.channels.stored.contents import check_size

Pick = str | int | slice | Sequence[int] | np.ndarray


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
