"""Read the answers in a file that a user has saved, and refuse a file that does not fit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from comparison.channels.formats import naming_faults, open_file
from comparison.channels.reading.picks import Pick, overshoots, parse_pick
from comparison.channels.stored.contents import Array, Node, Other, Record, shape_text
from comparison.exchange.parts import IDENTITY, Part
from comparison.sweep import Study
from fastsolvers.core import ComplexArray, FloatArray

# What saving may lose, as a share of the largest entry.
_TEXT_ROUNDING = 1e-11
_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
_VARIABLES = (IDENTITY, "H", "w", "mask", "seconds", "trials")

_Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Workspace:
    """A row for each of the part's trials: the run's own `H`, and the user's answer or NaN.

    If `is_mask`, `answers` is trials × antennas and says only which antennas to use. `is_subset`
    says that the user chose these trials.
    """

    part: Part
    H: ComplexArray
    answers: ComplexArray
    seconds: FloatArray
    is_mask: bool
    is_subset: bool


def read_workspace(path: str | os.PathLike[str], study: Study, trials: Pick | None) -> Workspace:
    with open_file(path) as file, naming_faults(path):
        found = _variables(file.root)
        arrays = {name: node.read_all() for name, node in found.items() if isinstance(node, Array)}
    try:
        for name in found.keys() - arrays.keys() - {"trials"}:
            raise ValueError(f"{name} is not a plain array of numbers")
        return _checked(arrays, _whole_part(arrays, study, Path(path).stem), trials)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _variables(root: Node) -> dict[str, Node]:
    """A bare array is w, unless it holds true/false values."""
    if isinstance(root, Record):
        found = {name: root.member(name) for name in _VARIABLES if name in root.names}
    else:
        found = {"w" if isinstance(root, Array) else "mask": root}
    if "w" in found:
        found.pop("mask", None)  # a script may use that name for its own ends
    elif isinstance(mask := found.get("mask"), Other) and mask.zeros_and_ones is not None:
        found["mask"] = mask.zeros_and_ones
    return found


def _whole_part(arrays: _Arrays, study: Study, stem: str) -> Part:
    """The trials that the file may answer. Without an identity, its name must settle the case."""
    if IDENTITY in arrays:
        return Part.identified(arrays[IDENTITY], study)
    parts = [Part(study, case, range(study.trials or 0)) for case in study.all_cases]
    named = parts if len(parts) == 1 else [part for part in parts if part.stem == stem]
    if not named:
        raise ValueError(
            f"it has no {IDENTITY}, and the run has {len(parts)} cases. Save that variable of the "
            f"exported file with it, or name the file after its case, such as {parts[0].stem}"
        )
    return named[0]


def _checked(arrays: _Arrays, whole: Part, pick: Pick | None) -> Workspace:
    axes = " × ".join(whole.beamformer_axes)
    name = next((name for name in ("w", "mask") if name in arrays), None)
    if name is None:
        raise ValueError(
            f"it has no w; add your beamformers under that name, {axes}, or a mask of antennas"
        )
    one_answer = whole.beamformer_shape[1 : 2 if name == "mask" else None]
    trials = _chosen_trials(arrays, whole, pick, rows=arrays[name].size / np.prod(one_answer))
    part, count = replace(whole, trials=trials), len(trials)
    axes = "trials × antennas" if name == "mask" else axes
    answers = _shaped(name, arrays[name], (count, *one_answer), axes)
    seconds = _shaped("seconds", arrays.get("seconds", np.full(count, np.nan)), (count,), "trials")
    if np.any(seconds.imag != 0) or np.any(seconds.real < 0) or np.isinf(seconds).any():
        raise ValueError("seconds must be finite and not negative, or NaN where there is no time")
    return Workspace(
        part,
        _unchanged_channels(arrays, whole, part),
        answers.astype(np.complex128),
        seconds.real.astype(float),
        is_mask=name == "mask",
        is_subset=count < len(whole.trials),
    )


def _chosen_trials(arrays: _Arrays, whole: Part, pick: Pick | None, rows: float) -> Sequence[int]:
    """A script may use the name `trials` for its own ends, so that counts only where it fits."""
    if pick is not None:
        total = whole.study.trials or 0
        try:
            numbers = parse_pick(pick, total, "trials")
        except ValueError as error:
            raise ValueError(str(error).replace("--pick-trials", "--trials")) from None
        if overshoots(pick, total) or not set(numbers) <= set(whole.trials):
            first, last = whole.trials[0], whole.trials[-1]
            raise ValueError(f"--trials must lie from {first} to {last} for this file")
        return numbers
    stated = arrays.get("trials", np.zeros(0)).real.ravel().tolist()
    fits = len(set(stated)) == len(stated) == rows and set(stated) <= set(whole.trials)
    return [int(number) for number in stated] if fits and stated else whole.trials


def _unchanged_channels(arrays: _Arrays, whole: Part, part: Part) -> ComplexArray:
    """The run's channels. If the file has an H, for these trials or for all, it must be theirs."""
    if "H" not in arrays:
        return part.channels()
    is_whole = len(part.trials) < len(whole.trials) and arrays["H"].size == np.prod(
        whole.channel_shape
    )
    given = _shaped("H", arrays["H"], (whole if is_whole else part).channel_shape, "as exported")
    given = np.ascontiguousarray(given, np.complex128)
    if is_whole:
        given = given[np.subtract(part.trials, whole.trials[0])]
    # The checksum saves drawing them again, which is most of the work.
    is_as_exported = list(part.trials) == list(whole.trials) and IDENTITY in arrays
    if is_as_exported and np.array_equal(part.identity(given), arrays[IDENTITY].ravel()):
        return given
    is_single = np.array_equal(given, given.astype(np.complex64))
    rounding = _SINGLE_ROUNDING if is_single else _TEXT_ROUNDING
    H = part.channels()
    for trial, ours, theirs in zip(part.trials, H, given, strict=True):
        if not np.abs(theirs - ours).max() <= rounding * np.abs(ours).max():
            raise ValueError(
                f"H has been changed, first in trial {trial} (from 0), so w answers another "
                "problem; scale or conjugate a copy, and leave H as it was exported"
            )
    return H


def _shaped(name: str, values: np.ndarray, shape: tuple[int, ...], axes: str) -> np.ndarray:
    """MATLAB adds and drops axes of length 1, so those do not count."""
    if [n for n in values.shape if n != 1] == [n for n in shape if n != 1]:
        return values.reshape(shape)
    advice = ""
    if values.ndim == 2 and values.shape[::-1] == shape:
        advice = f"; in MATLAB, {name}.' transposes it with no conjugate"
    elif values.shape[1:] == shape[1:] and name in ("w", "mask"):
        advice = "; for some of the trials, give their numbers, from 0, as trials or --trials"
    raise ValueError(
        f"{name} is {shape_text(values.shape)}, but must be {shape_text(shape)} ({axes}){advice}"
    )
