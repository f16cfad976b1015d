"""What a sweep runs: methods, cases, channels and trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from comparison.channels import Channels
from comparison.channels.lists.labels import group_count, parse_groups, parse_sites
from comparison.channels.lists.quantities import parse_quantity
from comparison.channels.models import MODELS, require_model_with_rows
from comparison.channels.problems import parse_noise, parse_power
from comparison.methods import BOUND_SECONDS, SELECTIONS
from comparison.sweep.study.cases import SWEPT_SETTINGS, Case, case_table, listed, swept_values
from comparison.sweep.study.channel_set import ChannelSet, read_source
from comparison.sweep.study.entries import BOUND, MethodEntry, as_entry, one_line, with_defaults
from comparison.sweep.study.grid import expand_cases
from comparison.sweep.study.jobs import Job, trial_seeds
from comparison.sweep.study.scenario import Scenario
from fastsolvers import Problem
from fastsolvers.core import positive_number, whole_number

_DEFAULT_TRIALS = 100
_ANY_METHOD = MethodEntry("any")


@dataclass(frozen=True, kw_only=True)
class Study:
    """A comparison of methods on the same channels, with the same settings as a study file.

    Sizes and powers are numbers or lists, and every combination is run. Powers and `noise` are
    linear, or text such as "-90dBm". Give exactly one of the five budgets.

    Parameters
    ----------
    methods : sequence
        Names, "module:name", `MethodEntry` objects or tables of their fields. A study with none
        serves `export_run`.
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
    receive_antennas, subcarriers : int, optional
        Draw so many for each user, as `draw_channel` does.
    channels : path, mapping, Channels or array_like, optional
        In place of a model: a file, a table of the arguments of `load_channels`, what that returns,
        or an array of shape (M, N) or (trials, M, N).
    one_beam : bool
        Use one beamformer on all subcarriers, and maximise the weakest mean SNR over the band.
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
    one_beam: bool = False
    all_cases: tuple[Case, ...] = field(init=False, repr=False)
    entries: tuple[MethodEntry, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        source = read_source(self.channels)
        picks = source if isinstance(source, Channels) else None
        self._set(
            **{key: swept_values(key, getattr(self, key)) for key in SWEPT_SETTINGS},
            methods=tuple(as_entry(method) for method in listed(self.methods)),
            cases=tuple(case_table(case) for case in listed(self.cases)),
        )
        self._parse_running()
        self._parse_channels(source)
        self._parse_lists(picks)
        self._parse_sites(picks)
        assert self.trials is not None
        self._set(
            all_cases=expand_cases(self),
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
        drawn = {axis: length for axis, length in lengths.items() if length is not None}
        parsed: Any = self  # each setting now has one form
        return Scenario(
            model=self.model,
            axes=self.channels.axes if self.channels else ("users", *drawn, "antennas"),
            drawn_lengths=tuple(drawn.values()),
            noise=parsed.noise,
            groups=self.groups,
            sites=self.sites,
            block_limits=parsed.antenna_limits or parsed.site_limits,
            chooses_sites=self._sweeps("active_sites"),
            one_beam=self.one_beam,
        )

    def job(self, entry: MethodEntry, case: Case, trial: int) -> Job:
        """All that a worker needs to run the method in that case and trial."""
        channel_seed, seed = trial_seeds(self.seed, case.antennas, case.users, trial)
        given = None
        if self.channels is not None:
            given = self.channels.channel(case.antennas, case.users, trial, channel_seed)
        return Job(entry, case, trial, channel_seed, seed, self.scenario, given)

    def problem(self, case: Case, trial: int) -> Problem:
        """The problem that every method gets in that case and trial, counted from 0."""
        return self.job(_ANY_METHOD, case, whole_number("trial", trial, minimum=0)).problem()

    def active_sites_of(self, case: Case) -> int | None:
        """How many whole sites the case may use, or None if the study chooses antennas."""
        return self.scenario.active_sites(case)

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _sweeps(self, key: str) -> bool:
        return bool(getattr(self, key)) or any(key in table for table in self.cases)

    def _parse_running(self) -> None:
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
        if not isinstance(self.one_beam, bool):
            raise ValueError(f"one_beam must be true or false, not {self.one_beam!r}")

    def _parse_lists(self, picks: Channels | None) -> None:
        """Each list follows the users and antennas that were picked from the file."""
        noise = parse_noise(self.noise, picks)
        self._set(
            noise=noise.item() if noise.size == 1 else tuple(noise.tolist()),
            groups=parse_groups(self.groups, picks),
        )
        if self.antenna_limits is not None:
            limits = parse_quantity(self.antenna_limits, "antenna_limits")
            power: Any = parse_power(None, limits, picks)
            self._set(antenna_limits=tuple(power.limits.ravel().tolist()))

    def _parse_sites(self, picks: Channels | None) -> None:
        if self.site_limits is not None:
            limits = parse_quantity(self.site_limits, "site_limits")
            if picks is not None:
                power: Any = parse_power(None, None, picks, site_power=limits, sites=self.sites)
                limits = power.limits
            self._set(site_limits=tuple(limits.ravel().tolist()))
        has_site_budget = self._sweeps("site_power") or self.site_limits is not None
        if has_site_budget or self.model == "sites":
            self._set(sites=parse_sites(self.sites, picks))
        elif self.sites is not None:
            raise ValueError("sites needs a budget for each site; give site_power")
        if has_site_budget and self.sites is None and self.model != "sites":
            raise ValueError(
                "a budget for each site needs sites: give their number or a label for each "
                "antenna, or name an axis sites in the channel file"
            )
