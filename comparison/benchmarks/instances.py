"""A set of problems with known values, each of which makes a study of one trial."""

import csv
import io
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from comparison.channels import Channels, load_channels
from comparison.sweep import Study

_COLUMNS = ("name", "rf_chains", "power", "budget", "best_known_db")
_SITE_COLUMNS = ("name", "k", "k_counts", "site_budget", "best_known_db")
_LIMITS = {"antennas": "rf_chains", "sites": "active_sites"}
_BUDGETS = {"sum": "sum_power", "per_antenna": "antenna_power"}


@dataclass(frozen=True)
class Instance:
    """One problem, and the best weakest SNR that is known for it, in dB."""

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
    if not (rows and any(set(columns) <= set(rows[0]) for columns in (_COLUMNS, _SITE_COLUMNS))):
        raise ValueError(
            f"{table} needs at least one row, under the columns {', '.join(_COLUMNS)}; or, for "
            f"sites, under {', '.join(_SITE_COLUMNS)}"
        )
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
    if not math.isfinite(known := float(row["best_known_db"])):
        raise ValueError(f"best_known_db must be finite, not {known}")
    pose = _plain_settings if set(_COLUMNS) <= set(row) else _site_settings
    study = Study(groups=row.get("groups", "").strip() or None, **pose(row, channels))
    study.problem(study.all_cases[0], 0)  # refuses a bad channel now, with its row
    return Instance(row["name"], row.get("family") or "all", study, known)


def _plain_settings(row: dict[str, str], channels: Path) -> dict[str, Any]:
    if row["power"] not in _BUDGETS:
        raise ValueError(f"power must be {' or '.join(_BUDGETS)}, not {row['power']!r}")
    return {
        "channels": _channel(channels, row["name"], middle_axis="subcarriers"),
        "rf_chains": int(row["rf_chains"]),
        _BUDGETS[row["power"]]: float(row["budget"]),
    }


def _site_settings(row: dict[str, str], channels: Path) -> dict[str, Any]:
    if row["k_counts"] not in _LIMITS:
        raise ValueError(f"k_counts must be {' or '.join(_LIMITS)}, not {row['k_counts']!r}")
    sites = _array(channels, f"{row['name']}_site").ravel()
    power = float(row["site_budget"])
    budget: dict[str, Any] = {"sites": sites.tolist(), "site_power": power}
    channel = _channel(channels, row["name"], middle_axis="receive")
    if row["k_counts"] == "antennas" and len(sites) == channel.shape[-1]:
        # More methods serve sum power and per-antenna power than serve sites.
        if len(set(sites)) == 1:
            budget = {"sum_power": power}
        elif len(set(sites)) == len(sites):
            budget = {"antenna_power": power}
    return {"channels": channel, _LIMITS[row["k_counts"]]: int(row["k"]), **budget}


def _channel(path: Path, name: str, middle_axis: str) -> Channels:
    axes = f"users,{middle_axis},antennas" if _array(path, name).ndim == 3 else None
    return load_channels(path, var=name, axes=axes)


def _array(path: Path, name: str) -> np.ndarray:
    try:
        with np.load(path) as arrays:
            return arrays[name]
    except KeyError:
        raise ValueError(f"{path} has no array named {name}") from None
    except (BadZipFile, EOFError, TypeError) as error:
        raise ValueError(f"{path} is not an .npz file: {error}") from None
