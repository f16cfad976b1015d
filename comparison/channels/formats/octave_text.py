"""What Octave's plain `save` writes: for each variable, lines of `# key: value` and then data."""

import functools
import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.formats.octave_range import range_array
from comparison.channels.formats.sparse import sparse_array
from comparison.channels.formats.text.lines import MAX_TEXT_ENTRIES, check_text_size, read_text
from comparison.channels.stored.contents import (
    EMPTY,
    TEXT,
    TRUTH,
    Array,
    Cell,
    Node,
    Other,
    Record,
    Selection,
    Source,
    UnreadableFile,
    joined,
    struct_array,
    take,
)

_START = re.compile(r"(?m)^[#%] name: (.*\S)[ \t]*\n[#%] type: (?:global )?(.*\S)[ \t]*\n")
_KEY = re.compile(r"(?m)^[#%] (\w+): (\d+)[ \t]*\n")
_STRING = re.compile(r"[#%] elements: 1\n[#%] length: (\d+)[ \t]*\n")
_DIMENSIONS = re.compile(r"(?m)^[#%] ndims: \d+[ \t]*\n(.*)\n")
_NUMBERS = re.compile(r"(float |u?int\d+ |sparse )?(complex )?(scalar|matrix|diagonal matrix)")
_PUNCTUATION = str.maketrans("(),", "   ")

_Blocks = Iterator[tuple[str, str, str]]


def open_root(source: Source) -> Node:
    text = re.sub(r"\r\n?", "\n", read_text(source.path, is_strict=False))
    blocks = _blocks(text)
    return Record.of({name: _node(name, kind, body, blocks) for name, kind, body in blocks})


def _blocks(text: str) -> _Blocks:
    """The name, type and text of each value in turn. Members follow their cell or struct."""
    start = _START.search(text)
    while start:
        end = start.end()
        if start[2].endswith("string") and (size := _STRING.match(text, end)):
            # A string may itself look like a variable. Its length counts bytes.
            length = int(size[1])
            content = text[size.end() : size.end() + length].encode()[:length]
            end = size.end() + len(content.decode(errors="ignore"))
        following = _START.search(text, end)
        yield start[1], start[2], text[start.end() : following.start() if following else None]
        start = following


def _node(name: str, kind: str, body: str, blocks: _Blocks) -> Node:
    if kind.endswith("string"):
        return TEXT
    keys = {key: int(value) for key, value in _KEY.findall(body)}
    if dimensions := _DIMENSIONS.search(body):
        shape, data = tuple(map(int, dimensions[1].split())), body[dimensions.end() :]
    else:
        shape, data = (keys.get("rows", 1), keys.get("columns", 1)), body
    if _NUMBERS.fullmatch(kind):
        if "rows" not in keys and not dimensions and kind.endswith("matrix"):
            raise _cut_short(name)
        return _numbers(name, kind, shape, data, keys) if math.prod(shape) else EMPTY
    if kind in ("range", "double_range"):
        return range_array(*_table(name, body, 3).ravel())

    # Objects and function handles have members too, which must not pass for variables.
    members = []
    for _ in range(math.prod(shape) if kind == "cell" else keys.get("length", 0)):
        if (block := next(blocks, None)) is None:
            raise _cut_short(name)
        members.append((block[0], _node(name, block[1], block[2], blocks)))
    if kind == "cell":
        return Cell(shape, lambda at: members[at][1])
    if kind in ("struct", "scalar struct"):
        fields = Record.of(dict(members))
        return struct_array(fields) if kind == "struct" else fields
    return TRUTH if "bool" in kind else Other(f"an Octave {kind}")


def _numbers(name: str, kind: str, shape: tuple[int, ...], data: str, keys: dict[str, int]) -> Node:
    is_complex, is_diagonal = "complex" in kind, "diagonal" in kind
    count = keys.get("nnz", min(shape) if is_diagonal else math.prod(shape))
    width = 1 + is_complex + 2 * ("nnz" in keys)

    @functools.cache
    def load() -> Any:
        check_text_size(count, MAX_TEXT_ENTRIES, "entries")
        table = _table(name, data, count * width).reshape(count, width)
        values = joined(table[:, -2], table[:, -1]) if is_complex else table[:, -1]
        if not is_diagonal and "nnz" not in keys:
            return values.reshape(shape, order="F" if "ndims" in keys else "C")
        from scipy.sparse import coo_array

        places = [np.arange(count)] * 2 if is_diagonal else table[:, :2].T.astype(np.int64) - 1
        return coo_array((values, tuple(places)), shape=shape)

    def read(selection: Selection) -> NDArray[Any]:
        return take(load(), selection)

    if is_diagonal or "nnz" in keys:
        return sparse_array(shape, is_complex, load, from_matlab=True)
    return Array(shape, is_complex, read, from_matlab=True)


def _table(name: str, data: str, size: int) -> NDArray[np.float64]:
    if not size:
        return np.zeros(0)
    if not data.endswith("\n") or not re.search(r"(?m)^ *[^#%\s]", data):
        raise _cut_short(name)
    plain = data.translate(_PUNCTUATION).replace("NA", "NaN").replace("%", "#")
    try:
        table = np.loadtxt(io.StringIO(plain), ndmin=2)
    except ValueError as error:
        cause = str(error).partition(";")[0]
        raise UnreadableFile(
            f"{name} is not as Octave writes it ({cause}); save it again"
        ) from None
    if table.size != size:
        raise UnreadableFile(
            f"the file is cut short or was edited: {name} claims {size:,} numbers, but "
            f"{table.size:,} are there; copy or save it again"
        )
    return table


def _cut_short(name: str) -> UnreadableFile:
    return UnreadableFile(f"the file is cut short inside {name}; copy or save it again")
