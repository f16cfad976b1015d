"""Removing a problem's scale, so that no solver's constants depend on the data's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, nine_digits
from fastsolvers.core.power import Budget
from fastsolvers.core.problem import Problem
from fastsolvers.core.variations import derived

_TINY = 1e-150  # its square is still a number


@dataclass(frozen=True, eq=False)
class Scaled:
    """The problem in x = w / amplitudes, with each link's gain apart from its direction.

    A link's signal power, over its noise, is norms² ‖rows x‖². With one group the problem is
    therefore to maximise min ‖rows x‖ / needs within `power`. Links are in the order of
    `Problem.channel`: each user's subcarriers are adjacent.
    """

    problem: Problem
    amplitudes: FloatArray  # (N,)
    unit_budget: bool

    @classmethod
    def of(cls, problem: Problem, unit_budget: bool = True) -> "Scaled":
        """With `unit_budget`, every block's limit becomes 1. Without it, x is w."""
        if not unit_budget:
            return cls(problem, np.ones(problem.n_antennas), unit_budget)
        return cls(problem, problem.power.amplitudes(problem.n_antennas), unit_budget)

    @property
    def power(self) -> Budget:
        """The budget of x."""
        return self.problem.power.unit() if self.unit_budget else self.problem.power

    @cached_property
    def channel(self) -> ComplexArray:
        """Links × rows × antennas: the whitened channel of x."""
        links = self.problem.channel.reshape(-1, self.problem.n_rows, self.problem.n_antennas)
        parts = np.ascontiguousarray(links).view(np.float64) * np.repeat(self.amplitudes, 2)
        return parts.view(np.complex128)

    @cached_property
    def norms(self) -> FloatArray:
        """Each link's Frobenius norm. On a subset of the antennas it can be zero."""
        parts = self.channel.view(np.float64).reshape(len(self.channel), -1)
        return np.sqrt(np.einsum("ij,ij->i", parts, parts))

    @cached_property
    def rows(self) -> ComplexArray:
        """`channel` with each link scaled to norm 1. A silent link stays zero."""
        inverses = 1 / np.maximum(self.norms, _TINY)
        return (self.channel.view(np.float64) * inverses[:, None, None]).view(np.complex128)

    @cached_property
    def needs(self) -> FloatArray:
        """The weakest link's norm over each link's: between 0 and 1."""
        return needs_of(self.norms)

    def beamformer(self, x: ComplexArray) -> ComplexArray:
        """Turn the point x into the beamformer w."""
        return (x.T * self.amplitudes).T

    def point(self, w: ComplexArray) -> ComplexArray:
        """Turn the beamformer w into the point x."""
        return (w.T / self.amplitudes).T


def needs_of(norms: FloatArray) -> FloatArray:
    """The least of the norms over each of them, along the last axis."""
    norms = np.maximum(norms, _TINY)
    return np.maximum(norms.min(axis=-1, keepdims=True) / norms, _TINY)


def normalized(problem: Problem) -> Problem:
    """The same problem with unit noise and entries of mean square 1, to nine digits.

    The constants of arXiv 2003.02240, such as its brackets for λ, are stated for this scale. With
    several groups the scale decides how much interference matters, so it is left as it is.
    """
    if problem.n_groups > 1:
        return problem
    parts = nine_digits(problem.whitened.view(np.float64) / np.sqrt(problem.mean_gain))
    return derived(problem, parts.view(np.complex128))
