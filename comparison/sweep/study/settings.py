"""What a sweep runs: methods, cases, channels and trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from comparison.channels import Channels
from comparison.channels.models import MODELS, require_model_with_rows
from comparison.methods import BOUND_SECONDS, SELECTIONS
from comparison.posing import SETTINGS, ProblemSettings
from comparison.posing.building import allows_silent_users
from comparison.posing.lists.labels import group_count, parse_sites
from comparison.posing.lists.quantities import units_in
from comparison.posing.parsers import switch
from comparison.sweep.study.cases import SWEPT, Case, case_table, listed, swept_values
from comparison.sweep.study.channel_set import ChannelSet, read_source
from comparison.sweep.study.entries import BOUND, MethodEntry, as_entries, one_line, with_defaults
from comparison.sweep.study.grid import expand_cases
from comparison.sweep.study.jobs import Job, trial_seeds
from comparison.sweep.study.scenario import Scenario
from fastsolvers import Problem
from fastsolvers.core import positive_number, whole_number

# A study's name for each setting of a problem that all of its cases can share.
SHARED_NAMES = {
    name: each.limits_name or name
    for name, each in SETTINGS.items()
    if each.only_in != "solve" and (each.axis is None or each.limits_name)
}
# The arguments of `draw_channel` that a study has, and the first format version that stores each.
DRAWING_SINCE = {"receive_antennas": 3, "subcarriers": 3, "decay_taps": 4}
_DEFAULT_TRIALS = 100
_ANY_METHOD = MethodEntry("any")


@dataclass(frozen=True, kw_only=True)
class Study:
    """A comparison of methods on the same channels, with the same settings as a study file.

    Sizes and powers are numbers or lists, and every combination is run. Powers and `noise` are
    linear, or text such as "-90dBm". A sum power may go with one other budget.

    Parameters
    ----------
    methods : sequence
        Names, "module:name", method objects or classes, `MethodEntry` objects or tables of their
        fields. A study with none serves `export_run`.
    antennas, users : int or sequence of int
        N and M. By default those of `channels`.
    rf_chains : int or sequence of int
        K. By default all antennas.
    sum_power, antenna_power, site_power : float, str or sequence
        The powers to sweep: of the whole array, of every antenna, or of every site.
    antenna_limits, site_limits : sequence of float, or str
        One power for each antenna or each site, or a file that holds them.
    sites : int, sequence or str, optional
        The number of equal sites, or a label for each antenna. By default the sites of `channels`,
        or the four of the model "sites".
    active_sites : int or sequence of int
        How many whole sites may be used. It takes the place of `rf_chains`.
    cases : sequence of mapping
        Each fixes some sizes and powers together, as {"antennas": 100, "rf_chains": 10}, and takes
        the rest from the lists.
    noise : float, str or sequence of float
        The noise variance, or one for each user.
    groups : int, sequence or str, optional
        A count G, which puts user m in group m mod G, or a label for each user. Each SNR is then
        an SINR.
    model : str, optional
        A model of `draw_channel`; "multipath" by default.
    receive_antennas, subcarriers, decay_taps : optional
        As for `draw_channel`.
    channels : path, mapping, Channels or array_like, optional
        In place of a model: a file, a table of the arguments of `load_channels`, what that returns,
        or an array of shape (M, N) or (trials, M, N).
    one_beam : bool
        Use one beamformer on all subcarriers, and maximise the weakest mean SNR over the band.
    served_users : int, str or sequence
        How many users must be served: counts, or shares such as "95%".
    phase_bits : int, str or sequence
        The bits of phase shifters, where "inf" allows any phase.
    protected : int, path or array_like, optional
        How many protected receivers to draw from the model, or their channel.
    protected_users : str or sequence of int, optional
        The rows of `channels` that are protected receivers, and not users.
    interference_limit : float, str or sequence
        The limits to sweep, each the same for every protected receiver. 0 asks for nulls.
    interference_limits : sequence of float, or str
        One limit for each protected receiver.
    target_snr : float, str or sequence
        Linear, or text such as "5dB". Each run then seeks the least power, and needs no budget.
    most_users : bool
        With a target, seek the most users that can be served at it.
    csi_error : float or sequence of float
        Methods get the users' channel plus a Gaussian error, whose variance is this share of each
        user's mean gain. They are judged on the true channel.
    trials : int, optional
        For each case. By default 100, or the number of channels given.
    seed : int
        Fixes every trial's channel and seed.
    timeout : float, optional
        The seconds after which a run is stopped.
    selection : {"bisection", "continuation", "rescaled"}
        The selection rule of the `sca-` methods.
    title : str
        The heading of the report.
    bound : bool or float
        Store an upper bound for each channel: True, or the seconds that one may take.
    traces : bool
        Store each run's best SNR against time and iterations.
    in_dbm : sequence of str
        The settings that reports show in dBm. By default those that were given in dBm.
    regroup_sites : bool
        Share the antennas of a smaller case among all `sites` again, as run folders up to version 3
        do. By default each antenna of a given channel keeps its site.

    Attributes
    ----------
    all_cases : tuple of Case
        Every combination, sorted.
    entries : tuple of MethodEntry
        The methods, with every default filled in.

    Raises
    ------
    ValueError
        If a setting is not valid, or does not fit a case.

    Examples
    --------
    >>> study = Study(methods=["direct"], antennas=8, users=4, rf_chains=[2, 4], sum_power="30dBm")
    >>> print(*study.all_cases, sep="; ")
    N=8, M=4, K=2, sum power 1; N=8, M=4, K=4, sum power 1
    >>> study.problem(study.all_cases[0], trial=0).H.shape
    (4, 8)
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
    sites: Any = None
    site_power: float | str | Sequence[float | str] = ()
    site_limits: str | Sequence[float] | None = None
    active_sites: int | Sequence[int] = ()
    receive_antennas: int | None = None
    subcarriers: int | None = None
    decay_taps: float | None = None
    one_beam: bool = False
    served_users: int | str | Sequence[int | str] = ()
    phase_bits: float | str | Sequence[float | str] = ()
    protected: Any = None
    protected_users: Any = None
    interference_limit: float | str | Sequence[float | str] = ()
    interference_limits: str | Sequence[float] | None = None
    target_snr: float | str | Sequence[float | str] = ()
    most_users: bool = False
    csi_error: float | Sequence[float] = ()
    traces: bool = False
    in_dbm: Sequence[str] = field(default=(), compare=False)
    regroup_sites: bool = False
    all_cases: tuple[Case, ...] = field(init=False, repr=False)
    entries: tuple[MethodEntry, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        source = read_source(self.channels, keep_zero=allows_silent_users(vars(self)))
        self._note_units()
        self._set(
            **{key: swept_values(key, getattr(self, key)) for key in SWEPT},
            methods=as_entries(listed(self.methods)),
            cases=tuple(case_table(case) for case in listed(self.cases)),
        )
        self._parse_running()
        self._parse_channels(source)
        self._parse_shared(source)
        assert self.trials is not None
        lists = {key: getattr(self, key) for key in SWEPT}
        self._set(
            all_cases=expand_cases(lists, self.cases, self.scenario, self._users_channels),
            entries=with_defaults(self.methods, self.trials, self.timeout, self.selection),
        )

    @property
    def n_groups(self) -> int:
        """G."""
        return group_count(self.groups)

    @property
    def runnable(self) -> tuple[MethodEntry, ...]:
        """What a sweep runs on each channel: the methods that are not scored, and any bound."""
        bound = MethodEntry(BOUND, options={"seconds": self.bound}, trials=self.trials)
        return (*(e for e in self.entries if not e.is_scored), *([bound] if self.bound else []))

    @cached_property
    def scenario(self) -> Scenario:
        """What all of the cases share."""
        lengths = {"subcarriers": self.subcarriers, "receive": self.receive_antennas}
        drawn_axes = ("users", *(axis for axis in lengths if lengths[axis]), "antennas")
        return Scenario(
            shared=vars(self)["_shared"],
            needs_sites=bool(self.sites or self.site_limits)
            or any(map(self._sweeps, ("site_power", "active_sites"))),
            chooses_sites=self._sweeps("active_sites"),
            axes=self.channels.axes if self.channels else drawn_axes,
            model=self.model,
            drawing=tuple((key, getattr(self, key)) for key in DRAWING_SINCE if getattr(self, key)),
            whole_array=self.channels.antennas if self.channels else None,
            regroup_sites=self.regroup_sites,
        )

    def job(self, entry: MethodEntry, case: Case, trial: int) -> Job:
        """All that a worker needs to run the method in that case and trial."""
        channel_seed, seed = trial_seeds(self.seed, case.antennas, case.users, trial)
        H = G = None
        if self._users_channels is not None:
            H = self._users_channels.channel(case.antennas, case.users, trial, channel_seed)
        if self.protected_users:
            G = self.channels.channel(case.antennas, self.channels.users, trial, channel_seed)
            G = G[list(self.protected_users)]
        return Job(
            # The object itself reaches a worker once, and not with every job.
            entry if entry.given is None else replace(entry, given=None),
            *(case, trial, channel_seed, seed, self.scenario, H),
            given_receivers=G,
            is_traced=self.traces and entry.name != BOUND,
        )

    def problem(self, case: Case, trial: int, *, estimated: bool = False) -> Problem:
        """The problem of that case and trial, counted from 0.

        Under `csi_error` it is the true problem, and with `estimated` the one that methods get.
        """
        job = self.job(_ANY_METHOD, case, whole_number("trial", trial, minimum=0))
        return job.given_problem() if estimated else job.problem()

    def active_sites_of(self, case: Case) -> int | None:
        """How many whole sites the case may use, or None if the study chooses antennas."""
        return self.scenario.active_sites(case)

    @cached_property
    def _users_channels(self) -> ChannelSet | None:
        """The given channels, without the rows that are protected receivers."""
        return self.channels and self.channels.without_users(self.protected_users)

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _sweeps(self, key: str) -> bool:
        return bool(getattr(self, key)) or any(key in table for table in self.cases)

    def _note_units(self) -> None:
        tables = [table for table in listed(self.cases) if isinstance(table, Mapping)]
        in_dbm = set(listed(self.in_dbm))
        for name in ("noise", *(name for name, axis in SWEPT.items() if axis.unit == "dBm")):
            keys = {name, SHARED_NAMES.get(name, name)}
            given = [value for key in keys for value in listed(getattr(self, key))]
            given += [table.get(name) for table in tables]
            if any(isinstance(value, str) and "dbm" in units_in(value) for value in given):
                in_dbm.add(name)
        self._set(in_dbm=tuple(sorted(in_dbm)))

    def _parse_running(self) -> None:
        for name in ("traces", "regroup_sites"):
            switch(getattr(self, name), name, None)
        for name in ("bound", "traces"):
            if getattr(self, name) and self._sweeps("target_snr"):
                raise ValueError(
                    f"{name} is for the highest SNR within the budget, not for target_snr; "
                    "leave one of the two out"
                )
        self._set(seed=whole_number("seed", self.seed, minimum=0))
        if self.timeout is not None:
            self._set(timeout=positive_number("timeout", self.timeout))
        if self.bound is not False:
            seconds = BOUND_SECONDS if self.bound is True else self.bound
            self._set(bound=positive_number("bound (true, false or seconds)", seconds))
        if self.title != "":
            self._set(title=one_line("title", self.title))
        if self.selection not in SELECTIONS:
            raise ValueError(f"selection must be {' or '.join(SELECTIONS)}, not {self.selection!r}")

    def _parse_channels(self, source: Any) -> None:
        trials = None if self.trials is None else whole_number("trials", self.trials)
        if self.channels is None:
            model = MODELS[0] if self.model is None else self.model
            if model not in MODELS:
                raise ValueError(f"model must be one of {', '.join(MODELS)}, not {model!r}")
            self._set(model=model, trials=trials or _DEFAULT_TRIALS)
        elif self.model is not None:
            raise ValueError("give a channel model or a channel file, not both")
        else:
            channels = ChannelSet.of(source)
            count = len(channels.H)
            if trials is not None and 1 < count < trials:
                raise ValueError(f"trials is {trials}, but {channels.name} holds {count} channels")
            self._set(channels=channels, trials=trials or count)
        for name in ("receive_antennas", "subcarriers"):
            if getattr(self, name) is None:
                continue
            self._set(**{name: whole_number(name, getattr(self, name))})
            require_model_with_rows(name, self.model)
        if self.decay_taps is not None:
            if self.model is None:
                raise ValueError("decay_taps is for a channel model, not for a channel file")
            self._set(decay_taps=positive_number("decay_taps", self.decay_taps))

    def _parse_shared(self, source: Any) -> None:
        """Each list follows the users and antennas that were picked from the file."""
        picks = source if isinstance(source, Channels) else None
        given = {name: getattr(self, key) for name, key in SHARED_NAMES.items()}
        if self.protected_users is not None and self.channels is None:
            raise ValueError(
                "protected_users picks rows of a channel; with a model, give protected"
            )
        if self.protected_users is not None and picks is None:
            picks = Channels.from_array(self.channels.H[0], "", axes=self.channels.axes)
        if self._sweeps("site_power") and self.sites is None and picks and picks.sites is not None:
            given["sites"] = parse_sites(None, picks)
        shared = ProblemSettings.parse(given, picks, SHARED_NAMES.__getitem__)
        self._set(_shared=shared)
        for name, key in SHARED_NAMES.items():
            value = getattr(shared, name)
            self._set(**{key: value if key == name or value is None else tuple(listed(value))})
