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
from comparison.channels.stored.contents import Record
from comparison.exchange.note import export_note
from comparison.exchange.parts import IDENTITY, Part
from comparison.posing.lists.labels import label_array
from comparison.posing.records import for_export
from comparison.sweep import Run, Study, load_run
from comparison.sweep.folder.bounds import tightest_bounds
from comparison.sweep.folder.rows import FEASIBLE_STATUSES
from comparison.sweep.folder.run import option_columns
from comparison.sweep.study.scenario import PLAIN_AXES
from fastsolvers import ProtectedReceivers
from fastsolvers.core import report_progress
from fastsolvers.core.weights import phase_indices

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
        step = max(_MOST_ENTRIES // math.prod(Part(study, case, trials[:1]).channel_shape), 1)
        for number, first in enumerate(trials[::step], start=1):
            suffix = f"_part{number}" if len(trials) > step else ""
            part = Part(study, case, trials[first : first + step])
            yield part.stem + suffix, part


def _refuse_to_lose_work(path: Path) -> None:
    with open_file(path) as file, naming_faults(path):
        names = file.root.names if isinstance(file.root, Record) else ()
    if IDENTITY not in names or {"w", "mask"} & set(names):
        raise ValueError(f"{path} holds work of your own; move it, or export to another folder")


def _problem(part: Part) -> dict[str, Any]:
    axes, H = part.study.scenario.axes, part.channels()
    variables = {
        "H": H,
        **for_export(part.settings, part.problem, axes),
        "trials": np.array(part.trials),
        IDENTITY: part.identity(H),
    }
    if axes != PLAIN_AXES:
        variables["H_axes"] = ",".join(("trials", *axes))
    if part.settings.csi_error is not None:
        variables["H_estimate"] = np.array([part.job(trial).estimate() for trial in part.trials])
    if part.settings.interference_limit is not None:
        caps = (cap for trial in part.trials for cap in part.job(trial).problem().caps)
        matrices = [cap.rows for cap in caps if isinstance(cap, ProtectedReceivers)]
        rows = max(G.shape[1] for G in matrices)  # the ranks of covariances may differ
        variables["protected"] = np.array(
            [np.pad(G, [(0, 0), (0, rows - G.shape[1]), (0, 0)]) for G in matrices]
        )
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
    for column, values in option_columns(run.study).items():
        (name,) = variable_names([column]).values()
        variables[f"method_option_{name}"] = _option_values([values.get(label) for label in names])
    rows = _of_part(run.rows, part)
    for label, name in names.items():
        answers = _answers_of_method(run, part, rows[rows["method"] == label])
        variables |= {f"{prefix}_{name}": values for prefix, values in answers.items()}
    return variables


def _option_values(values: list[Any]) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        return np.array(["" if value is None else str(value) for value in values])
    return np.array(values, dtype=float)


def _answers_of_method(run: Run, part: Part, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """An entry for each trial, which is NaN where the method has no feasible answer."""
    w = np.full(part.beamformer_shape, np.nan, dtype=np.complex128)
    measured = [name for name in ("least_power", "users_served") if name in rows]
    answers = {name: np.full(len(part.trials), np.nan) for name in ("snr_db", *measured)}
    traces = []
    for row in rows[rows["status"].isin(FEASIBLE_STATUSES)].to_dict("records"):
        index = row["trial"] - part.trials[0]
        w[index] = run.beamformer(row)
        answers["snr_db"][index] = row["min_snr_db"] if row["status"] == "ok" else -np.inf
        for name in measured:
            answers[name][index] = row[name]
        if run.study.traces and (trace := run.trace(row)) is not None:
            traces.append(
                np.column_stack([np.full(len(trace), row["trial"]), *vars(trace).values()])
            )
    answers["mask"] = np.abs(w).reshape(*w.shape[:2], -1).sum(axis=2) > 0
    if traces:
        answers["trace"] = np.concatenate(traces)
    if bits := part.problem.weights and part.problem.weights.bits:
        answers["phase_indices"] = phase_indices(np.nan_to_num(w), bits)
    return {"w": w, **answers}


def _bounds(bounds: pd.DataFrame, part: Part) -> dict[str, Any]:
    found = _of_part(bounds, part).set_index("trial")
    if found.empty:
        return {}
    return {
        "bound_db": found["bound_db"].reindex(part.trials).to_numpy(dtype=float),
        "proven": found["proven"].reindex(part.trials, fill_value=False).to_numpy(dtype=bool),
    }


def _of_part(table: pd.DataFrame, part: Part) -> pd.DataFrame:
    is_case = (table[list(part.case.columns)] == list(part.case.columns.values())).all(axis=1)
    return table[is_case & table["trial"].between(part.trials[0], part.trials[-1])]


def _for_matlab(value: Any) -> Any:
    """Whole numbers as doubles, since MATLAB rounds sums of integers; lists of text as cells."""
    array = np.asarray(value)
    if array.dtype.kind == "i":
        return array.astype(float)
    return array.astype(object) if array.dtype.kind == "U" and array.ndim else value
