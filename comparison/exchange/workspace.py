"""Read the beamformers in a workspace that a user has saved, and refuse one that does not fit."""

import os
from dataclasses import dataclass

import numpy as np

from comparison.channels.formats import naming_faults, open_file
from comparison.channels.stored.contents import Array, Record, shape_text
from comparison.exchange.parts import IDENTITY, Part
from comparison.sweep import Study
from fastsolvers.core import ComplexArray, FloatArray

_ROUNDING = 1e-11  # of the largest entry: what a text format may lose


@dataclass(frozen=True, eq=False)
class Workspace:
    """A row for each of the part's trials: the run's own `H`, and the user's answer or NaN."""

    part: Part
    H: ComplexArray
    w: ComplexArray
    seconds: FloatArray


def read_workspace(path: str | os.PathLike[str], study: Study) -> Workspace:
    with open_file(path) as file, naming_faults(path):
        root = file.root if isinstance(file.root, Record) else Record.of({})
        found = {n: root.member(n) for n in (IDENTITY, "H", "w", "seconds") if n in root.names}
        arrays = {name: node.read_all() for name, node in found.items() if isinstance(node, Array)}
    try:
        for name in found.keys() - arrays.keys():
            raise ValueError(f"{name} is not a plain array of numbers")
        return _checked(arrays, study)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _checked(arrays: dict[str, np.ndarray], study: Study) -> Workspace:
    for name in (IDENTITY, "H"):
        if name not in arrays:
            raise ValueError(
                f"it has no {name}; load a file of `beamselect export`, add w, and save it all"
            )
    part = Part.identified(arrays[IDENTITY], study)
    axes = " × ".join(part.beamformer_axes)
    if "w" not in arrays:
        raise ValueError(f"it has no w; add your beamformers under that name, {axes}")
    H = _unchanged_channels(arrays["H"], arrays[IDENTITY], part)
    w = _shaped("w", arrays["w"], part.beamformer_shape, axes)
    count = len(part.trials)
    seconds = _shaped("seconds", arrays.get("seconds", np.full(count, np.nan)), (count,), "trials")
    if np.any(seconds.imag != 0) or np.any(seconds.real < 0) or np.isinf(seconds).any():
        raise ValueError("seconds must be finite and not negative, or NaN where there is no time")
    return Workspace(part, H, w.astype(np.complex128), seconds.real.astype(float))


def _unchanged_channels(given: np.ndarray, identity: np.ndarray, part: Part) -> ComplexArray:
    """The checksum saves drawing them again, which is most of the work."""
    shape = part.channel_shape
    given = np.ascontiguousarray(_shaped("H", given, shape, "as exported"), np.complex128)
    if np.array_equal(part.identity(given), identity.ravel()):
        return given
    H = part.channels()
    for trial, ours, theirs in zip(part.trials, H, given, strict=True):
        if not np.abs(theirs - ours).max() <= _ROUNDING * np.abs(ours).max():
            raise ValueError(
                f"H has been changed, first in trial {trial} (from 0), so w answers another "
                "problem; scale or conjugate a copy, and leave H as it was exported"
            )
    return H


def _shaped(name: str, values: np.ndarray, shape: tuple[int, ...], axes: str) -> np.ndarray:
    """MATLAB adds and drops axes of length 1, so those do not count."""
    if [n for n in values.shape if n != 1] != [n for n in shape if n != 1]:
        turned = values.ndim == 2 and values.shape[::-1] == shape
        raise ValueError(
            f"{name} is {shape_text(values.shape)}, but must be {shape_text(shape)} ({axes})"
            + (f"; in MATLAB, {name}.' transposes it with no conjugate" if turned else "")
        )
    return values.reshape(shape)
