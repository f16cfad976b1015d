"""The best beamformer so far, and the thresholds that follow from it."""

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    IntArray,
    Problem,
    Scaled,
    embedded,
    fill_limits,
    on_users,
    restricted,
)
from fastsolvers.direct.polish import polish_on_antennas
from fastsolvers.proof.layout import amplitude_unit

_POLISH_ITERATIONS = 1000


class Incumbent:
    """Its `value` is the weakest user's amplitude, as a multiple of `amplitude_unit`."""

    def __init__(self, problem: Problem, w: ComplexArray, gap_db: float) -> None:
        self.problem = problem
        self.scaled = Scaled.of(problem)
        self.amplitude_unit = amplitude_unit(self.scaled)
        self.w = w
        self.value = self._value_of(w)
        self._unconfirmed = 0.0  # the highest value that a node claimed and did not have
        # A little inside the gap, so that rounding cannot leave a finished proof outside it.
        self._gap_ratio = 10 ** (0.999 * min(gap_db, 1000) / 20)

    @property
    def target(self) -> float:
        """The value that must be ruled out."""
        return self.value * self._gap_ratio

    @property
    def to_beat(self) -> float:
        """What a new answer must reach. It is below `target`, so that every branch ends."""
        return max(self.value * min(self._gap_ratio**0.3, 1.001), self._unconfirmed)

    def snr_of(self, value: float) -> float:
        return (value * self.amplitude_unit) ** 2

    def value_of_snr(self, snr: float) -> float:
        return float(np.sqrt(snr)) / self.amplitude_unit

    def offer(self, antennas: IntArray, x: ComplexArray, claimed: float) -> None:
        """Take x, a point of `scaled` to any scale, or its polished form, if that is better."""
        problem = self.problem
        x = x / np.abs(x).max()
        for candidate in (x, self._polished(antennas, x)):
            if not np.isfinite(candidate).all():
                continue
            w = self.scaled.beamformer(embedded(candidate, antennas, problem.n_antennas))
            w = fill_limits(problem, w)
            if (value := self._value_of(w)) > self.value:
                self.w = w
                self.value = value
        # If x misses its claim by rounding, ask for more, or its node would offer it again.
        if self.to_beat <= claimed:
            self._unconfirmed = claimed * self._gap_ratio**0.01

    def _polished(self, antennas: IntArray, x: ComplexArray) -> ComplexArray:
        scaled, problem = self.scaled, self.problem
        if problem.caps:
            from fastsolvers.direct.caps.candidates import polish_under_caps

            sizes = scaled.amplitudes[antennas]
            return (
                polish_under_caps(restricted(problem, antennas), sizes * x, _POLISH_ITERATIONS)
                / sizes
            )
        if dropped := problem.n_users - problem.n_served:
            weakest_first = np.argsort(np.abs(scaled.channel[:, 0, antennas] @ x), kind="stable")
            scaled = Scaled.of(on_users(problem, weakest_first[dropped:]))
        values = np.abs(scaled.rows[:, 0, antennas] @ x) / scaled.needs
        weights = (values <= 1.01 * values.min()).astype(float)
        return polish_on_antennas(scaled, antennas, x, weights, _POLISH_ITERATIONS).x

    def _value_of(self, w: ComplexArray) -> float:
        return self.value_of_snr(self.problem.min_snr(w))
