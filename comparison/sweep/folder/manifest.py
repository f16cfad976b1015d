"""The files of a run folder, and its manifest."""

from pathlib import Path
from typing import Any

import numpy as np

from comparison.stored import read_versioned_json
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.files import has_sites_or_more_axes, study_from_record
from comparison.sweep.study.scenario import PLAIN_AXES
from comparison.sweep.study.settings import Study

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
RESULTS = "results.csv"
BEAMFORMERS = "beamformers.jsonl"
BOUNDS = "bounds.csv"
CHANNELS = "stored_channels.npy"


def format_version(study: Study) -> int:
    """The earliest version that holds the study, so that an earlier beamselect can read it."""
    return FORMAT_VERSION if has_sites_or_more_axes(study) else 2


def new_manifest() -> dict[str, Any]:
    return {
        "format": "beamselect run",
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
    manifest = read_versioned_json(path, "beamselect run", FORMAT_VERSION)
    try:
        for key, empty in new_manifest().items():
            if empty is not None and not isinstance(manifest[key], type(empty)):
                raise TypeError(f"{key} is {manifest[key]!r}")
        record = manifest["study"]
        channels = record["channels"] and _stored_channels(folder, record["channels"])
        return manifest, study_from_record(record, channels)
    except (KeyError, TypeError, ValueError, EOFError) as error:
        raise ValueError(f"{folder} is damaged: {type(error).__name__}: {error}") from None


def _stored_channels(folder: Path, record: dict[str, Any]) -> ChannelSet:
    axes = record.get("axes", PLAIN_AXES)
    channels = ChannelSet.of(np.load(folder / CHANNELS), record["name"], axes=axes)
    if channels.digest != record["digest"]:
        raise ValueError(f"{CHANNELS} does not hold the channels that {MANIFEST} describes")
    return channels
