"""The one or two stored arrays that make up a channel."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from comparison.channels.formats import naming_faults
from comparison.channels.reading.axes import Axes, axis_entries
from comparison.channels.reading.origins import Origin
from comparison.channels.reading.unfolding import unfolded
from comparison.channels.stored.contents import Array, Node, Record, UnreadableFile, shape_text
from comparison.channels.stored.partners import names_a_half, pair_up
from comparison.channels.stored.variables import choose_variable, list_variables, paired_variables


@dataclass(frozen=True)
class Part:
    """A whole channel array, or one of its two halves, and the `root` of its file."""

    path: Path
    root: Node
    name: str
    array: Array

    @classmethod
    def choose(
        cls, path: str | os.PathLike[str], root: Node, name: str | None, flag: str, ragged: bool
    ) -> "Part":
        with naming_faults(path):
            return cls(
                Path(path).expanduser(), root, *choose_variable(root, name, flag, ragged=ragged)
            )

    @property
    def title(self) -> str:
        return f"{self.name} in {self.path.name}" if self.name else self.path.name


def choose_parts(
    origin: Origin, roots: list[Node], axes: Axes | None, *, ragged: bool = False
) -> list[Part]:
    """The whole array, or its real and then its imaginary part, from the origin's open files.

    With `ragged`, or with axes for one, a cell of arrays that differ in length is one array.
    """
    entries = [] if axes is None else axis_entries(axes)
    ragged = ragged or len(entries) > 2  # a cell of matrices has at least three axes
    path, var, root = origin.path, origin.var, roots[-1]
    parts = [Part.choose(path, roots[0], var, "--var", ragged)]
    if origin.imag is not None:
        name = origin.imag_var or (var if isinstance(root, Record) and var in root.names else None)
        parts.append(Part.choose(origin.imag, root, name, "--imag-var", ragged))
    elif origin.imag_var is not None:
        parts.append(Part.choose(path, root, origin.imag_var, "--imag-var", ragged))
    with naming_faults(path):
        _check_pair(parts)
        if len(parts) == 1 and len(entries) == 3 and "parts" in entries:
            parts = [replace(parts[0], array=unfolded(parts[0].array, entries.index("parts")))]
    return parts


def _check_pair(parts: list[Part]) -> None:
    if len(parts) == 1:
        return
    real, imag = parts
    if real.name == imag.name and real.path.samefile(imag.path):
        raise UnreadableFile("the real and imaginary parts are the same array; name two")
    if real.array.shape != imag.array.shape:
        raise UnreadableFile(
            f"the real part is {shape_text(real.array.shape)}, but the imaginary part, "
            f"{imag.title}, is {shape_text(imag.array.shape)}; name two arrays of one shape"
        )
    for part in parts:
        if part.array.is_complex:
            raise UnreadableFile(
                f"{part.title} is already complex; leave out --imag and --imag-var"
            )


@dataclass(frozen=True)
class Halves:
    """The arguments of `load_channels` that read both of two arrays named as halves."""

    path: Path
    var: str | None
    imag: Path | None
    imag_var: str | None
    is_polar: bool

    @classmethod
    def around(cls, path: Path, root: Node, name: str) -> "Halves | None":
        """The pair of variables, or else of files in one folder, that `name` belongs to."""
        if isinstance(root, Record) and not names_a_half(name):  # so as not to unpack a workspace
            top = re.split(r"[./({\[]", name)[0]
            root = Record(tuple(key for key in root.names if key.startswith(top)), root.member)
        for first, second, is_polar in paired_variables(list_variables(root)):
            if name in (first, second):
                return cls(path, first, None, second, is_polar)
        start = "" if names_a_half(path.stem) else path.stem
        try:
            beside = [each for each in os.listdir(path.parent) if each.startswith(start)]
        except OSError:  # a folder may let its files be read but not listed
            return None
        files = [path.with_name(each) for each in sorted(beside) if each.endswith(path.suffix)]
        for pair in pair_up([each.stem for each in files]):
            if path in (both := (files[pair.first], files[pair.second])):
                return cls(both[0], name if path == both[0] else None, both[1], None, pair.is_polar)
        return None


def pairing_warnings(parts: list[Part], is_polar: bool) -> list[str]:
    """A warning if the names suggest another half that is unread, or is read as the wrong kind."""
    part = parts[0]
    if len(parts) == 2:
        is_one_file = part.path == parts[1].path
        for pair in pair_up([each.name if is_one_file else each.path.stem for each in parts]):
            if pair.first:
                return ["by their names, the two parts are given in the wrong order"]
            if pair.is_polar != is_polar:
                kind = "amplitude and phase" if pair.is_polar else "real and imaginary parts"
                return [f"by their names the parts are {kind}, but are not read so; see --polar"]
        return []
    halves = None if part.array.is_complex else Halves.around(part.path, part.root, part.name)
    if halves is None:
        return []
    is_first = halves.path == part.path and halves.var == part.name
    read = (("imaginary part", "real part"), ("phase", "amplitude"))[halves.is_polar][is_first]
    flags = f"--var {halves.var} --imag-var {halves.imag_var}"
    flags = f"{halves.path} --imag {halves.imag}" if halves.imag else flags
    flags += " --polar rad (or deg)" * halves.is_polar
    return [f"only the {read} was read; for the whole channel, give {flags}"]
