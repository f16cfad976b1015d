"""A set of problems with known values, each of which makes a study of one trial."""

import csv
import io
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from comparison.channels import load_channels
from comparison.sweep import Study

_COLUMNS = ("name", "rf_chains", "power", "budget", "best_known_db")
_BUDGETS = {"sum": "sum_power", "per_antenna": "antenna_power"}


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    study: Study
    known_db: float


def load_instances(path: Path) -> list[Instance]:
    """Read a .csv of known values and the .npz of channels beside it. Either names the set."""
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    table, channels = _member(path, ".csv"), _member(path, ".npz")
    try:
        reader = csv.DictReader(io.StringIO(table.read_text(encoding="utf-8-sig")), restval="")
        rows = list(reader)
    except (UnicodeError, csv.Error) as error:
        raise ValueError(f"{table} is not a CSV file in UTF-8: {error}") from None
    if not rows or any(column not in rows[0] for column in _COLUMNS):
        raise ValueError(f"{table} needs at least one row, under the columns {', '.join(_COLUMNS)}")
    instances = []
    for number, row in enumerate(rows, start=1):
        try:
            instances.append(_instance(row, channels))
        except ValueError as error:
            raise ValueError(f"{table}, row {number}: {error}") from None
    names = [each.name for each in instances]
    if len(set(names)) < len(names):  # one channel under several budgets or values of K
        return [replace(e, name=f"{e.name} (row {n})") for n, e in enumerate(instances, start=1)]
    return instances


def _member(path: Path, suffix: str) -> Path:
    if path.is_file() and path.with_suffix(suffix).is_file():
        return path.with_suffix(suffix)
    folder = path if path.is_dir() else path.parent
    found = sorted(folder.glob(f"*{suffix}"))
    if len(found) != 1:
        raise ValueError(
            f"a set of instances is one .csv and one .npz file, but {folder} holds {len(found)} "
            f"{suffix} files; give the two the same name"
        )
    return found[0]


def _instance(row: dict[str, str], channels: Path) -> Instance:
    if row["power"] not in _BUDGETS:
        raise ValueError(f"power must be {' or '.join(_BUDGETS)}, not {row['power']!r}")
    if not math.isfinite(known := float(row["best_known_db"])):
        raise ValueError(f"best_known_db must be finite, not {known}")
    H = load_channels(channels, var=row["name"]).H
    budget: dict[str, Any] = {_BUDGETS[row["power"]]: float(row["budget"])}
    groups = row.get("groups", "").strip() or None
    study = Study(channels=H, rf_chains=int(row["rf_chains"]), groups=groups, **budget)
    study.problem(study.all_cases[0], 0)  # refuses a bad channel now, with its row
    return Instance(row["name"], row.get("family") or "all", study, known)
