"""From a caller's labels, for the users' groups or the antennas' sites, to indices from 0."""

from numbers import Real
from typing import Any

import numpy as np

from fastsolvers.core.arrays import IntArray, frozen

Labels = tuple[int, ...] | tuple[str, ...]


def checked_groups(groups: Any, users: int) -> tuple[IntArray, Labels]:
    """Each user's group, counted from 0, and each group's label."""
    given = label_array("groups", groups, "user")
    if given.ndim == 0:
        count = whole_value(given.item())
        if count is None or not 1 <= count <= users:
            raise ValueError(
                f"groups must be a count from 1 to the {users} users, or a list with a label for "
                f"each user, not {groups!r}"
            )
        return frozen(np.arange(users, dtype=np.int64) % count), tuple(range(count))
    if given.size != users:
        raise ValueError(
            f"groups has {given.size} labels but there are {users} users; give one for each user, "
            "or just the number of groups"
        )
    return indexed_labels("groups", given, "user")


def label_array(name: str, value: Any, owner: str) -> np.ndarray:
    """One value, or a vector of them, as an array of objects."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; give every {owner} a {name[:-1]}")
    given = np.array(value, dtype=object)
    if given.ndim > 2 or (given.ndim == 2 and 1 not in given.shape):  # MATLAB's rows and columns
        raise ValueError(
            f"{name} must be a list with a label for each {owner}, not of shape {given.shape}"
        )
    return given


def indexed_labels(name: str, given: np.ndarray, owner: str) -> tuple[IntArray, Labels]:
    """Each entry's index among the different labels, and those labels.

    Numbers are taken in rising order, and names in the order in which they first appear.
    """
    entries = given.ravel().tolist()
    named = isinstance(entries[0], str)
    labels: list[Any] = [_name(entry) if named else whole_value(entry) for entry in entries]
    if None in labels:
        place = labels.index(None)
        raise ValueError(
            f"{name} must hold only whole numbers or only names, but {owner} {place} has "
            f"{entries[place]!r}"
        )
    order = tuple(dict.fromkeys(labels) if named else sorted(set(labels)))
    index_of = {label: index for index, label in enumerate(order)}
    return frozen(np.array([index_of[label] for label in labels], dtype=np.int64)), order


def whole_value(value: Any) -> int | None:
    whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    return int(value) if whole else None


def _name(value: Any) -> str | None:
    return str(value) if isinstance(value, str) and value.strip() else None
