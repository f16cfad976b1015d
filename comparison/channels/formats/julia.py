"""Julia's JLD and JLD2 files: HDF5 that says who wrote it, and so has its axes in reverse."""

from comparison.channels.formats import hdf5
from comparison.channels.stored.contents import Array, Node, Record, Source, transposed

_BOOKKEEPING = ("_types", "_refs", "_creator")


def open_root(source: Source) -> Node:
    return _in_julias_order(hdf5.tree(hdf5.open_hdf5(source)))


def _in_julias_order(node: Node) -> Node:
    if isinstance(node, Record):
        names = tuple(name for name in node.names if name not in _BOOKKEEPING)
        return Record(names, lambda name: _in_julias_order(node.member(name)))
    return transposed(node) if isinstance(node, Array) else node
