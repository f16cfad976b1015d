"""What a method returns."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray, antenna_sizes
from fastsolvers.core.display import solution_html, solution_text
from fastsolvers.core.judge import judge
from fastsolvers.core.problem import Problem
from fastsolvers.core.trace import Trace
from fastsolvers.core.weights import phase_indices


class SolverFailure(RuntimeError):
    """A solver could give no sound answer to a valid problem. The message gives the cause."""


def to_db(linear: float) -> float:
    return 10 * math.log10(linear) if linear > 0 else -math.inf


@dataclass(frozen=True)
class Stage:
    """One descent at a fixed penalty λ, in the problem's units.

    Attributes
    ----------
    penalty : float
        λ.
    costs : tuple of float
        λ‖w‖₁ − min SNR, at the start and after each step. It never rises, except while `Rescaled`
        selects.
    active : int
        The number of antennas in use at the end, or of sites where those are chosen.
    """

    penalty: float
    costs: tuple[float, ...]
    active: int


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A feasible beamformer, what it achieves, and how the method got there.

    A field that a method does not use is None. In a method of your own, make one with
    `from_beamformer`.

    Attributes
    ----------
    w : ndarray, shape (N,), (N, G) or (N, F)
        The beamformer, with a column for each group or subcarrier if the problem has those.
    user_snr : ndarray, shape (M,)
        Each user's linear SNR. With groups it is the SINR, and over a band that of the user's
        weakest subcarrier.
    status : str
        Why the method stopped. "converged" is at a stationary point, which need not be the optimum.
        The others are "max_iterations" and "stalled"; "finished" for a method that does a fixed
        amount of work; and "no_signal" if some user receives nothing. A proof ends "optimal",
        "time_limit" or "max_iterations".
    seconds : float
        The time of the whole call, if `solve` made it.
    history : tuple of Stage
        The descents that the method ran.
    iterations : int or None
        The iterations of the innermost loop, or the nodes of a proof.
    bisection_steps : int or None
        The number of penalties λ that were tried.
    met_k : bool or None
        Whether some λ left exactly K antennas.
    modelling_seconds, solve_seconds : float or None
        The time in CVXPY's modelling layer, and in the solver itself.
    details : dict
        The method's own counts and times, as plain numbers and text.
    bound : float or None
        A linear SNR that no feasible beamformer exceeds.
    unserved : tuple of int
        The users who do not count towards `min_snr`, where the problem has `served_users`.
    phase_bits : int or None
        The bits of the problem's phase shifters.
    n_subcarriers : int or None
        F, where `w` has a column for each subcarrier.
    trace : Trace or None
        The best SNR against time and iterations, if `solve` was asked for it.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower
    >>> solution = Solution.from_beamformer(Problem([[1, 10]], SumPower(1.0), 1), [0, 1])
    >>> solution.antennas.tolist(), solution.min_snr_db
    ([1], 20.0)
    """

    w: ComplexArray
    user_snr: FloatArray
    status: str
    seconds: float = 0.0
    history: tuple[Stage, ...] = field(default=(), repr=False)
    iterations: int | None = None
    bisection_steps: int | None = None
    met_k: bool | None = None
    modelling_seconds: float | None = None
    solve_seconds: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    bound: float | None = None
    unserved: tuple[int, ...] = field(default=(), kw_only=True)
    phase_bits: int | None = field(default=None, kw_only=True)
    n_subcarriers: int | None = field(default=None, kw_only=True)
    trace: Trace | None = field(default=None, kw_only=True, repr=False)

    def __repr__(self) -> str:
        return solution_text(self)

    def _repr_html_(self) -> str:
        return solution_html(self)

    @classmethod
    def from_beamformer(
        cls, problem: Problem, w: ArrayLike, status: str = "finished", **fields: Any
    ) -> "Solution":
        """Evaluate w on the problem.

        Parameters
        ----------
        problem : Problem
        w : array_like
            Of the shape `problem.beamformer_shape`. Up to a millionth over the budget is taken for
            rounding, and scaled away.
        status : str
            Why the method stopped.
        **fields
            Other fields of the solution.

        Returns
        -------
        Solution

        Raises
        ------
        ValueError
            If w is not feasible. The message says why.
        """
        found = judge(problem, w)
        if found.violation:
            raise ValueError(found.violation)
        status = status if found.objective > 0 else "no_signal"
        fields.setdefault("unserved", problem.unserved(found.user_snr))
        fields.setdefault("phase_bits", problem.weights and problem.weights.bits)
        fields.setdefault("n_subcarriers", problem.n_subcarriers if problem.is_wideband else None)
        return cls(found.w, found.user_snr, status, **fields)

    @property
    def antennas(self) -> IntArray:
        """The antennas in use, sorted, counted from 0."""
        return np.flatnonzero(antenna_sizes(self.w))

    @property
    def served(self) -> IntArray:
        """The users who count, sorted: all of them, unless the problem has `served_users`."""
        return np.delete(np.arange(len(self.user_snr)), self.unserved)

    @property
    def phase_indices(self) -> IntArray | None:
        """Each antenna's phase in steps of 2π/2^bits, or −1 if it is off. None without bits."""
        return None if self.phase_bits is None else phase_indices(self.w.ravel(), self.phase_bits)

    @property
    def min_snr(self) -> float:
        """The weakest served user's linear SNR."""
        served = self.user_snr[self.served] if self.unserved else self.user_snr
        return float(served.min()) if served.size else 0.0

    @property
    def min_snr_db(self) -> float:
        """The weakest served user's SNR in dB."""
        return to_db(self.min_snr)

    @property
    def rate(self) -> float:
        """The multicast rate log₂(1 + min SNR), in bit/s/Hz."""
        return math.log1p(self.min_snr) / math.log(2)
