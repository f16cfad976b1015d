"""Given channels, and which part of them each trial gets."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels import Channels, load_channels
from comparison.sweep.study.entries import check_keys
from fastsolvers.core import ComplexArray, frozen, numeric


def read_source(source: Any) -> Any:
    """Read a path, or a table of `load_channels` arguments. Anything else passes through."""
    if isinstance(source, str | os.PathLike):
        return load_channels(source)
    if not isinstance(source, Mapping):
        return source
    check_keys("channels", source, inspect.signature(load_channels).parameters)
    if not isinstance(source.get("path"), str | os.PathLike):
        raise ValueError("channels needs the path of a file")
    return load_channels(**source)


@dataclass(frozen=True)
class ChannelSet:
    """A stack of channels, trials × users × antennas. Sets are equal when their numbers are."""

    H: ComplexArray = field(compare=False, repr=False)
    name: str = field(compare=False)
    digest: str

    @classmethod
    def of(cls, source: Any, name: str = "an array") -> "ChannelSet":
        if isinstance(source, ChannelSet):
            return source
        if isinstance(source, Channels):
            name = Path(source.options.get("path", source.source)).name
        array = numeric("channels", source)
        if array.ndim not in (2, 3) or array.size == 0:
            raise ValueError(
                "channels must be users × antennas or trials × users × antennas, "
                f"not of shape {array.shape}"
            )
        stack = frozen(np.array(array, dtype=np.complex128, order="C", ndmin=3))
        digest = hashlib.sha256(repr(stack.shape).encode())
        digest.update(stack.data)
        return cls(stack, name, digest.hexdigest()[:16])

    def channel(self, antennas: int, users: int, trial: int, seed: int) -> ComplexArray:
        """The trial's matrix: its first `antennas` columns, and `users` rows drawn at random."""
        H = self.H[trial if len(self.H) > 1 else 0, :, :antennas]
        if users < len(H):
            H = H[np.sort(np.random.default_rng(seed).choice(len(H), users, replace=False))]
        return np.array(H)
