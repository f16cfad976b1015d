"""The problem without its units: budgets of 1, and rows of norm 1."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, PerAntennaPower, Problem


@dataclass(frozen=True, eq=False)
class Unitless:
    """Maximise min_m |(H x)_m| / need_m in the unit budget; the beamformer is `unit` · x."""

    H: ComplexArray
    need: FloatArray
    unit: FloatArray
    k: int
    per_antenna: bool

    @classmethod
    def of(cls, problem: Problem) -> "Unitless":
        unit = problem.power.amplitudes(problem.n_antennas)
        parts = problem.whitened.view(np.float64) * np.repeat(unit, 2)
        # On a subset of the antennas a row can be zero.
        norms = np.maximum(np.sqrt(np.einsum("ij,ij->i", parts, parts)), 1e-150)
        parts *= (1 / norms)[:, None]
        per_antenna = isinstance(problem.power, PerAntennaPower)
        need = np.maximum(norms.min() / norms, 1e-150)
        return cls(parts.view(np.complex128), need, unit, problem.rf_chains, per_antenna)
