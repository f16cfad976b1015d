"""Problems to measure quality on: generated ones, or a set with known values."""

import csv
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from comparison.channels import load_channels
from comparison.channels.models import draw_channel
from fastsolvers import PerAntennaPower, Problem, SumPower
from fastsolvers.core import Power

_COLUMNS = ("name", "rf_chains", "power", "budget", "best_known_db")
_BUDGETS: dict[str, Callable[[float], Power]] = {"sum": SumPower, "per_antenna": PerAntennaPower}


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    problem: Problem
    known_db: float | None = None


def generated(trials: int, seed: int) -> list[Instance]:
    settings: dict[str, tuple[int, Power, int]] = {
        "N=10 M=50 K=5": (10, SumPower(10), 5),
        "N=200 M=50 K=25": (200, PerAntennaPower(0.5), 25),
    }
    return [
        Instance(
            f"{family} trial {t}", family, Problem(draw_channel(n, 50, seed=seed + t), power, k)
        )
        for family, (n, power, k) in settings.items()
        for t in range(trials)
    ]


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
    problem = Problem(H, _BUDGETS[row["power"]](float(row["budget"])), int(row["rf_chains"]))
    return Instance(row["name"], row.get("family") or "all", problem, known)
