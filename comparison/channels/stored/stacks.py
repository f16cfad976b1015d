"""A MATLAB cell or struct array of arrays, as one array with the cell's own long axes first."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.stored.contents import (
    Array,
    Cell,
    Node,
    Selection,
    UnreadableFile,
    shape_text,
)

ITEMS_SAMPLED = 32
_ITEMS_MEASURED = 5000
_MAX_DEPTH = 16
_MAX_RAGGED_AXES = 2  # receive antennas and paths, or the two sides of a site's array


def stacked(
    node: Node, name: str, *, ragged: bool = False, measure_all: bool = False, depth: int = 0
) -> Array | None:
    """The node as one array, or None if its items do not stack.

    With `ragged`, items may differ in length, and are padded with zeros. The shape comes from the
    first few items, or with `measure_all` from the first few thousand.
    """
    if isinstance(node, Array):
        return node
    if not isinstance(node, Cell) or node.size == 0 or depth > _MAX_DEPTH:
        return None
    items: dict[int, Array] = {}
    for at in range(min(node.size, _ITEMS_MEASURED if measure_all else ITEMS_SAMPLED)):
        item = stacked(node.item(at), name, depth=depth + 1)
        if item is not None and item.size:
            items[at] = item
        elif at < ITEMS_SAMPLED:  # a later one is refused only if it is picked
            return None
    rank = max(len(item.shape) for item in items.values())
    shapes = np.array([_with_rank(item.shape, rank) for item in items.values()], dtype=np.int64)
    longest, shortest = shapes.max(axis=0), shapes.min(axis=0)
    differing = np.flatnonzero(longest > shortest)
    if differing.size:
        shares_an_axis = ((longest == shortest) & (longest > 1)).any()
        is_grid = sum(length > 1 for length in node.shape) > 1  # such as sites × users
        is_one_kind = measure_all or len({item.is_complex for item in items.values()}) == 1
        has_few_differing = differing.size <= _MAX_RAGGED_AXES
        is_alike = (shares_an_axis or is_grid) and is_one_kind and has_few_differing
        sample_differs = (shapes[:ITEMS_SAMPLED] != shapes[0]).any()
        if sample_differs and not (ragged and is_alike):
            return None
    stack = _Stack(node, name, depth, tuple(longest.tolist()), items)
    return Array(
        stack.outer + stack.item_shape,
        is_complex=any(item.is_complex for item in items.values()),
        read=stack.read,
        from_matlab=True,
        ragged_axes=tuple((len(stack.outer) + differing).tolist()),
        unpadded_shapes=stack.unpadded_shapes,
        cell_axes=len(stack.outer) + min(item.cell_axes for item in items.values()),
    )


def _with_rank(shape: tuple[int, ...], rank: int) -> tuple[int, ...]:
    """MATLAB leaves out trailing axes of length 1."""
    return shape + (1,) * (rank - len(shape))


@dataclass(frozen=True)
class _Stack:
    cell: Cell
    name: str
    depth: int
    item_shape: tuple[int, ...]
    opened: dict[int, Array]

    @property
    def outer(self) -> tuple[int, ...]:
        return tuple(length for length in self.cell.shape if length > 1)

    def unpadded_shapes(self, selection: Selection) -> set[tuple[int, ...]]:
        rank = len(self.item_shape)
        return {self.outer + _with_rank(item.shape, rank) for item in self._items(selection)}

    def read(self, selection: Selection) -> NDArray[Any]:
        inner = selection[len(self.outer) :]
        values = [self._padded(item, inner) for item in self._items(selection)]
        return np.stack(values).reshape([len(wanted) for wanted in selection])

    def _padded(self, item: Array, selection: Selection) -> NDArray[Any]:
        if item.shape == self.item_shape:
            return item.read(selection)
        shape = _with_rank(item.shape, len(self.item_shape))
        padding = [(0, full - own) for own, full in zip(shape, self.item_shape, strict=True)]
        return np.pad(item.read_all().reshape(shape), padding)[np.ix_(*selection)]

    def _items(self, selection: Selection) -> Iterator[Array]:
        for position in itertools.product(*selection[: len(self.outer)]):
            at = int(np.ravel_multi_index(position, self.outer, order="F")) if self.outer else 0
            item = self.opened.get(at) or stacked(
                self.cell.item(at), self.name, depth=self.depth + 1
            )
            if item is None or not self._holds(item):
                raise UnreadableFile(
                    f"{self.name} is ragged: item {at} is not {shape_text(self.item_shape)} like "
                    "the items before it; name one item, or pick items of one shape"
                )
            yield item

    def _holds(self, item: Array) -> bool:
        if not item.size or len(item.shape) > len(self.item_shape):
            return False
        if self.depth:  # only the outermost cell may be ragged
            return item.shape == self.item_shape
        return all(own <= full for own, full in zip(item.shape, self.item_shape, strict=False))
