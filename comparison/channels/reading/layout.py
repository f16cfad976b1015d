"""Where the wanted trials, users, subcarriers and antennas lie in a stored array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from comparison.channels.reading.axes import MAY_BE_RAGGED, Entries
from comparison.channels.reading.picks import Pick, parse_pick
from comparison.channels.stored.contents import Array, Selection, UnreadableFile, check_size
from fastsolvers.core import IntArray

# The axes of what is read, in order. One that the file does not have gets length 1.
ROLES = ("trials", "users", "subcarriers", "receive", "antennas", "paths")

Picks = dict[str, Pick | None]


@dataclass(frozen=True)
class AxisPositions:
    """The stored axes that make up each role, slowest first, and the positions wanted in it.

    The rows of a covariance matrix take the role of the receive antennas. Where sites differ in
    size, the array pads each to the largest, and `antennas_present` are the places of the real
    antennas among the padded ones. `wanted` counts only the real ones.
    """

    array: Array
    entries: Entries
    stored_axes: dict[str, tuple[int, ...]]
    wanted: dict[str, Sequence[int]]
    is_covariance: bool
    antennas_present: IntArray | None

    @classmethod
    def plan(
        cls, array: Array, entries: Entries, picks: Picks, covariances: bool
    ) -> "AxisPositions":
        for role in ("trials", "subcarriers"):
            if picks.get(role) is not None and role not in entries:
                raise UnreadableFile(f"--pick-{role} needs an axis named {role} in --axes")
        stored_axes = _stored_axes(entries, array.from_matlab, covariances)
        layout = cls(array, entries, stored_axes, {}, covariances, None)
        layout = layout._with_picks(picks | {"antennas": None})
        layout = replace(layout, antennas_present=layout._find_antennas())._with_picks(picks)
        check_size([len(layout.wanted[role]) for role, axes in stored_axes.items() if axes])
        check_size([len(positions) for positions in layout.selection])
        layout._check_ragged()
        return layout

    @property
    def text(self) -> str:
        return ",".join(map(str, self.entries))

    def total(self, role: str) -> int:
        if role == "antennas" and self.antennas_present is not None:
            return len(self.antennas_present)
        return math.prod(self._lengths(role))

    @property
    def total_sites(self) -> int:
        named = zip(self.entries, self.array.shape, strict=True)
        lengths = [length for entry, length in named if entry == "sites"]
        return math.prod(lengths) if lengths else 0

    @property
    def sites(self) -> IntArray | None:
        """The site of each wanted antenna, if an axis is named sites."""
        if not self.total_sites:
            return None
        padded_size = math.prod(self._lengths("antennas")) // self.total_sites
        return np.asarray(self._stored("antennas")) // padded_size

    @property
    def same_site(self) -> np.ndarray:
        """A mask over the last three `ROLES` of the covariance entries that lie within a site."""
        return np.equal.outer(np.asarray(self.sites), np.asarray(self.sites))[..., None]

    @property
    def cut_axes(self) -> list[int]:
        """The axes of which one index is read, though they have more."""
        return [
            axis
            for axis, entry in enumerate(self.entries)
            if isinstance(entry, int) and self.array.shape[axis] > 1
        ]

    @property
    def selection(self) -> Selection:
        """The smallest block of the stored array that holds what is wanted."""
        positions: dict[int, Sequence[int]] = {
            axis: range(entry, entry + 1)
            for axis, entry in enumerate(self.entries)
            if isinstance(entry, int)
        }
        for role, axes in self.stored_axes.items():
            positions.update(zip(axes, self._covering(role)[0], strict=True))
        return tuple(positions[axis] for axis in range(len(self.entries)))

    def read(self, array: Array) -> np.ndarray:
        """The wanted entries of this or a like array: its one or two parts, then the `ROLES`."""
        block = array.read(self.selection)
        order = [axis for axes in self.stored_axes.values() for axis in axes]
        shape = [math.prod(block.shape[at] for at in axes) for axes in self.stored_axes.values()]
        values = np.moveaxis(block, order, range(len(order))).reshape(shape)
        for axis, role in enumerate(self.stored_axes):
            within = self._covering(role)[1]
            if within is not None:
                values = values.take(within, axis=axis)
        return values

    def place(self, found: Sequence[int], half: int = 0, array: Array | None = None) -> str:
        """Where an entry of the result, with an index for each of the `ROLES`, lies in the file."""
        numbers = {role: self.wanted[role][at] for role, at in zip(ROLES, found, strict=True)}
        index = [entry if isinstance(entry, int) else half for entry in self.entries]
        for role, position in zip(ROLES, found, strict=True):
            if axes := self.stored_axes[role]:
                stored = np.unravel_index(self._stored(role)[position], self._lengths(role))
                for axis, at in zip(axes, stored, strict=True):
                    index[axis] = int(at)
        nouns = {role: role.removesuffix("s") for role in ROLES} | {"receive": "receive antenna"}
        roles = ", ".join(f"{nouns[r]} {numbers[r]}" for r in ROLES if r in self.entries)
        locate = (array or self.array).locate
        if locate is not None:
            return f"{locate(tuple(index))} ({roles}, counting from 0)"
        where = "row {}, column {}".format(*index) if len(index) == 2 else f"index {index}"
        return f"{where} ({roles}; all counting from 0)"

    def _with_picks(self, picks: Picks) -> "AxisPositions":
        try:
            wanted = {
                role: parse_pick(picks.get(role), self.total(role), role)
                for role in self.stored_axes
            }
        except (ValueError, TypeError) as error:
            raise UnreadableFile(str(error)) from None
        if self.is_covariance:
            wanted["receive"] = wanted["antennas"]
        return replace(self, wanted=wanted)

    def _find_antennas(self) -> IntArray | None:
        """The places of the real antennas, if each site has one size and the sizes differ."""
        axes, lengths = self.stored_axes["antennas"], self._lengths("antennas")
        site_axes = [axis for axis in axes if self.entries[axis] == "sites"]
        own_axes = axes[len(site_axes) :]
        shapes_of = self.array.unpadded_shapes
        if not site_axes or shapes_of is None or set(own_axes).isdisjoint(self.array.ragged_axes):
            return None
        is_present, selection = np.zeros(lengths, dtype=bool), list(self.selection)
        for site in np.ndindex(*lengths[: len(site_axes)]):
            for axis, at in zip(site_axes, site, strict=True):
                selection[axis] = [at]
            sizes = {tuple(shape[at] for at in own_axes) for shape in shapes_of(tuple(selection))}
            if len(sizes) > 1:
                return None
            is_present[site][tuple(map(slice, sizes.pop()))] = True
        return None if is_present.all() else np.flatnonzero(is_present)

    def _stored(self, role: str) -> Sequence[int]:
        """The wanted positions as the array counts them: with padding, and rows within a block."""
        if role == "receive" and self.is_covariance and self.total_sites:
            return (np.asarray(self._stored("antennas")) % self.total("receive")).tolist()
        if role == "antennas" and self.antennas_present is not None:
            return self.antennas_present[self.wanted[role]].tolist()
        return self.wanted[role]

    def _lengths(self, role: str) -> list[int]:
        return [self.array.shape[axis] for axis in self.stored_axes[role]]

    def _covering(self, role: str) -> tuple[list[Sequence[int]], IntArray | None]:
        """The positions to read on a role's axes, and then those to keep of the merged block."""
        lengths, wanted = self._lengths(role), self._stored(role)
        has_repeats = role == "receive" and self.is_covariance and self.total_sites
        if len(lengths) < 2 and not has_repeats:
            return [wanted] * len(lengths), None
        if wanted == range(math.prod(lengths)):
            return [range(length) for length in lengths], None
        indices = np.unravel_index(np.asarray(wanted), lengths)
        distinct = [np.unique(index, return_inverse=True) for index in indices]
        within = np.ravel_multi_index(
            [inverse for _, inverse in distinct], [len(values) for values, _ in distinct]
        )
        return [values.tolist() for values, _ in distinct], within

    def _check_ragged(self) -> None:
        """Refuse to read a cell's padding as if it were a channel."""
        if self.array.unpadded_shapes is None:
            return
        selection = self.selection
        may_differ = MAY_BE_RAGGED + ("antennas",) * (self.antennas_present is not None)
        shortest = map(min, zip(*self.array.unpadded_shapes(selection), strict=True))
        for axis, length in enumerate(shortest):
            if self.entries[axis] not in may_differ and max(selection[axis]) >= length:
                raise UnreadableFile(
                    f"the cell is ragged: axis {axis} has length {self.array.shape[axis]} in its "
                    f"longest item, but {length} in one that is picked. Items may differ only on "
                    "an axis that --axes calls receive or paths, or in antennas from one of the "
                    "sites to the next. Name the axes so, pick what all the items have, or name "
                    "one item with --var"
                )


def _stored_axes(
    entries: Entries, from_matlab: bool, covariances: bool
) -> dict[str, tuple[int, ...]]:
    def named(word: str) -> tuple[int, ...]:
        axes = tuple(axis for axis, entry in enumerate(entries) if entry == word)
        # Axes merge as the file's own program would reshape them.
        return axes[::-1] if from_matlab else axes

    stored = {role: named(role) for role in ("parts", *ROLES)}
    stored["antennas"] = named("sites") + named("antennas")
    if covariances:
        rows, columns = sorted(named("antennas"))
        stored["receive"] = (rows,)
        stored["antennas"] = (*named("sites"), columns)
    return stored
