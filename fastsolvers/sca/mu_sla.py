"""MU-SLA: multiplicative updates, and then SCA."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    ComplexArray,
    Problem,
    Solution,
    Subsolver,
    SumPower,
    beamformer,
    fill_budget,
    normalized,
    one_group_as_column,
    positive_number,
    refuse_several_groups,
    starting_point,
    subsolver_like,
    whole_number,
)
from fastsolvers.sca.method import SCA
from fastsolvers.sca.select_then_solve import SelectThenSolve
from fastsolvers.sca.subsolvers.primal_dual import PrimalDual


@dataclass(frozen=True)
class MUSLA:
    """The method of Gopalakrishnan and Sidiropoulos (IEEE Trans. Signal Process., 2015).

    It repeats w ← Hᴴ (z / (|z|² + ε)), with z = H w and w of norm 1, and then runs SCA with no
    penalty from there, until a step gains less than `tol`. `epsilon` is for the channel rescaled to
    entries of mean square 1. It needs a sum power budget. With K < N it runs on the K strongest
    antennas.
    """

    subsolver: Subsolver = field(default_factory=PrimalDual)
    updates: int = 1000
    epsilon: float = 1e-8
    tol: float = 1e-4

    def __post_init__(self) -> None:
        subsolver_like("subsolver", self.subsolver)
        whole_number("updates", self.updates)
        positive_number("epsilon", self.epsilon)
        positive_number("tol", self.tol)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError unless there is one group, and the budget is a sum power."""
        refuse_several_groups(problem, "mu-sla")
        if not isinstance(problem.power, SumPower):
            raise ValueError(
                "mu-sla needs a sum power budget; under per-antenna limits use the method "
                "strongest or direct"
            )

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0, start: ArrayLike | None = None) -> Solution:
        """`details["snr_after_updates"]` is the weakest SNR before SCA. `start` needs K = N."""
        self.check_size(problem)
        if problem.rf_chains < problem.n_antennas:
            if start is not None:
                raise ValueError("mu-sla takes a start only when it may use every antenna")
            return SelectThenSolve("strongest", self).solve(problem, seed)
        w = starting_point(problem, seed)
        if start is not None:
            given = beamformer("start", start, problem.n_antennas)
            w = given if problem.snr(given).any() else w
        w = fill_budget(problem.power, self._updated(normalized(problem).H, w))
        found = SCA(self.subsolver, tol=self.tol).solve(problem, seed, start=w)
        details = {**found.details, "snr_after_updates": problem.min_snr(w)}
        return replace(found, bisection_steps=None, met_k=None, details=details)

    def _updated(self, H: ComplexArray, w: ComplexArray) -> ComplexArray:
        adjoint = np.ascontiguousarray(H.conj().T)
        for _ in range(self.updates):
            z = H @ (w / np.sqrt(np.vdot(w, w).real))
            w = adjoint @ (z / (z.real**2 + z.imag**2 + self.epsilon))
        return w
