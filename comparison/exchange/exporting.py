"""Write a run's problems and answers as one MATLAB or NumPy file for each case."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import savemat

from comparison.atomic import replacing
from comparison.channels.formats import naming_faults, open_file
from comparison.channels.lists.labels import label_array
from comparison.channels.stored.contents import Record
from comparison.exchange.note import export_note
from comparison.exchange.parts import IDENTITY, Part
from comparison.sweep import Case, Run, Study, load_run
from comparison.sweep.folder.bounds import tightest_bounds
from comparison.sweep.study.scenario import PLAIN_AXES
from fastsolvers.core import report_progress

FORMATS = ("mat", "npz")

# 512 MB of H. A .mat variable ends at 2 GB, and `score` reads 100 million entries.
_MOST_ENTRIES = 2**25
_LONGEST_NAME = 48  # MATLAB allows 63, with our prefix and a number


def export_run(
    run: Run | str | os.PathLike[str], out: str | os.PathLike[str], format: str = "mat"
) -> list[Path]:
    """Write a run's channels, answers and bounds, as one file for each case.

    A case with over 512 MB of channels is split by trials. The variable `note` of each file
    explains its axes.

    Parameters
    ----------
    run : Run, str or path-like
        A run, or its folder.
    out : str or path-like
        The folder to write to.
    format : {"mat", "npz"}

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    ValueError
        If `run` is no run folder, or a file to be replaced holds a `w` of your own.
    """
    if format not in FORMATS:
        raise ValueError(f"format must be {' or '.join(FORMATS)}, not {format!r}")
    run = run if isinstance(run, Run) else load_run(run)
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; an export needs a folder")
    parts = {folder / f"{stem}.{format}": part for stem, part in _parts(run.study)}
    for path in filter(Path.exists, parts):
        _refuse_to_lose_work(path)
    folder.mkdir(parents=True, exist_ok=True)
    bounds = tightest_bounds(run)
    for done, (path, part) in enumerate(parts.items()):
        report_progress("files", done, len(parts))
        variables = _problem(part) | _answers(run, part) | _bounds(bounds, part)
        variables |= _labels(part, first=int(format == "mat"))
        variables["note"] = export_note(part, for_matlab=format == "mat")
        with replacing(path) as file:
            if format == "npz":
                np.savez(file, **variables)
            else:
                savemat(file, {k: _for_matlab(v) for k, v in variables.items()}, oned_as="column")
    return list(parts)


def variable_names(labels: Iterable[str]) -> dict[str, str]:
    """A different ASCII name for each label. A label that is such a name already keeps it."""
    labels = list(labels)
    plain = {}
    for label in labels:
        letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
        plain[label] = re.sub(r"\W+", "_", letters).strip("_")[:_LONGEST_NAME] or "method"
    names: dict[str, str] = {}
    for label in sorted(labels, key=lambda label: plain[label] != label):
        name = plain[label]
        count = 1
        while name in names.values():
            count += 1
            name = f"{plain[label]}_{count}"
        names[label] = name
    return {label: names[label] for label in labels}


def _parts(study: Study) -> Iterator[tuple[str, Part]]:
    trials = range(study.trials or 0)
    for case in study.all_cases:
        power = repr(float(case.power)).removesuffix(".0")
        active_sites = study.active_sites_of(case)
        limit = f"K{case.rf_chains}" if active_sites is None else f"A{active_sites}"
        stem = f"N{case.antennas}_M{case.users}_{limit}_{case.budget}{power}"
        step = max(_MOST_ENTRIES // math.prod(Part(study, case, trials[:1]).channel_shape), 1)
        for number, first in enumerate(trials[::step], start=1):
            suffix = f"_part{number}" if len(trials) > step else ""
            yield stem + suffix, Part(study, case, trials[first : first + step])


def _refuse_to_lose_work(path: Path) -> None:
    with open_file(path) as file, naming_faults(path):
        names = file.root.names if isinstance(file.root, Record) else ()
    if IDENTITY not in names or "w" in names:
        raise ValueError(f"{path} holds work of your own; move it, or export to another folder")


def _problem(part: Part) -> dict[str, Any]:
    problem = part.problem
    scenario = part.study.scenario
    H = part.channels()
    limits = problem.power.block_limits(problem.n_antennas)
    variables = {
        "H": H,
        "K": problem.rf_chains,
        "budget": part.case.budget,
        "power": limits[0] if part.case.budget == "sum" else limits,
        "noise": problem.noise,
        "trials": np.array(part.trials),
        IDENTITY: part.identity(H),
    }
    if problem.active_sites is not None:
        variables["active_sites"] = problem.active_sites
    if scenario.axes != PLAIN_AXES:
        variables["H_axes"] = ",".join(("trials", *scenario.axes))
    if "subcarriers" in scenario.axes:
        variables["one_beam"] = scenario.one_beam
    return variables


def _labels(part: Part, first: int) -> dict[str, Any]:
    """Each user's group and each antenna's site, counted from `first`, and their labels."""
    problem = part.problem
    variables = {}
    if problem.groups is not None and problem.group_labels is not None:
        variables["groups"] = problem.groups + first
        variables["group_labels"] = label_array(problem.group_labels)
    if site_labels := getattr(problem.power, "site_labels", None):
        variables["sites"] = problem.blocks.labels + first
        variables["site_labels"] = label_array(site_labels)
    return variables


def _answers(run: Run, part: Part) -> dict[str, Any]:
    names = variable_names(entry.label for entry in run.study.entries)
    variables: dict[str, Any] = {
        "method_labels": np.array(list(names), dtype=str),
        "method_names": np.array(list(names.values()), dtype=str),
    }
    rows = _of_part(run.rows, part)
    rows = rows[rows["status"].isin(["ok", "no_signal"])]
    for label, name in names.items():
        w = np.full(part.beamformer_shape, np.nan, dtype=np.complex128)
        snr_db = np.full(len(part.trials), np.nan)
        for row in rows[rows["method"] == label].to_dict("records"):
            index = row["trial"] - part.trials.start
            w[index] = run.beamformer(row)
            snr_db[index] = row["min_snr_db"] if row["status"] == "ok" else -np.inf
        variables |= {f"w_{name}": w, f"snr_db_{name}": snr_db}
    return variables


def _bounds(bounds: pd.DataFrame, part: Part) -> dict[str, Any]:
    found = _of_part(bounds, part).set_index("trial")
    if found.empty:
        return {}
    return {
        "bound_db": found["bound_db"].reindex(part.trials).to_numpy(dtype=float),
        "proven": found["proven"].reindex(part.trials, fill_value=False).to_numpy(dtype=bool),
    }


def _of_part(table: pd.DataFrame, part: Part) -> pd.DataFrame:
    is_case = (table[list(Case._fields)] == list(part.case)).all(axis=1)
    return table[is_case & table["trial"].between(part.trials[0], part.trials[-1])]


def _for_matlab(value: Any) -> Any:
    """Whole numbers as doubles, since MATLAB rounds sums of integers; lists of text as cells."""
    array = np.asarray(value)
    if array.dtype.kind == "i":
        return array.astype(float)
    return array.astype(object) if array.dtype.kind == "U" and array.ndim else value
