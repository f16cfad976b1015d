"""A problem with phase shifters as arrays, and the best answer to it so far."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    Problem,
    fixed_amplitudes,
    record_trace,
)


@dataclass(frozen=True, eq=False)
class ShifterArray:
    """A beamformer is one phasor of size 1 for each antenna of K units.

    A site with fewer antennas than the largest is padded with antenna N, which nobody hears.
    """

    problem: Problem
    bits: int | None
    columns: ComplexArray  # (N + 1, M, rows): what the users receive from a phasor of 1
    units: IntArray  # (units, depth): the antennas of each

    @classmethod
    def of(cls, problem: Problem) -> "ShifterArray":
        assert problem.weights is not None
        n, parts = problem.n_antennas, problem.units
        columns = np.zeros((n + 1, problem.n_users, problem.n_rows), np.complex128)
        columns[:n] = (problem.channel[:, 0] * fixed_amplitudes(problem)).transpose(2, 0, 1)
        units = np.full((parts.count, parts.sizes.max()), n)
        units[np.arange(units.shape[1]) < parts.sizes[:, None]] = parts.order
        return cls(problem, problem.weights.bits, columns, units)

    def amplitudes(self, antennas: IntArray, phasors: ComplexArray) -> FloatArray:
        """The square root of each user's SNR."""
        z = np.einsum("kmr,k->mr", self.columns[antennas], phasors)
        return np.hypot.reduce(np.abs(z), axis=1)

    def amplitudes_alone(self) -> FloatArray:
        """For each user, an amplitude that it would not exceed if it were served alone."""
        sizes = np.hypot.reduce(np.abs(self.columns), axis=2)[self.units].sum(axis=1)
        return np.sort(sizes, axis=0)[-self.problem.max_units :].sum(axis=0)

    def slots(self, w: ComplexArray) -> tuple[IntArray, ComplexArray]:
        """The antennas of the K strongest units of w, and the phasors of w on them."""
        problem = self.problem
        units = np.argsort(-problem.units.norms(w), kind="stable")[: problem.max_units]
        antennas = self.units[np.sort(units)].ravel()
        return antennas, np.exp(1j * np.angle(np.append(w, 0)[antennas]))

    def beamformer(self, antennas: IntArray, phasors: ComplexArray) -> ComplexArray:
        """The weights of size 1 on the whole array."""
        w = np.zeros(len(self.columns), np.complex128)
        w[antennas] = phasors
        return w[:-1]


class BestAnswer:
    """The best feasible beamformer that has been offered. `snrs` has its value after each offer."""

    def __init__(self, problem: Problem, w: ComplexArray) -> None:
        self.problem = problem
        self.w = problem.nearest_feasible(w)
        self.snrs = [problem.min_snr(self.w)]
        self.iterations = 0
        self._recorded = 0

    @property
    def amplitude(self) -> float:
        return float(np.sqrt(self.snrs[-1]))

    def offer(self, w: ComplexArray) -> None:
        """Round w to the phase shifters, and keep it if it is better."""
        w = self.problem.nearest_feasible(w)
        if (snr := self.problem.min_snr(w)) > self.snrs[-1]:
            self.w = w
        self.snrs.append(max(snr, self.snrs[-1]))
        self.record(self.w)

    def record(self, w: ComplexArray, bound: float | None = None) -> None:
        """Add a point to the trace, if there is one."""
        record_trace(self.problem, w, self.iterations - self._recorded, bound=bound)
        self._recorded = self.iterations
