"""The SCA subproblem for several groups in CVXPY."""

from functools import lru_cache
from threading import get_ident

import cvxpy as cp
import numpy as np

from fastsolvers import PerAntennaPower
from fastsolvers.core import ComplexArray, FloatArray, GroupSubproblem


class GroupModel:
    """`GroupSubproblem` over twice its level, with each antenna in its budget's amplitude."""

    def __init__(self, groups: tuple[int, ...], n: int, per_antenna: bool, sparse: bool) -> None:
        count = max(groups) + 1
        self._members = [np.flatnonzero(np.equal(groups, g)) for g in range(count)]
        self._x, t = cp.Variable((2 * n, count)), cp.Variable()
        self._penalty, self._data, self._cones = cp.Parameter(n), [], []
        for g, members in enumerate(self._members):
            own, real, imag = (cp.Parameter((len(members), 2 * n)) for _ in range(3))
            floor, others = cp.Parameter((len(members), 1)), self._x[:, np.arange(count) != g]
            heard = cp.hstack([real @ others, imag @ others, floor])
            self._cones.append(cp.SOC(own @ self._x[:, g] - t, heard, axis=1))
            self._data.append((own, real, imag, floor))
        rows, objective = cp.hstack([self._x[:n], self._x[n:]]), t
        if sparse:
            sizes = cp.Variable(n)
            limit = sizes <= 1 if per_antenna else cp.SOC(cp.Constant(1.0), sizes)
            budget, objective = [cp.SOC(sizes, rows, axis=1), limit], t - self._penalty @ sizes
        elif per_antenna:
            budget = [cp.SOC(cp.Constant(np.ones(n)), rows, axis=1)]
        else:
            budget = [cp.SOC(cp.Constant(1.0), cp.vec(self._x, order="F"))]
        self.problem = cp.Problem(cp.Maximize(objective), [*self._cones, *budget])
        self.last_dual: FloatArray | None = None

    def pose(self, subproblem: GroupSubproblem) -> FloatArray:
        """Set the parameters. Returns multipliers to fall back on."""
        self._unit = subproblem.power.amplitudes(len(subproblem.start))
        rows = subproblem.rows * self._unit
        turned = subproblem.turn[:, None] * rows
        for members, (own, real, imag, floor) in zip(self._members, self._data, strict=True):
            own.value = np.hstack([turned.real, -turned.imag])[members]
            real.value = np.hstack([rows.real, -rows.imag])[members]
            imag.value = np.hstack([rows.imag, rows.real])[members]
            floor.value = subproblem.floor[members, None]
        # Past its column's largest entries, a penalty already holds an antenna at zero.
        enough = 2 * (np.abs(turned) + np.abs(rows)).max(axis=0) + 1
        penalty = subproblem.penalty * self._unit / (2 * subproblem.level)
        self._penalty.value = np.minimum(penalty, enough)
        return np.hstack([np.ones((len(rows), 1)), np.zeros((len(rows), 2 * len(self._members)))])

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
        return self._unit[:, None] * (real + 1j * imag), dual


def group_model(subproblem: GroupSubproblem, solver: str) -> GroupModel:
    shape = tuple(subproblem.groups.tolist()), len(subproblem.start)
    kind = isinstance(subproblem.power, PerAntennaPower), bool(subproblem.penalty.any())
    return _cached(*shape, *kind, solver, get_ident())


@lru_cache(maxsize=8)
def _cached(
    groups: tuple[int, ...], n: int, per_antenna: bool, sparse: bool, solver: str, thread: int
) -> GroupModel:
    """CVXPY compiles a model for one solver, and two threads cannot share its parameters."""
    return GroupModel(groups, n, per_antenna, sparse)
