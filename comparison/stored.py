"""What all stored files share: the format version, JSON records, and CSV that stays text."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from comparison.atomic import replacing

# Run folders, study files, solutions, exports and baselines share one sequence of versions.
FORMAT_VERSION = 4

# A spreadsheet runs a cell that starts with one of these. The quote is here so that it reads back.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def earliest_version(needed: Iterable[int]) -> int:
    """A file gets the earliest version that holds all of it, so that older releases can read it."""
    return max(needed, default=1)


def check_version(owner: str, version: Any) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{owner} has format version {version!r}, which is no version number")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{owner} has format version {version}, and this beamselect reads up to "
            f"{FORMAT_VERSION}; upgrade beamselect"
        )


def write_json(path: Path, record: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=1).encode() + b"\n")


def read_versioned_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a readable {kind}: {error}") from None
    if not isinstance(record, dict) or record.get("format") != kind:
        raise ValueError(f"{path} is not a {kind}")
    check_version(str(path), record.get("format_version"))
    return record


def csv_line(cells: Iterable[Any], ending: str = "\n") -> str:
    """One line of CSV whose text cells stay text in a spreadsheet. None is an empty cell."""
    buffer = io.StringIO()
    cells = [_inert(cell) if isinstance(cell, str) else cell for cell in cells]
    # Some locales split at semicolons, which would start a cell in the middle of a text.
    exposed = any(isinstance(cell, str) and ";" in cell for cell in cells)
    quoting: Any = csv.QUOTE_NONNUMERIC if exposed else csv.QUOTE_MINIMAL
    csv.writer(buffer, lineterminator=ending, quoting=quoting).writerow(cells)
    return buffer.getvalue()


def _inert(text: str) -> str:
    return "'" + text if text.startswith(_FORMULA_STARTS) else text
