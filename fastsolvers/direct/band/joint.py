"""A subset's true value: one ascent on all subcarriers together, within the real limits."""

from dataclasses import replace

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.direct.band.pricing import Band, Candidates
from fastsolvers.direct.layout import UnitLayout
from fastsolvers.direct.polish import Polished, polish_on_antennas


class JointAscent:
    """Turns candidates into beamformers and back, and counts the iterations in between."""

    def __init__(self, band: Band, layout: UnitLayout) -> None:
        self._band = band
        self._layout = layout
        self.iterations = 0

    def beamformers(self, given: Candidates, row: int) -> tuple[IntArray, ComplexArray]:
        """The antennas of one candidate, and its point as antennas × subcarriers."""
        costs = given.costs[row]
        amplitudes = np.sqrt(costs / costs.sum() / given.prices[row][:, None])
        x = given.U[row].transpose(1, 2, 0) * amplitudes[:, None, :]
        return self._layout.on_antennas(given.subsets[row], x)

    def polished(self, given: Candidates, row: int, iterations: int) -> Polished:
        weights = np.nan_to_num(given.weights[row].T).astype(float) + 1e-100
        weights *= given.costs[row] / given.totals[row] / (weights * self._band.needs).sum(axis=0)
        antennas, x = self.beamformers(given, row)
        result = polish_on_antennas(self._layout.scaled, antennas, x, weights.ravel(), iterations)
        self.iterations += result.iterations
        return result

    def balanced(self, given: Candidates, iterations: int) -> Candidates:
        """Each candidate within the limits, with its true total and the prices that hold there."""
        if not self._band.has_prices:
            return given
        first, *others = (self._balanced(given, row, iterations) for row in range(len(given)))
        return first.join(*others)

    def _balanced(self, given: Candidates, row: int, iterations: int) -> Candidates:
        result, one = self.polished(given, row, iterations), given.take(np.array([row]))
        if not (result.value > 1e-30 and result.weights.any()):
            return replace(one, totals=np.array([np.inf]))
        needs, units = self._band.needs, self._layout.antennas[given.subsets[row]]
        rows = self._layout.scaled.rows[:, :, units[units >= 0]]
        rows = rows.reshape(*needs.shape, *rows.shape[1:])
        signals = np.einsum("mfra,af->mfr", rows, result.x)
        amplitudes = np.linalg.norm(signals, axis=2)
        weights = result.weights.reshape(needs.shape)
        pulls = signals.conj() * (weights / amplitudes)[:, :, None]
        gradient = _by_unit(np.einsum("mfra,mfr->af", rows, pulls), units)
        # At an optimum, a block's price is in proportion to the norm of the gradient on it.
        squares = self._band.block_sums(one.subsets, _powers(gradient).sum(axis=0)[None])
        prices = self._band.normalised(one.subsets, np.sqrt(squares))
        x = _by_unit(result.x / (amplitudes / needs).min(axis=0), units)
        priced = x * np.sqrt(prices.T)
        costs = _powers(priced).sum(axis=1)
        loads = self._band.block_sums(one.subsets, _powers(x).sum(axis=0)[None])
        predicted = ((weights * needs).sum() / (weights * amplitudes).sum()) ** 2
        # The ascent is cut short. Its end lies between what it has and what its weights predict.
        total = np.sqrt(loads.max() * min(predicted, loads.max()))
        return Candidates(
            subsets=one.subsets,
            prices=prices,
            U=(priced / np.sqrt(costs)[:, None, None]).astype(np.complex64)[None],
            costs=costs[None],
            weights=(weights / weights.max()).T.astype(np.float32)[None],
            totals=np.array([total]),
        )


def _by_unit(x: ComplexArray, units: IntArray) -> ComplexArray:
    """From antennas × subcarriers to subcarriers × units × depth."""
    arranged = np.zeros((x.shape[1], *units.shape), np.complex128)
    arranged[:, units >= 0] = x.T
    return arranged


def _powers(x: ComplexArray) -> FloatArray:
    return (x.real**2 + x.imag**2).sum(axis=-1)
