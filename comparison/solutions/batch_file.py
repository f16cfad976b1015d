"""Write the answers to all trials of a channel file as one .npz or .mat file of arrays."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from comparison.atomic import replacing
from comparison.channels import Channels
from comparison.solutions.destination import check_destination
from comparison.solutions.details import plain
from fastsolvers import Solutions
from fastsolvers.core.weights import phase_indices

BATCH_SUFFIXES = (".npz", ".mat")
_FORMAT, _VERSION = "beamselect solutions of trials", 4
_ARRAYS = ("w", "mask", "min_snr_db", "user_snr", "bound", "status", "iterations", "seconds")


def batch_variables(
    found: Solutions, channels: Channels, settings: dict[str, Any], seed: int, first: int = 0
) -> dict[str, Any]:
    """What the file holds. The channel file's own numbers are counted from `first`."""
    axes = {
        name: getattr(channels, name) for name in ("trials", "users", "antennas", "subcarriers")
    }
    bits = settings.get("phase_bits")
    phases = (
        {"phase_indices": phase_indices(np.nan_to_num(found.w), bits)}
        if isinstance(bits, int)
        else {}
    )
    return {
        "format": _FORMAT,
        "format_version": _VERSION,
        "written_by": f"beamselect {version('beamselect')}",
        **{name: getattr(found, name) for name in _ARRAYS},
        **phases,
        "reason": np.array([found.reasons.get(trial, "") for trial in range(len(found))]),
        "numbered_from": first,
        **{f"{name}_in_file": axis.kept + first for name, axis in axes.items() if axis is not None},
        "seed": seed if seed < 2**63 else str(seed),  # NumPy would pickle a larger number.
        "settings_json": json.dumps(plain(settings)),
    }


def save_batch(
    path: Path, found: Solutions, channels: Channels, settings: dict[str, Any], seed: int
) -> None:
    """Write the file whole or not at all. A .mat file counts from 1."""
    is_matlab = check_destination(path, BATCH_SUFFIXES) == ".mat"
    variables = batch_variables(found, channels, settings, seed, first=int(is_matlab))
    with replacing(path) as file:
        if is_matlab:
            from scipy.io import savemat  # It is slow to import, and seldom needed.

            savemat(file, {k: _for_matlab(v) for k, v in variables.items()}, oned_as="column")
        else:
            np.savez(file, **variables)


def _for_matlab(value: Any) -> Any:
    """Texts go in a cell array. Counts become doubles, since MATLAB rounds integer arithmetic."""
    if not isinstance(value, np.ndarray):
        return value
    return value.astype({"U": object, "i": float}.get(value.dtype.kind, value.dtype), copy=False)
