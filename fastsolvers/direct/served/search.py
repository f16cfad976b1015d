"""What the plain search does differently where only L users count."""

import math

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, Scaled, SingleArray
from fastsolvers.direct.fitting import FittedEffort
from fastsolvers.direct.layout import KernelProblem, Sizes
from fastsolvers.direct.plans import Effort
from fastsolvers.direct.search import StackSearch, found_by
from fastsolvers.direct.task import Found, Task

_LARGEST_NEED = 1e12  # that of a silent user
# A choice of users adds local optima, so the search gets these multiples of the plain one's work.
_LEAST_WORK, _AGREEMENT_WORK = 5.0, 3.0
_MOST_WORK = (0.5, 2.2)
_LOG_CHOICES = 20.0  # The most work is the logarithm of the choices of users and units, over this.
_COVER_FLOOR = 0.3  # what a cover counts for a user who hears nothing, as an amplitude of the L-th


def search_served(task: Task) -> Found:
    """Search for the antennas, the users and the beamformer together."""
    return found_by(_ServedSearch(task, task.scaled.rows[None], _needs(task.scaled)[None]))


def _needs(scaled: Scaled) -> FloatArray:
    """The L-th largest norm over each user's."""
    norm = max(scaled.problem.objective(scaled.norms), 1e-150)
    return np.maximum(norm / np.maximum(scaled.norms, norm / _LARGEST_NEED), 1e-150)


class _ServedSearch(StackSearch):
    def _kernel_problem(self) -> KernelProblem:
        problem = self._task.scaled.problem
        need = np.maximum(self._needs, 1e-30).astype(np.float32)
        dropped = problem.n_users - problem.n_served
        return super()._kernel_problem()._replace(need=need, dropped=dropped)

    def _fitted(self, effort: Effort, sizes: Sizes) -> FittedEffort:
        fitted = super()._fitted(effort, sizes)
        choices = math.comb(sizes.users, self._problem.dropped) * math.comb(sizes.units, sizes.k)
        most = float(np.clip(math.log(choices) / _LOG_CHOICES, *_MOST_WORK))
        rule = fitted.rule._replace(
            least_work=_LEAST_WORK * fitted.rule.least_work,
            most_work=most * fitted.rule.most_work,
            agreement=fitted.rule.agreement / _AGREEMENT_WORK,
        )
        return fitted._replace(rule=rule)

    def _cover_gains(self, amplitudes: np.ndarray, amplitudes_add: bool) -> SingleArray:
        """A user who hears nothing costs a cover only a bounded amount, since it may be dropped."""
        level = self._task.scaled.problem.objective(amplitudes[0].max(axis=0))
        amplitudes = np.minimum(amplitudes / max(level, 1e-20), 1e12)
        floor = _COVER_FLOOR if amplitudes_add else _COVER_FLOOR**2
        gains = (amplitudes if amplitudes_add else amplitudes**2) + floor / self._problem.k
        return np.ascontiguousarray(gains, np.float32)

    def _links_to_polish(
        self, rows: ComplexArray, needs: FloatArray, x: ComplexArray, weights: FloatArray
    ) -> tuple[ComplexArray, FloatArray, FloatArray]:
        """Each finalist is polished for the L users whom it serves best."""
        values = np.linalg.norm(np.einsum("smrk,sk->smr", rows, x), axis=2) / needs
        users = np.argsort(-values, axis=1, kind="stable")[:, : self._task.scaled.problem.n_served]
        chosen = np.arange(len(x))[:, None], users
        return rows[chosen], needs[chosen], weights[chosen]
