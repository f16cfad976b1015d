"""The note in a .mat solution, with the MATLAB expression for what its users receive."""

from collections.abc import Mapping
from typing import Any


def matlab_note(record: dict[str, Any]) -> str:
    options = record["settings"].get("channel")
    options = options if isinstance(options, Mapping) else {}
    has_columns = "n_groups" in record
    rows = "w(antennas,:)" if has_columns else "w(antennas)"
    if record["antennas_in_file"] is None or "axes" not in options:
        received = "H*w, where H is the matrix that was solved, users x antennas"
    else:
        received = f"{_expression(options, rows)}, where H is {_meaning(options)}"
    return (
        f"Antennas and users are numbered from 1 in this file, so {rows} are the nonzero "
        f"weights. The users receive {received}. {_groups_text(record) if has_columns else ''}"
        "In settings_json, the picks and axes count from 0, as they were typed."
    )


def _groups_text(record: dict[str, Any]) -> str:
    own = "its group" if record["groups"] is None else "groups(m), which group_labels names"
    return (
        "That has a row for each user and a column for each group. User m's signal is in the "
        f"column of {own}. user_snr(m) is its SINR: the signal's squared magnitude, over those in "
        "the rest of the row plus the noise. "
    )


def _expression(options: Mapping[str, Any], chosen_rows: str) -> str:
    entries = [entry for entry in options["axes"].split(",") if entry != "parts"]
    some_users = any(key in options for key in ("pick_users", "drop_missing", "drop_zero"))
    some_antennas = "pick_antennas" in options
    wanted = {
        "users": "users_in_file" if some_users else ":",
        "antennas": "antennas_in_file" if some_antennas else ":",
    }
    index = [wanted.get(entry) or str(int(entry) + 1) for entry in entries]
    matrix = "H" if set(index) == {":"} else f"H({','.join(index)})"
    if "users" not in entries:
        matrix = f"reshape({matrix},1,[])"
    elif entries[:2] == ["antennas", "users"]:
        matrix += ".'"
    elif entries[:2] != ["users", "antennas"]:
        order = [entries.index(role) for role in wanted]
        order += [axis for axis in range(len(entries)) if axis not in order]
        matrix = f"permute({matrix},[{' '.join(str(axis + 1) for axis in order)}])"
    matrix = f"conj({matrix})" if options.get("conjugate") else matrix
    return f"{matrix}*{chosen_rows if some_antennas else 'w'}"


def _meaning(options: Mapping[str, Any]) -> str:
    if "parts" in options["axes"]:
        return "the complex array that the channel file's two parts make, without their axis"
    if "imag" in options or "imag_var" in options:
        return "the complex array that the two parts of the channel make"
    return "the whole array of the channel file, as it is stored"
