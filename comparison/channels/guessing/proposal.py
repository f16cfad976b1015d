"""How `inspect` proposes to read a file: the arguments of `load_channels`, and their reasons."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels.channels import Channels, ChannelWarning
from comparison.channels.formats import naming_faults
from comparison.channels.guessing.guess import Guess, guess_axes, guess_covariances
from comparison.channels.guessing.preview import (
    MAX_PREVIEW_ENTRIES,
    all_gains_db,
    first_indices_with_signal,
    leading_values,
    neighbour_correlation,
)
from comparison.channels.reader import load_channels
from comparison.channels.reading.axes import Entries, axis_entries, parse_axes
from comparison.channels.reading.origins import open_origins
from comparison.channels.reading.parts import Part, choose_parts
from comparison.channels.reading.polar import Polar
from comparison.channels.reading.screening import NONE_DROPPED
from comparison.channels.stored.contents import Array
from fastsolvers.core import FloatArray

_TELLING_SPREAD_DB = 10
_FEWEST_SUBCARRIERS = 8
_CORRELATION_OF_A_BAND = 0.5


@dataclass(frozen=True)
class Proposal:
    """`guess` is None if the axes were given. `slice_gains_db` are of the users of all slices."""

    files: list[Path]
    options: dict[str, Any]
    array: Array
    entries: Entries
    guess: Guess | None
    slice_gains_db: FloatArray
    n_arrays: int  # more than one if each user has a file or a variable

    def length(self, word: str) -> int:
        return _length(self.entries, self.array, word)

    @property
    def is_square(self) -> bool:
        return _is_square(self.entries, self.array)

    def read_sample(self) -> Channels:
        """One trial, with as many users as a preview holds, and without the unusable ones."""
        axes = [0 if entry == "trials" else entry for entry in self.entries]
        per_user = math.prod(
            length
            for entry, length in zip(axes, self.array.shape, strict=True)
            if isinstance(entry, str) and entry != "users"
        )
        most = max(1, MAX_PREVIEW_ENTRIES // per_user)
        users = max(self.n_arrays, self.length("users"))
        options: dict[str, Any] = self.options | {
            "axes": axes,
            "drop_missing": True,
            "drop_zero": True,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ChannelWarning)
            channels = load_channels(
                self.files, **options, pick_users=slice(0, most) if users > most else None
            )
        notes = tuple(note for note in channels.notes if note != NONE_DROPPED)
        return replace(channels, notes=notes)


def propose(files: list[Path], options: dict[str, Any], *, guess_polar: bool) -> list[Proposal]:
    """Each plausible way to complete the `options`, judged by the first array, likeliest first."""
    axes = options["axes"]
    units = None if options["polar"] is None else Polar.parse(options["polar"])
    sources = {name: options[name] for name in ("var", "imag", "imag_var", "labels")}
    with open_origins(files, **sources) as origins:
        first, one_user = origins.all[0], origins.one_user_each
        parts = choose_parts(first, origins.roots(first), axes, ragged=axes is None)
        array, name, is_whole = parts[0].array, parts[0].name, len(parts) == 2
        proposals = []
        with naming_faults(files[0]):
            if guess_polar:
                names = [part.path.stem if options["imag"] else part.name for part in parts]
                units = Polar.guess(names, *leading_values(parts))
            guesses: Sequence[Guess | None] = [None]
            if axes is None:
                guesses = _guesses(parts, units, options["covariances"], one_user)
            for guess in guesses:
                covariances = options["covariances"] or bool(guess and guess.covariances)
                entries = parse_axes(
                    guess.axes if guess else axes,
                    array,
                    name,
                    is_whole=is_whole,
                    covariances=covariances,
                    one_user=one_user,
                )
                if guess is not None:
                    if not guess.meaning and not covariances:
                        entries = _with_band(parts, entries)
                    entries = first_indices_with_signal(parts, entries, units)
                has_slices = not one_user and _has_plain_slices(entries, array)
                gains = all_gains_db(parts, entries, units) if has_slices else np.zeros(0)
                completed = options | {
                    "polar": units and str(units),
                    "covariances": covariances,
                    "axes": ",".join(str(0 if entry == "trials" else entry) for entry in entries),
                    "conjugate": bool(guess and guess.conjugate),
                }
                proposals.append(
                    Proposal(files, completed, array, entries, guess, gains, len(origins.all))
                )
    return proposals


def _guesses(
    parts: list[Part], units: Polar | None, covariances: bool, one_user: bool
) -> list[Guess]:
    """The guesses from the shape, without those that the numbers speak against."""
    array = parts[0].array
    guesses = guess_axes(array, parts[0].name, is_whole=len(parts) == 2, one_user=one_user)
    if covariances:
        return [each for each in guesses if each.covariances] or _square_axes(array) or guesses[:1]
    if not array.shape:
        return guesses
    entries = tuple(axis_entries(guesses[0].entries))
    if _with_band(parts, entries) != entries:  # realisations are independent, and not smooth
        guesses = [each for each in guesses if not each.conjugate]
    if guesses[0].basis is None and _is_square(entries, array):
        oriented = _oriented_by_gains(parts, entries, units)
        if oriented is not None:
            basis = "the gains, which differ most between users"
            tools = [each for each in guesses if each.meaning]
            return [Guess(tuple(map(str, oriented)), basis), *tools]
    return guesses


def _length(entries: Entries, array: Array, word: str) -> int:
    named = zip(entries, array.shape, strict=True)
    return math.prod(length for entry, length in named if entry == word)


def _is_square(entries: Entries, array: Array) -> bool:
    is_matrix = entries.count("users") == entries.count("antennas") == 1
    return is_matrix and _length(entries, array, "users") == _length(entries, array, "antennas")


def _has_plain_slices(entries: Entries, array: Array) -> bool:
    """Whether the array holds further users × antennas matrices beside the one that is read."""
    words = [entry for entry in entries if entry not in ("trials", "parts")]
    is_plain = sorted(word for word in words if isinstance(word, str)) == ["antennas", "users"]
    return is_plain and any(
        length > 1 and entry not in ("users", "antennas", "parts")
        for entry, length in zip(entries, array.shape, strict=True)
    )


def _with_band(parts: list[Part], entries: Entries) -> Entries:
    """Take a cut axis for subcarriers if the channel changes smoothly along it."""
    array = parts[0].array
    if "subcarriers" in entries or not array.is_complex:
        return entries
    for axis, entry in enumerate(entries):
        is_cut = isinstance(entry, int) and array.shape[axis] >= _FEWEST_SUBCARRIERS
        if is_cut and neighbour_correlation(parts, axis) > _CORRELATION_OF_A_BAND:
            return (*entries[:axis], "subcarriers", *entries[axis + 1 :])
    return entries


def _square_axes(array: Array) -> list[Guess]:
    """Take two neighbouring axes of one length for covariances, though they are not Hermitian."""
    for axis in range(len(array.shape) - 1):
        if array.shape[axis] == array.shape[axis + 1] > 1:
            guesses = guess_covariances(array, (axis, axis + 1))
            return [replace(guess, basis=None) for guess in guesses]
    return []


def _oriented_by_gains(parts: list[Part], entries: Entries, units: Polar | None) -> Entries | None:
    """Orient a square channel: path loss differs far more between users than between antennas."""
    gains = (all_gains_db(parts, entries, units, across) for across in ("antennas", "users"))
    as_is, swapped = (np.ptp(each) if each.size else 0.0 for each in gains)
    if abs(swapped - as_is) <= _TELLING_SPREAD_DB:
        return None
    other: dict[str | int, str] = {"users": "antennas", "antennas": "users"}
    return tuple(other.get(entry, entry) for entry in entries) if swapped > as_is else entries
