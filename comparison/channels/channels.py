"""What the reader returns: a channel array, and how it was taken from its file."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fastsolvers.core import ComplexArray, IntArray

_PLAIN_AXES = ("trials", "users", "antennas")
_NOUNS = {"receive": "receive antenna"}


class ChannelWarning(UserWarning):
    """A channel file was read, but perhaps not as its owner meant."""


@dataclass(frozen=True, eq=False)
class Numbering:
    """Which of a file's `total` users, antennas or subcarriers were `picked`, and then `kept`."""

    total: int
    picked: IntArray
    kept: IntArray

    @classmethod
    def whole(cls, total: int) -> "Numbering":
        return cls(total, np.arange(total), np.arange(total))


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """A channel array, the names of its axes, and how it was read. `load_channels` returns one.

    Attributes
    ----------
    H : complex array
        Users × antennas, where the users receive ``H @ w``. In full it is trials × users ×
        subcarriers × receive × antennas, without the axes that the file does not have. A user
        with fewer receive antennas has zero rows. Covariances are users × antennas × antennas.
    users, antennas : Numbering
        Their ``kept`` arrays give the file's own number, from 0, of each user and antenna of `H`.
    source : str
        The file, the variable and the axes.
    notes : tuple of str
        What was skipped, merged or dropped.
    warnings : tuple of str
        What may not have been meant.
    options : dict
        The arguments of `load_channels` that read the same array again.
    dropped : dict
        The number of users left out for each cause: ``"missing"`` or ``"zero"``.
    axes : tuple of str
        The name of each axis of `H`, such as ``("users", "subcarriers", "antennas")``.
    subcarriers : Numbering or None
        As `users`, if there is an axis of subcarriers. Null subcarriers are not kept.
    trials : Numbering or None
        As `users`, if a file has an axis of trials.
    sites : int array of shape (N,), or None
        The site of each antenna, if the file has an axis of sites. Give it to `PerSitePower`.
    total_sites : int
        The number of sites in the file, picked or not; 0 without an axis of sites.
    merge_order : {"C", "F"}
        How two axes with one word were merged: as in NumPy, or as in MATLAB.
    cut_notice : str
        Which axes were cut to one index, and how to use them whole.
    """

    H: ComplexArray
    users: Numbering
    antennas: Numbering
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    _: KW_ONLY
    axes: tuple[str, ...] = ()
    subcarriers: Numbering | None = None
    trials: Numbering | None = None
    sites: IntArray | None = None
    total_sites: int = 0
    merge_order: str = "C"
    cut_notice: str = ""

    def __post_init__(self) -> None:
        if not self.axes:
            object.__setattr__(self, "axes", _PLAIN_AXES[-self.H.ndim :])

    @classmethod
    def from_array(
        cls,
        H: ComplexArray,
        source: str,
        *,
        axes: tuple[str, ...] | None = None,
        sites: ArrayLike | None = None,
        **options: Any,
    ) -> "Channels":
        """Wrap an array that came from no file.

        Parameters
        ----------
        H : complex array
            Users × antennas, or trials × users × antennas, unless `axes` says otherwise.
        source : str
            Where it came from, for `describe`.
        axes : tuple of str, optional
            The name of each axis, in the order that `Channels.H` has.
        sites : int array of shape (N,), optional
            The site of each antenna.
        **options
            Kept as `Channels.options`.

        Returns
        -------
        Channels
        """
        names = tuple(axes or _PLAIN_AXES[-H.ndim :])
        if len(names) != H.ndim or not {"users", "antennas"} <= set(names):
            raise ValueError(f"axes must name each of H's {H.ndim} axes, with users and antennas")
        whole = {name: Numbering.whole(size) for name, size in zip(names, H.shape, strict=True)}
        return cls(
            H,
            whole["users"],
            whole["antennas"],
            source,
            options=options,
            axes=names,
            subcarriers=whole.get("subcarriers"),
            sites=None if sites is None else np.asarray(sites),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `H`."""
        return self.H.shape

    @property
    def has_trials(self) -> bool:
        """Whether the first axis of `H` counts trials."""
        return "trials" in self.axes

    @property
    def is_covariance(self) -> bool:
        """Whether `H` holds a covariance matrix for each user."""
        return self.axes.count("antennas") == 2

    def describe(self, *, advice: bool = True) -> str:
        """Say in one line what shape was read, and from where.

        Parameters
        ----------
        advice : bool
            Also say which axes were cut to one index, and how to use them whole.

        Returns
        -------
        str
        """
        nouns = [_NOUNS.get(name, name.removesuffix("s")) for name in self.axes]
        shape = " × ".join(map(counted, self.shape, nouns))
        if self.is_covariance:
            shape = f"covariances of {shape}"
        if self.sites is not None:
            shape += f" at {counted(len(np.unique(self.sites)), 'site')}"
        cut = [self.cut_notice] if advice and self.cut_notice else []
        return "; ".join([f"{shape}, from {self.source}", *self.notes, *cut])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.H, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Channels({self.describe(advice=False)})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
