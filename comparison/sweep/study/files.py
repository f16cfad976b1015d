"""Studies as text: the TOML files that users write, and the record in a manifest."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from comparison.stored import check_version
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.entries import check_keys
from comparison.sweep.study.jobs import Case
from comparison.sweep.study.settings import Study

FORMAT_VERSION = 1


def load_study(path: str | os.PathLike[str], **changes: Any) -> Study:
    """Read a TOML study. Paths in it count from its own folder; `changes` replace its settings."""
    path = Path(path)
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        check_version("the study", settings.pop("format_version", 1), FORMAT_VERSION)
        check_keys("a study", settings, [each.name for each in fields(Study) if each.init])
        if "channels" in settings:
            settings["channels"] = _located(settings["channels"], path.parent)
        for key in ("noise", "antenna_limits"):
            text = settings.get(key)
            if isinstance(text, str) and (path.parent / text.partition(":")[0]).is_file():
                settings[key] = str(path.parent / text)
        return Study(**{"methods": (), **settings, **changes})
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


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
