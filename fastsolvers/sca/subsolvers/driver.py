"""The Python side that all compiled subsolvers share: options, real form, and the verdict."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastsolvers.core import (
    FloatArray,
    PerAntennaPower,
    Subproblem,
    SubproblemResult,
    certify,
    positive_number,
    whole_number,
)
from fastsolvers.kernels.scratch import for_writing
from fastsolvers.sca.subsolvers.tracking import Terms


class RealForm(NamedTuple):
    """A kernel's input. It overwrites x and y with its answer; a y of zeros is a cold start."""

    G: FloatArray
    unit: FloatArray
    terms: Terms
    x: FloatArray
    y: FloatArray


@dataclass(frozen=True)
class CompiledSubsolver(ABC):
    tol: float = 1e-5
    max_iterations: int = 200_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", positive_number("tol", self.tol))
        limit = whole_number("max_iterations", self.max_iterations)
        object.__setattr__(self, "max_iterations", limit)

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        """Solve to a certified relative gap of `tol`, or say why not."""
        form = self._real_form(subproblem)
        iterations = self._iterate(form, subproblem)
        real, imag = form.x.reshape(2, -1)
        otherwise = "max_iterations" if iterations >= self.max_iterations else "stalled"
        w = np.asarray(form.unit * (real + 1j * imag), dtype=np.complex128)
        return certify(subproblem, w, form.y, iterations, self.tol, otherwise)

    @abstractmethod
    def _iterate(self, form: RealForm, subproblem: Subproblem) -> int:
        """Run the kernel, and return its iteration count."""

    def _unit(self, amplitudes: FloatArray) -> FloatArray:
        """What each w_n is measured in."""
        return amplitudes

    def _real_form(self, subproblem: Subproblem) -> RealForm:
        users, antennas = _checked_shape(subproblem)
        amplitudes = subproblem.power.amplitudes(antennas)
        unit = self._unit(amplitudes)
        start = subproblem.power.project(subproblem.start) / unit
        y = for_writing(np.zeros(users))
        if subproblem.dual_start is not None:
            y[:] = np.fmax(subproblem.dual_start, 0.0)
        terms = Terms(
            np.array(subproblem.b, dtype=np.float64),
            subproblem.penalty * unit,
            amplitudes / unit,
            isinstance(subproblem.power, PerAntennaPower),
            self.tol,
        )
        G = np.require(subproblem.G, np.complex128, ["C", "W"]).view(np.float64)
        return RealForm(G, unit, terms, for_writing(np.concatenate([start.real, start.imag])), y)


def _checked_shape(subproblem: Subproblem) -> tuple[int, int]:
    """Kernels do not check their indices, so a hand-made subproblem is checked here."""
    if not isinstance(subproblem, Subproblem):
        raise ValueError(
            f"subproblem must come from linearize(problem, w), not be a {type(subproblem).__name__}"
        )
    users, antennas = subproblem.G.shape
    for name, length in (("b", users), ("penalty", antennas), ("start", antennas)):
        if np.shape(getattr(subproblem, name)) != (length,):
            raise ValueError(f"subproblem.{name} must be a vector of length {length}")
    return users, antennas


def gram_matrix(form: RealForm) -> FloatArray:
    """A Aᵀ, or an empty matrix where users are so many that two products with A cost less."""
    users, columns = form.G.shape
    if users > max(2 * columns, 64):
        return np.empty((0, 0))
    A = form.G * np.repeat(form.unit, 2)
    return A @ A.T
