"""What a sweep runs: methods, cases, channels and trials."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

import numpy as np

from comparison.channels import Channels
from comparison.channels.labels import group_count, parse_groups
from comparison.channels.models import MODELS
from comparison.channels.problems import parse_noise, parse_power
from comparison.channels.quantities import parse_quantity
from comparison.methods import BOUND_SECONDS, PROOF, PROOF_SECONDS, SCA_NAMES, SELECTIONS
from comparison.sweep.study.channel_set import ChannelSet, read_source
from comparison.sweep.study.entries import BOUND, MethodEntry, as_entry, check_keys, one_line
from comparison.sweep.study.jobs import Case, Job, trial_seeds
from fastsolvers import PerAntennaPower, Problem
from fastsolvers.core import positive_number, whole_number

_SIZES = ("antennas", "users", "rf_chains")
_POWERS = ("sum_power", "antenna_power")
AXES = (*_SIZES, *_POWERS)
_DEFAULT_TRIALS = 100
_PROOF_SHARE_OF_TIMEOUT = 0.8
_ANY_METHOD = MethodEntry("any")


@dataclass(frozen=True, kw_only=True)
class Study:
    """A comparison, with the same settings as a study file.

    Sizes and powers are numbers or lists, and every combination is run. Each table in `cases`
    fixes some of them together, as {"antennas": 100, "rf_chains": 10}, and takes the rest from
    the lists. `antenna_limits` gives each antenna its own power, in place of `antenna_power`.
    Powers and `noise` may be text such as "-90dBm".

    Channels are drawn from `model`, or are `channels`: a path, a table of `path` and the options
    of `load_channels`, or an array. `trials` defaults to 100, or to the number of channels given.

    `groups` is a count G, which puts user m in group m mod G, or a label for each user, as a list
    or as the text of `--groups`. It holds for every case, and each SNR is then an SINR.

    `bound` stores an upper bound for each channel: True, or the seconds that one may take. A study
    with no `methods` serves `export_run`.

    `all_cases` and `entries` are the cases and the methods with every default filled in.
    """

    methods: Sequence[Any] = ()
    antennas: int | Sequence[int] = ()
    users: int | Sequence[int] = ()
    rf_chains: int | Sequence[int] = ()
    sum_power: float | str | Sequence[float | str] = ()
    antenna_power: float | str | Sequence[float | str] = ()
    cases: Sequence[Mapping[str, Any]] = field(default=(), hash=False)
    antenna_limits: str | Sequence[float] | None = None
    noise: float | str | Sequence[float] = 1.0
    model: str | None = None
    channels: Any = None
    trials: int | None = None
    seed: int = 0
    timeout: float | None = None
    selection: str = "bisection"
    title: str = ""
    bound: bool | float = False
    groups: Any = None
    all_cases: tuple[Case, ...] = field(init=False, repr=False)
    entries: tuple[MethodEntry, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        source = read_source(self.channels)
        picks = source if isinstance(source, Channels) else None
        noise = parse_noise(self.noise, picks)
        vars(self).update(
            {axis: _axis_values(axis, getattr(self, axis)) for axis in AXES},
            methods=tuple(as_entry(method) for method in _listed(self.methods)),
            cases=tuple(_case_table(case) for case in _listed(self.cases)),
            noise=noise.item() if noise.size == 1 else tuple(noise.tolist()),
            groups=parse_groups(self.groups, picks),
            seed=whole_number("seed", self.seed, minimum=0),
        )
        if self.antenna_limits is not None:
            power = parse_power(None, parse_quantity(self.antenna_limits, "antenna_limits"), picks)
            assert isinstance(power, PerAntennaPower)
            vars(self)["antenna_limits"] = tuple(power.limits.ravel().tolist())
        if self.timeout is not None:
            vars(self)["timeout"] = positive_number("timeout", self.timeout)
        if self.bound is not False:
            seconds = BOUND_SECONDS if self.bound is True else self.bound
            vars(self)["bound"] = positive_number("bound (true, false or seconds)", seconds)
        if self.title != "":
            vars(self)["title"] = one_line("title", self.title)
        if self.selection not in SELECTIONS:
            raise ValueError(f"selection must be {' or '.join(SELECTIONS)}, not {self.selection!r}")
        self._settle_channels(source)
        vars(self).update(all_cases=self._all_cases(), entries=self._entries())

    @property
    def n_groups(self) -> int:
        return group_count(self.groups)

    @property
    def runnable(self) -> tuple[MethodEntry, ...]:
        """What a sweep runs on each channel: the methods that are not scored, and any bound."""
        bound = MethodEntry(BOUND, options={"seconds": self.bound}, trials=self.trials)
        return (*(e for e in self.entries if not e.is_scored), *([bound] if self.bound else []))

    def job(self, entry: MethodEntry, case: Case, trial: int) -> Job:
        channel_seed, seed = trial_seeds(self.seed, case.antennas, case.users, trial)
        source = self.model or self.channels.channel(case.antennas, case.users, trial, channel_seed)
        fixed: tuple[Any, Any, Any] = self.noise, self.antenna_limits, self.groups
        return Job(entry, case, trial, channel_seed, seed, source, *fixed)

    def problem(self, case: Case, trial: int) -> Problem:
        """The problem that every method gets in that case and trial."""
        return self.job(_ANY_METHOD, case, whole_number("trial", trial, minimum=0)).problem()

    def _settle_channels(self, source: Any) -> None:
        trials = None if self.trials is None else whole_number("trials", self.trials)
        if self.channels is None:
            model = MODELS[0] if self.model is None else self.model
            if model not in MODELS:
                raise ValueError(f"model must be one of {', '.join(MODELS)}, not {model!r}")
            vars(self).update(model=model, trials=trials or _DEFAULT_TRIALS)
            return
        if self.model is not None:
            raise ValueError("give a channel model or a channel file, not both")
        channels = ChannelSet.of(source)
        count = len(channels.H)
        if trials is not None and 1 < count < trials:
            raise ValueError(f"trials is {trials}, but {channels.name} holds {count} channels")
        vars(self).update(channels=channels, trials=trials or count)

    def _all_cases(self) -> tuple[Case, ...]:
        for key in AXES:
            if getattr(self, key) and self.cases and all(key in table for table in self.cases):
                raise ValueError(
                    f"{key} would have no effect, since every one of the cases has its own; "
                    "change it there, or leave it out"
                )
        cases = []
        for table in self.cases or ({},):
            axes = {key: (table[key],) if key in table else getattr(self, key) for key in AXES}
            if self.channels is not None:
                axes["users"] = axes["users"] or self.channels.H.shape[1:2]
                axes["antennas"] = axes["antennas"] or self.channels.H.shape[2:]
            for key in ("antennas", "users"):
                if not axes[key]:
                    raise ValueError(f"give the number of {key}, or a channel file")
            budget, powers = self._budget(axes["sum_power"], axes["antenna_power"])
            cases += [
                Case(antennas, users, chains or antennas, budget, power)
                for antennas, users, chains, power in itertools.product(
                    axes["antennas"], axes["users"], axes["rf_chains"] or (None,), powers
                )
            ]
        for case in cases:
            self._check_case(case)
        if len({case.budget for case in cases}) > 1:
            raise ValueError("the cases mix sum_power and antenna_power; make them two studies")
        return tuple(sorted(set(cases)))

    def _budget(self, total: Sequence[float], each: Sequence[float]) -> tuple[str, Sequence[float]]:
        if sum(map(bool, (total, each, self.antenna_limits))) != 1:
            raise ValueError("give exactly one of sum_power, antenna_power and antenna_limits")
        if self.antenna_limits:
            return "antenna", (fmean(map(float, self.antenna_limits)),)
        return ("sum", total) if total else ("antenna", each)

    def _check_case(self, case: Case) -> None:
        if case.rf_chains > case.antennas:
            raise ValueError(
                f"rf_chains (K) is {case.rf_chains} in a case with {case.antennas} antennas; "
                "to pair sizes instead of combining them, list `cases` in a study file"
            )
        if self.n_groups > case.users:
            raise ValueError(f"there are {self.n_groups} groups, but a case has {case.users} users")
        for name, of in (("noise", "users"), ("groups", "users"), ("antenna_limits", "antennas")):
            values, count = getattr(self, name), getattr(case, of)
            if isinstance(values, tuple) and len(values) != count:
                raise ValueError(f"{name} has {len(values)} values but a case has {count} {of}")
        if self.channels is None:
            return
        _, users, antennas = self.channels.H.shape
        if case.users > users or case.antennas > antennas:
            raise ValueError(
                f"a case has {case.users} users × {case.antennas} antennas, "
                f"but {self.channels.name} holds {users} × {antennas}"
            )
        for name in ("noise", "groups"):
            if case.users < users and isinstance(getattr(self, name), tuple):
                raise ValueError(
                    f"each trial draws {case.users} of the {users} users, so {name} must be one "
                    "number"
                )

    def _entries(self) -> tuple[MethodEntry, ...]:
        assert self.trials is not None
        entries: dict[str, MethodEntry] = {}
        for entry in self.methods:
            if entry.label in entries:
                raise ValueError(f"method {entry.label} is listed twice; give each its own label")
            if BOUND in (entry.name, entry.label):
                raise ValueError(f"{BOUND} is no name for a method; set `bound` to get bounds")
            timeout = entry.timeout or self.timeout
            defaults: dict[str, Any] = {}
            if entry.name in SCA_NAMES:
                defaults = {"selection": self.selection}
            elif entry.name == PROOF and timeout:
                defaults = _limit_within(timeout, entry)
            entries[entry.label] = replace(
                entry,
                options=defaults | dict(entry.options),
                trials=min(entry.trials or self.trials, self.trials),
                timeout=timeout,
            )
        return tuple(entries.values())


def _limit_within(timeout: float, entry: MethodEntry) -> dict[str, float]:
    """A proof that stops itself keeps its answer and its bound. One that times out loses both."""
    limit = entry.options.get("time_limit")
    if isinstance(limit, int | float) and limit >= timeout:
        raise ValueError(
            f"{entry.label} has a time limit of {limit:g} s, but its time-out of {timeout:g} s "
            "would discard the answer; make the time limit the shorter"
        )
    within = _PROOF_SHARE_OF_TIMEOUT * timeout
    return {"time_limit": within} if within < PROOF_SECONDS else {}


def _listed(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if values is None:
        return []
    return list(values) if isinstance(values, list | tuple | range) else [values]


def _axis_value(axis: str, value: Any) -> float:
    if axis in _SIZES:
        return whole_number(axis, value)
    if isinstance(value, str):
        level = parse_quantity(value, axis)
        value = level.tolist()
    return positive_number(axis, value)


def _axis_values(axis: str, values: Any) -> tuple[float, ...]:
    return tuple(_axis_value(axis, value) for value in _listed(values))


def _case_table(case: Any) -> dict[str, float]:
    if not isinstance(case, Mapping):
        raise ValueError(f"a case must be a table of sizes, not {case!r}")
    check_keys("a case", case, AXES)
    return {axis: _axis_value(axis, value) for axis, value in case.items()}
