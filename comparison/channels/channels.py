"""What the reader returns: a channel array, and how it was taken from its file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastsolvers.core import ComplexArray, IntArray


class ChannelWarning(UserWarning):
    """The file was read, but perhaps not as its owner meant."""


@dataclass(frozen=True, eq=False)
class Numbering:
    """Which of the `total` users or antennas of a file were `picked`, and which were `kept`."""

    total: int
    picked: IntArray
    kept: IntArray

    @classmethod
    def whole(cls, total: int) -> "Numbering":
        return cls(total, np.arange(total), np.arange(total))


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """H is users × antennas, or trials × users × antennas, and a row is hᴴ.

    `users.kept` and `antennas.kept` give the file's own number, from 0, of each row and column.
    `notes` say what was skipped or dropped, `warnings` what may not have been meant, and `options`
    holds the arguments that read the same array again. `dropped` counts the users left out for
    each cause that applied: "missing" or "zero".
    """

    H: ComplexArray
    users: Numbering
    antennas: Numbering
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)

    @classmethod
    def from_array(cls, H: ComplexArray, source: str, **options: Any) -> "Channels":
        """Wrap an array that came from no file."""
        users, antennas = H.shape[-2:]
        return cls(H, Numbering.whole(users), Numbering.whole(antennas), source, options=options)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.H.shape

    def describe(self) -> str:
        """The shape as it was understood, and where it came from."""
        names = ("trial", "user", "antenna")[-self.H.ndim :]
        shape = " × ".join(map(counted, self.shape, names))
        return "; ".join([f"{shape}, from {self.source}", *self.notes])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.H, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Channels({self.describe()})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
