"""MU-SLA: multiplicative updates, and then SCA."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    Feature,
    Features,
    Problem,
    Solution,
    Subsolver,
    WarmStartMethod,
    fill_budget,
    is_tracing,
    normalized,
    positive_number,
    record_trace,
    starting_point,
    subsolver_like,
    whole_number,
)
from fastsolvers.sca.method import SCA
from fastsolvers.sca.select_then_solve import SelectThenSolve
from fastsolvers.sca.serving import served_by_subsolver
from fastsolvers.sca.subsolvers.primal_dual import PrimalDual


@dataclass(frozen=True)
class MUSLA(WarmStartMethod):
    """The method of Gopalakrishnan and Sidiropoulos (IEEE Trans. Signal Process., 2015).

    It repeats w ← Σ_m H_mᴴ z_m / (‖z_m‖² + ε), with z_m = H_m w and w of norm 1. It then runs SCA
    with no penalty from there. It serves one group under a sum power budget. With K < N it runs on
    the K strongest antennas, and takes no `start`. In the answer,
    `details["snr_after_updates"]` is the weakest SNR before SCA.

    Parameters
    ----------
    subsolver : Subsolver
        For the SCA steps. By default `PrimalDual()`.
    updates : int
        The number of multiplicative updates.
    epsilon : float
        ε, for the channel rescaled to entries of mean square 1.
    tol : float
        SCA stops when a step gains less than this, relative to the SNR.

    Raises
    ------
    ValueError
        If the subsolver has no `solve`, or a number is not positive.
    """

    subsolver: Subsolver = field(default_factory=PrimalDual)
    updates: int = 1000
    epsilon: float = 1e-8
    tol: float = 1e-4
    display_name: ClassVar[str] = "mu-sla"

    def __post_init__(self) -> None:
        subsolver_like("subsolver", self.subsolver)
        whole_number("updates", self.updates)
        positive_number("epsilon", self.epsilon)
        positive_number("tol", self.tol)

    @property
    def serves(self) -> Features:
        """Sum power and several rows a user, as far as the subsolver serves them."""
        return served_by_subsolver(self.subsolver) & {Feature.SUM_POWER, Feature.ROWS}

    def _solve(self, problem: Problem, seed: int, start: ComplexArray | None) -> Solution:
        if problem.selects:
            if start is not None:
                raise ValueError("mu-sla takes a start only when it may use every antenna")
            return SelectThenSolve("strongest", self).solve(problem, seed)
        w = starting_point(problem, seed)
        if start is not None and problem.snr(start).any():
            w = start
        w = fill_budget(problem.power, self._updated(normalized(problem), w))
        found = SCA(self.subsolver, tol=self.tol).solve(problem, seed, start=w)
        details = {**found.details, "snr_after_updates": problem.min_snr(w)}
        return replace(found, bisection_steps=None, met_k=None, details=details)

    def _updated(self, problem: Problem, w: ComplexArray) -> ComplexArray:
        rows = problem.channel.reshape(-1, problem.n_antennas)
        adjoint = np.ascontiguousarray(rows.conj().T)
        n_rows = problem.n_rows
        tracing = is_tracing()
        for _ in range(self.updates):
            z = rows @ (w / np.sqrt(np.vdot(w, w).real))
            powers = z.real**2 + z.imag**2
            if n_rows > 1:
                powers = powers.reshape(-1, n_rows).sum(axis=1).repeat(n_rows)
            w = adjoint @ (z / (powers + self.epsilon))
            if tracing:  # `iterations` counts those of the subsolver only
                record_trace(problem, fill_budget(problem.power, w), 0)
        return w
