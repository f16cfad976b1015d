"""The record of one run, and its line in results.csv or bounds.csv."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from comparison.sweep.study.cases import Case
from comparison.sweep.study.jobs import Job
from comparison.sweep.study.scenario import Scenario

STATUSES = ("ok", "no_signal", "infeasible", "failed", "crashed", "timeout")
_TRIAL: dict[str, type] = {**Case.__annotations__, "trial": int}
COLUMNS: dict[str, type] = {
    "method": str,
    **_TRIAL,
    "status": str,
    "min_snr_db": float,
    "seconds": float,
    "cpu_seconds": float,
    "modelling_seconds": float,
    "solve_seconds": float,
    "bisection_steps": int,
    "met_k": bool,
    "iterations": int,
    "active_antennas": int,
    "budget_used": float,
    "method_status": str,
    "reason": str,
    "channel_seed": int,
    "seed": int,
    "machine": str,
    "bound": float,
}
BOUND_COLUMNS: dict[str, type] = {
    **_TRIAL,
    "bound": float,
    "proven": bool,
    "source": str,
    "seconds": float,
    "time_limit": float,
    "reason": str,
}
TRIAL_COLUMNS = list(_TRIAL)
KEY_COLUMNS = ("method", *_TRIAL)
# The last column of both files, in a run that chooses whole sites. It follows from the case.
SITES_COLUMN: dict[str, type] = {"active_sites": int}
_VERSION_1_COLUMNS = list(COLUMNS)[:-1]

# A spreadsheet runs a cell that starts with one of these; the quote is here so that it reads back.
_ACTIVE_STARTS = ("=", "+", "-", "@", "'")
_LONGEST_TEXT = 500

Row = dict[str, Any]
Key = tuple[str, Case, int]  # a label, a case and a trial


@dataclass(frozen=True)
class Outcome:
    """A run's row, the line that holds its beamformer if it has one, and the machine it ran on."""

    row: Row
    beamformer_line: bytes = b""
    machine: dict[str, Any] | None = None


def columns_for(scenario: Scenario, columns: dict[str, type]) -> dict[str, type]:
    """`COLUMNS` or `BOUND_COLUMNS`, as a run of that scenario has them."""
    return columns | SITES_COLUMN if scenario.chooses_sites else columns


def header_line(columns: Iterable[str] = COLUMNS) -> bytes:
    return (",".join(columns) + "\n").encode()


def job_row(job: Job, status: str, **measured: Any) -> Row:
    return {
        "method": job.entry.label,
        **job.case._asdict(),
        "trial": job.trial,
        "status": status,
        "channel_seed": job.channel_seed,
        "seed": job.seed,
        "active_sites": job.scenario.active_sites(job.case),
        **measured,
    }


def row_case(row: Any) -> Case:
    return Case(
        int(row["antennas"]),
        int(row["users"]),
        int(row["rf_chains"]),
        str(row["budget"]),
        float(row["power"]),
    )


def row_key(row: Any) -> Key:
    return row["method"], row_case(row), int(row["trial"])


def short_text(text: object) -> str:
    """Any text as one printable line, so that a row is always one line of the file."""
    line = " ".join(str(text).split())
    line = line if len(line) <= _LONGEST_TEXT else line[: _LONGEST_TEXT - 1] + "…"
    return line if line.isprintable() else "".join(c if c.isprintable() else "?" for c in line)


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV whose text cells stay text in a spreadsheet. None is an empty cell."""
    buffer = io.StringIO()
    cells = [_inert(cell) if isinstance(cell, str) else cell for cell in cells]
    # Some locales split at semicolons, which would start a cell in the middle of a text.
    exposed = any(isinstance(cell, str) and ";" in cell for cell in cells)
    csv.writer(
        buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if exposed else csv.QUOTE_MINIMAL
    ).writerow(cells)
    return buffer.getvalue()


def _inert(text: str) -> str:
    return "'" + text if text.startswith(_ACTIVE_STARTS) else text


def row_line(row: Row, columns: Iterable[str] = COLUMNS) -> bytes:
    return csv_line(map(row.get, columns)).encode()


def read_rows(path: Path) -> Iterator[Row]:
    """The whole rows of a results.csv, of any version."""
    return _read(path, COLUMNS, _check_result, older=_VERSION_1_COLUMNS)


def read_bounds(path: Path) -> Iterator[Row]:
    return _read(path, BOUND_COLUMNS, lambda row: _require(row, *_TRIAL, "proven", "time_limit"))


def _read(
    path: Path,
    columns: Mapping[str, type],
    check: Callable[[Row], None],
    older: list[str] | None = None,
) -> Iterator[Row]:
    """A last line that was cut short is no row."""
    if not path.exists():
        return
    types = {**columns, **SITES_COLUMN}
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if not line.endswith(b"\n"):
                return
            try:
                cells = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1:
                    if (names := cells) not in (list(columns), list(types), older):
                        raise ValueError("these are not the columns that a run writes")
                elif cells:
                    if len(cells) != len(names):
                        raise ValueError(f"it has {len(cells)} cells, not {len(names)}")
                    row: Row = dict.fromkeys(columns)
                    for name, cell in zip(names, cells, strict=True):
                        row[name] = _PARSERS[types[name]](cell) if cell else None
                    check(row)
                    yield row
            except (ValueError, csv.Error) as error:
                remedy = "restore it" if number == 1 else "delete that line to run it again"
                raise ValueError(f"{path} is damaged at line {number}: {error}; {remedy}") from None


def _check_result(row: Row) -> None:
    if row["status"] not in STATUSES:
        raise ValueError(f"{row['status']!r} is not a status")
    _require(row, *KEY_COLUMNS)
    if row["status"] == "ok":  # a scored row ran on no machine of ours, and may have no time
        _require(row, "min_snr_db", *(["seconds"] if row["machine"] else []))


def _require(row: Row, *names: str) -> None:
    for name in names:
        if row[name] is None:
            raise ValueError(f"{name} is empty")


def _finite(cell: str) -> float:
    if not math.isfinite(value := float(cell)):
        raise ValueError(f"{cell} is not a finite number")
    return value


_PARSERS: dict[type, Any] = {
    str: lambda cell: cell.removeprefix("'"),
    int: int,
    float: _finite,
    bool: lambda cell: cell.lower() == "true",
}
