"""A table that lists one value on each row among labels, as a record of its columns."""

import re

import numpy as np

from comparison.channels.formats.text.cells import number, with_point
from comparison.channels.formats.text.labels import INDEX_NAME, count_start
from comparison.channels.formats.text.rows import NEARLY_A_NUMBER, NoNumbers, Table, is_value
from comparison.channels.stored.contents import (
    EMPTY,
    Node,
    Other,
    Record,
    UnreadableFile,
    in_memory,
)

_PLACE_NAME = re.compile(r"(?i)(cell|site|ap|bs|group|label|cluster)[ _]?(id|idx|index|no\.?)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def value_columns(table: Table, remarks: list[str], *, has_decimal_commas: bool) -> Record:
    """Each column under its heading, or as column1 and so on. A column of labels is no array.

    `remarks` are the comments above the table, which may hold its headings or a unit.
    """
    with_numbers = [at for at, cells in enumerate(table.rows) if any(map(_is_entry, cells))]
    if not with_numbers:
        raise NoNumbers("it holds no row of numbers")
    start, stop = with_numbers[0], len(table.rows)
    while stop > with_numbers[-1] + 1 and len(table.rows[stop - 1]) < len(table.rows[start]):
        stop -= 1  # a shorter line of words is a footer
    titles, rows, lines = table.rows[:start], table.rows[start:stop], table.lines[start:stop]
    width = len(rows[0])
    for cells, line in zip(rows, lines, strict=True):
        if len(cells) != width:
            raise UnreadableFile(f"line {line} has {len(cells)} columns, and others have {width}")
    commented = [re.split(r"\s*[,;\t]\s*|\s+", text.strip("#%/ ")) for text in remarks]
    headers = [cells for cells in (*commented, *titles) if len(cells) == width]
    header = max(reversed(headers), key=lambda cells: sum(map(bool, cells)), default=None)
    columns = [list(column) for column in zip(*rows, strict=True)]
    if header is None and len(rows) == 2 < width and count_start(rows[0]) is not None:
        columns, lines = rows, lines[1:] * width  # a row of labels over a row of values
    has_fractions = any(is_value(c) and not c.isdecimal() for column in columns for c in column)
    other_text = " ".join([*remarks, *(" ".join(cells) for cells in titles if cells is not header)])
    members: dict[str, Node] = {}
    for at, column in enumerate(columns):
        heading = None if header is None else header[at]
        name = heading if heading and heading not in members else f"column{at + 1}"
        if not any(column):
            members[name] = EMPTY
        elif _are_labels(column, heading, has_fractions):
            _check_order(column, name)
            members[name] = Other("labels")
        else:
            members[name] = _numbers(column, lines, other_text, has_decimal_commas)
    return Record.of(members)


def _is_entry(cell: str) -> bool:
    """A spoilt number counts, so that its row is refused and not skipped as a title."""
    return cell not in ("i", "j") and (is_value(cell) or bool(NEARLY_A_NUMBER.fullmatch(cell)))


def _are_labels(column: list[str], heading: str | None, has_fractions: bool) -> bool:
    if not any(map(_is_entry, column)):
        return True
    if not all(cell.isdecimal() for cell in column):
        return False
    if heading is not None:
        return bool(INDEX_NAME.fullmatch(heading) or _PLACE_NAME.fullmatch(heading))
    # Among whole numbers alone, "1,5" and "2,6" may be values with decimal commas.
    return has_fractions and count_start(column) is not None


def _check_order(labels: list[str], name: str) -> None:
    """The values are taken in the order of the rows, which shuffled numbers would contradict."""
    if _PLACE_NAME.fullmatch(name) or not all(label.isdecimal() for label in labels):
        return
    if count_start(labels) is None and count_start(sorted(labels, key=int)) is not None:
        raise UnreadableFile(
            f"the rows are not in the order of the column {name}; sort them by it, or delete that "
            "column if they are in the channel's order"
        )


def _numbers(column: list[str], lines: list[int], heading: str, has_decimal_commas: bool) -> Node:
    values = [number(with_point(cell)) for cell in column]
    for value, cell, line in zip(values, column, lines, strict=True):
        if value is None or (_THOUSANDS.fullmatch(cell) and not has_decimal_commas):
            return Other(f"{cell[:40]!r} on line {line}", "write a number with a decimal point")
    array = np.array(values, dtype=np.complex128)
    return in_memory(array if array.imag.any() else array.real.copy(), heading=heading)
