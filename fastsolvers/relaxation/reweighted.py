"""SDR's chain of relaxations, each started from the last and kept to the antennas still alive."""

import math

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.relaxation import interior
from fastsolvers.relaxation.lifted import weighted
from fastsolvers.relaxation.saddle import Saddle, State

_PLAIN_GAP = 1e-7
_DEAD = 1e-4  # of the largest diagonal entry
_LOOK_EVERY, _WARM_UP = 10, 20
_THINNER = 0.8  # a solve goes on with fewer antennas once this share of them is left
_NONE = np.arange(0)


class FastRelaxation:
    """Maximise t − Σ penalty_ij |W_ij| over W ⪰ 0 of that `trace`, with gains(W) ≥ t · shares.

    Rows have norm 1, or are zero with a share of 0. Per antenna, diag W ≤ 1 too. A solve ends when
    its residuals and its gap, on all antennas, are within `tol`; `unfinished` counts those that
    reached `max_iterations` first.
    """

    def __init__(
        self,
        rows: ComplexArray,
        shares: FloatArray,
        per_antenna: bool,
        trace: float,
        tol: float = 1e-2,
        max_iterations: int = 500,
    ) -> None:
        heard = rows.any(axis=1)
        self._rows, self._shares = rows[heard], shares[heard]
        self._per_antenna, self._trace = per_antenna, trace
        self._tol, self._max_iterations = tol, max_iterations
        self._state: State | None = None
        self.iterations = self.unfinished = 0

    def solve(self, penalty: FloatArray | None = None) -> ComplexArray:
        """The optimal W under the N × N `penalty`, or of the plain relaxation without one."""
        users, n = self._rows.shape
        if users == 0:
            return np.eye(n, dtype=np.complex128) * (self._trace / n)
        if penalty is not None:
            return self._trace * self._penalised(penalty, self._tol)
        if not interior.suits(users, n, self._per_antenna):
            return self._trace * self._penalised(np.zeros((n, n)), self._tol / 100)
        points = list(interior.iterates(self._rows, self._shares, self._per_antenna, _PLAIN_GAP))
        self.iterations += len(points)
        F = np.eye(n) if (best := min(points, key=lambda p: p.gap)).basis is None else best.basis
        return F @ best.W @ F.conj().T

    def _penalised(self, penalty: FloatArray, tol: float) -> ComplexArray:
        """Antennas that die are left out, and brought back if the optimum needs them after all."""
        last, revived = self.iterations + self._max_iterations, _NONE
        while True:
            alive = self._alive(self._state, revived)
            solver = self._solver_on(alive, penalty, tol)
            while True:
                for _ in range(_LOOK_EVERY):
                    solver.step()
                self.iterations += _LOOK_EVERY
                error, top, scale = solver.error()
                thinned = len(self._alive(solver.latest)) + len(revived) < _THINNER * len(alive)
                if (
                    error <= tol
                    or self.iterations >= last
                    or (thinned and solver.steps >= _WARM_UP)
                ):
                    break
            self._state = self._on_all_antennas(solver.latest, alive, penalty)
            if error <= tol:
                missed = self._missed(self._state, alive, top + tol * scale)
                if not missed.size:
                    return self._state.W
                revived = np.union1d(revived, missed)
            if self.iterations >= last:
                self.unfinished += 1
                return self._state.W

    def _alive(self, state: State | None, also: IntArray = _NONE) -> IntArray:
        if state is None:
            return np.arange(self._rows.shape[1])
        powers = np.diag(state.W).real
        strongest = np.argsort(-powers)[: math.ceil(self._trace) + 1]  # enough to hold the trace
        return np.unique([*np.flatnonzero(powers > _DEAD * powers.max()), *strongest, *also])

    def _solver_on(self, alive: IntArray, penalty: FloatArray, tol: float) -> Saddle:
        block, start = np.ix_(alive, alive), self._state
        limits = np.full(len(alive), 1 / self._trace) if self._per_antenna else None
        if start is not None:
            start = State(start.W[block], start.y, start.Z[block])
        return Saddle(self._rows[:, alive], self._shares, limits, penalty[block], tol, start)

    def _on_all_antennas(self, state: State, alive: IntArray, penalty: FloatArray) -> State:
        """Dead antennas get the multipliers that cancel the most of the users' pull."""
        Z = weighted(self._rows, state.y)
        Z *= np.minimum(penalty / (np.abs(Z) + 1e-300), 1)
        np.fill_diagonal(Z, np.diag(penalty))
        W, block = np.zeros_like(Z), np.ix_(alive, alive)
        W[block], Z[block] = state.W, state.Z
        return State(W, state.y, Z)

    def _missed(self, state: State, alive: IntArray, ceiling: float) -> IntArray:
        """Dead antennas that would raise the dual's eigenvalue past `ceiling`, if any would."""
        dead = np.setdiff1d(np.arange(len(state.W)), alive)
        slope = weighted(self._rows, state.y) - state.Z
        diagonal = np.diag(slope).real[dead]
        coupling = np.abs(slope[dead]).sum(axis=1) - np.abs(diagonal)
        suspects = dead[(diagonal > ceiling) | (coupling > 1e-9 * np.abs(slope).max())]
        if not suspects.size:
            return suspects
        both = np.concatenate([suspects, alive])
        values, vectors = np.linalg.eigh(slope[np.ix_(both, both)])
        wanted = np.linalg.norm(vectors[: len(suspects), values > ceiling], axis=1)
        return suspects[wanted > 0.1 * wanted.max()]
