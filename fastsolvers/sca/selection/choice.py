"""What a selection rule returns, and how it ranks the units: antennas, or whole sites."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, Partition, Problem
from fastsolvers.sca.descent import Descents


@dataclass(frozen=True, eq=False)
class Choice:
    """The antennas of K units, their iterate, the λ's tried, and whether one gave exactly K."""

    antennas: IntArray
    w: ComplexArray
    steps: int
    met_k: bool


class SelectionRule(Protocol):
    def select(self, problem: Problem, descents: Descents, start: ComplexArray) -> Choice: ...


def exact_choice(problem: Problem, active: IntArray, w: ComplexArray, steps: int) -> Choice:
    """The choice where the `active` units are exactly K."""
    return Choice(problem.units.members(active), w, steps, met_k=True)


def strongest_choice(problem: Problem, w: ComplexArray, steps: int) -> Choice:
    """The choice where no λ gave exactly K: the K strongest units of w."""
    units = strongest_units(problem.units, problem, w, problem.max_units)
    return Choice(problem.units.members(units), w, steps, met_k=False)


def strongest_units(units: Partition, problem: Problem, w: ComplexArray, count: int) -> IntArray:
    """The `count` units on which w has the largest norm, sorted."""
    return np.sort(units_by_strength(units, problem, w)[:count])


def units_by_strength(units: Partition, problem: Problem, w: ComplexArray) -> IntArray:
    """All units, from the largest norm of w to the smallest.

    A budget for each unit leaves most of them tied at their limit. So that rounding does not
    decide, ties to three digits go to the unit that gives the larger share of the received signals.
    """
    norms = units.norms(w)
    shares = units.sums(_signal_shares(problem, w))
    return np.lexsort((-shares, -np.round(norms / (norms.max() or 1.0), 3)))


def _signal_shares(problem: Problem, w: ComplexArray) -> FloatArray:
    """Each antenna's share of a link's own signal power, summed over the links."""
    links = problem.channel.reshape(-1, problem.n_rows, problem.n_antennas)
    subcarriers = np.tile(np.arange(problem.n_subcarriers), problem.n_users)
    columns = subcarriers if problem.groups is None else problem.groups
    terms = links * w.reshape(len(w), -1).T[columns, None]
    signals = terms.sum(axis=2)
    powers = np.sum(np.abs(signals) ** 2, axis=1, keepdims=True)
    weights = np.divide(signals.conj(), powers, out=np.zeros_like(signals), where=powers > 0)
    return np.einsum("lr,lrn->n", weights, terms).real
