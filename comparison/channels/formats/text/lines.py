"""From the bytes of a text file to numbered lines, one for each row of the matrix."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from comparison.channels.stored.contents import UnreadableFile

MAX_TEXT_BYTES = 500 * 10**6
MAX_TEXT_ENTRIES = 20 * 10**6
MAX_TEXT_LINES = 2 * 10**6
SAVE_AS_COMPLEX = "write one row for each user, with entries such as 1+2i"

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_PLAIN = {"−": "-", "–": "-", "\xa0": " ", "\u2009": " ", "\u202f": " ", "\ufeff": "", "\u200b": ""}
_PLAIN |= {"（": "(", "）": ")"}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# A spreadsheet's #N/A, #NUM! and ##### begin like a comment, but stand for an entry.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t])|%|//)")
_TRAILING_REMARK = re.compile(r"(?<=[\dij)])\s+[#%] [A-Za-z][^,;\t]*$")
_LITERAL = re.compile(
    r"\s*(?:[A-Za-z_][\w.]*\s*=)?\s*"
    r"(?:(?:\w+\.)?(?:array|matrix|tensor)\(|(?:Complex|Float)[\w{}]*)?\s*\["
)
_LITERAL_END = re.compile(r"[\s,]*(?:dtype=[\w.'\"<>]+|shape=\([\d, ]+\)|[\s,);])*")
_SCALE = re.compile(r"\s*(\d+(?:\.\d*)?e[+-]?\d+)\s*\*\s*")
_QUOTED_CHARACTERS = 120
_COLUMNS = re.compile(r"\s*Columns? (\d+)(?: (?:through|and) (\d+))?:?\s*")


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Lines:
    rows: list[Line]
    comments: list[Line]
    ends_in_newline: bool
    is_literal: bool = False
    scale: float = 1.0
    columns: int | None = None


def check_text_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise UnreadableFile(
            f"it is past the limit of {limit:,} {unit} for a text file or workbook; "
            "save the channel as .npy, .mat or HDF5"
        )


def read_text(path: Path, *, is_strict: bool = True) -> str:
    """The file's text as it stands. Unless `is_strict`, control characters may be part of it."""
    check_text_size(path.stat().st_size, MAX_TEXT_BYTES, "bytes")
    text = decode(path.read_bytes())
    if is_strict and _CONTROL.search(text):
        raise UnreadableFile(
            "it is neither text nor a format that names itself. If it holds raw binary numbers, "
            "convert it, with its own type and shape in place of these:\n"
            f"  H = np.fromfile({str(path)!r}, dtype=np.complex64).reshape(users, antennas)\n"
            f"  np.save({f'{path}.npy'!r}, H)"
        )
    return text.rstrip("\x1a")


@contextmanager
def quoting_lines(text: str) -> Iterator[None]:
    """Add to a refusal the first line that it names, as that stands in the file."""
    try:
        yield
    except UnreadableFile as error:
        if named := re.search(r"\bline (\d+)", str(error)):
            line = text.splitlines()[int(named[1]) - 1].replace("\x1b", "?")
            cell = re.search(r"'(.+?)'", str(error))
            start = max(0, line.find(cell[1]) - _QUOTED_CHARACTERS // 2) if cell else 0
            start = min(start, max(0, len(line) - _QUOTED_CHARACTERS))
            stop = start + _QUOTED_CHARACTERS
            shown = "..." * (start > 0) + line[start:stop] + "..." * (stop < len(line))
            error.args = (f"{error}\n  {named[0]}: {shown}",)
        raise


def split_lines(text: str) -> Lines:
    if not text.isascii():
        for fancy, plain in _PLAIN.items():
            text = text.replace(fancy, plain)
    check_text_size(max(text.count("\n"), text.count("\r")), MAX_TEXT_LINES, "lines")
    lines = Lines([], [], text.rstrip(" ").endswith(("\n", "\r")))
    for number, content in enumerate(text.splitlines(), 1):
        if content and not content.isspace():
            kind = lines.comments if _COMMENT.match(content) else lines.rows
            has_remark = kind is lines.rows and ("# " in content or "% " in content)
            kind.append(Line(number, _TRAILING_REMARK.sub("", content) if has_remark else content))
    _unwrap_literal(lines)
    _unwrap_matlab_display(lines)
    return lines


def decode(content: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    encoding = next((name for marks, name in _MARKS if content.startswith(marks)), None)
    if encoding is None:  # ASCII in UTF-16 has a zero in every other byte
        head = content[:4096]
        if head[1::2].count(0) > len(head) / 4:
            encoding = "utf-16-le"
        elif head[::2].count(0) > len(head) / 4:
            encoding = "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and signs, so the choice among them can only garble a label.
        return content.decode(encoding or "cp1252", errors="replace")


def _unwrap_literal(lines: Lines) -> None:
    """Take the rows out of MATLAB's `[1 2; 3 4]` or Python's `[[1, 2], [3, 4]]`."""
    start = next((at for at, line in enumerate(lines.rows) if _opens_literal(line.text)), None)
    if start is None:
        return
    source = [Line(n, re.split(r"\s[#%]", text)[0]) for n, text in lines.rows[start:]]
    source[0] = Line(source[0].number, source[0].text[source[0].text.index("[") :])
    is_nested = bool(re.match(r"\[\s*\[", "".join(line.text for line in source[:2])))
    rows: list[Line] = []
    pieces: list[str] = []
    depth = first = closed = 0
    for number, text in source:
        continues = text.rstrip().endswith("...") and not is_nested
        for token in re.split(r"([\[\];])", text.rstrip()[:-3] if continues else text + ";"):
            if token in ("[", "]", ";"):
                if pieces and not (token == ";" and is_nested):
                    rows.append(Line(first, " ".join(pieces).strip().removesuffix(",")))
                    pieces = []
                depth += {"[": 1, "]": -1, ";": 0}[token]
                closed += token == "]" and depth == 0
                if not 0 <= depth <= 2 or (is_nested and closed and depth):
                    raise UnreadableFile(
                        f"line {number}: the brackets do not hold one matrix; keep one matrix of "
                        "two axes in a text file, or save the array as .npy or .mat"
                    )
            elif depth == 0 and not _LITERAL_END.fullmatch(token):
                raise UnreadableFile(
                    f"line {number}: {token.strip()[:40]!r} follows the closing bracket; "
                    "keep only the matrix in the file"
                )
            elif depth and token.strip(", \t" if not pieces else None):
                first = first if pieces else number
                pieces.append(token)
    if depth:
        raise UnreadableFile(
            f"line {source[-1].number}: a bracket is never closed, so the file seems cut short; "
            "copy it again"
        )
    lines.rows[start:] = rows
    lines.is_literal = lines.ends_in_newline = True


def _opens_literal(text: str) -> bool:
    opening = _LITERAL.match(text)
    # Not a title such as "[Run 3]", nor pandas' "[3 rows x 4 columns]".
    inside = (
        re.sub(r"(?i)nan|inf|null|(?<=\d)im|dtype.*|shape.*|\s[#%].*", "", text[opening.end() :])
        if opening
        else ""
    )
    return opening is not None and not re.search(r"[A-Za-z]{2}", inside.partition("]")[0])


def _unwrap_matlab_display(lines: Lines) -> None:
    """Undo MATLAB's common factor `1.0e-05 *`, and its blocks of `Columns 1 through 4`."""
    titles: list[Line] = []
    blocks: list[list[Line]] = []
    has_scale = False
    for line in lines.rows:
        if scale := _SCALE.fullmatch(line.text):
            if has_scale or blocks or any(re.match(r"\s*-?\d", text) for _, text in titles):
                raise UnreadableFile(
                    f"line {line.number}: a factor in the middle of the numbers; "
                    "keep one matrix in the file, or save it with writematrix"
                )
            lines.scale, has_scale = float(scale[1]), True
        elif columns := _COLUMNS.fullmatch(line.text):
            if int(columns[1]) != (lines.columns or 0) + 1:
                raise UnreadableFile(
                    f"line {line.number}: column {(lines.columns or 0) + 1} should come next, not "
                    f"column {columns[1]}; paste the whole of one matrix"
                )
            lines.columns = int(columns[2] or columns[1])
            blocks.append([])
        elif line.text.strip() != ">>":
            (blocks[-1] if blocks else titles).append(line)
    if len({len(block) for block in blocks}) > 1:
        raise UnreadableFile(
            "the blocks of columns are ragged, with "
            f"{', '.join(str(len(block)) for block in blocks[:10])} rows; paste the whole matrix"
        )
    lines.rows = titles + [
        Line(row[0].number, "  ".join(part.text for part in row))
        for row in zip(*blocks, strict=True)
    ]
