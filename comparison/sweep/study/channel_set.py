"""Given channels, and which part of them each trial gets."""

import hashlib
import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels import Channels, load_channels
from comparison.sweep.study.entries import check_keys
from comparison.sweep.study.scenario import PLAIN_AXES
from fastsolvers.core import ComplexArray, frozen, numeric


def read_source(source: Any, *, keep_zero: bool = False) -> Any:
    """Read a path, or a table of `load_channels` arguments. Anything else passes through."""
    if isinstance(source, str | os.PathLike):
        return load_channels(source, keep_zero=keep_zero)
    if not isinstance(source, Mapping):
        return source
    check_keys("channels", source, inspect.signature(load_channels).parameters)
    paths = source.get("path")
    paths = paths if isinstance(paths, list | tuple) and paths else [paths]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError("channels needs the path of a file, or a list with a file for each user")
    return load_channels(**{"keep_zero": keep_zero, **source})


@dataclass(frozen=True)
class ChannelSet:
    """The given channels of a study. Two sets are equal when their numbers and axes are.

    Attributes
    ----------
    H : ndarray
        A stack with a channel for each trial: trials × users × antennas, or trials × `axes`.
    name : str
        The file's name, for reports.
    digest : str
        A checksum of the numbers and the axes.
    axes : tuple of str
        The axes of one trial's channel, as `Channels.axes` names them.
    """

    H: ComplexArray = field(compare=False, repr=False)
    name: str = field(compare=False)
    digest: str
    axes: tuple[str, ...] = field(default=PLAIN_AXES, kw_only=True)

    @classmethod
    def of(
        cls, source: Any, name: str = "an array", *, axes: Sequence[str] = PLAIN_AXES
    ) -> "ChannelSet":
        """Copy `Channels`, or an array that has these `axes` and perhaps trials before them."""
        if isinstance(source, ChannelSet):
            return source
        if isinstance(source, Channels):
            name = _short_name(source.options.get("path", source.source))
            axes = source.axes[1:] if source.has_trials else source.axes
        axes = tuple(axes)
        array = numeric("channels", source)
        if array.ndim not in (len(axes), len(axes) + 1) or array.size == 0:
            shape = " × ".join(axes)
            raise ValueError(
                f"channels must be {shape} or trials × {shape}, not of shape {array.shape}; "
                "for other axes, name them with Channels.from_array"
            )
        stack = frozen(np.array(array, dtype=np.complex128, order="C", ndmin=len(axes) + 1))
        digest = hashlib.sha256(repr(stack.shape).encode())
        digest.update(stack.data)
        if axes != PLAIN_AXES:
            digest.update(",".join(axes).encode())
        return cls(stack, name, digest.hexdigest()[:16], axes=axes)

    @property
    def users(self) -> int:
        """The number of users in each channel."""
        return self.H.shape[1]

    @property
    def antennas(self) -> int:
        """The number of antennas in each channel."""
        return self.H.shape[-1]

    def without_users(self, positions: Sequence[int] | None) -> "ChannelSet":
        """The channels of the other users."""
        if not positions:
            return self
        return ChannelSet.of(np.delete(self.H, positions, axis=1), self.name, axes=self.axes)

    def channel(self, antennas: int, users: int, trial: int, seed: int) -> ComplexArray:
        """The trial's channel on its first `antennas`, for `users` users drawn at random."""
        first = tuple(slice(antennas if axis == "antennas" else None) for axis in self.axes)
        H = self.H[trial if len(self.H) > 1 else 0][first]
        if users < len(H):
            H = H[np.sort(np.random.default_rng(seed).choice(len(H), users, replace=False))]
        return np.array(H)


def _short_name(path: Any) -> str:
    """Give the file's name without its folders, since run folders get published."""
    if isinstance(path, list | tuple):
        return f"{Path(path[0]).name} and {len(path) - 1} more"
    return Path(path).name
