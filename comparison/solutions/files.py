"""Write a solution as .json, .npz, .mat or .csv, and load the first three back."""

import csv
import io
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from comparison.channels.contents import Array, Node, Other, Record, UnreadableFile, joined
from comparison.channels.formats import detect_format, naming_faults, open_file
from comparison.channels.labels import label_array
from comparison.solutions.destination import check_destination, write_whole
from comparison.solutions.note import matlab_note
from comparison.solutions.record import (
    BOUND_FIELDS,
    SavedSolution,
    check_format,
    from_record,
    to_record,
)
from fastsolvers import Problem, Solution

_NUMBERINGS = ("antennas", "antennas_in_file", "users_in_file", "groups")
_SCALARS = ("format_version", "seed", "status", "min_snr", "min_snr_db", "rate", "seconds")
_SCALARS_OF_BOUND = ("bound", "bound_db", "gap_db")
_MAX_JSON_BYTES = 2**28
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def save_solution(
    path: str | os.PathLike[str],
    solution: Solution,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    bound: float | None = None,
    problem: Problem | None = None,
) -> None:
    """Write the solution, atomically, in the format of the path's suffix.

    `settings` is any plain data that says how it was obtained. A loaded solution keeps its own
    settings, seed and bound unless others are given. With the `problem`, the file also says which
    group each user is in.
    """
    encode = _ENCODERS[check_destination(path, SUFFIXES)]
    saved = SavedSolution.of(solution, settings=settings, seed=seed, bound=bound)
    if problem is not None:
        saved = saved.with_groups_of(problem)
    write_whole(path, encode(to_record(saved)))


def load_solution(path: str | os.PathLike[str]) -> SavedSolution:
    """Read a .json, .npz or .mat solution. Antennas count from 0, whatever the file does."""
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
    if labels := record.get("group_labels"):
        variables["group_labels"] = label_array(labels)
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
    for name in variables.keys() & _NUMBERINGS:  # MATLAB rounds arithmetic on integer types
        variables[name] = np.asarray(variables[name], dtype=np.float64)
    if (labels := variables.get("group_labels")) is not None:  # names go in a cell array
        variables["group_labels"] = labels.astype(object if labels.dtype.kind == "U" else float)
    content = io.BytesIO()
    savemat(content, variables, oned_as="column")
    return content.getvalue()


def _csv(record: dict[str, Any]) -> bytes:
    """One row for each antenna and group. The settings, which may be long, are in the first."""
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
            **{name: _inert(value) for name, value in shared.items()},
            "settings": None if antenna or group else json.dumps(record["settings"]),
            **{name: _inert(record[name]) for name in BOUND_FIELDS},
            **_group_cells(record, group, with_users=antenna == 0),
        }
        for antenna, weights in enumerate(w.reshape(len(w), -1).tolist())
        for group, weight in enumerate(weights)
    ]
    content = io.StringIO()
    # Some locales split at semicolons, which would start a cell in the middle of a name.
    exposed = any(";" in str(label) for label in record.get("group_labels") or ())
    writer = csv.DictWriter(
        content, list(rows[0]), quoting=csv.QUOTE_NONNUMERIC if exposed else csv.QUOTE_MINIMAL
    )
    writer.writeheader()
    writer.writerows(rows)
    return content.getvalue().encode()


def _group_cells(record: dict[str, Any], group: int, *, with_users: bool) -> dict[str, Any]:
    if "n_groups" not in record:
        return {}
    if record["groups"] is None:
        return {"group": group, "group_label": None, "group_users": None}
    users = np.array(record["users_in_file"] or range(record["n_users"]))
    members = " ".join(map(str, users[np.equal(record["groups"], group)])) if with_users else None
    label = _inert(record["group_labels"][group])
    return {"group": group, "group_label": label, "group_users": members}


def _inert(value: Any) -> Any:
    """Text that no spreadsheet takes for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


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
    w, first = vector("w"), vector("numbered_from")[0]
    if "n_groups" in record and w.size == record["n_antennas"] * record["n_groups"]:
        w = w.reshape(record["n_antennas"], -1)
    record |= {"w_real": w.real, "w_imag": w.imag, "user_snr": vector("user_snr")}
    record["settings"] = json.loads(text("settings_json"))
    for name in _NUMBERINGS:
        record[name] = (vector(name) - first).tolist() if name in root.names else None
    return record
