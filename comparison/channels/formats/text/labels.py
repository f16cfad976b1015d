"""Tell the titles, header and index of a table from its numbers."""

import re
from collections import Counter
from dataclasses import dataclass, field

from comparison.channels.channels import counted
from comparison.channels.contents import UnreadableFile
from comparison.channels.formats.text.cells import is_imaginary, number, with_point

_WHOLE = re.compile(r"[+-]?\d+")
_NEARLY_A_NUMBER = re.compile(r"[(+-]*\.?\d[\d.,eEijIJ+\-() ]*.?[\d.,eEijIJ+\-() ]*|#.*")
_COMPLEX_ENTRY = re.compile(r"\d\s*[+-]\s*[\d.][\d.,eE+-]*[ij]")
_INDEX_NAME = re.compile(
    r"(?i)|unnamed: \d+|level_\d+|#|m|no\.?|nr\.?|"
    r"(user|ue|row|antenna|ant|rx|tx|sample)?[ _]?(s|id|idx|index|no\.?|number|name)?"
)
_SUMMARY_NAME = re.compile(r"(?i)(total|sum|mean|average|avg|median|min|max|std):?")


@dataclass
class Table:
    """Rows of cells with their line numbers; `first_column` counts the columns taken off."""

    rows: list[list[str]]
    lines: list[int]
    header: list[str] | None = None
    first_column: int = 0
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def drop_first_column(self) -> None:
        if self.header is not None and len(self.header) >= self.width:
            del self.header[0]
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
        shown = " ".join(rows[-1])[:60]
        raise UnreadableFile(
            f"it holds no row of numbers (line {table.lines[-1]} is {shown!r}); "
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
    return 2 * sum(numbers) > len(filled) or (len(cells) == 2 and numbers == [False, True])


def _is_data(cells: list[str], width: int) -> bool:
    """Errs towards data: a damaged row must be refused, not skipped as a title."""
    filled = [cell for cell in cells if cell]
    if any(is_imaginary(with_point(cell)) and re.search(r"\d", cell) for cell in filled):
        return True
    if len(cells) > 2 and not cells[0] and re.fullmatch(r"Unnamed: \d+|index", cells[1]):
        return False  # a pandas table that was read and written again, and so has two indexes
    if len(cells) != width:
        if len(filled) == 1:  # all that is left of a row, unless it is a date
            return bool(re.fullmatch(r"[(+-]*\.?\d[\d.,]*([eE][+-]?\d*)?([+-][\d.,]*)?", filled[0]))
        return (len(filled) > 2 and _is_mostly_numbers(cells)) or all(map(is_value, filled))
    numbers = [
        cell not in ("i", "j") and (is_value(cell) or bool(_NEARLY_A_NUMBER.fullmatch(cell)))
        for cell in filled
    ]
    if len(filled) == 1 and width > 1 and not is_value(filled[0]):
        return False
    return 2 * sum(numbers) > len(filled) or (any(numbers) and 2 * sum(numbers) >= width)


def _is_footer(cells: list[str], width: int) -> bool:
    """A line that may be a spoilt last user is no footer: losing a user flatters the result."""
    is_full = width > 1 and len(cells) == width and all(cells)
    return not (is_full or _COMPLEX_ENTRY.search(" ".join(cells)) or _is_data(cells, width))


def take_labels(table: Table, labels: str | None) -> None:
    """Take off a header row of numbers, and the columns of row labels."""
    has_header = None if labels is None else labels in ("header", "both")
    has_index = None if labels is None else labels in ("index", "both")
    if table.header is None and len(table.rows) > 1:
        first, rest = table.rows[0], table.rows[1:]
        if has_header is None:
            has_header = _is_numeric_header(first, rest, table.lines[0])
        if has_header:
            table.header, table.rows, table.lines = first, rest, table.lines[1:]
            table.notes.append("the first row is a header")

    taken = 0
    while has_index is not False and min(map(len, table.rows)) > 1:
        if not (has_index and not taken) and not _is_index(table, is_further=taken > 0):
            break
        for cells, line in zip(table.rows, table.lines, strict=True):
            if _SUMMARY_NAME.fullmatch(cells[0]):
                raise UnreadableFile(f"line {line}: the row {cells[0]!r} is no channel; delete it")
        table.drop_first_column()
        taken += 1
    if taken > 1 and table.width == 1:
        raise UnreadableFile(
            f"it has {taken} columns of labels and one of values, so it seems to list one entry on "
            "each line; write one row for each user and one column for each antenna"
        )
    if taken:
        table.notes.append(f"skipped {counted(taken, 'column')} of row labels")


def _is_numeric_header(first: list[str], rest: list[list[str]], line: int) -> bool:
    has_corner = not is_value(first[0]) and len(first) > 1
    names = first[1:] if has_corner else first
    if has_corner and not first[0] and _labels_both_ways(names, rest):
        return True
    if not all(_WHOLE.fullmatch(name) for name in names):
        return False
    if sorted(first) == sorted([str(len(rest)), str(len(rest[0]))]) and _is_mostly_fractions(rest):
        raise UnreadableFile(
            f"line {line} ({', '.join(first)}) may be the size of the matrix or its first row; "
            "say which with --labels header or --labels none"
        )
    counts = _count_start(names) is not None
    if has_corner and counts:  # pandas' ",0,1,2", unless every row has such a label
        column = [cells[0] for cells in rest]
        if first[0] and not any(map(is_value, column)):
            return _INDEX_NAME.fullmatch(first[0]) is not None or _decide(
                names, [cells[1:] for cells in rest], f"line {line}", "header"
            )
        if not any(map(is_value, column)) or all(map(_WHOLE.fullmatch, column)):
            return bool(first[0]) or any(column)
    widths = {len(cells) for cells in rest}
    if counts and widths == {len(first) + 1} and _count_start(names) == 0:
        return True  # pandas' printed form has no corner
    return not has_corner and _decide(names, rest, f"line {line}", "header")


def _labels_both_ways(names: list[str], rest: list[list[str]]) -> bool:
    """Whether an empty corner has labels beside and below it, and is not just a missing entry."""
    column = [cells[0] for cells in rest]
    if any(map(is_imaginary, names + column)) or not any(column):
        return False
    counts = any(len(cells) > 1 and _count_start(cells) is not None for cells in (names, column))
    return counts or any(map(is_imaginary, rest[0]))


def _is_index(table: Table, is_further: bool) -> bool:
    column = [cells[0] for cells in table.rows]
    header = table.header
    if not any(is_value(cell) or _NEARLY_A_NUMBER.fullmatch(cell) for cell in column):
        return any(column)
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.+Z-]+)?", cell) for cell in column):
        return True
    if header is not None and len(header) == table.width and _INDEX_NAME.fullmatch(header[0]):
        if not header[0] and not any(map(is_imaginary, column)):
            return True
        if all(re.fullmatch(r"\d+(\.0)?", cell) for cell in column):
            return True
    if not all(map(_WHOLE.fullmatch, column)):
        return False
    if header is not None and len(header) == table.width:
        if len({re.sub(r"\d+", "", name) for name in header}) == 1:
            return False  # named like every other column
    elif header is not None and len(header) == table.width - 1:
        counts_rows = _count_start(column) is not None and len(column) > 1
        if _count_start(header) is not None or (counts_rows and _are_alike(header)):
            return True
    if is_further and _count_start(column) is None:
        return False
    return _decide(column, [cells[1:] for cells in table.rows], "the first column", "index")


def _are_alike(names: list[str]) -> bool:
    return len(names) > 1 and len({re.sub(r"\d+", "", name) for name in names}) == 1


def _decide(wholes: list[str], rest: list[list[str]], where: str, role: str) -> bool:
    """Whether a row or column of whole numbers labels the `rest`. Refuses if that is open."""
    start = _count_start(wholes)
    # A program that prints 0 as a label prints the entries as 0.0 or 0j. A person does not.
    is_unlike = not any(
        _WHOLE.fullmatch(cell)
        for cells in rest
        for cell in cells[role == "header" and len(cells) > 1 :]
    )
    if start == 0 and is_unlike:
        is_python = any(cell.endswith("j)") for cell in rest[0])
        if len(wholes) != 2 or is_python:
            return len(wholes) > 1 or is_python or role == "header"
    is_doubtful = start == 0 and len(wholes) > 1
    is_doubtful |= (
        is_unlike
        and len(set(wholes)) == len(wholes)
        and (len(wholes) > 2 or (start == 1 and len(wholes) == 2))
    )
    is_doubtful |= start == 1 and len(wholes) > 2 and _is_mostly_fractions(rest)
    if is_doubtful:
        shown = ", ".join(wholes[:4]) + ", ..." * (len(wholes) > 4)
        raise UnreadableFile(
            f"{where} ({shown}) may be labels or channel entries; say which with "
            f"--labels {role}, --labels both (first row and first column) or --labels none"
        )
    return False


def _is_mostly_fractions(rows: list[list[str]]) -> bool:
    cells = [cell for row in rows for cell in row]
    return 4 * sum(bool(_WHOLE.fullmatch(cell)) for cell in cells) < len(cells)


def _count_start(cells: list[str]) -> int | None:
    """0 or 1, if the cells count up from there."""
    for start in (0, 1):
        if all(cell == str(start + at) for at, cell in enumerate(cells)):
            return start
    return None
