"""The note in a .mat solution, with the MATLAB expression for what its users receive."""

from collections.abc import Mapping
from typing import Any

from comparison.posing.words import snr_in_matlab

_SITE_ORDER = "The antennas run site by site: all those of the file's first site, then the next."
_PHASES = "Antenna n has the phase 2*pi*phase_indices(n)/2^phase_bits, and -1 means off."


def matlab_note(record: dict[str, Any]) -> str:
    has_columns = "n_groups" in record or "n_subcarriers" in record
    rows = "w(antennas,:)" if has_columns else "w(antennas)"
    sentences = [
        f"Antennas and users are numbered from 1 in this file, so {rows} are the nonzero weights.",
        _received_text(record, rows),
        _groups_text(record) if "n_groups" in record else "",
        "Antenna n is at the site site_labels(sites(n))." if "sites" in record else "",
        "min_snr is the least of user_snr(served)." if "served" in record else "",
        _PHASES if "phase_indices" in record else "",
        _SITE_ORDER if "sites" in _file_axes(record["settings"].get("channel")) else "",
        "In settings_json, the picks and axes count from 0, as they were typed.",
    ]
    return " ".join(filter(None, sentences))


def _received_text(record: dict[str, Any], rows: str) -> str:
    settings = record["settings"]
    axes = _solved_axes(record)
    if len(axes) > 2:
        snr = snr_in_matlab(settings, axes)
        return f"The channel that was solved is {' x '.join(axes)}, and {snr}"
    options = settings.get("channel")
    if record["antennas_in_file"] is None or not _is_one_slice(options):
        return (
            "The users receive H*w, where H is your channel as users x antennas (not saved here)."
        )
    return f"The users receive {_expression(options, rows)}, where H is {_meaning(options)}."


def _solved_axes(record: dict[str, Any]) -> list[str]:
    stored = record["settings"].get("channel_axes")
    if isinstance(stored, list) and all(isinstance(axis, str) for axis in stored):
        return stored
    has = {"subcarriers": "n_subcarriers" in record, "receive": "n_rows" in record}
    return ["users", *(axis for axis in has if has[axis]), "antennas"]


def _is_one_slice(options: Any) -> bool:
    """Whether the matrix was cut from one array, with no axes merged or summed."""
    words = sorted(entry for entry in _file_axes(options) if entry.isalpha() and entry != "parts")
    is_matrix = words in (["antennas"], ["antennas", "users"])
    return is_matrix and not any(isinstance(options.get(key), list) for key in ("path", "var"))


def _file_axes(options: Any) -> list[str]:
    """The entries of --axes, if the channel came from a file."""
    axes = options.get("axes") if isinstance(options, Mapping) else None
    return axes.split(",") if isinstance(axes, str) else []


def _groups_text(record: dict[str, Any]) -> str:
    if record["groups"] is None:
        return "w has a column for each group, or over a band for each subcarrier."
    return (
        "That has a row for each user and a column for each group. User m's signal is in the "
        "column of groups(m), which group_labels names. user_snr(m) is its SINR: the signal's "
        "squared magnitude, over those in the rest of the row plus the noise."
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
