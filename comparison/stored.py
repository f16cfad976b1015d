"""JSON files that carry a format version."""

import json
from pathlib import Path
from typing import Any

from comparison.atomic import replacing


def write_json(path: Path, record: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=1).encode() + b"\n")


def read_versioned_json(path: Path, kind: str, newest: int) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a readable {kind}: {error}") from None
    if not isinstance(record, dict) or record.get("format") != kind:
        raise ValueError(f"{path} is not a {kind}")
    check_version(str(path), record.get("format_version"), newest)
    return record


def check_version(owner: str, version: Any, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{owner} has format version {version!r}, which is no version number")
    if version > newest:
        raise ValueError(
            f"{owner} has format version {version}, and this beamselect reads up to {newest}; "
            "upgrade beamselect"
        )
