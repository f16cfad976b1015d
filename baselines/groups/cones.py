"""The SCA subproblem for several groups in CVXPY."""

from functools import lru_cache
from threading import get_ident

import cvxpy as cp
import numpy as np

from baselines.budget import unit_norms_within_budget, within_budget
from baselines.cap_cones import CapCones, CapShape, cap_shapes
from fastsolvers.core import ComplexArray, FloatArray, GroupSubproblem, Partition


class GroupModel:
    """Models `GroupSubproblem`, with the cost divided by twice the SINR and every limit at 1."""

    def __init__(
        self,
        groups: tuple[int, ...],
        blocks: Partition,
        units: Partition | None,
        penalised: bool,
        caps: tuple[CapShape, ...] = (),
    ) -> None:
        n, count = len(blocks.labels), max(groups) + 1
        self._members = [np.flatnonzero(np.equal(groups, g)) for g in range(count)]
        self._units = units or Partition.singletons(n)
        self._x = cp.Variable((2 * n, count))
        self._penalty = cp.Parameter(self._units.count)
        self._data = []
        self._cones = []
        t = cp.Variable()
        for g, members in enumerate(self._members):
            own, real, imag = (cp.Parameter((len(members), 2 * n)) for _ in range(3))
            noise = cp.Parameter((len(members), 1))
            others = self._x[:, np.arange(count) != g]
            interference = cp.hstack([real @ others, imag @ others, noise])
            self._cones.append(cp.SOC(own @ self._x[:, g] - t, interference, axis=1))
            self._data.append((own, real, imag, noise))
        by_antenna = cp.hstack([self._x[:n], self._x[n:]])
        objective: cp.Expression = t
        if penalised:
            norms, budget = unit_norms_within_budget(by_antenna, blocks, units)
            objective = t - self._penalty @ norms
        else:
            budget = within_budget(by_antenna, blocks)
        self._caps = CapCones(self._x, caps)
        constraints = [*self._cones, *budget, *self._caps.constraints]
        self.problem = cp.Problem(cp.Maximize(objective), constraints)
        self.last_dual: FloatArray | None = None

    def pose(self, subproblem: GroupSubproblem) -> FloatArray:
        """Set the parameters. Returns multipliers to fall back on."""
        self._amplitudes = subproblem.power.amplitudes(len(subproblem.start))
        self._unit_of_cost = 2 * subproblem.sinr
        self._caps.pose(subproblem.caps, self._amplitudes)
        rows = subproblem.rows * self._amplitudes
        rotated = subproblem.rotation[:, None] * rows
        for members, (own, real, imag, noise) in zip(self._members, self._data, strict=True):
            own.value = np.hstack([rotated.real, -rotated.imag])[members]
            real.value = np.hstack([rows.real, -rows.imag])[members]
            imag.value = np.hstack([rows.imag, rows.real])[members]
            noise.value = subproblem.noise[members, None]
        # Past the norm of its columns' largest entries, a penalty already holds a unit at zero.
        units = self._units
        enough = 2 * units.norms((np.abs(rotated) + np.abs(rows)).max(axis=0)) + 1
        amplitudes = self._amplitudes[units.order[units.edges[:-1]]]
        penalty = subproblem.penalty * amplitudes / (2 * subproblem.sinr)
        self._penalty.value = np.minimum(penalty, enough)
        return np.hstack([np.ones((len(rows), 1)), np.zeros((len(rows), 2 * len(self._members)))])

    def cap_multipliers(self) -> ComplexArray | None:
        """As the subproblem's `lower_bound` takes them."""
        multipliers = self._caps.multipliers()
        return None if multipliers is None else multipliers * self._unit_of_cost

    def answer(self) -> tuple[ComplexArray, FloatArray]:
        """W, and the multipliers as `GroupSubproblem.lower_bound` takes them."""
        count = len(self._members)
        dual = np.zeros((sum(map(len, self._members)), 1 + 2 * count))
        for g, (members, cone) in enumerate(zip(self._members, self._cones, strict=True)):
            weight, vector = cone.dual_value
            others = 1 + np.flatnonzero(np.arange(2 * count) % count != g)
            dual[members, 0] = np.ravel(weight)
            dual[np.ix_(members, others)] = np.reshape(vector, (len(members), -1))[:, :-1]
        real, imag = np.split(np.asarray(self._x.value), 2)
        return self._amplitudes[:, None] * (real + 1j * imag), dual


def group_model(subproblem: GroupSubproblem, solver: str) -> GroupModel:
    """The model of this shape, compiled once for each solver and thread."""
    groups = tuple(subproblem.groups.tolist())
    blocks = subproblem.power.blocks(len(subproblem.start))
    penalised = bool(subproblem.penalty.any())
    caps = cap_shapes(subproblem.caps, len(subproblem.start))
    return _cached(groups, blocks, subproblem.units, penalised, caps, solver, get_ident())


@lru_cache(maxsize=8)
def _cached(
    groups: tuple[int, ...],
    blocks: Partition,
    units: Partition | None,
    penalised: bool,
    caps: tuple[CapShape, ...],
    solver: str,
    thread: int,
) -> GroupModel:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return GroupModel(groups, blocks, units, penalised, caps)
