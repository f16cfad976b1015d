"""`parts` in `--axes` for a table, which has no third axis to keep them on."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.stored.contents import Array, Selection, UnreadableFile


def unfolded(table: Array, parts_axis: int) -> Array:
    """A table that holds both parts, as an array of three axes. Any other array stays as it is."""
    if len(table.shape) != 2 or table.is_complex or table.locate is None:
        return table
    split = min(parts_axis, 1)
    half, odd = divmod(table.shape[split], 2)
    if odd:
        raise UnreadableFile(
            f"it has {table.shape[split]} {('rows', 'columns')[split]}, an odd number, so they "
            "cannot be real and imaginary parts; check --axes and --labels"
            + "".join(f". Note that {warning}" for warning in table.warnings)
        )

    def in_table(index: list[Any]) -> tuple[Any, ...]:
        part = index.pop(parts_axis)
        at = np.asarray(index[split])
        index[split] = (2 * at + part if parts_axis == 2 else at + part * half).tolist()
        return tuple(index)

    def read(selection: Selection) -> NDArray[Any]:
        before, parts, after = (
            selection[:parts_axis],
            selection[parts_axis],
            selection[parts_axis + 1 :],
        )
        halves = [table.read(in_table([*before, part, *after])) for part in parts]
        return np.stack(halves, parts_axis)

    shape, locate = list(table.shape), table.locate
    shape[split] = half
    shape.insert(parts_axis, 2)
    order = ("in the upper and lower rows", "in the left and right columns", "in alternate columns")
    return replace(
        table,
        shape=tuple(shape),
        read=read,
        locate=lambda index: locate(in_table(list(index))),
        notes=(*table.notes, f"the two parts are {order[parts_axis]}"),
    )
