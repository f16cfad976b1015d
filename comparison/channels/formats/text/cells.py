"""Split a line of text into cells, and read the number in a cell."""

import csv
import math
import re
from dataclasses import dataclass

from comparison.channels.formats.text.lines import Line
from comparison.channels.stored.contents import UnreadableFile

_MISSING = {"", "na", "n/a", "#n/a", "#nv", "null", "none", "<na>", "missing", "-", "--", "?"}
_SIZE = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?|nan)"
_IMAGINARY = rf"(?:{_SIZE}\s*(?:\*\s*1?)?[ij]|[ij]\s*\*?\s*{_SIZE}|1[ij]\s*\*\s*{_SIZE}|[ij])"
_SIGN = r"[+-]\s*-?"  # some programs print the sign of the imaginary part after a plus
_REAL_FIRST = re.compile(rf"([+-]?{_SIZE})(?:\s*({_SIGN})\s*({_IMAGINARY}))?")
_IMAGINARY_FIRST = re.compile(rf"([+-]?)({_IMAGINARY})(?:\s*([+-])\s*({_SIZE}))?")
_UNIT = re.compile(r"^1[ij]\s*\*|^[ij](?!nf)\s*\*?|(?:\*\s*1?)?[ij]$")
# A spreadsheet may show -1.5 as (1.5), which Python would read as +1.5.
_ACCOUNTANTS_NEGATIVE = re.compile(r"\(\s*[\d.]+([eE][+-]?\d+)?\s*\)")
# C++, Fortran and Octave print 1+2i as (1,2).
_PAIR = re.compile(rf"\(\s*([+-]?{_SIZE})\s*,\s*([+-]?{_SIZE})\s*\)", re.IGNORECASE)
_PAIR_AS_CELL = re.compile(rf'(?<![^\s,"]){_PAIR.pattern}(?![^\s,"])', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r",(?<=\d,)(?=\d)")
_WORD = re.compile(r'\([^()]*\)(?!\S)|"[^"]*"(?!\S)|\S+')
_SAMPLED_LINES = 12
_SAMPLED_CELLS = 200
_SAMPLED_CHARACTERS = 20_000
_COUNTED_AT_ONCE = 10**6


def number(cell: str) -> complex | None:
    """The value of a cell: NaN if it marks a missing entry, and None if it is no number."""
    if "_" in cell:  # Python would read 1_000
        return None
    if cell[:1] == "(" and _ACCOUNTANTS_NEGATIVE.fullmatch(cell):
        return None
    try:
        tight = cell.replace(" + ", "+").replace(" - ", "-") if " " in cell else cell
        return complex(tight.replace("i", "j"))
    except ValueError:
        return _unusual_number(cell.lower())


def _unusual_number(cell: str) -> complex | None:
    if cell in _MISSING:
        return complex(math.nan, 0)
    # The exponents of Fortran and of Julia's single precision, and Julia's imaginary unit.
    cell = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", cell.removeprefix("'").removesuffix("'"))
    cell = re.sub(r"(\.\d+)f(?=-?\d)", r"\1e", cell)
    cell = re.sub(r"(?<=[\d*])im$", "i", re.sub(r"(?<=nan|inf)(16|32)", "", cell))
    if pair := _PAIR.fullmatch(cell):
        return complex(float(pair[1]), float(pair[2]))
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1].strip()
    if match := _REAL_FIRST.fullmatch(cell):
        real, sign, imaginary = match.groups("")
    elif match := _IMAGINARY_FIRST.fullmatch(cell):
        sign, imaginary, real_sign, real = match.groups("")
        real = real_sign + (real or "0")
    else:
        return None
    size = float(_UNIT.sub("", imaginary).strip() or 1) if imaginary else 0.0
    return complex(float(real), -size if sign.count("-") % 2 else size)


def is_pair(cell: str) -> bool:
    return cell[:1] == "(" and bool(_PAIR.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell.lower() == "nan"


def is_imaginary(cell: str) -> bool:
    """Whether a cell is a number written with an imaginary part."""
    if is_pair(cell):
        return True
    lower = cell.lower().replace("inf", "0")
    return ("i" in lower or "j" in lower) and lower not in _MISSING and number(cell) is not None


@dataclass(frozen=True)
class Dialect:
    """A `delimiter` of None stands for runs of white space."""

    delimiter: str | None

    def split(self, text: str) -> list[str]:
        if self.delimiter is None:
            tight = " ".join(text.split())
            for sign in "+*-":
                tight = tight.replace(f" {sign} ", sign).replace(f"{sign} ", sign)
            if "(" not in tight and '"' not in tight:
                return tight.split()
            return [word.strip('"') for word in _WORD.findall(tight)]
        if (
            self.delimiter == ","
            and "(" in text
            and "\0" not in text
            and _PAIR_AS_CELL.search(text)
        ):
            guarded = _PAIR_AS_CELL.sub(lambda pair: pair[0].replace(",", "\0"), text)
            return [cell.replace("\0", ",") for cell in self.split(guarded)]
        if '"' in text:
            cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = text.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def count(self, text: str) -> int:
        """About how many cells the text has, without making them."""
        if self.delimiter is not None:
            pairs = self.delimiter == "," and is_pair(text[: text.find(")") + 1].lstrip('" '))
            return text.count(self.delimiter) // (2 if pairs else 1) + 1
        starts = range(0, len(text), _COUNTED_AT_ONCE)
        words = sum(len(text[at : at + _COUNTED_AT_ONCE].split()) for at in starts)
        return max(words - 2 * (text.count(" + ") + text.count(" - ")), words // 3)


def with_point(cell: str) -> str:
    """A cell with its decimal commas as points. `(1,2)` is C++'s complex number, so it stays."""
    if "," not in cell or "." in cell or (cell[0] == "(" and re.fullmatch(r"\([^ij]*\)", cell)):
        return cell
    return _DECIMAL_COMMA.sub(".", cell)


def choose_dialect(lines: list[Line]) -> Dialect:
    """The way of splitting under which most of the last lines' text is numbers."""
    sample = [line.text[:_SAMPLED_CHARACTERS] for line in lines[-_SAMPLED_LINES:]]
    tabs = {text.count("\t") for text in sample}
    if len(tabs) == 1 and 0 not in tabs and _share(Dialect("\t"), sample[-1]) == 1:
        return Dialect("\t")  # split at its spaces, a heading such as "Tx 1" would seem a number
    present = [mark for mark in (";", "\t", "|", ",") if any(mark in text for text in sample)]
    dialects = [Dialect(mark) for mark in (*present, None)]
    return max(dialects, key=lambda dialect: sum(_share(dialect, text) for text in sample))


def _share(dialect: Dialect, text: str) -> float:
    cells = dialect.split(text)[:_SAMPLED_CELLS]
    if len(cells) == 1 and dialect.delimiter and "," in text:
        return 0  # 1,5 alone on a line is two cells
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and number(with_point(filled[0])) is None and filled[0][0].isalpha():
        filled.pop(0)  # a row's label may hold any delimiter
    return sum(number(with_point(cell)) is not None for cell in filled) / max(len(filled), 1)


def rows_of_one_line(line: Line) -> list[Line]:
    """Split MATLAB's `1 2; 3 4`, unless the semicolons part cells with decimal commas."""
    parts = [part for part in line.text.split(";") if part.strip()]
    rows = [Line(line.number, part) for part in parts]
    if len(parts) < 2:
        return [line]
    if any(number(with_point(part.strip().strip('"'))) is None for part in parts):
        return rows
    pieces = [part.split(",") for part in parts]
    is_matrix = len({len(row) for row in pieces}) == 1 and len(pieces[0]) > 1
    if is_matrix and all(number(cell.strip()) is not None for row in pieces for cell in row):
        raise UnreadableFile(
            f"line {line.number} may be one row with decimal commas, or "
            "several rows; write decimal points, and one row on each line"
        )
    return [line]


def join_split_parts(rows: list[list[str]], numbers: list[int], is_literal: bool) -> None:
    """Join `1 -2i` in rows split at white space, or refuse if it may as well be two entries."""
    first_loose = None
    is_certain = False
    for at, cells in enumerate(rows):
        joined = cells[:1]
        for cell in cells[1:]:
            if cell[:1] in ("+", "-") and _continues(joined[-1], cell):
                first_loose = first_loose or (numbers[at], f"{joined[-1]} {cell}")
                # Nobody starts an entry with a plus, and NumPy's brackets pad in just this way.
                is_certain |= cell[0] == "+" or (is_literal and "." in cell and cell[-1] == "j")
                joined[-1] += cell
            else:
                joined.append(cell)
        rows[at] = joined
    if first_loose is None:
        return
    entries = (cell for cells in rows for cell in cells if number(cell) is not None)
    if not is_certain or not all(map(is_imaginary, entries)):
        raise UnreadableFile(
            f"line {first_loose[0]}: {first_loose[1]!r} may be one entry or two; put commas "
            "between the entries, or a space on both sides of the sign or on neither"
        )


def _continues(real: str, imaginary: str) -> bool:
    if imaginary[-1] not in "ijIJ" or real[-1:] in "ijIJ)":
        return False
    return number(real) is not None and number(real + imaginary) is not None
