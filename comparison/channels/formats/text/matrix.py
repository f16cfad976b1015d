"""A matrix in a text file, as people save, paste or type it."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.channels import counted
from comparison.channels.formats.text.cells import (
    Dialect,
    choose_dialect,
    is_imaginary,
    is_missing,
    is_pair,
    join_split_parts,
    number,
    rows_of_one_line,
    with_point,
)
from comparison.channels.formats.text.columns import (
    odd_columns,
    real_columns,
    real_imaginary_pairs,
    receiver_axes,
)
from comparison.channels.formats.text.labels import take_labels
from comparison.channels.formats.text.lines import (
    MAX_TEXT_ENTRIES,
    SAVE_AS_COMPLEX,
    Line,
    Lines,
    check_text_size,
    quoting_lines,
    read_text,
    split_lines,
)
from comparison.channels.formats.text.rows import NoNumbers, Table, trim_text
from comparison.channels.formats.text.value_columns import value_columns
from comparison.channels.stored.contents import (
    Array,
    Node,
    Source,
    UnreadableFile,
    in_memory,
    joined,
)
from comparison.channels.stored.partners import pair_up
from fastsolvers.core import ComplexArray

# Among this many complex entries, a real one at the very end is more likely cut than meant.
_ENOUGH_TO_EXPECT_COMPLEX = 12


def open_root(source: Source) -> Node:
    text = read_text(source.path)
    with quoting_lines(text):
        return read_table(split_lines(text), source)


def read_table(lines: Lines, source: Source, dialect: Dialect | None = None) -> Node:
    table, dialect = _split(lines, dialect)
    if source.by_columns:
        remarks = [line.text for line in lines.comments if line.number < table.lines[-1]]
        return value_columns(table, remarks, has_decimal_commas=dialect.delimiter == ";")
    return _matrix(table, lines, source.labels, dialect)


def _matrix(table: Table, lines: Lines, labels: str | None, dialect: Dialect) -> Array:
    trim_text(table)
    _drop_margin(table)
    above = [line.text for line in lines.comments if line.number < table.lines[0]]
    commented = dialect.split(above[-1].lstrip("#%/ ")) if above else []
    if table.header is None and len(commented) == table.width and pair_up(commented):
        table.header = commented
    take_labels(table, "none" if lines.is_literal and labels is None else labels)
    _check_rectangular(table, lines)
    if not _has_pairs(table):
        _read_decimal_commas(table, dialect)
    _check_last_entry(table, lines)
    values: NDArray[Any] = _values(table)
    if lines.scale != 1:
        values.view(np.float64)[:] *= lines.scale
        table.notes.append(f"applied MATLAB's common factor {lines.scale:g}")
    if table.header is None and above:  # np.savetxt writes its header as a comment
        table.header = commented
        if len(table.header) == table.first_column + table.width + len(table.name_columns):
            table.header = [table.header[table.file_column(at) - 1] for at in range(table.width)]
    names = table.header if table.header and len(table.header) == table.width else []
    columns, warnings = list(range(table.width)), table.warnings + _odd_breaks(table, lines)
    if pairs := real_imaginary_pairs(names, values):
        columns, imaginary = pairs
        values = joined(values[:, columns].real, values[:, imaginary].real)
        table.notes.append("joined the columns of real and imaginary parts")
    else:
        warnings += odd_columns(names) or real_columns(table, values)
        values = values if values.imag.any() else values.real.copy()
    numbers, places = table.lines, [table.file_column(at) for at in columns]
    row_axes = receiver_axes(table) if pairs else {}
    rows = tuple(row_axes.values()) or (len(values),)
    return in_memory(
        values.reshape(*rows, -1),
        axis_names=(*row_axes, "tx") if row_axes else (),
        locate=lambda index: (
            f"line {numbers[np.ravel_multi_index(index[:-1], rows)]}, column {places[index[-1]]}"
        ),
        heading=" ".join([*above, *table.titles]),
        notes=tuple(table.notes),
        warnings=tuple(warnings),
    )


def _split(lines: Lines, dialect: Dialect | None) -> tuple[Table, Dialect]:
    rows = lines.rows
    declared = re.fullmatch(r'"?sep=([,;\t|])"?\s*', rows[0].text) if rows else None
    rows = rows[1:] if declared else rows
    if not rows:
        raise NoNumbers(f"the file is empty of numbers; {SAVE_AS_COMPLEX}")
    if declared:
        dialect = Dialect(declared[1])
    elif dialect is None:
        if len(rows) == 1:
            rows = rows_of_one_line(rows[0])
        if not any(";" in line.text.rstrip("; \t") for line in rows[-12:]):  # MATLAB's row ends
            rows = [Line(at, text.rstrip(" ").rstrip(";")) for at, text in rows]
        dialect = choose_dialect(rows)
    if sum(len(text) for _, text in rows) > MAX_TEXT_ENTRIES:
        entries = 0
        for _, text in rows:
            entries += dialect.count(text)
            check_text_size(entries, MAX_TEXT_ENTRIES, "entries")
    table = Table([], [])
    empty = []
    for line in rows:
        if any(cells := dialect.split(line.text)):
            table.rows.append(cells)
            table.lines.append(line.number)
        elif table.lines:
            empty.append(line.number)
    if not table.rows:
        raise NoNumbers(f"the file is empty of numbers; {SAVE_AS_COMPLEX}")
    if inside := sum(at < table.lines[-1] for at in empty):
        table.notes.append(f"skipped {counted(inside, 'row')} of empty cells")
    if dialect.delimiter is None:
        join_split_parts(table.rows, table.lines, lines.is_literal)
    return table, dialect


def _drop_margin(table: Table) -> None:
    """Take off the empty columns, with no name, on either side of the numbers."""
    rows = table.rows if table.header is None else [table.header, *table.rows]
    width = max(max(at for at, cell in enumerate(cells, 1) if cell) for cells in rows)
    margin = min(next(at for at, cell in enumerate(cells) if cell) for cells in rows)
    for cells in rows:
        cells[:] = cells[margin:width]
    table.first_column = margin


def _check_rectangular(table: Table, lines: Lines) -> None:
    widths = Counter(map(len, table.rows))
    width = lines.columns or widths.most_common(1)[0][0]
    for cells, line in zip(table.rows, table.lines, strict=True):
        if any("..." in cell or not {*"…⋮⋱"}.isdisjoint(cell) for cell in cells[:12]):
            raise UnreadableFile(
                f"line {line}: '...' stands for entries that were not printed; "
                "save the whole matrix, with np.savetxt or to_csv"
            )
        if len(cells) != width:
            is_last = line == table.lines[-1] and len(cells) < width
            raise UnreadableFile(
                f"the rows are ragged{', or the file is cut short' * is_last}: line {line} has "
                f"{counted(len(cells), 'column')} where {width} are expected; "
                "complete or delete that line, or start it with # if it is a remark"
            )


def _has_pairs(table: Table) -> bool:
    """Whether the entries are like (1,2). Among other forms, that may be an accountant's −1.2."""
    if not any(
        cell[:1] == "(" and "," in cell and is_pair(cell) for row in table.rows for cell in row
    ):
        return False
    for cells, line in zip(table.rows, table.lines, strict=True):
        for cell in cells:
            if not is_pair(cell) and not is_missing(cell) and number(with_point(cell)) is not None:
                raise UnreadableFile(
                    f"line {line}: {cell[:40]!r} stands among pairs such as (1,2), which may then "
                    "not be complex numbers; write every entry in one form"
                )
    return True


def _read_decimal_commas(table: Table, dialect: Dialect) -> None:
    def where(pattern: str) -> tuple[int, str] | None:
        search = re.compile(pattern).search
        rows = zip(table.lines, table.rows, strict=True)
        return next(((at, cell) for at, cells in rows for cell in cells if search(cell)), None)

    grouped = r"^[+-]?[1-9]\d{0,2}%s\d{3}$"
    has_commas = any("," in cell for cells in table.rows for cell in cells)
    comma = where(r"^(?!.*\.).*?\d,\d") if has_commas else None
    if comma is None:
        return
    has_points = any("." in cell for cells in table.rows for cell in cells)
    if has_points and (point := where(r"\d\.\d")):
        raise UnreadableFile(
            f"line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}, so the "
            "decimal mark is unclear; use one mark throughout, and no separator for thousands"
        )
    if dialect.delimiter != ";" and not where(rf"^(?!{grouped % ','}).*,"):
        raise UnreadableFile(
            f"line {comma[0]}: the comma in {comma[1]!r} may mark decimals or thousands; "
            "write decimal points, and no separator for thousands"
        )
    for cells in table.rows:
        pointed = zip(cells, map(with_point, cells), strict=True)
        cells[:] = [cell if number(new) is None else new for cell, new in pointed]
    table.notes.append("commas are decimal marks")


def _check_last_entry(table: Table, lines: Lines) -> None:
    last = table.rows[-1][-1]
    if lines.ends_in_newline or is_imaginary(last) or number(last) is None:
        return
    others = [cell for cells in table.rows[-50:] for cell in cells][:-1]
    if len(others) >= _ENOUGH_TO_EXPECT_COMPLEX and all(map(is_imaginary, others)):
        raise UnreadableFile(
            f"line {table.lines[-1]}: the file seems cut short in its last entry, {last!r}, the "
            "only one with no imaginary part; copy it again, or end the line if the entry is right"
        )


def _values(table: Table) -> ComplexArray:
    values = np.empty((len(table.rows), table.width), dtype=np.complex128)
    for at, cells in enumerate(table.rows):
        row = list(map(number, cells))
        if None in row:
            column = row.index(None)
            raise UnreadableFile(
                f"line {table.lines[at]}, column {table.file_column(column)}: "
                f"{cells[column][:40]!r} is not a number; write entries such as 1.5, 1+2i or "
                "3e-6-1e-6j, or start the line with # if it is a remark"
            )
        values[at] = row
    return values


def _odd_breaks(table: Table, lines: Lines) -> list[str]:
    inside = [line for line in lines.comments if table.lines[0] < line.number < table.lines[-1]]
    return [
        f"the rows above and below the remark on line {line.number} are read as one matrix"
        for line in inside[:1]
    ]
