"""A solution with its provenance, and the plain record from which every file format is written."""

import functools
from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field, fields, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from comparison.channels.stored.contents import UnreadableFile, joined
from comparison.solutions.details import (
    plain,
    restored_details,
    restored_trace,
    stored_details,
    stored_trace,
)
from comparison.stored import check_version, earliest_version
from fastsolvers import Problem, Solution, Stage
from fastsolvers.core import FloatArray, IntArray, beamformers, real_values, to_db, whole_number
from fastsolvers.core.labels import Labels

FORMAT = "beamselect-solution"
OWN_CLAIM = "the method's own claim"
RELAXATION = "the relaxation"

# How to read the bound. A file may lack these.
BOUND_FIELDS = ("bound_from", "search_status", "search_min_snr")
# A file has these only where they apply. Each has the first version that stores it.
_OPTIONAL_SINCE = {
    **dict.fromkeys(("sites", "site_labels", "n_subcarriers", "subcarriers_in_file"), 3),
    **dict.fromkeys(("n_rows", "sites_in_use"), 3),
    **dict.fromkeys(("served", "phase_bits", "phase_indices", "cap_loads", "trace"), 4),
}
_COUNTS = ("iterations", "bisection_steps", "met_k", "modelling_seconds", "solve_seconds")


def _in_either_order(cls: Any) -> Any:
    """Accept `settings, seed, bound` by position, as well as `bound, settings, seed`.

    Released programs use both orders. A bound is never a dictionary, which tells the two apart.
    """
    initialize = cls.__init__
    place = 11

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


@_in_either_order
@dataclass(frozen=True, eq=False, repr=False)
class SavedSolution(Solution):
    """A `Solution`, and what is needed to get it again. `load_solution` returns one.

    A field that does not apply, or that the file lacks, is None.

    Attributes
    ----------
    settings : dict
        Plain data that says how it was obtained.
    seed : int
    bound : float
        A linear SNR that no beamformer exceeds.
    bound_from : str
        What proved the bound.
    search_status : str
        How a search for a proof ended, if one followed the method.
    search_min_snr : float
        The best linear SNR that this search reached.
    antennas_in_file, users_in_file, subcarriers_in_file : ndarray
        The channel file's own numbers, from 0: of `antennas`, of each entry of `user_snr`, and of
        each subcarrier that was used.
    written_by : str
        The version of beamselect.
    groups : ndarray, shape (M,)
        Each user's column of `w`.
    group_labels : tuple
        Each column's label.
    sites : ndarray, shape (N,)
        Each antenna's site, as an index into `site_labels`.
    site_labels : tuple
        Each site's label.
    n_rows : int
        The highest rank of a user's channel, where that is more than one.
    cap_loads : ndarray
        The share that is used of each limit in the problem's `caps`, in their order.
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
    _: KW_ONLY
    sites: IntArray | None = None
    site_labels: Labels | None = None
    subcarriers_in_file: IntArray | None = None
    n_rows: int | None = None
    cap_loads: FloatArray | None = None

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
        if given.get("bound", solution.bound) != solution.bound:  # those fields were of the old one
            given = dict.fromkeys(BOUND_FIELDS) | given
        elif solution.bound is not None and not isinstance(solution, SavedSolution):
            given.setdefault("bound_from", solution.details.get("bound_from"))
        if isinstance(solution, SavedSolution):
            return replace(solution, **given)
        own = {each.name: getattr(solution, each.name) for each in fields(Solution)}
        return cls(**own | given)

    def with_problem(self, problem: Problem) -> "SavedSolution":
        """The solution with the problem's groups, sites, rows and subcarriers."""
        if (len(self.user_snr), self.w.shape) != (problem.n_users, problem.beamformer_shape):
            raise ValueError(f"the solution is not one of {problem}: its sizes differ")
        site_labels = getattr(problem.power, "site_labels", None)
        loads = [cap.block_loads(self.w) for cap in problem.caps]
        return replace(
            self,
            cap_loads=np.concatenate(loads) if loads else None,
            groups=problem.groups,
            group_labels=problem.group_labels,
            sites=None if site_labels is None else problem.blocks.labels,
            site_labels=site_labels,
            n_subcarriers=problem.n_subcarriers if problem.is_wideband else None,
            n_rows=problem.n_rows if problem.n_rows > 1 else None,
        )

    def with_groups_of(self, problem: Problem) -> "SavedSolution":
        """Another name for `with_problem`."""
        return self.with_problem(problem)

    @property
    def sites_in_use(self) -> tuple[int | str, ...] | None:
        """The labels of the sites that have an antenna in use."""
        if self.sites is None or self.site_labels is None:
            return None
        return tuple(self.site_labels[site] for site in np.unique(self.sites[self.antennas]))

    @property
    def gap_db(self) -> float | None:
        """How far, at most, the weakest SNR lies below the optimum."""
        if self.bound is None:
            return None
        return 0.0 if self.bound == self.min_snr else to_db(self.bound) - self.min_snr_db


def to_record(saved: SavedSolution) -> dict[str, Any]:
    """Strict JSON data: a number that is not finite, such as the dB of SNR 0, becomes None."""
    groups: dict[str, Any] = {}
    if saved.w.ndim == 2 and saved.n_subcarriers is None:
        groups = {"n_groups": saved.w.shape[1], "groups": saved.groups}
        groups["group_labels"] = saved.group_labels
    optional = {name: getattr(saved, name) for name in _OPTIONAL_SINCE}
    optional["served"] = saved.served if saved.unserved else None
    optional["trace"] = saved.trace and stored_trace(saved.trace)
    optional = {name: value for name, value in optional.items() if value is not None}
    needed = [*(_OPTIONAL_SINCE[name] for name in optional), *[2] * bool(groups)]
    record = {
        "format": FORMAT,
        "format_version": earliest_version(needed),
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
        **optional,
        "w_real": saved.w.real,
        "w_imag": saved.w.imag,
        "user_snr": saved.user_snr,
        **{name: getattr(saved, name) for name in _COUNTS},
        "details": stored_details(saved.details),
        "history": [asdict(stage) for stage in saved.history],
        "settings": saved.settings,
    }
    return {name: plain(value) for name, value in record.items()}


def check_format(record: Any) -> None:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise UnreadableFile(
            "it is not a solution file; name a .json, .npz or .mat file from `solve --out`"
        )
    try:
        check_version("it", record.get("format_version"))
    except ValueError as error:
        raise UnreadableFile(str(error)) from None


def beamformer_shape(record: dict[str, Any]) -> tuple[int, ...]:
    columns = [record[name] for name in ("n_groups", "n_subcarriers") if name in record]
    return record["n_antennas"], *columns


def from_record(record: dict[str, Any]) -> SavedSolution:
    shape = beamformer_shape(record)
    real, imag = (beamformers(name, record[name], shape) for name in ("w_real", "w_imag"))
    numbers: dict[str, Any] = {
        name: None if record.get(name) is None else np.array(record[name], dtype=np.int64)
        for name in ("antennas_in_file", "users_in_file", "subcarriers_in_file")
    }
    for name in (*BOUND_FIELDS, "n_subcarriers", "n_rows", "phase_bits"):
        numbers[name] = record.get(name)
    if record.get("served") is not None:
        numbers["unserved"] = tuple(sorted(set(range(record["n_users"])) - set(record["served"])))
    if "cap_loads" in record:
        numbers["cap_loads"] = np.array(record["cap_loads"], dtype=float)
    if "trace" in record:
        numbers["trace"] = restored_trace(record["trace"])
    numbers["details"] = restored_details(record["details"])
    numbers |= _stored_labels(record, "group", owners="users", count=record.get("n_groups"))
    numbers |= _stored_labels(record, "site", owners="antennas")
    copied = ("status", "seconds", "settings", "seed", "bound", "written_by", *_COUNTS)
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


def _stored_labels(
    record: dict[str, Any], noun: str, *, owners: str, count: int | None = None
) -> dict[str, Any]:
    """The users' groups or the antennas' sites, with their labels, if the record has them."""
    indices = record.get(f"{noun}s")
    if indices is None:
        return {}
    labels = tuple(record[f"{noun}_labels"])
    fit = len(indices) == record[f"n_{owners}"] and count in (None, len(labels))
    if not fit or set(indices) != set(range(len(labels))):
        raise UnreadableFile(
            f"its {noun}s no longer match its {owners} and beamformer, so it was changed after it "
            "was written; solve and save again"
        )
    return {f"{noun}s": np.array(indices, dtype=np.int64), f"{noun}_labels": labels}


def relaxed_source(bound: float) -> str:
    """Say where `upper_bound` got its value."""
    return RELAXATION if bound else "set cover"
