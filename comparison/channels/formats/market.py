"""Matrix Market files. SciPy reads them, but passes over whatever follows a number on its line."""

import io
import re

from scipy.io import mminfo, mmread

from comparison.channels.formats.sparse import sparse_array
from comparison.channels.formats.text.lines import (
    MAX_TEXT_ENTRIES,
    check_text_size,
    quoting_lines,
    read_text,
)
from comparison.channels.stored.contents import Node, Other, Source, UnreadableFile, in_memory

_WHOLE = r"-?\d+"
_REAL = r"-?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)"
_ENTRY = {"complex": [_REAL] * 2, "integer": [_WHOLE], "unsigned-integer": [_WHOLE]}


def open_root(source: Source) -> Node:
    text = read_text(source.path)
    plain = re.sub(r"\r\n?", "\n", text).replace("−", "-").replace("\xa0", " ") + "\n"
    plain = re.sub(r"(?<=\s)\+", "", re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", plain))  # Fortran's
    content = plain.lstrip().encode()
    try:
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(content))
    except ValueError as error:
        raise UnreadableFile(f"its Matrix Market header is not understood: {error}") from None
    if field == "pattern":
        return Other("a Matrix Market pattern, with no values", "save the values too")
    if symmetry != "general" and rows != columns:
        raise UnreadableFile(f"it is called {symmetry} but is not square; call it general")
    if layout == "array" and symmetry != "general":
        entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    check_text_size(entries, MAX_TEXT_ENTRIES, "entries")
    if not rows * columns:
        raise UnreadableFile(f"the matrix is empty ({rows} × {columns}); save it again with data")
    with quoting_lines(text):
        _check_lines(
            plain, [_WHOLE] * 2 * (layout != "array") + _ENTRY.get(field, [_REAL]), entries
        )
    try:
        matrix = mmread(io.BytesIO(content))
    except (ValueError, OverflowError) as error:
        raise UnreadableFile(f"it breaks the Matrix Market format: {error}") from None
    if layout == "array":
        return in_memory(matrix)
    return sparse_array(matrix.shape, field == "complex", lambda: matrix)


def _check_lines(text: str, numbers: list[str], entries: int) -> None:
    entry = re.compile(r"[ \t]+".join(numbers), re.IGNORECASE)
    lines = re.finditer(r"(?m)^[ \t]*([^%\s].*)", text)
    next(lines)  # the size
    found = 0
    for line in lines:
        found += 1
        if not entry.fullmatch(line[1].rstrip()):
            number = text.count("\n", 0, line.start()) + 1
            raise UnreadableFile(
                f"line {number} is no entry of this Matrix Market file, which has {len(numbers)} "
                "numbers on each line, with decimal points; mend it, or copy the file again"
            )
    if found != entries:
        raise UnreadableFile(
            f"its header claims {entries:,} entries, but {found:,} are there"
            + ", so it seems cut short" * (found < entries)
            + "; copy or save it again"
        )
