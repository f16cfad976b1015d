"""The max-min multicast problem with antenna selection.

Every kind of problem is this one, and each of its four parts is independent of the others:

    maximise    min over links of   ‖H_link w_column(link)‖² / (noise + interference)
    subject to  ‖W_b‖² ≤ P_b for each block b of antennas,   at most K units of antennas in use

A link is one user on one subcarrier. It has one or several rows. The columns of W belong to the
groups, and interfere, or to the subcarriers, and do not. A unit is an antenna or a site.

The minimum may leave out the weakest users. Caps and phase shifters narrow the feasible set.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsolvers.core import feasibility
from fastsolvers.core.arguments import (
    check_combination,
    checked_served_users,
    checked_weights,
    selection_limits,
)
from fastsolvers.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    beamformers,
    frozen,
    one_each,
    real_values,
)
from fastsolvers.core.caps import Cap, checked_caps
from fastsolvers.core.channel import (
    check_enough_heard,
    check_range,
    checked_channel,
    covariance_factors,
    with_fewest_rows,
)
from fastsolvers.core.features import Feature, Features
from fastsolvers.core.labels import Labels, checked_groups
from fastsolvers.core.partition import Partition
from fastsolvers.core.power import Budget, checked_budget
from fastsolvers.core.weights import PhaseShifters


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Maximise min_m ‖H_m w‖² / noise_m over w within `power`, on at most `rf_chains` antennas.

    The arrays are copied, and the copies are read-only. `from_covariances` and `wideband` pose the
    problem from covariance matrices and over a band.

    Parameters
    ----------
    H : array_like, shape (M, N) or (M, R, N)
        The channel, in linear amplitude: user m receives `H[m] @ w`, so row m is h_mᴴ. With three
        axes, each user combines R receive antennas. A list of matrices may give each user its own
        number of rows.
    power : SumPower, PerAntennaPower or PerSitePower
        The transmit power budget.
    rf_chains : int, optional
        K, the most antennas that may be used. By default all N.
    noise : float or array_like, shape (M,)
        The noise variance, linear, in the unit of the power.
    groups : int or array_like, shape (M,), optional
        A label for each user (whole numbers, or names), or a count G, which puts user m in group
        m mod G. Then w is N × G, each group receives its own column, the other columns interfere,
        and the weakest SINR is maximised. Each user must then have one row.
    active_sites : int, optional
        The most sites that may be used, each with all its antennas. It needs `PerSitePower`, and
        takes the place of `rf_chains`.
    served_users : int, optional
        L. Only the best L users count, so the L-th best SNR is maximised. By default all M.
    weights : PhaseShifters, optional
        By default each weight may have any size and phase.
    caps : list, optional
        Further limits, each a `ProtectedReceivers` or a budget.

    Attributes
    ----------
    groups : ndarray or None
        Each user's column of w.
    group_labels : tuple or None
        Each column's label. Numbers rise, and names keep the order in which they first appear.
    rf_chains : int
        K. With `active_sites`, the antennas of that many of the largest sites.

    Raises
    ------
    ValueError
        If an argument has the wrong shape or range, or a user who must be served has a
        channel that is all zero.

    Examples
    --------
    >>> from fastsolvers import SumPower
    >>> problem = Problem([[1, 1j], [2, 0]], SumPower(2.0), noise=[0.5, 4.0])
    >>> problem.snr([1, -1j]).round(6)
    array([8., 1.])
    """

    H: ComplexArray
    power: Budget
    rf_chains: int
    noise: FloatArray
    groups: IntArray | None = None
    group_labels: Labels | None = None
    active_sites: int | None = field(default=None, kw_only=True)
    served_users: int | None = field(default=None, kw_only=True)
    weights: PhaseShifters | None = field(default=None, kw_only=True)
    caps: tuple[Cap, ...] = field(default=(), kw_only=True)
    is_wideband: bool = field(default=False, init=False)
    _demands: FloatArray | None = field(default=None, init=False)
    # The member that a subclass overrides, in a problem that was made from one of that subclass.
    _overridden: str | None = field(default=None, init=False)
    # While a trace is recorded: where these antennas lie in the array of the traced problem.
    _traced_antennas: IntArray | None = field(default=None, init=False)

    def __init__(
        self,
        H: ArrayLike,
        power: Budget,
        rf_chains: int | None = None,
        noise: ArrayLike = 1.0,
        groups: ArrayLike | None = None,
        *,
        active_sites: int | None = None,
        served_users: int | None = None,
        weights: PhaseShifters | None = None,
        caps: Iterable[Cap] = (),
    ) -> None:
        some_may_be_silent = served_users is not None
        channel = checked_channel(H, wideband=self.is_wideband, silent_links=some_may_be_silent)
        users, antennas = len(channel), channel.shape[-1]
        if served := checked_served_users(served_users, users):
            check_enough_heard(channel, served, wideband=self.is_wideband)
        budget = checked_budget(power, antennas)
        variances = one_each("noise", real_values("noise", noise), users, "users")
        links = channel if self.is_wideband else channel[:, None]
        check_range(links, variances, budget.amplitudes(antennas))
        vars(self).update(H=channel, power=budget, noise=variances)
        vars(self).update(selection_limits(budget, antennas, rf_chains, active_sites))
        columns, labels = (None, None) if groups is None else checked_groups(groups, users)
        chooses_antennas = active_sites is None and self.rf_chains < antennas
        vars(self).update(
            groups=columns,
            group_labels=labels,
            served_users=served,
            weights=checked_weights(weights, budget, chooses_antennas),
            caps=checked_caps(caps, antennas),
        )
        if served or self.weights or self.caps:
            check_combination(self.features)
        if self.n_groups > 1 and self.n_rows > 1:
            raise ValueError(
                "several groups need one row for each user, and these users have up to "
                f"{self.n_rows}. Leave out the groups, or keep one receive antenna and one "
                "subcarrier"
            )

    @classmethod
    def from_covariances(
        cls,
        R: ArrayLike,
        power: Budget,
        rf_chains: int | None = None,
        noise: ArrayLike = 1.0,
        *,
        active_sites: int | None = None,
        **options: Any,
    ) -> "Problem":
        """The problem in which user m has the SNR wᴴ R_m w / noise_m.

        Parameters
        ----------
        R : array_like, shape (M, N, N)
            R_m = E[h_m h_mᴴ], where user m receives h_mᴴ w. In terms of a channel matrix, this is
            H_mᴴ H_m. If yours is E[g gᴴ] for a user who receives gᵀ w, give `R.conj()`.
        power, rf_chains, noise, active_sites, **options
            As for `Problem`.

        Returns
        -------
        Problem
            Its `H` holds a factor of each matrix, with as many rows as the highest rank.

        Raises
        ------
        ValueError
            If a matrix is not Hermitian and positive semidefinite, beyond single-precision
            rounding. The message names the user.

        Examples
        --------
        >>> from fastsolvers import SumPower
        >>> problem = Problem.from_covariances([[[2, 1j], [-1j, 2]]], SumPower(2.0))
        >>> problem.snr([1, -1j]).round(6)
        array([6.])
        """
        factors: list = covariance_factors(R, silent_users=bool(options.get("served_users")))
        return cls(factors, power, rf_chains, noise, active_sites=active_sites, **options)

    @classmethod
    def wideband(
        cls,
        H: ArrayLike,
        power: Budget,
        rf_chains: int | None = None,
        noise: ArrayLike = 1.0,
        *,
        active_sites: int | None = None,
        one_beam: bool = False,
        **options: Any,
    ) -> "Problem":
        """One set of antennas for a band of F subcarriers, and a beamformer for each subcarrier.

        Then w is N × F, the subcarriers share the budget, and the weakest SNR of any user on any
        subcarrier is maximised.

        Parameters
        ----------
        H : array_like, shape (M, F, N) or (M, F, R, N)
            The channel on each subcarrier, with R receive antennas if there are four axes.
        power, rf_chains, active_sites, **options
            As for `Problem`. The power is that of the whole band.
        noise : float or array_like, shape (M,)
            The noise variance on one subcarrier.
        one_beam : bool
            Use one beamformer w, of length N, on all subcarriers, and maximise the weakest mean
            SNR over the band. The power is then that of w, which is that of one subcarrier.

        Returns
        -------
        Problem

        Raises
        ------
        ValueError
            As for `Problem`, and if some user receives nothing on some subcarrier.

        Examples
        --------
        >>> from fastsolvers import SumPower
        >>> problem = Problem.wideband([[[1, 0], [0, 2]]], SumPower(2.0))
        >>> problem.link_snr([[1, 0], [0, 1]])
        array([[1., 4.]])
        """
        if one_beam:
            band = checked_channel(H, wideband=True, silent_links=True)
            rows = band.reshape(len(band), -1, band.shape[-1]) / math.sqrt(band.shape[1])
            return cls(rows, power, rf_chains, noise, active_sites=active_sites, **options)
        problem = cls._unchecked({"is_wideband": True})
        Problem.__init__(problem, H, power, rf_chains, noise, active_sites=active_sites, **options)
        return problem

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed, and checked again.

        Parameters
        ----------
        **changes
            Arguments of `Problem`. `rf_chains` and `active_sites` each take the other's place.

        Returns
        -------
        Problem

        Raises
        ------
        ValueError
            As for `Problem`.

        Examples
        --------
        >>> from fastsolvers import SumPower
        >>> Problem([[1, 2, 3]], SumPower(1.0)).replace(rf_chains=2)
        Problem(1 users × 3 antennas, rf_chains=2, SumPower)
        """
        arguments = {name: getattr(self, name) for name in _ARGUMENTS}
        if unknown := sorted(changes.keys() - arguments.keys()):
            raise ValueError(f"a problem has no argument {unknown[0]}, only {', '.join(arguments)}")
        if self.groups is not None and self.group_labels is not None:
            arguments["groups"] = [self.group_labels[group] for group in self.groups]
        if (self.noise == self.noise[0]).all():  # one value also suits another number of users
            arguments["noise"] = self.noise[0]
        if changes.get("rf_chains") is not None:
            arguments["active_sites"] = None
        elif self.active_sites is not None or changes.get("active_sites") is not None:
            arguments["rf_chains"] = None
        problem = self._unchecked(self._carried())
        Problem.__init__(problem, **(arguments | changes))
        return problem

    def _carried(self) -> dict[str, Any]:
        """Everything that the problem holds, but not what it has worked out and kept."""
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    @classmethod
    def _unchecked(cls, values: dict[str, Any]) -> Self:
        problem = object.__new__(cls)
        vars(problem).update(values)
        return problem

    def __repr__(self) -> str:
        sizes = [f"{self.n_users} users"]
        sizes += [f"{self.n_subcarriers} subcarriers"] * self.is_wideband
        sizes += [f"{self.n_rows} rows"] * (self.n_rows > 1)
        limit = "rf_chains" if self.active_sites is None else "active_sites"
        options = {
            "groups": None if self.groups is None else self.n_groups,
            "served_users": self.served_users,
            "weights": self.weights,
            "caps": len(self.caps),
        }
        given = "".join(f", {name}={value}" for name, value in options.items() if value)
        return (
            f"Problem({' × '.join(sizes)} × {self.n_antennas} antennas, "
            f"{limit}={self.max_units}, {type(self.power).__name__}{given})"
        )

    @property
    def n_users(self) -> int:
        """M."""
        return self.H.shape[0]

    @property
    def n_served(self) -> int:
        """L: `served_users`, or else M."""
        return self.served_users or self.n_users

    @property
    def n_antennas(self) -> int:
        """N."""
        return self.H.shape[-1]

    @property
    def n_subcarriers(self) -> int:
        """F, or 1 unless each subcarrier has its own beamformer."""
        return self.H.shape[1] if self.is_wideband else 1

    @property
    def n_rows(self) -> int:
        """The rows of each link in `channel`: the highest rank of any."""
        return self.channel.shape[2]

    @property
    def n_groups(self) -> int:
        """G."""
        return 1 if self.group_labels is None else len(self.group_labels)

    @property
    def n_columns(self) -> int:
        """The number of beamformers: one for each group, or for each subcarrier."""
        return self.n_groups * self.n_subcarriers

    @property
    def beamformer_shape(self) -> tuple[int, ...]:
        """(N,); or (N, G) if `groups` was given; or (N, F) over a band."""
        has_columns = self.is_wideband or self.groups is not None
        return (self.n_antennas, self.n_columns) if has_columns else (self.n_antennas,)

    @cached_property
    def blocks(self) -> Partition:
        """Which antennas share a power limit."""
        return self.power.blocks(self.n_antennas)

    @property
    def units(self) -> Partition:
        """Which antennas are switched on and off together."""
        return Partition.singletons(self.n_antennas) if self.active_sites is None else self.blocks

    @property
    def max_units(self) -> int:
        """The most units that may be in use: `active_sites`, or else `rf_chains`."""
        return self.active_sites or self.rf_chains

    @property
    def unit_name(self) -> str:
        """What is chosen: "antennas" or "sites"."""
        return "antennas" if self.active_sites is None else "sites"

    @property
    def selects(self) -> bool:
        """Whether some units must stay off."""
        return self.max_units < self.units.count

    @property
    def features(self) -> Features:
        """What a method must serve to solve this problem."""
        present = {
            self.power.feature: True,
            Feature.WHOLE_SITES: self.active_sites is not None,
            Feature.GROUPS: self.n_groups > 1,
            Feature.ROWS: self.n_rows > 1,
            Feature.SUBCARRIERS: self.n_subcarriers > 1,
            Feature.SERVED_USERS: self.n_served < self.n_users,
            Feature.PHASE_SHIFTERS: self.weights is not None,
            Feature.CAPS: bool(self.caps),
            Feature.CAPS_WITH_GROUPS: bool(self.caps) and self.n_groups > 1,
        }
        return frozenset(feature for feature, has in present.items() if has)

    @cached_property
    def demands(self) -> FloatArray:
        """What each SINR is divided by: 1, except in the problems that `least_power` poses."""
        return frozen(np.ones(self.n_users)) if self._demands is None else self._demands

    @cached_property
    def whitened(self) -> ComplexArray:
        """H over each user's noise amplitude. A user with more rows than its rank is reduced."""
        H = np.ascontiguousarray((self.H.T * (1 / np.sqrt(self.noise))).T)
        if H.ndim > 2 + self.is_wideband:
            H = with_fewest_rows(H)
            H = H[..., 0, :] if H.shape[-2] == 1 else H
        return frozen(H)

    @property
    def channel(self) -> ComplexArray:
        """`whitened`, always as users × subcarriers × rows × antennas."""
        return self.whitened.reshape(self.n_users, self.n_subcarriers, -1, self.n_antennas)

    @property
    def hears(self) -> NDArray[np.bool_]:
        """Links × antennas: whether the link receives anything from the antenna."""
        return (self.channel != 0).any(axis=2).reshape(-1, self.n_antennas)

    @cached_property
    def mean_gain(self) -> float:
        """The mean whitened power gain from one antenna to one link."""
        entries = self.n_users * self.n_subcarriers * self.n_antennas
        return float(np.vdot(self.whitened, self.whitened).real / entries)

    def received(self, w: ArrayLike) -> tuple[ComplexArray, FloatArray]:
        """The signal on each row of `whitened`, and each user's interference, over its noise."""
        w = beamformers("w", w, self.beamformer_shape)
        if self.n_columns == 1:
            return self.whitened @ w.ravel(), np.zeros(self.n_users)
        if self.is_wideband:
            signal = np.einsum("mf...n,nf->mf...", self.whitened, w)
            return signal, np.zeros(self.n_users)
        z = self.whitened @ w
        own = (np.arange(self.n_users), np.asarray(self.groups))
        signal = z[own]
        z[own] = 0  # subtracting it from the total would cancel digits
        return signal, (z.real**2 + z.imag**2).sum(axis=1)

    def link_powers(self, w: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Signal power (users × subcarriers) and interference (users × 1), over the noise."""
        signal, interference = self.received(w)
        powers = (signal.real**2 + signal.imag**2).reshape(self.n_users, self.n_subcarriers, -1)
        return powers.sum(axis=2), interference[:, None]

    def link_snr(self, w: ArrayLike) -> FloatArray:
        """Users × subcarriers: each link's linear SNR under the beamformer w."""
        signal, interference = self.link_powers(w)
        return signal / (interference + 1) / self.demands[:, None]

    def snr(self, w: ArrayLike) -> FloatArray:
        """Each user's linear SNR: with `groups` its SINR, and over a band its weakest."""
        is_plain = self.whitened.ndim == 2 and self.groups is None
        if is_plain and np.shape(w) == (self.n_antennas,):  # the usual case, kept quick
            received = self.whitened @ np.asarray(w)
            return received.real**2 + received.imag**2
        return self.link_snr(w).min(axis=1)

    def min_snr(self, w: ArrayLike) -> float:
        """The objective under the beamformer w: the weakest served user's linear SNR."""
        return float(self.objective(self.snr(w)))

    def objective(self, user_snr: FloatArray) -> Any:
        """What is maximised: the L-th largest entry along the first axis, which is the users'."""
        dropped = self.n_users - self.n_served
        return np.partition(user_snr, dropped, axis=0)[dropped] if dropped else user_snr.min(axis=0)

    def unserved(self, user_snr: FloatArray) -> tuple[int, ...]:
        """The M − L weakest users, sorted. Of two equal users, the earlier one is served."""
        if self.n_served == self.n_users:
            return ()
        return tuple(sorted(np.argsort(-user_snr, kind="stable")[self.n_served :].tolist()))

    def load(self, w: ComplexArray) -> float:
        """The largest share that w uses of any limit, of the budget or of a cap."""
        return feasibility.load(self, w)

    def violation(self, w: ArrayLike) -> str | None:
        """Why w is not feasible, or None if it is. A millionth over a limit counts as rounding."""
        return feasibility.check(self, beamformers("w", w, self.beamformer_shape)).violation

    def nearest_feasible(self, w: ArrayLike) -> ComplexArray:
        """w on its K strongest units, scaled to the tightest limit or rounded to phase shifters."""
        return feasibility.nearest_feasible(self, beamformers("w", w, self.beamformer_shape))


_ARGUMENTS = [f.name for f in fields(Problem) if f.init and f.name != "group_labels"]
_CACHED = {name for name, member in vars(Problem).items() if isinstance(member, cached_property)}
