"""An upper bound for several groups, from the dual of the relaxation on all antennas."""

import math
from time import perf_counter

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    Problem,
    Scaled,
    SumPower,
    derived,
    report_progress,
)
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.group_certificate import GroupLifted

_EXPONENTS = (3.0, 20.0, 150.0, 1000.0, 8000.0)  # of the p-norm that smooths the maximum
_STEPS = 150
_ROUNDING_OF_THE_SPAN = 1e-6
_LOG_RANGE = 25.0  # of a multiplier about its start


def group_bound_seconds(problem: Problem) -> float:
    """Roughly the time of a few steps of `group_bound` and its certificate, on a desktop core."""
    n = problem.n_antennas
    return 1e-8 * problem.n_groups * n * n * (n + problem.n_users)


def pooled_group_bound(problem: Problem, seconds: float, deadline: float) -> float:
    """A looser bound for a large array, in which all antennas share one budget.

    Only the span of the users' channels then matters, and that has at most M dimensions.
    """
    users, n = problem.n_users, problem.n_antennas
    if users >= n or 1e-8 * users**2 * (2 * users * problem.n_groups + n / 20) > seconds:
        return math.inf
    scaled = Scaled.of(problem)
    H = np.ascontiguousarray(np.linalg.qr(scaled.channel[:, 0].conj().T).R.conj().T)
    power = SumPower(LiftedBudget.of(scaled).trace * (1 + _ROUNDING_OF_THE_SPAN))
    pooled = derived(problem, H, power=power, caps=(), rf_chains=users, active_sites=None)
    return group_bound(pooled, deadline)


def group_bound(problem: Problem, deadline: float = math.inf) -> float:
    """A linear SINR that no feasible beamformer exceeds. A deadline only makes it looser."""
    from scipy.optimize import minimize  # here, since it is slow to load

    lifted = GroupLifted.of(problem)
    dual = _Dual(lifted)
    x = np.zeros(dual.size)

    def stop_at_the_deadline(_: FloatArray) -> None:
        if perf_counter() > deadline:
            raise StopIteration

    for done, exponent in enumerate(_EXPONENTS):
        report_progress("stages of the bound", done, len(_EXPONENTS))
        x = minimize(
            dual.smoothed,
            x,
            (exponent,),
            "L-BFGS-B",
            jac=True,
            bounds=[(-_LOG_RANGE, _LOG_RANGE)] * x.size,
            callback=stop_at_the_deadline,
            options={"maxiter": _STEPS, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-7},
        ).x
        if perf_counter() > deadline:
            break
    return lifted.certify(dual.best_sinr * (1 + 1e-7), dual.best_y, dual.best_sinr * dual.best_d)


class _Dual:
    """Weights y on the users and prices D on the antennas' power prove the SINR

        max_g λ_max(R_g⁻¹ Q_g),    Q_g = Σ_own y_m r_mᴴ r_m,    R_g = D + Σ_others y_m r_mᴴ r_m,

    where D is scaled so that the budget costs Σ y_m noise_m. The variables are the logarithms of
    y / demand, of a price that all antennas share, and of one more for each block with a limit.
    """

    def __init__(self, lifted: GroupLifted) -> None:
        users, n = lifted.rows.shape
        self._lifted = lifted
        self._rows = lifted.rows
        if not lifted.budget.n_limits and users < n:  # only the span of the rows matters
            self._rows = np.linalg.qr(lifted.rows.conj().T).R.conj().T
        self.size = users + 1 + lifted.budget.n_limits
        self.best_sinr = lifted.single_user_bound
        self.best_y = np.zeros(users)
        self.best_d = np.zeros(lifted.budget.n_limits)

    def smoothed(self, x: FloatArray, exponent: float) -> tuple[float, FloatArray]:
        """The logarithm of a p-norm of all the eigenvalues, and its gradient."""
        lifted, budget = self._lifted, self._lifted.budget
        users, n = self._rows.shape
        y = np.exp(x[:users]) * lifted.demands  # so that all users start with like SINRs
        shared_price = math.exp(x[users])
        block_prices = np.exp(x[users + 1 :])
        cost = block_prices.sum() + shared_price * budget.trace
        noise = lifted.noise @ y
        own_prices = block_prices[budget.blocks.labels] if budget.n_limits else np.zeros(n)
        terms = budget.limit_rows
        if terms is None:
            prices = (own_prices + shared_price) * (noise / cost)
        else:  # the shared price is on the variables themselves, which come after the limits' rows
            prices = np.append(own_prices, np.full(n, shared_price)) * (noise / cost)
            terms = np.vstack([terms, np.eye(n)])

        sinrs, V, groups = self._eigenpairs(y, prices, terms)
        top = float(sinrs.max())
        if top < self.best_sinr:
            self.best_sinr = top
            self.best_y = y
            self.best_d = block_prices * (noise / cost)
        weights = (sinrs / top) ** exponent
        value = math.log(top) + math.log(weights.sum()) / exponent
        weights /= weights.sum()

        is_own = lifted.groups[:, None] == groups
        coefficients = np.divide(
            1 / lifted.demands[:, None],
            sinrs,
            out=-np.ones(is_own.shape),
            where=is_own & (weights > 0),
        )
        by_price = -(np.abs(V if terms is None else terms @ V) ** 2) @ weights
        by_scale = by_price @ prices
        by_user = (np.abs(self._rows @ V) ** 2 * coefficients) @ weights
        by_user += by_scale * lifted.noise / noise
        by_shared = (by_price[-n:].sum() * noise - by_scale * budget.trace) / cost
        gradient = [y * by_user, np.array([shared_price * by_shared])]
        if budget.n_limits:
            by_block = budget.blocks.sums(by_price[: len(own_prices)])
            gradient.append(block_prices * (by_block * noise - by_scale) / cost)
        return value, np.concatenate(gradient)

    def _eigenpairs(
        self, y: FloatArray, prices: FloatArray, terms: ComplexArray | None
    ) -> tuple[FloatArray, ComplexArray, IntArray]:
        """The eigenvalues of every R_g⁻¹ Q_g, their vectors as columns, and each one's group."""
        lifted, rows = self._lifted, self._rows
        values, vectors, groups = [], [], []
        priced = np.diag(np.sqrt(prices)) if terms is None else np.sqrt(prices)[:, None] * terms
        for g, own in enumerate(lifted.membership):
            stacked = np.vstack([np.sqrt(y[~own, None]) * rows[~own], priced])
            inverse_root = np.linalg.inv(np.linalg.qr(stacked, "r"))  # R_g itself would lose digits
            wanted = np.sqrt(y / lifted.demands)[own, None] * rows[own]
            _, singular_values, vh = np.linalg.svd(wanted @ inverse_root, full_matrices=False)
            values.append(singular_values**2 + 1e-300)
            vectors.append(inverse_root @ vh.conj().T)
            groups.append(np.full(singular_values.size, g))
        return np.concatenate(values), np.hstack(vectors), np.concatenate(groups)
