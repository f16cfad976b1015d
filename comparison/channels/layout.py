"""Where the wanted trials, users and antennas lie in a stored array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comparison.channels.axes import ROLES, Axes, Pick, overshoots, parse_axes, parse_pick
from comparison.channels.channels import counted
from comparison.channels.contents import Array, Selection, UnreadableFile, check_size
from comparison.channels.formats import naming_faults
from comparison.channels.guess import possible_parts
from comparison.channels.parts import Part


@dataclass(frozen=True)
class Layout:
    """What each axis of the stored array means, and the positions wanted in each role."""

    entries: tuple[str | int, ...]
    totals: dict[str, int]
    wanted: dict[str, Sequence[int]]

    @classmethod
    def plan(cls, parts: list[Part], axes: Axes | None, picks: dict[str, Pick | None]) -> "Layout":
        part = parts[0]
        entries = parse_axes(axes, part.array, part.name, is_whole=len(parts) == 2)
        if picks["trials"] is not None and "trials" not in entries:
            raise UnreadableFile("--pick-trials needs an axis named trials in --axes")
        lengths = dict(zip(entries, part.array.shape, strict=True))
        totals = {role: lengths.get(role, 1) for role in ROLES}
        try:
            wanted = {role: parse_pick(picks[role], totals[role], role) for role in ROLES}
        except (ValueError, TypeError) as error:
            raise UnreadableFile(str(error)) from None
        layout = cls(entries, totals, wanted | {"parts": range(2)})
        check_size([len(positions) for positions in layout.selection])
        return layout

    @property
    def text(self) -> str:
        return ",".join(map(str, self.entries))

    @property
    def selection(self) -> Selection:
        return tuple(
            self.wanted[entry] if isinstance(entry, str) else range(entry, entry + 1)
            for entry in self.entries
        )

    def read(self, parts: list[Part]) -> list[np.ndarray]:
        """The wanted entries, whole or as two halves, each as trials × users × antennas."""
        named = [self.entries.index(role) for role in ("parts", *ROLES) if role in self.entries]
        halves: list[np.ndarray] = []
        for part in parts:
            with naming_faults(part.path):
                values = np.moveaxis(part.array.read(self.selection), named, range(len(named)))
            halves.extend(values.reshape([-1, *(len(self.wanted[role]) for role in ROLES)]))
        return halves

    def doubts(self, parts: list[Part], picks: dict[str, Pick | None]) -> list[str]:
        part = parts[0]
        doubts = [
            f"--pick-{role} reaches past the end: there are only {counted(total, role[:-1])}"
            for role, total in self.totals.items()
            if overshoots(picks[role], total)
        ]
        for entry, name in zip(self.entries, part.array.axis_names, strict=False):
            if {entry, name.lower().removesuffix("s") + "s"} == {"users", "antennas"}:
                doubts.append(f"the axis that the file calls {name} is read as {entry}; see --axes")
        if len(parts) == 1 and "parts" not in self.entries:
            doubts += [
                f"the entries are real, and axis {axis} (from 0) has length 2; if it holds real "
                "and imaginary parts, write parts in its place in --axes"
                for axis in possible_parts(part.array)[:1]
            ]
        return doubts

    def place(self, array: Array, found: Sequence[int], half: int = 0) -> str:
        """Where an entry of the result lies in the file."""
        numbers = {role: self.wanted[role][at] for role, at in zip(ROLES, found, strict=True)}
        numbers["parts"] = half
        index = tuple(numbers[e] if isinstance(e, str) else e for e in self.entries)
        roles = ", ".join(f"{role[:-1]} {numbers[role]}" for role in ROLES if role in self.entries)
        if array.locate is not None:
            return f"{array.locate(index)} ({roles}, counting from 0)"
        where = "row {}, column {}".format(*index) if len(index) == 2 else f"index {list(index)}"
        return f"{where} ({roles}; all counting from 0)"
