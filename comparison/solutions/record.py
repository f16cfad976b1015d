"""A solution with its provenance, and the plain record from which every file format is written."""

import functools
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from comparison.channels.contents import UnreadableFile, joined
from fastsolvers import Problem, Solution, Stage
from fastsolvers.core import IntArray, beamformers, real_values, to_db, whole_number
from fastsolvers.core.labels import Labels

FORMAT = "beamselect-solution"
FORMAT_VERSION = 2  # of a beamformer with columns; a vector is still written as version 1
OWN_CLAIM, RELAXATION = "the method's own claim", "the relaxation"

# How to read the bound. A file may lack these.
BOUND_FIELDS = ("bound_from", "search_status", "search_min_snr")
_COUNTS = ("iterations", "bisection_steps", "met_k", "modelling_seconds", "solve_seconds")


def _also_in_the_first_order(cls: Any) -> Any:
    """The first release took `settings, seed, bound` where the next takes `bound, settings, seed`.

    A bound is never a dictionary, which tells the two apart.
    """
    initialize, place = cls.__init__, 11

    @functools.wraps(initialize)
    def in_either_order(self: Any, *values: Any, **named: Any) -> None:
        if len(values) > place and isinstance(values[place], Mapping):
            names = ("settings", "seed", "bound", "antennas_in_file", "users_in_file", "written_by")
            if len(values) > place + len(names):
                raise TypeError(
                    "with settings as its 12th argument, SavedSolution takes at most 17"
                )
            initialize(
                self, *values[:place], **dict(zip(names, values[place:], strict=False)), **named
            )
        else:
            initialize(self, *values, **named)

    cls.__init__ = in_either_order
    return cls


@_also_in_the_first_order
@dataclass(frozen=True, eq=False)
class SavedSolution(Solution):
    """A solution, and what is needed to get it again.

    `bound` is a linear SNR that no beamformer exceeds. `antennas_in_file` and `users_in_file` are
    the channel file's own numbers, from 0, for `antennas` and for each entry of `user_snr`.
    `bound_from` says what proved the bound. Where a search after the method did, `search_status`
    is how that ended, and `search_min_snr` the best linear SNR that it reached. `groups` and
    `group_labels` are those of the problem: each user's column of `w`, and each column's label.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    bound: float | None = None
    antennas_in_file: IntArray | None = None
    users_in_file: IntArray | None = None
    written_by: str = field(default_factory=lambda: f"beamselect {version('beamselect')}")
    bound_from: str | None = None
    search_status: str | None = None
    search_min_snr: float | None = None
    groups: IntArray | None = None
    group_labels: Labels | None = None

    @classmethod
    def of(cls, solution: Solution, **provenance: Any) -> "SavedSolution":
        """The solution with those parts of the provenance that are not None."""
        if not isinstance(solution, Solution):
            raise ValueError(f"solution must be a Solution, not {type(solution).__name__}")
        given = {name: value for name, value in provenance.items() if value is not None}
        if "seed" in given:
            given["seed"] = whole_number("seed", given["seed"], minimum=0)
        if not isinstance(given.get("settings", {}), Mapping):
            raise ValueError("settings must be a dictionary")
        if given.get("bound", solution.bound) != solution.bound:  # another bound, another story
            given = dict.fromkeys(BOUND_FIELDS) | given
        elif solution.bound is not None and not isinstance(solution, SavedSolution):
            given.setdefault("bound_from", solution.details.get("bound_from"))
        if isinstance(solution, SavedSolution):
            return replace(solution, **given)
        own = {each.name: getattr(solution, each.name) for each in fields(Solution)}
        return cls(**own | given)

    def with_groups_of(self, problem: Problem) -> "SavedSolution":
        if (len(self.user_snr), self.w.shape) != (problem.n_users, problem.beamformer_shape):
            raise ValueError(f"the solution is not one of {problem}: its sizes differ")
        return replace(self, groups=problem.groups, group_labels=problem.group_labels)

    @property
    def gap_db(self) -> float | None:
        """How far, at most, the weakest SNR lies below the optimum."""
        if self.bound is None:
            return None
        return 0.0 if self.bound == self.min_snr else to_db(self.bound) - self.min_snr_db


def to_record(saved: SavedSolution) -> dict[str, Any]:
    """Strict JSON data: a number that is not finite, such as the dB of SNR 0, becomes None."""
    groups: dict[str, Any] = {}
    if saved.w.ndim == 2:
        groups = {"n_groups": saved.w.shape[1], "groups": saved.groups}
        groups["group_labels"] = saved.group_labels
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION if groups else 1,
        "written_by": saved.written_by,
        "status": saved.status,
        "min_snr": saved.min_snr,
        "min_snr_db": saved.min_snr_db,
        "rate": saved.rate,
        "bound": saved.bound,
        "bound_db": None if saved.bound is None else to_db(saved.bound),
        "gap_db": saved.gap_db,
        **{name: getattr(saved, name) for name in BOUND_FIELDS},
        "seconds": saved.seconds,
        "seed": saved.seed,
        "n_users": len(saved.user_snr),
        "n_antennas": len(saved.w),
        "numbered_from": 0,
        "antennas": saved.antennas,
        "antennas_in_file": saved.antennas_in_file,
        "users_in_file": saved.users_in_file,
        **groups,
        "w_real": saved.w.real,
        "w_imag": saved.w.imag,
        "user_snr": saved.user_snr,
        **{name: getattr(saved, name) for name in _COUNTS},
        "details": saved.details,
        "history": [asdict(stage) for stage in saved.history],
        "settings": saved.settings,
    }
    return {name: _plain(value) for name, value in record.items()}


def check_format(record: Any) -> None:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise UnreadableFile(
            "it is not a solution file; name a .json, .npz or .mat file from `solve --out`"
        )
    if record.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise UnreadableFile(
            f"it has format version {record.get('format_version')}, and this beamselect reads "
            f"up to version {FORMAT_VERSION}; upgrade beamselect"
        )


def from_record(record: dict[str, Any]) -> SavedSolution:
    shape = record["n_antennas"], *([record["n_groups"]] if record["format_version"] > 1 else [])
    real, imag = (beamformers(name, record[name], shape) for name in ("w_real", "w_imag"))
    numbers: dict[str, Any] = {
        name: None if record[name] is None else np.array(record[name], dtype=np.int64)
        for name in ("antennas_in_file", "users_in_file")
    }
    numbers |= {name: record.get(name) for name in BOUND_FIELDS}
    if record.get("groups") is not None:
        numbers |= _stored_groups(record)
    copied = ("status", "seconds", "details", "settings", "seed", "bound", "written_by", *_COUNTS)
    saved = SavedSolution(
        w=joined(real.real, imag.real),
        user_snr=real_values("user_snr", record["user_snr"], zero_allowed=True),
        history=tuple(
            Stage(stage["penalty"], tuple(stage["costs"]), stage["active"])
            for stage in record["history"]
        ),
        **{name: record[name] for name in copied} | numbers,
    )
    if saved.antennas.tolist() != record["antennas"] or saved.min_snr != record["min_snr"]:
        raise UnreadableFile(
            "its antennas or weakest SNR no longer match its beamformer and users' SNRs, so it "
            "was changed after it was written; solve and save again"
        )
    return saved


def _stored_groups(record: dict[str, Any]) -> dict[str, Any]:
    columns, labels = record["groups"], tuple(record["group_labels"])
    fit = len(columns) == record["n_users"] and len(labels) == record["n_groups"]
    if not fit or set(columns) != set(range(len(labels))):
        raise UnreadableFile(
            "its groups no longer match its users and beamformer, so it was changed after it was "
            "written; solve and save again"
        )
    return {"groups": np.array(columns, dtype=np.int64), "group_labels": labels}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def relaxed_source(bound: float) -> str:
    """Where `upper_bound` got its value for several groups."""
    return RELAXATION if bound else "set cover"
