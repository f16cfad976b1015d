"""Tell the header, index and columns of names of a table from its numbers."""

import re
from collections.abc import Iterable

from comparison.channels.channels import counted
from comparison.channels.formats.text.cells import (
    is_imaginary,
    is_missing,
    is_pair,
    number,
    with_point,
)
from comparison.channels.formats.text.rows import COMPLEX_ENTRY, NEARLY_A_NUMBER, Table, is_value
from comparison.channels.stored.contents import UnreadableFile
from comparison.channels.stored.partners import pair_up

_WHOLE = re.compile(r"[+-]?\d+")
INDEX_NAME = re.compile(
    r"(?i)|unnamed: \d+|level_\d+|#|m|no\.?|nr\.?|"
    r"(user|ue|row|antenna|ant|rx|tx|sample)?[ _]?(s|id|idx|index|no\.?|number|name)?"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.+Z-]+)?")
_SUMMARY_NAME = re.compile(r"(?i)(total|sum|mean|average|avg|median|min|max|std):?")


def take_labels(table: Table, labels: str | None) -> None:
    """Take off a header row of numbers, and the columns of row labels."""
    _take_name_columns(table)
    kind, _, count = (labels or "").partition(":")
    has_header = None if labels is None else kind in ("header", "both")
    has_index = None if labels is None else kind in ("index", "both")
    if table.header is None and len(table.rows) > 1:
        first, rest = table.rows[0], table.rows[1:]
        if has_header is None:
            has_header = _is_numeric_header(first, rest, table.lines[0])
        if has_header:
            table.header, table.rows, table.lines = first, rest, table.lines[1:]
            table.notes.append("the first row is a header")

    taken = 0
    if has_index is not False:
        known = int(count) if count else _columns_before_pairs(table)
        taken = _take_index_columns(table, known, kind)
    taken += len(table.name_columns)
    if taken > 1 and table.width == 1:
        raise UnreadableFile(
            f"it has {taken} columns of labels and one of values, so it seems to list one entry on "
            "each line; write one row for each user and one column for each antenna"
        )
    if taken:
        table.notes.append(f"skipped {counted(taken, 'column')} of row labels")


def _take_index_columns(table: Table, known: int, kind: str) -> int:
    """Take off a `known` number of columns, or else those that look like labels."""
    if known >= min(map(len, table.rows)) and known:
        raise UnreadableFile(f"it has no column left after {counted(known, 'column')} of labels")
    taken = 0
    while taken < known or (not known and _has_another_index(table, taken, kind)):
        _refuse_summaries(table, 0)
        table.drop_first_column()
        taken += 1
    if taken and not known and (more := _leading_wholes(table)):
        table.warnings.append(
            f"column {table.file_column(0)} holds whole numbers, unlike the others, but is read as "
            f"part of the channel; if it holds labels, give "
            f"--labels {kind or 'index'}:{taken + more}"
        )
    return taken


def _has_another_index(table: Table, taken: int, kind: str) -> bool:
    """`kind` is the word of `--labels`, if it was given. A doubt asks for the number of columns."""
    if min(map(len, table.rows)) < 2:
        return False
    if kind and not taken:
        return True
    wholes = _leading_wholes(table)
    try:
        if _is_index(table, is_further=taken > 0):
            return True
    except UnreadableFile:
        if not taken and wholes < 2:
            raise
    else:
        # A first column that repeats itself may count points, beside one that counts elements.
        varies = len({tuple(cells[:wholes]) for cells in table.rows}) > 1
        is_named = table.header is not None and _are_alike(table.header)
        if is_named or taken + wholes < 2 or not varies:
            return False
    word, most = kind or "index", taken + max(wholes, 1)
    fewest = f"{word}:{taken}" if taken else "none"
    raise UnreadableFile(
        f"the first {most} columns may be labels or channel entries; say how many are labels, "
        f"with --labels {word}:{most} or --labels {fewest}"
    )


def _leading_wholes(table: Table) -> int:
    """The number of first columns that hold whole numbers, if no later entry is written as one."""
    counts = set()
    for cells in table.rows:
        count = next((at for at, cell in enumerate(cells) if not cell.isdecimal()), 0)
        if not count or any(map(_WHOLE.fullmatch, cells[count:])):
            return 0
        counts.add(count)
    return min(counts)


def _columns_before_pairs(table: Table) -> int:
    """The columns of whole numbers that a header puts before its real and imaginary parts."""
    header = table.header
    pairs = pair_up(header) if header is not None and len(header) == table.width else []
    count = min((min(pair.first, pair.second) for pair in pairs), default=0)
    values = (number(with_point(cell)) for cells in table.rows for cell in cells[:count])
    are_whole = all(
        each is not None and not each.imag and each.real.is_integer() for each in values
    )
    return count if are_whole else 0


def _refuse_summaries(table: Table, at: int) -> None:
    for cells, line in zip(table.rows, table.lines, strict=True):
        if _SUMMARY_NAME.fullmatch(cells[at]):
            raise UnreadableFile(f"line {line}: the row {cells[at]!r} is no channel; delete it")


def _take_name_columns(table: Table) -> None:
    """Take off the columns of names that stand among or after the numbers."""
    width, header = table.width, table.header
    lacks = width - len(header or ())  # a header may have no corner
    if any(len(cells) != width for cells in table.rows) or (lacks and len(table.rows) < 2):
        return
    stems = [""] * lacks + [re.sub(r"\d+", "#", name) for name in header or ()]
    found = [at for at in range(1, width) if _holds_names(cells[at] for cells in table.rows)]
    numbered = {stem for at, stem in enumerate(stems) if at not in found and "#" in stem}
    for at in reversed(found):
        # An antenna full of words is a fault, and "site 3" may have been split at its space.
        follows = [cells[at + 1] for cells in table.rows if at + 1 < len(cells)]
        if stems[at] in numbered or (not header and follows and all(map(str.isdecimal, follows))):
            continue
        _refuse_summaries(table, at)
        for cells in table.rows:
            del cells[at]
        if header and lacks in (0, 1):
            del header[at - lacks]
        table.name_columns.insert(0, table.first_column + at)


def _holds_names(column: Iterable[str]) -> bool:
    has_name = False
    for cell in column:
        if is_missing(cell):
            continue
        if cell[0].isalpha() or _DATE.fullmatch(cell):
            has_name |= not is_value(cell)
        elif is_value(cell) or NEARLY_A_NUMBER.fullmatch(cell):
            return False
        if COMPLEX_ENTRY.search(cell):
            return False
    return has_name


def _is_numeric_header(first: list[str], rest: list[list[str]], line: int) -> bool:
    has_corner = not is_value(first[0]) and len(first) > 1
    names = first[1:] if has_corner else first
    if has_corner and not first[0] and _labels_both_ways(names, rest):
        return True
    if not all(_WHOLE.fullmatch(name) for name in names):
        return False
    if sorted(first) == sorted([str(len(rest)), str(len(rest[0]))]) and _is_mostly_fractions(rest):
        raise UnreadableFile(
            f"line {line} may be the size of the matrix or its first row; "
            "say which with --labels header or --labels none"
        )
    counts = count_start(names) is not None
    if has_corner and counts:  # pandas' ",0,1,2", unless every row has such a label
        column = [cells[0] for cells in rest]
        if first[0] and not any(map(is_value, column)):
            return INDEX_NAME.fullmatch(first[0]) is not None or _decide(
                names, [cells[1:] for cells in rest], f"line {line}", "header"
            )
        if not any(map(is_value, column)) or all(map(_WHOLE.fullmatch, column)):
            return bool(first[0]) or any(column)
    widths = {len(cells) for cells in rest}
    if counts and widths == {len(first) + 1} and count_start(names) == 0:
        return True  # pandas' printed form has no corner
    return not has_corner and _decide(names, rest, f"line {line}", "header")


def _labels_both_ways(names: list[str], rest: list[list[str]]) -> bool:
    """Whether an empty corner has labels beside and below it, and is not just a missing entry."""
    column = [cells[0] for cells in rest]
    if any(map(is_imaginary, names + column)) or not any(column):
        return False
    counts = any(len(cells) > 1 and count_start(cells) is not None for cells in (names, column))
    return counts or any(map(is_imaginary, rest[0]))


def _is_index(table: Table, is_further: bool) -> bool:
    column = [cells[0] for cells in table.rows]
    header = table.header
    if not any(is_value(cell) or NEARLY_A_NUMBER.fullmatch(cell) for cell in column):
        return any(column)
    if all(_DATE.fullmatch(cell) for cell in column):
        return True
    if header is not None and len(header) == table.width and INDEX_NAME.fullmatch(header[0]):
        are_tuples = all(map(is_pair, column)) and not is_pair(table.rows[0][1])
        if not header[0] and (are_tuples or not any(map(is_imaginary, column))):
            return True
        if all(re.fullmatch(r"\d+(\.0)?", cell) for cell in column):
            return True
    if not all(map(_WHOLE.fullmatch, column)):
        return False
    if header is not None and len(header) == table.width:
        if len({re.sub(r"\d+", "", name) for name in header}) == 1:
            return False  # named like every other column
    elif header is not None and len(header) == table.width - 1:
        counts_rows = count_start(column) is not None and len(column) > 1
        if count_start(header) is not None or (counts_rows and _are_alike(header)):
            return True
    if is_further and count_start(column) is None:
        return False
    return _decide(column, [cells[1:] for cells in table.rows], "the first column", "index")


def _are_alike(names: list[str]) -> bool:
    return len(names) > 1 and len({re.sub(r"\d+", "", name) for name in names}) == 1


def _decide(wholes: list[str], rest: list[list[str]], where: str, role: str) -> bool:
    """Whether a row or column of whole numbers labels the `rest`. Refuses if that is open."""
    start = count_start(wholes)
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
        where += f" ({shown})" * (role == "index")
        raise UnreadableFile(
            f"{where} may be labels or channel entries; say which with "
            f"--labels {role}, --labels both (first row and first column) or --labels none"
        )
    return False


def _is_mostly_fractions(rows: list[list[str]]) -> bool:
    cells = [cell for row in rows for cell in row]
    return 4 * sum(bool(_WHOLE.fullmatch(cell)) for cell in cells) < len(cells)


def count_start(cells: list[str]) -> int | None:
    """0 or 1, if the cells count up from there."""
    for start in (0, 1):
        if all(cell == str(start + at) for at, cell in enumerate(cells)):
            return start
    return None
