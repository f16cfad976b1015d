"""From a caller's `groups` to each user's column of the beamformer."""

from numbers import Real
from typing import Any

import numpy as np

from fastsolvers.core.arrays import IntArray, frozen

Labels = tuple[int, ...] | tuple[str, ...]


def checked_groups(groups: Any, users: int) -> tuple[IntArray, Labels]:
    """Each user's group, counted from 0, and each group's label.

    Numbers are taken in rising order, and names in the order in which they first appear.
    """
    if np.ma.is_masked(groups):
        raise ValueError("groups has masked entries; give every user a group")
    given = np.array(groups, dtype=object)
    if given.ndim == 0:
        count = _whole(given.item())
        if count is None or not 1 <= count <= users:
            raise ValueError(
                f"groups must be a count from 1 to the {users} users, or a list with a label for "
                f"each user, not {groups!r}"
            )
        return frozen(np.arange(users, dtype=np.int64) % count), tuple(range(count))
    if given.ndim > 2 or (given.ndim == 2 and 1 not in given.shape):  # MATLAB's rows and columns
        raise ValueError(
            f"groups must be a list with a label for each user, not of shape {given.shape}"
        )
    if given.size != users:
        raise ValueError(
            f"groups has {given.size} labels but there are {users} users; give one for each user, "
            "or just the number of groups"
        )
    entries = given.ravel().tolist()
    named = isinstance(entries[0], str)
    labels: list[Any] = [_name(entry) if named else _whole(entry) for entry in entries]
    if None in labels:
        user = labels.index(None)
        raise ValueError(
            f"groups must hold only whole numbers or only names, but user {user} has "
            f"{entries[user]!r}"
        )
    order = tuple(dict.fromkeys(labels) if named else sorted(set(labels)))
    column = {label: index for index, label in enumerate(order)}
    return frozen(np.array([column[label] for label in labels], dtype=np.int64)), order


def _whole(value: Any) -> int | None:
    whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    return int(value) if whole else None


def _name(value: Any) -> str | None:
    return str(value) if isinstance(value, str) and value.strip() else None
