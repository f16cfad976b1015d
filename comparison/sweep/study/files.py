"""Studies as text: the TOML files that users write, and the record in a manifest."""

import codecs
import locale
import os
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from comparison.posing import SETTINGS
from comparison.stored import check_version, earliest_version
from comparison.sweep.study.cases import Case
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.entries import ODD_SPACES, check_keys, entry_record
from comparison.sweep.study.identity import problems_version, shared_record
from comparison.sweep.study.scenario import PLAIN_AXES, Scenario
from comparison.sweep.study.settings import SHARED_NAMES, Study

# The order in which manifests have always had these keys. Any other key follows them.
_FIRST_KEYS = ("groups", "sites", "site_limits", "receive_antennas", "subcarriers")

_STRING_COMMENT_OR_SPACE = re.compile(
    r"""("{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|"""
    + ODD_SPACES.pattern,
    re.DOTALL,
)


def load_study(path: str | os.PathLike[str], **changes: Any) -> Study:
    """Read a study from a TOML file.

    Parameters
    ----------
    path : str or path-like
        The file. Its keys are the parameters of `Study`. Paths in it count from its own folder.
    **changes
        Settings that replace those of the file.

    Returns
    -------
    Study

    Raises
    ------
    ValueError
        If the file is not TOML, a key is unknown, or a setting is not valid.
    OSError
        If the file cannot be read.
    """
    path = Path(path)
    settings = stated_settings(path)
    try:
        check_version("the study", settings.pop("format_version", 1))
        check_keys("a study", settings, [each.name for each in fields(Study) if each.init])
        if "channels" in settings:
            settings["channels"] = _located(settings["channels"], path.parent)
        for key in SHARED_NAMES.values():
            text = settings.get(key)
            if isinstance(text, str) and (path.parent / text.partition(":")[0]).is_file():
                settings[key] = str(path.parent / text)
        return Study(**settings | changes)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def stated_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a study file, unchecked."""
    try:
        return tomllib.loads(_plain_spaces(_decoded(path.read_bytes())))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _decoded(content: bytes) -> str:
    """TOML is UTF-8, but PowerShell writes UTF-16 and older editors the system's code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if 0 in content[:2]:  # UTF-16 with no mark: a study starts with an ASCII character
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    for encoding in ("utf-8-sig", locale.getencoding(), "cp1252"):
        with suppress(UnicodeError):
            return content.decode(encoding)
    raise ValueError("its text is in an encoding that this system does not use; save it as UTF-8")


def _plain_spaces(text: str) -> str:
    """Strings stay as they are, since a file's name may hold a non-breaking space."""
    return _STRING_COMMENT_OR_SPACE.sub(lambda found: found[1] or " ", text)


def _located(channels: Any, folder: Path) -> Any:
    def located(path: Any) -> Any:
        if isinstance(path, list):
            return [located(each) for each in path]
        return folder / path if isinstance(path, str) else path

    table = {"path": channels} if isinstance(channels, str) else channels
    if not isinstance(table, dict):
        return table
    return {
        key: located(value) if key in ("path", "imag") else value for key, value in table.items()
    }


def run_version(study: Study) -> int:
    """The earliest version of a run folder that holds the study. Version 2 added the bounds."""
    has_newer_entries = any("family" in entry_record(entry) for entry in study.entries)
    return earliest_version(
        [2, problems_version(study), *[4] * (study.traces or has_newer_entries)]
    )


def study_record(study: Study) -> dict[str, Any]:
    """The study as plain data. A setting that version 1 lacks is there only where it is set."""
    shared = shared_record(study)
    switches = ["traces", *["regroup_sites"] * (run_version(study) > 3)]
    return {
        "title": study.title,
        "seed": study.seed,
        "trials": study.trials,
        "model": study.model,
        "channels": study.channels and _channels_record(study.channels),
        "noise": study.noise,
        "antenna_limits": study.antenna_limits,
        "bound": study.bound,
        **{name: shared[name] for name in _FIRST_KEYS if name in shared} | shared,
        **{name: True for name in switches if getattr(study, name)},
        "cases": case_tables(study.all_cases, study.scenario),
        "methods": [entry_record(entry) for entry in study.entries],
    }


def _channels_record(channels: ChannelSet) -> dict[str, Any]:
    record = {"name": channels.name, "shape": channels.H.shape, "digest": channels.digest}
    return record if channels.axes == PLAIN_AXES else record | {"axes": channels.axes}


def case_tables(cases: Iterable[Case], scenario: Scenario) -> list[dict[str, Any]]:
    """The cases as the `cases` of a study with that scenario."""
    return [
        {"antennas": case.antennas, "users": case.users}
        | {key: SETTINGS[key].stored(value) for key, value in scenario.swept_settings(case).items()}
        for case in cases
    ]
