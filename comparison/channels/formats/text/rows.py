"""A table of cells, and which of its rows are titles, header and footer."""

import re
from collections import Counter
from dataclasses import dataclass, field

from comparison.channels.channels import counted
from comparison.channels.formats.text.cells import is_imaginary, is_pair, number, with_point
from comparison.channels.stored.contents import UnreadableFile
from comparison.channels.stored.partners import pair_up

NEARLY_A_NUMBER = re.compile(r"[(+-]*\.?\d[\d.,eEijIJ+\-() ]*.?[\d.,eEijIJ+\-() ]*|#.*")
COMPLEX_ENTRY = re.compile(r"\d\s*[+-]\s*[\d.][\d.,eEf+-]*[ij]")


class NoNumbers(UnreadableFile):
    """The text has no table in it, sound or faulty."""


@dataclass
class Table:
    """Rows of cells with their line numbers; `first_column` counts the columns taken off the left.

    `name_columns` are the places in the file, in ascending order, of those taken from elsewhere.
    """

    rows: list[list[str]]
    lines: list[int]
    header: list[str] | None = None
    first_column: int = 0
    name_columns: list[int] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    indexes: dict[str, list[str]] = field(default_factory=dict)  # label columns, by heading

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def file_column(self, at: int) -> int:
        """A column's number in the file, from 1."""
        at += self.first_column
        for taken in self.name_columns:
            at += taken <= at
        return at + 1

    def drop_first_column(self) -> None:
        if self.header is not None and len(self.header) >= self.width:
            self.indexes[self.header.pop(0)] = [cells[0] for cells in self.rows]
        for cells in self.rows:
            del cells[0]
        self.first_column += 1


def is_value(cell: str) -> bool:
    return bool(cell) and number(with_point(cell)) is not None


def trim_text(table: Table) -> None:
    """Take off the lines of words above and below the numbers."""
    rows = table.rows
    numeric = [cells for cells in rows[-50:] if _is_mostly_numbers(cells)] or [
        cells for cells in rows if _is_mostly_numbers(cells)
    ]
    if not numeric:
        raise NoNumbers(
            f"it holds no row of numbers, up to its last, line {table.lines[-1]}; "
            "write one row for each user, with entries such as 1+2i"
        )
    width = Counter(map(len, reversed(numeric))).most_common(1)[0][0]
    start = next(at for at, cells in enumerate(rows) if _is_data(cells, width))
    stop = next(at for at in range(len(rows), 0, -1) if not _is_footer(rows[at - 1], width))
    table.titles += [" ".join(cells) for cells in rows[:start]]
    # Spreadsheets pad a title with empty cells, and a row of units may follow the names.
    headers = [
        cells
        for cells in rows[:start]
        if width - 1 <= len(cells) <= width + 1 and sum(map(bool, cells)) >= max(1, width / 2)
    ]
    table.header = max(headers, key=lambda cells: len(set(cells)), default=None)
    for skipped, where in ((start, "above"), (len(rows) - stop, "below")):
        if skipped:
            table.notes.append(f"skipped {counted(skipped, 'line')} of text {where} the numbers")
    table.rows, table.lines = rows[start:stop], table.lines[start:stop]


def _is_mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = [is_value(cell) and cell not in ("i", "j") for cell in filled]
    if len(cells) == 2 and numbers == [False, True]:
        return True
    return 2 * sum(numbers) > len(filled) or any(
        is_imaginary(cell) and COMPLEX_ENTRY.search(cell) for cell in filled if len(cells) == 2
    )


def _is_data(cells: list[str], width: int) -> bool:
    """Errs towards data: a damaged row must be refused, not skipped as a title."""
    filled = [cell for cell in cells if cell]
    if _names_parts(filled):
        return False
    if 2 * sum(map(is_pair, filled)) >= len(filled):
        return True
    entries = (cell for cell in filled if not is_pair(cell))  # a title may give a position (x, y)
    if any(is_imaginary(with_point(cell)) and re.search(r"\d", cell) for cell in entries):
        return True
    if len(cells) > 2 and not cells[0] and re.fullmatch(r"Unnamed: \d+|index", cells[1]):
        return False  # a pandas table that was read and written again, and so has two indexes
    if len(cells) != width:
        if len(filled) == 1:  # all that is left of a row, unless it is a date
            return bool(re.fullmatch(r"[(+-]*\.?\d[\d.,]*([eE][+-]?\d*)?([+-][\d.,]*)?", filled[0]))
        return (len(filled) > 2 and _is_mostly_numbers(cells)) or all(map(is_value, filled))
    numbers = [
        cell not in ("i", "j") and (is_value(cell) or bool(NEARLY_A_NUMBER.fullmatch(cell)))
        for cell in filled
    ]
    if len(filled) == 1 and width > 1 and not is_value(filled[0]):
        return False
    return 2 * sum(numbers) > len(filled) or (any(numbers) and 2 * sum(numbers) >= width)


def _names_parts(cells: list[str]) -> bool:
    """Whether these are headings such as I1, Q1, of which I1 alone would be the number i."""
    return not any(cell[0] in "(+-.0123456789" for cell in cells) and bool(pair_up(cells))


def _is_footer(cells: list[str], width: int) -> bool:
    """A line that may be a spoilt last user is no footer: losing a user flatters the result."""
    is_full = width > 1 and len(cells) == width and all(cells)
    return not (is_full or COMPLEX_ENTRY.search(" ".join(cells)) or _is_data(cells, width))
