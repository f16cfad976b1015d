"""Excel workbooks. Each sheet is a variable, and is read by the rules for a text file."""

import functools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from comparison.channels.formats.text.cells import Dialect
from comparison.channels.formats.text.lines import (
    MAX_TEXT_BYTES,
    MAX_TEXT_ENTRIES,
    MAX_TEXT_LINES,
    check_text_size,
    quoting_lines,
    split_lines,
)
from comparison.channels.formats.text.matrix import read_table
from comparison.channels.formats.text.rows import NoNumbers
from comparison.channels.stored.contents import Node, Other, Record, Source, UnreadableFile


def open_root(source: Source) -> Node:
    # As an open file, since openpyxl would go by the suffix of a name.
    file = source.resources.enter_context(source.path.open("rb"))
    with zipfile.ZipFile(file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_text_size(unpacked, MAX_TEXT_BYTES, "unpacked bytes")

    @functools.cache
    def book(results: bool) -> Any:
        opened = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
        source.resources.callback(opened.close)
        return opened

    @functools.cache
    def sheet(name: str) -> Node:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
                text = "".join(_lines(book(True)[name], book(False)[name]))
            with quoting_lines(text):
                return read_table(split_lines(text), source, Dialect("\t"))
        except NoNumbers:
            return Other("a sheet with no row of numbers")
        except UnreadableFile as error:  # which need not keep the other sheets from being read
            return Other("a table that cannot be read", str(error))

    with warnings.catch_warnings(action="ignore"):
        return Record(tuple(each.title for each in book(True).worksheets), sheet)


def _lines(results: Any, formulas: Any) -> Iterator[str]:
    """The sheet as text with tabs, one line for each row."""
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state too few, and the rest would be left out
    rows: list[list[str]] = []
    width = filled = characters = 0
    for number, (values, cells) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        for value, cell in zip(values, cells, strict=True):
            if cell.data_type == "f" and value.value is None and value.data_type != "str":
                raise UnreadableFile(
                    f"cell {cell.coordinate} has a formula but no result; open the workbook in a "
                    "spreadsheet program and save it again"
                )
        row = ["" if cell.value is None else " ".join(str(cell.value).split()) for cell in values]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width, filled = max(width, len(row)), filled + bool(row)
        characters += sum(map(len, row))  # one stored string may stand in every cell
        check_text_size(number, MAX_TEXT_LINES, "lines")
        check_text_size(width * filled, MAX_TEXT_ENTRIES, "entries")
        check_text_size(characters, MAX_TEXT_BYTES, "characters")
    for row in rows:
        yield "\t".join(row + [""] * (width - len(row)) if row else []) + "\n"
