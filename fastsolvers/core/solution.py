"""What a method returns."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, FloatArray, IntArray, antenna_sizes, beamformers
from fastsolvers.core.problem import Problem

BUDGET_SLACK = 1e-9


class SolverFailure(RuntimeError):
    """A solver could give no sound answer to a valid problem."""


def to_db(linear: float) -> float:
    return 10 * math.log10(linear) if linear > 0 else -math.inf


@dataclass(frozen=True)
class Stage:
    """One descent at a fixed penalty λ, in the problem's units.

    `costs` holds λ‖w‖₁ − min SNR at the start and after each step. It never rises, except while
    `Rescaled` selects. `active` is the number of antennas in use at its end.
    """

    penalty: float
    costs: tuple[float, ...]
    active: int


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible beamformer, what it achieves, and how the method got there.

    `status` says why the last descent stopped: "converged" (to a stationary point, which need not
    be the optimum), "max_iterations" or "stalled"; "finished" for a method that does a fixed amount
    of work; "no_signal" if some user receives nothing. A proof ends "optimal", "time_limit" or
    "max_iterations", and its `bound` is a linear SNR that no feasible beamformer exceeds. A field
    that a method does not use is None. `details` holds a method's own counts and times, as plain
    numbers and text.

    For a problem with `groups`, `w` has a column for each group, and each SNR is an SINR.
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

    @classmethod
    def from_beamformer(
        cls, problem: Problem, w: ArrayLike, status: str = "finished", **fields: Any
    ) -> "Solution":
        """Evaluate w on the problem. Refuses one that breaks the budget or the antenna count."""
        w = beamformers("w", w, problem.beamformer_shape)
        if (load := problem.power.load(w)) > 1 + BUDGET_SLACK:
            raise ValueError(f"w uses {load:.9g} times the power budget")
        if (used := np.count_nonzero(antenna_sizes(w))) > problem.rf_chains:
            raise ValueError(f"w uses {used} antennas, but rf_chains is {problem.rf_chains}")
        user_snr = problem.snr(w)
        return cls(w, user_snr, status if user_snr.min() > 0 else "no_signal", **fields)

    @property
    def antennas(self) -> IntArray:
        """The antennas in use, sorted, counted from 0."""
        return np.flatnonzero(antenna_sizes(self.w))

    @property
    def min_snr(self) -> float:
        return float(self.user_snr.min())

    @property
    def min_snr_db(self) -> float:
        return to_db(self.min_snr)

    @property
    def rate(self) -> float:
        """The multicast rate log₂(1 + min SNR), in bit/s/Hz."""
        return math.log1p(self.min_snr) / math.log(2)
