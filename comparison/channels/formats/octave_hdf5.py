"""What Octave's `save -hdf5` writes: a group for each value, with a `type` and a `value`."""

from dataclasses import replace
from typing import Any

from comparison.channels.formats import hdf5
from comparison.channels.formats.octave_range import range_array
from comparison.channels.formats.sparse import by_columns
from comparison.channels.stored.contents import (
    EMPTY,
    TEXT,
    TRUTH,
    Array,
    Cell,
    Node,
    Other,
    Record,
    Source,
    UnreadableFile,
    struct_array,
    transposed,
)


def open_root(source: Source) -> Node:
    file = hdf5.open_hdf5(source)
    stored = hdf5.tree(file)
    assert isinstance(stored, Record)

    def as_stored(name: str) -> Node | None:
        """HDF5's own name of a dataset, such as H.value, keeps HDF5's order of axes."""
        node: Node | None = stored
        for key in name.replace("/", ".").strip(".").split("."):
            node = node.member(key) if isinstance(node, Record) and key in node.names else None
        if not isinstance(node, Array) or not name.endswith("value"):
            return None
        warning = f"{name} has Octave's axes in reverse; name the variable itself with --var"
        return replace(node, warnings=(warning,))

    return replace(_members(file, stored), unlisted=as_stored)


def _members(group: Any, stored: Record) -> Record:
    """`stored` is the group as plain HDF5, which guards against links and unwritten data."""

    def member(name: str) -> Node:
        node = stored.member(name)
        is_value = isinstance(node, Record) and {"type", "value"} <= set(node.names)
        return _value(group[name], node) if is_value and isinstance(node, Record) else node

    return Record(stored.names, member)


def _value(group: Any, stored: Record) -> Node:
    kind, value = hdf5.as_text(group["type"][()]), stored.member("value")
    if "OCTAVE_EMPTY_MATRIX" in group.attrs:
        return EMPTY
    if "bool" in kind or kind.endswith("string"):
        return TRUTH if "bool" in kind else TEXT
    if kind.endswith("range"):
        return range_array(*group["value"][()])
    if isinstance(value, Array):
        return replace(transposed(value), from_matlab=True)
    if not isinstance(value, Record):
        return value

    def array(name: str) -> Array:
        if not isinstance(node := value.member(name), Array):
            raise UnreadableFile(f"{group.name} is not as Octave writes it; save it with -v7")
        return node

    if kind.startswith("sparse"):
        shape = int(array("nr").read_all()), int(array("nc").read_all())
        return by_columns(shape, array("data"), array("ridx"), array("cidx"))
    members = _members(group["value"], value)
    if kind == "cell":
        items = {int(name[1:]): name for name in value.names if name != "dims"}
        lengths = tuple(array("dims").read_all()[::-1].tolist())
        return Cell(lengths, lambda at: members.member(items[at]))
    if kind in ("struct", "scalar struct"):
        return struct_array(members) if kind == "struct" else members
    return Other(f"an Octave {kind}")
