"""What a selection rule returns, and how it ranks antennas."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, Problem, antenna_sizes
from fastsolvers.sca.descent import Descents


@dataclass(frozen=True, eq=False)
class Choice:
    """K antennas, the iterate they came from, the λ's tried, and whether one gave exactly K."""

    antennas: IntArray
    w: ComplexArray
    steps: int
    met_k: bool


class SelectionRule(Protocol):
    def select(self, problem: Problem, descents: Descents, start: ComplexArray) -> Choice: ...


def strongest(problem: Problem, w: ComplexArray, count: int | None = None) -> IntArray:
    """The K antennas, or `count` of them, of largest |w_n|, sorted.

    Per-antenna budgets leave most antennas tied at their limit. So that rounding does not decide,
    ties to three digits go to the antenna that gives the larger share of the received signals.
    """
    size, (received, _) = antenna_sizes(w), problem.received(w)
    inverse = np.divide(1, received, out=np.zeros_like(received), where=received != 0)
    if problem.groups is None:
        share = ((inverse @ problem.whitened) * w).real
    else:
        share = (inverse @ (problem.whitened * w.T[problem.groups])).real
    order = np.lexsort((-share, -np.round(size / (size.max() or 1.0), 3)))
    return np.sort(order[: count or problem.rf_chains])
