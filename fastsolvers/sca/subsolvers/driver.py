"""The Python side that the tuned subsolvers share: their options, their input and the verdict."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastsolvers.core import (
    BASIC_FEATURES,
    Feature,
    Features,
    Subproblem,
    SubproblemResult,
    certify,
    positive_number,
    whole_number,
)
from fastsolvers.sca.subsolvers.objective import ANY_BLOCKS, ONE_BLOCK, SINGLE_ANTENNAS, Terms
from fastsolvers.sca.subsolvers.rounds import Kernel


@dataclass(frozen=True)
class CompiledSubsolver(ABC):
    """A first-order method, run in rounds on working sets of the users and the antennas."""

    tol: float = 1e-5
    max_iterations: int = 200_000
    serves: ClassVar[Features] = BASIC_FEATURES - {Feature.GROUPS, Feature.SUBCARRIERS}

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", positive_number("tol", self.tol))
        limit = whole_number("max_iterations", self.max_iterations)
        object.__setattr__(self, "max_iterations", limit)

    def solve(self, subproblem: Subproblem) -> SubproblemResult:
        """Solve to a certified relative gap of `tol`, or say why not.

        Parameters
        ----------
        subproblem : Subproblem
            From `linearize`. Its `start` and `dual_start` give the first working sets.

        Returns
        -------
        SubproblemResult
            Its value and its lower bound are those of the whole subproblem.

        Raises
        ------
        ValueError
            If the subproblem's arrays do not fit together, or it has several subcarriers.
        """
        _check_shapes(subproblem)
        users, antennas = subproblem.G.shape
        G = np.require(subproblem.G, np.complex128, ["C", "W"]).view(np.float64)
        radii = np.sqrt(subproblem.power.block_limits(antennas))
        w = np.array(subproblem.start, np.complex128)
        given = subproblem.dual_start
        dual = np.zeros(users) if given is None else np.array(given, np.float64)
        iterations = self._kernel(
            G, radii, _terms(subproblem), w.view(np.float64), dual, self.tol, self.max_iterations
        )
        otherwise = "max_iterations" if iterations >= self.max_iterations else "stalled"
        return certify(subproblem, w, dual, iterations, self.tol, otherwise)

    @property
    @abstractmethod
    def _kernel(self) -> Kernel:
        """The method's round, under `in_rounds`."""


def _terms(subproblem: Subproblem) -> Terms:
    """Gather the kernel's input. It is copied, since numba compiles anew for read-only arrays."""
    antennas = len(subproblem.start)
    blocks = subproblem.power.blocks(antennas)
    penalty, block_penalty = np.array(subproblem.penalty, np.float64), np.zeros(blocks.count)
    if blocks.is_singletons:
        layout = SINGLE_ANTENNAS
    elif subproblem.units is None:
        layout = ONE_BLOCK if blocks.is_whole else ANY_BLOCKS
    else:
        layout = ANY_BLOCKS
        penalty, block_penalty = np.zeros(antennas), penalty
    b = np.array(subproblem.b, np.float64)
    return Terms(b, penalty, layout, blocks.labels.copy(), block_penalty, np.empty(0))


def _check_shapes(subproblem: Subproblem) -> None:
    """Kernels do not check their indices, so a hand-made subproblem is checked here."""
    if not isinstance(subproblem, Subproblem):
        raise ValueError(
            f"subproblem must come from linearize(problem, w), not be a {type(subproblem).__name__}"
        )
    if subproblem.columns is not None:
        raise ValueError("a subproblem with a beamformer for each subcarrier needs Conic()")
    users, antennas = subproblem.G.shape
    units = subproblem.units
    if units is not None and units != subproblem.power.blocks(antennas):
        raise ValueError("subproblem.units must be the sites of its budget")
    lengths = {"b": users, "penalty": antennas if units is None else units.count, "start": antennas}
    if subproblem.dual_start is not None:
        lengths["dual_start"] = users
    for name, length in lengths.items():
        if np.shape(getattr(subproblem, name)) != (length,):
            raise ValueError(f"subproblem.{name} must be a vector of length {length}")
