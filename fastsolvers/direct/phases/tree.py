"""An exact depth-first search: do any units and phases give enough users the threshold amplitude?

The first pass over the slots chooses the units, and a quarter of the circle for each phase. Each
later pass halves every slot's arc. A node has z, what the users receive with each phasor at the
middle of its arc, and a slack, the most by which the rest of the arcs could change ‖z‖. It is
pruned if too many users stay below the threshold even with that slack and their best units left.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.direct.phases.shifters import BestAnswer, ShifterArray
from fastsolvers.kernels.compiled import kernel

_PAUSED, _FINISHED, _FOUND = range(3)
_BITS_FOR_ANY_PHASE = 22
_ROUNDING = 2e-15  # for each term of a sum
_LEAST_THRESHOLD = 1e-9  # of the weakest user's amplitude, if it were served alone
_MOST_ENTRIES = 2 * 10**7  # in the tables; a search of that size would never end


class _Tables(NamedTuple):
    columns: ComplexArray  # (units, depth, M, rows)
    sizes: FloatArray  # (units, depth, M): the norm of each column
    is_silent: NDArray[np.bool_]  # (units, depth): whether nobody hears the antenna
    rest_of_unit: FloatArray  # (units, depth, M): the sum of the sizes after this one
    best_units: FloatArray  # (units + 1, K, M): the most that so many units from this one on add
    first_arcs: ComplexArray  # the middles of the first pass's arcs
    turns: ComplexArray  # (passes,): from the middle of an arc to that of its upper half
    reaches: FloatArray  # (passes,): the furthest that a phasor can be from its arc's middle
    dropped: int  # M − L


class _Path(NamedTuple):
    """Entry d describes the node below d decisions, and the child of it that is being searched."""

    z: ComplexArray  # (decisions + 1, M, rows)
    slack: FloatArray  # (decisions + 1, M)
    unit: IntArray  # (decisions + 1,)
    next_child: IntArray  # (decisions + 1,)
    phasor: ComplexArray  # (decisions + 1,)
    depth: IntArray  # (1,)


def log_of_leaves(array: ShifterArray) -> float:
    """The natural logarithm of the number of beamformers, apart from a common rotation."""
    n, k = len(array.units), array.problem.max_units
    subsets = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    return subsets + (array.problem.rf_chains - 1) * (array.bits or 32) * math.log(2)


def fits_in_memory(array: ShifterArray) -> bool:
    (units, depth), problem = array.units.shape, array.problem
    path = depth * (array.bits or _BITS_FOR_ANY_PHASE) * (2 * problem.n_rows + 1)
    return problem.max_units * problem.n_users * (units + path) <= _MOST_ENTRIES


class PhaseTree:
    """Offers each beamformer that it finds to `best`, and rules out `ratio` times its amplitude."""

    def __init__(self, array: ShifterArray, best: BestAnswer, ratio: float) -> None:
        self._array, self._best, self._ratio = array, best, ratio
        k, depth = array.problem.max_units, array.units.shape[1]
        sizes = np.hypot.reduce(np.abs(array.columns), axis=2)[array.units]
        alone = array.amplitudes_alone()
        users = np.argsort(alone, kind="stable")  # weak users prune the most, so they come first
        self._highest_leaf = _LEAST_THRESHOLD * float(array.problem.objective(alone))
        self._least = self._highest_leaf
        # With the strong units first, less is left to add, so nodes are pruned sooner.
        order = np.argsort(-(sizes / (alone + 1e-300)).sum(axis=(1, 2)), kind="stable")
        self._antennas = array.units[order]
        self._tables = _tables(array, self._antennas, users)
        decisions = k * depth * len(self._tables.turns)
        self._path = _Path(
            z=np.zeros((decisions + 1, *array.columns.shape[1:]), np.complex128),
            slack=np.zeros((decisions + 1, len(users))),
            unit=np.zeros(decisions + 1, np.int64),
            next_child=np.zeros(decisions + 1, np.int64),
            phasor=np.zeros(decisions + 1, np.complex128),
            depth=np.zeros(1, np.int64),
        )
        self._path.slack[0] = _ROUNDING * (decisions + array.problem.n_rows + 8) * alone[users]
        self.finished = False
        self.nodes = 0

    @property
    def bound(self) -> float:
        """Once the search has finished, an amplitude that no beamformer exceeds."""
        return max(self._threshold, self._highest_leaf)

    @property
    def _threshold(self) -> float:
        return max(self._ratio * self._best.amplitude, self._least)

    def advance(self, most_nodes: int) -> bool:
        """Search until it ends, finds a beamformer or has used the nodes. Says if it found one."""
        outcome, nodes = _advance(self._tables, self._path, self._threshold, most_nodes)
        self.nodes += nodes
        self._best.iterations += nodes
        self.finished = outcome == _FINISHED
        if outcome == _FOUND:
            self._offer_leaf()
        return outcome == _FOUND

    def _offer_leaf(self) -> None:
        path, array = self._path, self._array
        depth = array.units.shape[1]
        slots = array.problem.max_units * depth
        antennas = self._antennas[path.unit[:slots:depth]].ravel()
        self._best.offer(array.beamformer(antennas, path.phasor[-1 - slots : -1]))
        # The search goes on past this leaf, so the bound must cover it whatever became of it.
        at_most = np.hypot.reduce(np.abs(path.z[-1]), axis=1) + path.slack[-1]
        self._highest_leaf = max(self._highest_leaf, float(array.problem.objective(at_most)))


def _tables(array: ShifterArray, antennas: IntArray, users: IntArray) -> _Tables:
    problem, k = array.problem, array.problem.max_units
    columns = np.ascontiguousarray(array.columns[antennas][:, :, users])
    sizes = np.hypot.reduce(np.abs(columns), axis=3)
    sums = np.cumsum(sizes[:, ::-1], axis=1)[:, ::-1]
    rest_of_unit = np.zeros_like(sizes)
    rest_of_unit[:, :-1] = sums[:, 1:]
    best_units = np.zeros((len(antennas) + 1, k, len(users)))
    for unit in reversed(range(len(antennas))):
        later = best_units[unit + 1]
        best_units[unit, 1:] = np.maximum(later[1:], later[:-1] + sums[unit, 0])
    phases = 2 ** (array.bits or _BITS_FOR_ANY_PHASE)
    step, arcs = 2 * np.pi / phases, min(phases, 4)
    counts = phases // arcs >> np.arange(int(math.log2(phases // arcs)) + 1)  # in each pass's arc
    half_widths = step * (counts - (array.bits is not None)) / 2
    return _Tables(
        columns=columns,
        sizes=sizes,
        is_silent=~sizes.any(axis=2),
        rest_of_unit=rest_of_unit,
        best_units=best_units,
        first_arcs=np.exp(1j * step * (counts[0] * np.arange(arcs) + (counts[0] - 1) / 2)),
        turns=np.exp(0.5j * step * counts),
        reaches=2 * np.sin(half_widths / 2),
        dropped=problem.n_users - problem.n_served,
    )


@kernel
def _advance(tables: _Tables, path: _Path, threshold: float, most_nodes: int) -> tuple[int, int]:
    """Returns why it stopped, and the nodes searched. _FOUND leaves a leaf at the path's end."""
    units, depth, users, rows = tables.columns.shape
    k, arcs = tables.best_units.shape[1], len(tables.first_arcs)
    slots, leaf_depth = k * depth, len(path.unit) - 1
    z, slack, columns, sizes = path.z, path.slack, tables.columns, tables.sizes
    d, nodes = path.depth[0], 0
    while d >= 0 and nodes < most_nodes:
        child = path.next_child[d]
        path.next_child[d] += 1
        slot, place = d % slots, d % depth
        # A common rotation changes no SNR, so the first slot keeps the phase 0.
        if d < slots:
            units_left = k - 1 - d // depth
            choices = 1 if d == 0 else arcs
            if place == 0:
                unit = (path.unit[d - 1] + 1 if d else 0) + child // choices
                is_done = unit + units_left >= units
            else:
                unit = path.unit[d - 1]
                is_done = child >= (1 if tables.is_silent[unit, place] else choices)
            phasor = change = tables.first_arcs[child % choices] if d else 1 + 0j
            reach = tables.reaches[0] if d else 0.0
        else:
            units_left, unit, before = 0, path.unit[slot], path.phasor[d - slots]
            is_fixed = slot == 0 or tables.is_silent[unit, place]
            is_done = child >= (1 if is_fixed else 2)
            turn = tables.turns[d // slots]
            phasor = before if is_fixed else before * (turn.conjugate() if child else turn)
            change = phasor - before
            reach = tables.reaches[d // slots] - tables.reaches[d // slots - 1] if slot else 0.0
        if is_done:
            d -= 1
            continue

        nodes += 1
        short = 0
        for m in range(users):
            power = 0.0
            for row in range(rows):
                value = z[d, m, row] + columns[unit, place, m, row] * change
                z[d + 1, m, row] = value
                power += value.real * value.real + value.imag * value.imag
            slack[d + 1, m] = slack[d, m] + reach * sizes[unit, place, m]
            needed = threshold - slack[d + 1, m]
            if d < slots:
                needed -= tables.rest_of_unit[unit, place, m]
                needed -= tables.best_units[unit + 1, units_left, m]
            if needed > 0 and power < needed * needed:
                short += 1
                if short > tables.dropped:
                    break
        if short > tables.dropped:
            continue
        path.unit[d], path.phasor[d] = unit, phasor
        if d + 1 == leaf_depth:
            path.depth[0] = d
            return _FOUND, nodes
        d += 1
        path.next_child[d] = 0
    path.depth[0] = d
    return _FINISHED if d < 0 else _PAUSED, nodes
