"""Studies as text: the TOML files that users write, and the record in a manifest."""

import codecs
import locale
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from comparison.stored import check_version
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.entries import ODD_SPACES, check_keys
from comparison.sweep.study.jobs import Case
from comparison.sweep.study.settings import Study

FORMAT_VERSION = 1

_STRING_COMMENT_OR_SPACE = re.compile(
    r"""("{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|"""
    + ODD_SPACES.pattern,
    re.DOTALL,
)


def load_study(path: str | os.PathLike[str], **changes: Any) -> Study:
    """Read a TOML study. Paths in it count from its own folder; `changes` replace its settings."""
    path = Path(path)
    try:
        settings = tomllib.loads(_plain_spaces(_decoded(path.read_bytes())))
        check_version("the study", settings.pop("format_version", 1), FORMAT_VERSION)
        check_keys("a study", settings, [each.name for each in fields(Study) if each.init])
        if "channels" in settings:
            settings["channels"] = _located(settings["channels"], path.parent)
        for key in ("noise", "antenna_limits", "groups"):
            text = settings.get(key)
            if isinstance(text, str) and (path.parent / text.partition(":")[0]).is_file():
                settings[key] = str(path.parent / text)
        return Study(**settings | changes)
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
    table = {"path": channels} if isinstance(channels, str) else channels
    if not isinstance(table, dict):
        return table
    return {
        key: folder / value if key in ("path", "imag") and isinstance(value, str) else value
        for key, value in table.items()
    }


def study_record(study: Study) -> dict[str, Any]:
    """The study as plain data, with every default written out."""
    channels = study.channels
    return {
        "title": study.title,
        "seed": study.seed,
        "trials": study.trials,
        "model": study.model,
        "channels": channels
        and {"name": channels.name, "shape": channels.H.shape, "digest": channels.digest},
        "noise": study.noise,
        "antenna_limits": study.antenna_limits,
        "bound": study.bound,
        **({} if study.groups is None else {"groups": study.groups}),
        "cases": case_tables(study.all_cases, with_power=not study.antenna_limits),
        "methods": [asdict(entry) for entry in study.entries],
    }


def study_from_record(record: Mapping[str, Any], channels: ChannelSet | None) -> Study:
    return Study(**{**record, "channels": channels})


def case_tables(cases: Iterable[Case], *, with_power: bool) -> list[dict[str, float]]:
    return [
        {"antennas": case.antennas, "users": case.users, "rf_chains": case.rf_chains}
        | ({f"{case.budget}_power": case.power} if with_power else {})
        for case in cases
    ]
