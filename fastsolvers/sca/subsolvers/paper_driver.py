"""The Python side of the two printed subsolvers: their options, padded arrays and certificate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from fastsolvers.core import (
    SUM_OR_ANTENNA_POWER,
    Feature,
    FloatArray,
    Subproblem,
    SubproblemResult,
    certify,
    positive_number,
    require_served,
    whole_number,
)
from fastsolvers.sca.subsolvers.paper_stopping import STOPS, Incumbent, Terms
from fastsolvers.sca.subsolvers.paper_vectors import (
    ABSENT,
    LANES_BYTES,
    ROW_BLOCK,
    aligned_zeros,
)


@dataclass(frozen=True)
class PrintedSubsolver(ABC):
    """A subsolver that takes the steps printed in arXiv 2003.02240."""

    serves: ClassVar[frozenset[Feature]] = SUM_OR_ANTENNA_POWER | {Feature.ROWS}

    tol: float = 1e-5
    max_iterations: int = 1000
    stop: str = field(default="gap", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", positive_number("tol", self.tol))
        limit = whole_number("max_iterations", self.max_iterations)
        object.__setattr__(self, "max_iterations", limit)
        if not isinstance(self.stop, str) or self.stop not in STOPS:
            raise ValueError(f"stop must be one of {', '.join(STOPS)}, not {self.stop!r}")

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        """Take the printed steps until the stopping test or the cap ends them.

        Parameters
        ----------
        subproblem : Subproblem
            From `linearize`, under sum power or per-antenna power.

        Returns
        -------
        SubproblemResult
            A feasible point with a lower bound. Under either stopping test the status is
            "converged" only if their gap is within `tol`, and otherwise "max_iterations" or
            "stalled".

        Raises
        ------
        ValueError
            If the subproblem's arrays do not fit each other, or this solver does not serve it.
        """
        users, antennas = self._checked_shape(subproblem)
        amplitudes = subproblem.power.amplitudes(antennas)
        block = LANES_BYTES // np.dtype(self._precision(amplitudes)).itemsize
        half = _rounded_up(antennas, block)
        Q = aligned_zeros(np.float64, _rounded_up(users, ROW_BLOCK), 2 * half)
        Q[:users, :antennas] = subproblem.G.real
        np.negative(subproblem.G.imag, out=Q[:users, half : half + antennas])

        b, y = aligned_zeros(np.float64, 2, _rounded_up(users, block))
        b[:users] = subproblem.b
        b[users:] = ABSENT
        if subproblem.dual_start is not None:
            y[:users] = np.fmax(subproblem.dual_start, 0.0)
        per_antenna = aligned_zeros(np.float64, 4, half)
        real, imag, penalty, radius = per_antenna
        start = subproblem.power.project(subproblem.start)
        real[:antennas] = start.real
        imag[:antennas] = start.imag
        penalty[:antennas] = subproblem.penalty
        radius[:antennas] = amplitudes
        radius[antennas:] = radius[0]

        terms = Terms(
            b=b,
            penalty=penalty,
            radius=radius,
            per_antenna=not subproblem.power.blocks(antennas).is_whole,
            smallest_b=float(b[:users].min()),
            tol=self.tol,
            stops_on_change=self.stop == "change",
            max_iterations=self.max_iterations,
        )
        best = Incumbent(x=per_antenna[:2].reshape(-1), y=y, bounds=np.array([np.inf, -np.inf]))
        iterations = self._iterate(subproblem, Q, terms, best)
        w = real[:antennas] + 1j * imag[:antennas]
        otherwise = "max_iterations" if iterations >= self.max_iterations else "stalled"
        return certify(subproblem, w, y[:users], iterations, self.tol, otherwise)

    def _checked_shape(self, subproblem: Subproblem) -> tuple[int, int]:
        """Kernels do not check their indices, so a hand-made subproblem is checked here."""
        if not isinstance(subproblem, Subproblem):
            raise ValueError(
                "subproblem must come from linearize(problem, w), "
                f"not be a {type(subproblem).__name__}"
            )
        users, antennas = subproblem.G.shape
        blocks = subproblem.power.blocks(antennas)
        if not (blocks.is_whole or blocks.is_singletons):
            require_served(self, [Feature.SITE_POWER])
        if subproblem.units is not None:
            require_served(self, [Feature.WHOLE_SITES])
        if subproblem.columns is not None:
            require_served(self, [Feature.SUBCARRIERS])
        for name, length in (("b", users), ("penalty", antennas), ("start", antennas)):
            if np.shape(getattr(subproblem, name)) != (length,):
                raise ValueError(f"subproblem.{name} must be a vector of length {length}")
        return users, antennas

    def _precision(self, amplitudes: FloatArray) -> type:
        return np.float64

    @abstractmethod
    def _iterate(self, subproblem: Subproblem, Q: FloatArray, terms: Terms, best: Incumbent) -> int:
        """Run the kernel from `best` and leave the answer there. Returns the iteration count."""


def _rounded_up(size: int, block: int) -> int:
    return size + -size % block
