"""Groups and sites as users give them: a count, a list of labels, or a file that holds either."""

import csv
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels.channels import Channels, Numbering
from comparison.channels.formats import detect_format, naming_faults, open_file
from comparison.channels.formats.text.lines import read_text
from comparison.channels.stored.contents import Array, Cell, Node, Other, UnreadableFile, shape_text
from comparison.channels.stored.variables import choose_variable, find_variable
from comparison.posing.lists.given import file_and_variable, for_kept
from fastsolvers.core.labels import Labels, indexed_labels
from fastsolvers.core.labels import label_array as checked_labels

Groups = int | Labels | None
Sites = int | Labels | None

_HEADING = re.compile(r"(?i)(group|label|cluster|site|station|ap)s?([ _]?(id|name|label)s?)?")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_MOST_LABELS = 10**6


@dataclass(frozen=True)
class _Kind:
    """What the labels name, what each belongs to, and a list of names to show in a message."""

    noun: str
    owner: str
    example: str

    @property
    def flag(self) -> str:
        return f"--{self.noun}s"


_GROUPS = _Kind(noun="group", owner="user", example="news,sport,news")
_SITES = _Kind(noun="site", owner="antenna", example="roof,roof,mast")


def parse_groups(groups: Any, channels: Channels | None = None) -> Groups:
    """A count, or a label for each user. A list follows the channels' picked and dropped users.

    Text is a count ("3"), a list ("1,1,2", "news,sport,news") or a file with an optional variable
    or column ("groups.txt", "setup.mat:group", "users.csv:service").
    """
    return _parse(groups, _GROUPS, None if channels is None else channels.users)


def parse_sites(sites: Any, channels: Channels | None = None) -> Sites:
    """A count, or a label for each kept antenna, in the forms of `parse_groups`.

    The channels' own sites stand where none are given, or where only their number is.
    """
    given = _parse(sites, _SITES, None if channels is None else channels.antennas)
    if channels is None or channels.sites is None:
        return given
    own = tuple(channels.sites.tolist())
    if isinstance(given, int) and given != len(set(own)):
        raise ValueError(
            f"--sites is {given}, but the channel has {len(set(own))} sites; leave --sites out"
        )
    return given if isinstance(given, tuple) else own


def _parse(value: Any, kind: _Kind, numbering: Numbering | None) -> int | Labels | None:
    if value is None:
        return None
    if isinstance(value, str | os.PathLike):
        value = _from_text(str(os.fspath(value)).strip(), kind)
    plural = f"{kind.noun}s"
    given: np.ndarray = np.ma.array(value, dtype=object)
    if given.ndim == 0:
        if not _is_count(count := given.item()):
            raise ValueError(f"the number of {plural} must be 1 or more, and whole, not {count!r}")
        return int(count)
    if given.size == 0:
        raise ValueError(
            f"the list of {plural} is empty; give a label for each {kind.owner}, or a count"
        )
    if numbering is not None and given.size == max(given.shape):
        instead = f"the number of {plural}"
        given = for_kept(given.ravel(), numbering, kind.flag, f"{kind.owner}s", instead)
    indices, labels = indexed_labels(plural, checked_labels(plural, given, kind.owner), kind.owner)
    for label in labels:
        if isinstance(label, str) and _UNPRINTABLE.search(label):
            raise ValueError(f"the {kind.noun} name {label!r} holds a character that is not text")
    return tuple(labels[index] for index in indices)


def group_count(groups: Groups) -> int:
    return len(set(groups)) if isinstance(groups, tuple) else groups or 1


def label_array(labels: Sequence[int | str]) -> np.ndarray:
    """For a .mat or .npz file: numbers where a double holds them exactly, and otherwise text."""
    are_numbers = all(isinstance(label, int) and abs(label) <= 2**53 for label in labels)
    return np.array(labels if are_numbers else [str(label) for label in labels])


def metric_name(n_groups: int) -> str:
    return "SINR" if n_groups > 1 else "SNR"


def _is_count(value: Any) -> bool:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return is_number and float(value).is_integer() and value >= 1


def _from_text(text: str, kind: _Kind) -> Any:
    if (number := _number(text)) is not None:
        return number
    if (reference := file_and_variable(text)) is not None:
        try:
            return _from_file(*reference)
        except ValueError as error:
            raise ValueError(f"{kind.flag}: {error}") from None
    words = _cells([text[1:-1] if text.startswith("[") and text.endswith("]") else text])
    if not words or len(words[0]) < 2:
        raise ValueError(
            f"{kind.flag} {text[:200]!r} is neither a count, a list nor a file that exists; give a "
            f"count such as 3, a list such as 1,1,2 or {kind.example}, or FILE[:VARIABLE]"
        )
    return _labels(words[0])


def _from_file(path: Path, variable: str | None) -> Any:
    with naming_faults(path):
        if path.is_file() and detect_format(path) == "text":
            return _from_table(read_text(path), variable)
    with open_file(path) as file, naming_faults(path):
        node = file.root if variable is None else find_variable(file.root, variable, f"{path}:NAME")
        if (names := _names(node)) is not None:
            return names
        if isinstance(node, Other) and not node.remedy:
            raise UnreadableFile(
                f"{variable or 'it'} holds {node.kind}; save the labels as numbers, as a cell "
                "array of char (cellstr, with -v7), or in a text file"
            )
        variable, array = choose_variable(file.root, variable, f"{path}:NAME")
        if array.long_axes > 1 or array.is_complex:
            raise UnreadableFile(
                f"{variable or 'it'} is {'complex' if array.is_complex else 'a matrix'} "
                f"({shape_text(array.shape)}); name one row or column of labels, as {path}:NAME"
            )
        values = array.read_all().ravel().tolist()
        return values[0] if len(values) == 1 else values


def _names(node: Node) -> list[str] | None:
    """A NumPy array of text, or a MATLAB cell array of it."""
    if isinstance(node, Other):
        return node.read_texts() if node.read_texts else None
    if not isinstance(node, Cell) or not 0 < node.size == max(node.shape) <= _MOST_LABELS:
        return None
    if isinstance(node.item(0), Array):
        return None
    names: list[str] = []
    for item in map(node.item, range(node.size)):
        if not isinstance(item, Other) or item.read_text is None:
            raise UnreadableFile(
                f"item {len(names)} of the cell is no name that can be read; save a cell array of "
                "char with -v7, or write the names to a text file"
            )
        names.append(item.read_text())
    return names


def _from_table(text: str, column: str | None) -> Any:
    """One row, one column with or without a heading, or the column of that heading."""
    lines = [line for line in text.splitlines() if line.strip()]
    rows = _cells([line for line in lines if not line.lstrip().startswith(("#", "%", "```"))])
    if all(len(row) > 1 and not row[-1] for row in rows):  # a separator ends every line
        rows = [row[:-1] for row in rows]
    while rows and not any(rows[-1]):
        rows.pop()
    if not rows:
        raise UnreadableFile("it holds no labels")
    if column is not None:
        headings = rows[0] if column in rows[0] else [heading.lower() for heading in rows[0]]
        heading = column if column in rows[0] else column.lower()
        if heading not in headings:
            raise UnreadableFile(f"it has no column {column}; its first row is {rows[0][:40]}")
        at = headings.index(heading)
        return _labels([row[at] if at < len(row) else "" for row in rows[1:]])
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        raise UnreadableFile("it has several columns; name one by its heading, as FILE:HEADING")
    first, *rest = words = [word for row in rows for word in row]
    over_numbers = _number(first) is None and None not in map(_number, rest)
    if len(rows) > 1 and first not in rest and (over_numbers or _HEADING.fullmatch(first)):
        words = rest
    labels = _labels(words)
    return labels[0] if len(labels) == 1 and not isinstance(labels[0], str) else labels


def _cells(lines: list[str]) -> list[list[str]]:
    """Spaces part numbers only, since a name may hold one."""
    if all(_number(word) is not None for line in lines for word in line.split()):
        return [line.split() for line in lines]
    mark = next((mark for mark in ",;\t" if mark in lines[0]), ",")
    try:
        rows = list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise UnreadableFile(f"the labels cannot be read: {error}") from None
    return [[cell.strip() for cell in row] for row in rows]


def _labels(words: list[str]) -> list[Any]:
    """Numbers if all are, and otherwise names. An empty word stays, to be refused."""
    numbers = [_number(word) if word else word for word in words]
    return words if None in numbers else numbers


def _number(word: str) -> int | float | None:
    if re.fullmatch(r"[+-]?\d+", word):
        return int(word)
    is_real = re.fullmatch(r"(?i)[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan)", word)
    return float(word) if is_real else None
