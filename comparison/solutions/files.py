"""Write a solution as .json, .npz, .mat or .csv, and load the first three back."""

import io
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels.formats import detect_format, naming_faults, open_file
from comparison.channels.stored.contents import Array, Node, Other, Record, UnreadableFile, joined
from comparison.posing.lists.labels import label_array
from comparison.solutions.destination import check_destination, write_whole
from comparison.solutions.note import matlab_note
from comparison.solutions.record import (
    BOUND_FIELDS,
    SavedSolution,
    beamformer_shape,
    check_format,
    from_record,
    to_record,
)
from comparison.stored import csv_line
from fastsolvers import Problem, Solution

_NUMBERINGS = (
    "antennas",
    "antennas_in_file",
    "users_in_file",
    "subcarriers_in_file",
    "groups",
    "sites",
    "served",
)
_LABEL_LISTS = ("group_labels", "site_labels", "sites_in_use")
_SCALARS = ("format_version", "seed", "status", "min_snr", "min_snr_db", "rate", "seconds")
_SCALARS_OF_BOUND = ("bound", "bound_db", "gap_db")
_MAX_JSON_BYTES = 2**28


def save_solution(
    path: str | os.PathLike[str],
    solution: Solution,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    bound: float | None = None,
    problem: Problem | None = None,
) -> None:
    """Write a solution to a file, whole or not at all.

    A loaded solution keeps its own settings, seed and bound unless others are given.

    Parameters
    ----------
    path : str or path-like
        Its suffix chooses the format: .json, .npz, .mat or .csv. A .mat file counts from 1.
    solution : Solution
    settings : mapping, optional
        Any plain data that says how the solution was obtained.
    seed : int, optional
        The seed that the method was given.
    bound : float, optional
        A linear SNR that no beamformer exceeds.
    problem : Problem, optional
        With it, the file also holds each user's group and each antenna's site.

    Raises
    ------
    ValueError
        If the suffix is unknown, the folder is missing, or the solution is not of that problem.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from fastsolvers import SumPower
    >>> problem = Problem([[1, 2]], SumPower(1.0))
    >>> solution = Solution.from_beamformer(problem, [0, 1])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_solution(f"{folder}/best.json", solution, seed=3, problem=problem)
    ...     saved = load_solution(f"{folder}/best.json")
    >>> saved.min_snr, saved.seed
    (4.0, 3)
    """
    encode = _ENCODERS[check_destination(path, SUFFIXES)]
    saved = SavedSolution.of(solution, settings=settings, seed=seed, bound=bound)
    if problem is not None:
        saved = saved.with_problem(problem)
    write_whole(path, encode(to_record(saved)))


def load_solution(path: str | os.PathLike[str]) -> SavedSolution:
    """Read a solution file.

    Parameters
    ----------
    path : str or path-like
        A .json, .npz or .mat file from `save_solution` or `beamselect solve --out`.

    Returns
    -------
    SavedSolution
        Its antennas count from 0, whatever the file does.

    Raises
    ------
    ValueError
        If it is no solution file, was changed after it was written, or has a later format version.
    """
    with naming_faults(path):
        file = Path(path).expanduser()
        record = _json_record(file)
        if record is None and detect_format(file) == "text":
            record = {}
    if record is None:
        with open_file(path) as opened, naming_faults(path):
            record = _stored_record(opened.root)
    with naming_faults(path):
        check_format(record)
        return from_record(record)


def _json(record: dict[str, Any]) -> bytes:
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _variables(record: dict[str, Any], first: int) -> dict[str, Any]:
    """What a script needs as arrays, with antennas numbered from `first`, and the rest as JSON."""
    rest = dict(record)
    variables = {
        "w": joined(np.array(rest.pop("w_real")), np.array(rest.pop("w_imag"))),
        "user_snr": np.array(rest.pop("user_snr")),
        "numbered_from": rest.pop("numbered_from") + first,
        "settings_json": json.dumps(rest.pop("settings")),
    }
    for name in _NUMBERINGS:
        if (numbers := rest.pop(name, None)) is not None:
            variables[name] = np.array(numbers, dtype=np.int64) + first
    for name in filter(record.__contains__, ("phase_bits", "phase_indices", "cap_loads")):
        variables[name] = np.array(record[name], dtype=float if name == "cap_loads" else np.int64)
    for name in _LABEL_LISTS:
        if labels := record.get(name):
            variables[name] = label_array(labels)
    for name in (*_SCALARS, *_SCALARS_OF_BOUND, *BOUND_FIELDS):
        if (value := record[name]) is not None:
            # NumPy would pickle a seed past 64 bits.
            variables[name] = str(value) if isinstance(value, int) and value >= 2**63 else value
    variables.setdefault("min_snr_db", -np.inf)
    return variables | {"record_json": json.dumps(rest)}


def _npz(record: dict[str, Any]) -> bytes:
    content = io.BytesIO()
    np.savez(content, **_variables(record, first=0))
    return content.getvalue()


def _mat(record: dict[str, Any]) -> bytes:
    from scipy.io import savemat  # slow to import, and seldom needed

    variables: dict[str, Any] = _variables(record, first=1) | {"note": matlab_note(record)}
    # MATLAB rounds arithmetic on integer types.
    for name in variables.keys() & (*_NUMBERINGS, "phase_bits", "phase_indices"):
        variables[name] = np.asarray(variables[name], dtype=np.float64)
    for name in variables.keys() & _LABEL_LISTS:  # names go in a cell array
        labels = variables[name]
        variables[name] = labels.astype(object if labels.dtype.kind == "U" else float)
    content = io.BytesIO()
    savemat(content, variables, oned_as="column")
    return content.getvalue()


def _csv(record: dict[str, Any]) -> bytes:
    """One row for each antenna and column. The settings, which may be long, are in the first."""
    chosen = record["antennas"]
    in_file = dict(zip(chosen, record["antennas_in_file"] or chosen, strict=True))
    shared = {name: record[name] for name in (*_SCALARS, *_SCALARS_OF_BOUND, "written_by")}
    w = joined(np.array(record["w_real"]), np.array(record["w_imag"]))
    rows = [
        {
            "antenna": antenna,
            "selected": int(antenna in in_file),
            "antenna_in_file": in_file.get(antenna),
            "w_real": weight.real,
            "w_imag": weight.imag,
            "power": weight.real**2 + weight.imag**2,
            "numbered_from": 0,
            **shared,
            "settings": None if antenna or column else json.dumps(record["settings"]),
            **{name: record[name] for name in BOUND_FIELDS},
            **_group_cells(record, column, with_users=antenna == 0),
            **_site_cells(record, antenna),
            **_subcarrier_cells(record, column),
            **_phase_and_served_cells(record, antenna),
        }
        for antenna, weights in enumerate(w.reshape(len(w), -1).tolist())
        for column, weight in enumerate(weights)
    ]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    return "".join(csv_line(cells, ending="\r\n") for cells in lines).encode()


def _group_cells(record: dict[str, Any], group: int, *, with_users: bool) -> dict[str, Any]:
    if "n_groups" not in record:
        return {}
    if record["groups"] is None:
        return {"group": group, "group_label": None, "group_users": None}
    users = np.array(record["users_in_file"] or range(record["n_users"]))
    members = " ".join(map(str, users[np.equal(record["groups"], group)])) if with_users else None
    label = record["group_labels"][group]
    return {"group": group, "group_label": label, "group_users": members}


def _site_cells(record: dict[str, Any], antenna: int) -> dict[str, Any]:
    if "sites" not in record:
        return {}
    site = record["sites"][antenna]
    return {"site": site, "site_label": record["site_labels"][site]}


def _subcarrier_cells(record: dict[str, Any], column: int) -> dict[str, Any]:
    if "n_subcarriers" not in record:
        return {}
    in_file = record.get("subcarriers_in_file")
    return {"subcarrier": column, "subcarrier_in_file": in_file[column] if in_file else column}


def _phase_and_served_cells(record: dict[str, Any], antenna: int) -> dict[str, Any]:
    cells = {}
    if "phase_indices" in record:
        cells["phase_index"] = record["phase_indices"][antenna]
    if "served" in record:
        users = np.array(record["users_in_file"] or range(record["n_users"]))[record["served"]]
        cells["served_users"] = None if antenna else " ".join(map(str, users))
    return cells


_ENCODERS: dict[str, Callable[[dict[str, Any]], bytes]] = {
    ".json": _json,
    ".npz": _npz,
    ".mat": _mat,
    ".csv": _csv,
}
SUFFIXES = tuple(_ENCODERS)


def _json_record(path: Path) -> Any:
    """The content of a JSON file, and None for any other."""
    if not path.is_file() or path.stat().st_size > _MAX_JSON_BYTES:
        return None
    with path.open("rb") as file:
        head = file.read(64)
    if head.startswith(b"antenna,selected,"):
        raise UnreadableFile(
            "a .csv solution is for spreadsheets and does not load back; use .json, .npz or .mat"
        )
    # PowerShell redirects `solve --json` into UTF-16.
    is_json = head.decode(json.detect_encoding(head), "ignore").lstrip().startswith("{")
    return json.loads(path.read_bytes()) if is_json else None


def _stored_record(root: Node) -> dict[str, Any]:
    """Undo `_variables`, through the channel reader, which trusts no header and never unpickles."""
    if not isinstance(root, Record) or "record_json" not in root.names:
        return {}

    def text(name: str) -> str:
        node = root.member(name)
        if not isinstance(node, Other) or node.read_text is None:
            raise UnreadableFile(f"{name} is not text, so it was changed; solve and save again")
        return node.read_text()

    def vector(name: str) -> Any:
        node = root.member(name)
        if not isinstance(node, Array):
            raise UnreadableFile(f"{name} is not numbers, so it was changed; solve and save again")
        return node.read_all().ravel() if node.size else np.zeros(0)

    record = json.loads(text("record_json"))
    check_format(record)
    w = vector("w")
    first = vector("numbered_from")[0]
    if w.size == np.prod(beamformer_shape(record)):
        w = w.reshape(beamformer_shape(record))
    record |= {"w_real": w.real, "w_imag": w.imag, "user_snr": vector("user_snr")}
    record["settings"] = json.loads(text("settings_json"))
    for name in _NUMBERINGS:
        record[name] = (vector(name) - first).tolist() if name in root.names else None
    return record
