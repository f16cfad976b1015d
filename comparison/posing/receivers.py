"""Where the protected receivers' channel comes from: a file, a model, or rows of the channel."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from comparison.channels import Channels, load_channels
from comparison.channels.channels import Numbering
from comparison.channels.reading.picks import parse_pick
from comparison.posing.lists.given import file_and_variable, for_kept
from comparison.posing.parsers import count
from fastsolvers import ProtectedReceivers
from fastsolvers.core import ComplexArray
from fastsolvers.core.channel import covariance_factors, padded_rows


@dataclass(frozen=True)
class GivenReceivers:
    """A channel of receivers × [rows ×] antennas, in a form that can be compared and hashed."""

    shape: tuple[int, ...]
    content: bytes

    @classmethod
    def of(cls, G: Any) -> "GivenReceivers":
        checked = ProtectedReceivers(G, 1.0).G
        return cls(checked.shape, checked.tobytes())

    @property
    def G(self) -> ComplexArray:
        return np.frombuffer(self.content, np.complex128).reshape(self.shape)


def parse_protected(value: Any, name: str, channels: Channels | None) -> int | GivenReceivers:
    """A count of receivers to draw, or their channel: FILE[:VARIABLE], an array or its record."""
    if isinstance(value, GivenReceivers):
        return value
    if isinstance(value, Mapping) and value.keys() == {"real", "imag"}:
        return GivenReceivers.of(np.array(value["real"]) + 1j * np.array(value["imag"]))
    if isinstance(value, int | np.integer) or str(value).strip().isdecimal():
        return count(value, name)
    if isinstance(value, str | os.PathLike):
        value = _read(str(os.fspath(value)).strip(), name, channels)
    G = ProtectedReceivers(np.asarray(value) if isinstance(value, Channels) else value, 1.0).G
    if channels is not None:
        G = G[..., for_kept(np.arange(G.shape[-1]), channels.antennas, name, "antennas")]
    return GivenReceivers.of(G)


def stored_protected(value: int | GivenReceivers) -> Any:
    if isinstance(value, int):
        return value
    return {"real": value.G.real.tolist(), "imag": value.G.imag.tolist()}


def _read(text: str, name: str, channels: Channels | None) -> ComplexArray:
    """The file is taken to follow the users' file in its conjugation and the order of its axes."""
    if (reference := file_and_variable(text)) is None:
        raise ValueError(f"{name} {text[:200]!r} is neither a count nor a file that exists")
    options = {} if channels is None else channels.options
    is_turned = options.get("axes") == "antennas,users"
    try:
        read = load_channels(
            reference[0],
            var=reference[1],
            axes="antennas,users" if is_turned else None,
            conjugate=bool(options.get("conjugate")),
        )
    except ValueError as error:
        raise ValueError(
            f"{name}: {error}. The file must hold one matrix of receivers × antennas. For other "
            "shapes, put the receivers into the channel file, and name them with --protected-users"
        ) from None
    return read.H


def parse_protected_users(value: Any, name: str, channels: Channels | None) -> tuple[int, ...]:
    """Positions among the channels' users. The user gives the file's own numbers."""
    if channels is None:
        if not isinstance(value, list | tuple):
            raise ValueError(f"{name} picks rows of a channel file; with a model, give protected")
        return tuple(int(position) for position in value)
    try:
        numbers = list(parse_pick(value, channels.users.total, "users"))
    except ValueError as error:
        raise ValueError(str(error).replace("--pick-users", name)) from None
    kept = channels.users.kept.tolist()
    if missing := [number for number in numbers if number not in kept]:
        raise ValueError(f"{name} names row {missing[0]}, which was not picked or was dropped")
    if len(numbers) == len(kept):
        raise ValueError(f"{name} names every row, so no user is left")
    return tuple(kept.index(number) for number in numbers)


def without_users(channels: Channels, positions: tuple[int, ...] | None) -> Channels:
    """The channels of the other users, who keep their numbers in the file."""
    if not positions:
        return channels
    users = channels.users
    return replace(
        channels,
        H=np.delete(channels.H, positions, axis=channels.axes.index("users")),
        users=Numbering(users.total, users.picked, np.delete(users.kept, positions)),
    )


def as_rows(G: ComplexArray, axes: tuple[str, ...]) -> ComplexArray:
    """Receivers × rows × antennas, from an array with a channel's axes. A band gives its mean."""
    if axes.count("antennas") == 2:
        return np.asarray(padded_rows(covariance_factors(G, silent_users=True), 2))
    subcarriers = G.shape[1] if "subcarriers" in axes else 1
    return G.reshape(len(G), -1, G.shape[-1]) / np.sqrt(subcarriers)


def receivers_seed(channel_seed: int) -> int:
    """The seed of drawn receivers. It is a draw of its own, so the users keep their channel."""
    return int(np.random.SeedSequence(channel_seed, spawn_key=(2,)).generate_state(1, np.uint64)[0])
