"""The files of a run folder, and its manifest."""

from pathlib import Path
from typing import Any

import numpy as np

from comparison.stored import FORMAT_VERSION, read_versioned_json
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.scenario import PLAIN_AXES
from comparison.sweep.study.settings import Study

_KIND = "beamselect run"
MANIFEST = "manifest.json"
RESULTS = "results.csv"
BEAMFORMERS = "beamformers.jsonl"
BOUNDS = "bounds.csv"
CHANNELS = "stored_channels.npy"


def new_manifest() -> dict[str, Any]:
    return {
        "format": _KIND,
        "format_version": FORMAT_VERSION,
        "study": None,
        "machines": {},
        "source_checksums": {},
        "starts": [],
    }


def read_manifest(folder: Path) -> tuple[dict[str, Any], Study]:
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not a run folder: it has no {MANIFEST}")
    manifest = read_versioned_json(path, _KIND)
    try:
        for key, empty in new_manifest().items():
            if empty is not None and not isinstance(manifest[key], type(empty)):
                raise TypeError(f"{key} is {manifest[key]!r}")
        record = manifest["study"]
        channels = record["channels"] and _stored_channels(folder, record["channels"])
        settings = record | _unstated_settings(manifest) | {"channels": channels}
        return manifest, Study(**settings, in_dbm=manifest.get("in_dbm", ()))
    except (KeyError, TypeError, ValueError, EOFError) as error:
        raise ValueError(f"{folder} is damaged: {type(error).__name__}: {error}") from None


def regroups_sites(folder: Path) -> bool:
    """Whether the folder holds a run that shares a smaller case's antennas among all sites."""
    return (folder / MANIFEST).is_file() and read_manifest(folder)[1].regroup_sites


def _unstated_settings(manifest: dict[str, Any]) -> dict[str, Any]:
    """Up to version 3, a count of sites applies to each case's antennas, however few they are."""
    record = manifest["study"]
    if manifest["format_version"] > 3 or not record["channels"]:
        return {}
    has_smaller_case = any(c["antennas"] < record["channels"]["shape"][-1] for c in record["cases"])
    return {"regroup_sites": has_smaller_case and isinstance(record.get("sites"), int)}


def _stored_channels(folder: Path, record: dict[str, Any]) -> ChannelSet:
    axes = record.get("axes", PLAIN_AXES)
    channels = ChannelSet.of(np.load(folder / CHANNELS), record["name"], axes=axes)
    if channels.digest != record["digest"]:
        raise ValueError(f"{CHANNELS} does not hold the channels that {MANIFEST} describes")
    return channels
