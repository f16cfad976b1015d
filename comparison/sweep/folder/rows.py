"""The record of one run, and its line in results.csv or bounds.csv."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from comparison.stored import csv_line
from comparison.sweep.study.cases import FURTHER_SETTINGS, SWEPT, Case, case_of
from comparison.sweep.study.jobs import Job
from comparison.sweep.study.settings import Study

STATUSES = ("ok", "no_signal", "infeasible", "failed", "crashed", "timeout")
FEASIBLE_STATUSES = ("ok", "no_signal")
# The `method_status` of a scored row says how `score` completed its answer.
PROJECTED = "projected"
FROM_MASK = "weights by direct"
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
# These follow the other columns, in a run that has the setting.
_SETTING_COLUMNS = {name: SWEPT[name].kind for name in ("active_sites", *FURTHER_SETTINGS)}
_TARGET_COLUMNS: dict[str, type] = {"target_met": bool, "least_power": float}
_MOST_USERS_COLUMNS: dict[str, type] = {"users_served": int}
_OPTIONAL_COLUMNS = _SETTING_COLUMNS | _TARGET_COLUMNS | _MOST_USERS_COLUMNS
_VERSION_1_COLUMNS = list(COLUMNS)[:-1]

_LONGEST_TEXT = 500

Row = dict[str, Any]
Key = tuple[str, Case, int]  # a label, a case and a trial


@dataclass(frozen=True)
class Outcome:
    """A run's row, the line that holds its beamformer if it has one, and the machine it ran on."""

    row: Row
    beamformer_line: bytes = b""
    machine: dict[str, Any] | None = None


def columns_for(study: Study, columns: dict[str, type]) -> dict[str, type]:
    """`COLUMNS` or `BOUND_COLUMNS`, as a run of that study has them."""
    further = study.all_cases[0].further
    settings = [*["active_sites"] * study.scenario.chooses_sites, *further]
    columns = columns | {name: _SETTING_COLUMNS[name] for name in settings}
    if "target_snr" in further and "status" in columns:
        columns |= _MOST_USERS_COLUMNS if study.most_users else _TARGET_COLUMNS
    return columns


def setting_columns(table: Any) -> list[str]:
    """The columns beyond those of `Case` that describe a case in this table or row."""
    return [name for name in _SETTING_COLUMNS if name in table]


def case_columns(table: Any) -> list[str]:
    """All the columns that describe a case in this table."""
    return [*Case._fields, *setting_columns(table)]


def trial_columns(table: Any) -> list[str]:
    """The columns that identify one channel and problem in this table."""
    return [*case_columns(table), "trial"]


def header_line(columns: Iterable[str] = COLUMNS) -> bytes:
    return (",".join(columns) + "\n").encode()


def job_row(job: Job, status: str, **measured: Any) -> Row:
    return {
        "method": job.entry.label,
        **job.case.columns,
        "trial": job.trial,
        "status": status,
        "channel_seed": job.channel_seed,
        "seed": job.seed,
        "active_sites": job.scenario.active_sites(job.case),
        **measured,
    }


def row_key(row: Any) -> Key:
    return row["method"], case_of(row), int(row["trial"])


def short_text(text: object) -> str:
    """Any text as one printable line, so that a row is always one line of the file."""
    line = " ".join(str(text).split())
    line = line if len(line) <= _LONGEST_TEXT else line[: _LONGEST_TEXT - 1] + "…"
    return line if line.isprintable() else "".join(c if c.isprintable() else "?" for c in line)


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
    types = {**columns, **_OPTIONAL_COLUMNS}
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if not line.endswith(b"\n"):
                return
            try:
                cells = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1:
                    names = cells
                    if [n for n in names if n not in _OPTIONAL_COLUMNS] not in (
                        list(columns),
                        older,
                    ):
                        raise ValueError("these are not the columns that a run writes")
                elif cells:
                    if len(cells) != len(names):
                        raise ValueError(f"it has {len(cells)} cells, not {len(names)}")
                    row: Row = dict.fromkeys(columns)
                    for name, cell in zip(names, cells, strict=True):
                        row[name] = _parsed(cell, name, types[name])
                    check(row)
                    yield row
            except (ValueError, csv.Error) as error:
                remedy = "restore it" if number == 1 else "delete that line to run it again"
                raise ValueError(f"{path} is damaged at line {number}: {error}; {remedy}") from None


def _check_result(row: Row) -> None:
    if row["status"] not in STATUSES:
        raise ValueError(f"{row['status']!r} is not a status")
    _require(row, *KEY_COLUMNS, *setting_columns(row))
    if row["status"] == "ok":  # a scored row ran on no machine of ours, and may have no time
        _require(row, "min_snr_db", *(["seconds"] if row["machine"] else []))


def _require(row: Row, *names: str) -> None:
    for name in names:
        if row[name] is None:
            raise ValueError(f"{name} is empty")


def _parsed(cell: str, name: str, kind: type) -> Any:
    if cell == "inf" and name in ("power", *FURTHER_SETTINGS):  # no budget, or any phase
        return math.inf
    return _PARSERS[kind](cell) if cell else None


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
