"""A tighter bound where whole sites are chosen: relax each promising subset of sites on its own.

One relaxation over all sites can share its power among many subsets, and so give every user a
nearby site. In a cell-free network that makes it several dB too high. The same is done for a
few subsets of antennas under deep caps.
"""

import heapq
import math
from collections.abc import Callable
from itertools import count
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fastsolvers.core import (
    FloatArray,
    IntArray,
    Problem,
    Scaled,
    most_power,
    receivers_of,
    report_progress,
    restricted,
    watch_progress,
)

_MAX_RELAXATIONS = 256  # for one beamformer; several get fewer, since each relaxation costs more
_MAX_NODES = 20_000
_MAX_ENTRIES = 50_000_000  # of links × sites, over all nodes
_DEEP_CAP = 1e-4  # of the most that its receiver could get
_ROUNDING = 1e-12


def bound_by_subsets(
    problem: Problem,
    known: float,
    relax: Callable[[Problem], float],
    deadline: float = math.inf,
) -> float:
    """A bound no higher than `known`. `relax` bounds a problem that uses all of its antennas.

    Every subset has a cheap bound, from serving each user alone. The subsets for which that is
    highest are relaxed, until no cheap bound that is left exceeds the best relaxation.
    """
    chooses_antennas = problem.units.count == problem.n_antennas
    if not problem.selects or (chooses_antennas and not _has_k_deep_caps(problem)):
        return known
    subsets, highest = _best_subsets(problem, _MAX_RELAXATIONS // problem.n_columns**2, deadline)
    for done, (cheap, sites) in enumerate(subsets):
        if highest >= min(cheap, known):
            break
        if perf_counter() > deadline:
            return min(known, cheap)
        report_progress("subsets of sites for the bound", done, len(subsets))
        with watch_progress(None):
            relaxed = relax(restricted(problem, problem.units.members(sites)))
        highest = max(highest, min(cheap, relaxed))
    return min(known, highest)


def _has_k_deep_caps(problem: Problem) -> bool:
    """K antennas cannot steer around so many, but the relaxation can, and is then far too high."""
    if not problem.caps or math.comb(problem.units.count, problem.max_units) > _MAX_RELAXATIONS:
        return False
    receivers = receivers_of(problem)
    is_deep = _DEEP_CAP * receivers.gains * most_power(problem) > receivers.limits
    return bool(is_deep[receivers.owners].sum() >= problem.max_units)


class _Node(NamedTuple):
    """The subsets that hold all of `chosen` and none of `excluded`. The heap pops the highest."""

    minus_bound: float
    tie_break: int
    chosen: tuple[int, ...]
    excluded: tuple[int, ...]
    branch_on: int


def _best_subsets(
    problem: Problem, wanted: int, deadline: float
) -> tuple[list[tuple[float, IntArray]], float]:
    """Subsets by falling cheap bound, found best first, and a bound for all other subsets."""
    cheap = _SingleUserBound(problem)
    k, sites = problem.max_units, problem.units.count
    heap: list[_Node] = []
    numbers = count()

    def push(chosen: tuple[int, ...], excluded: tuple[int, ...]) -> None:
        if sites - len(excluded) >= k:
            bound, branch_on = cheap.at_best(chosen, excluded)
            heapq.heappush(heap, _Node(-bound, -next(numbers), chosen, excluded, branch_on))

    push((), ())
    found: list[tuple[float, IntArray]] = []
    for _ in range(min(_MAX_NODES, _MAX_ENTRIES // cheap.gains.size) // 2):
        if not heap or perf_counter() > deadline:
            break
        if len(heap[0].chosen) == k and len(found) == wanted:
            break
        node = heapq.heappop(heap)
        if len(node.chosen) == k:
            found.append((-node.minus_bound, np.array(node.chosen)))
        else:
            push(node.chosen, (*node.excluded, node.branch_on))
            push((*node.chosen, node.branch_on), node.excluded)
    return found, -heap[0].minus_bound if heap else 0.0


class _SingleUserBound:
    """With limits of 1, a link served alone by some sites receives at most Σ_b ‖H_b‖₂.

    Over a band the K sites' power is pooled. A subcarrier then needs at least t / Σ_b ‖H_b‖₂² of it
    to give a link the SNR t.
    """

    def __init__(self, problem: Problem) -> None:
        channel, units = Scaled.of(problem).channel, problem.units
        norms = [
            np.linalg.norm(channel[:, :, units.members(site)], 2, axis=(1, 2))
            for site in range(units.count)
        ]
        demands = np.repeat(problem.demands, problem.n_subcarriers)
        amplitudes = np.column_stack(norms) / np.sqrt(demands)[:, None]
        self._k = problem.max_units
        self._subcarriers = problem.n_subcarriers
        self.gains = amplitudes if self._subcarriers == 1 else amplitudes**2  # links × sites

    def at_best(self, chosen: tuple[int, ...], excluded: tuple[int, ...]) -> tuple[float, int]:
        """The SNR if each link could add its own best sites, and the weakest link's best site."""
        free = self.gains.copy()
        free[:, [*chosen, *excluded]] = -1.0
        totals = self.gains[:, list(chosen)].sum(axis=1)
        if to_choose := self._k - len(chosen):
            totals += np.sort(free, axis=1)[:, -to_choose:].sum(axis=1)
        return self._snr(totals) * (1 + _ROUNDING), int(np.argmax(free[np.argmin(totals)]))

    def _snr(self, totals: FloatArray) -> float:
        if self._subcarriers == 1:
            return float(totals.min() ** 2)
        weakest = totals.reshape(-1, self._subcarriers).min(axis=0)
        return float(self._k / np.sum(1 / weakest)) if weakest.all() else 0.0
