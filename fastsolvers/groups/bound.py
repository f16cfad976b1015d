"""An upper bound for several groups, from the dual of the relaxation on all antennas."""

import math
from time import perf_counter

import numpy as np

from fastsolvers.core import FloatArray, GroupLifted, Problem, report_progress

_SHARPNESS = (3.0, 20.0, 150.0, 1000.0, 8000.0)
_STEPS = 150
_LOG_RANGE = 25.0  # of a multiplier about its start


def group_bound(problem: Problem, deadline: float = math.inf) -> float:
    """A linear SINR that no feasible beamformer exceeds. A deadline only makes it looser."""
    from scipy.optimize import minimize  # here, since it is slow to load

    if not problem.whitened.any(axis=1).all():
        return 0.0
    lifted = GroupLifted.of(problem)
    dual = _Dual(lifted)
    x = np.zeros(dual.size)

    def watch(_: FloatArray) -> None:
        if perf_counter() > deadline:
            raise StopIteration

    for done, sharpness in enumerate(_SHARPNESS):
        report_progress("stages of the bound", done, len(_SHARPNESS))
        x = minimize(
            dual.smooth_level,
            x,
            (sharpness,),
            "L-BFGS-B",
            jac=True,
            bounds=[(-_LOG_RANGE, _LOG_RANGE)] * x.size,
            callback=watch,
            options={"maxiter": _STEPS, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-7},
        ).x
        if perf_counter() > deadline:
            break
    level, y, prices = dual.best
    return lifted.certify(level * (1 + 1e-7), y, level * prices)


class _Dual:
    """Weights y on the users and prices D on the antennas' power prove the level

        max_g λ_max(R_g⁻¹ Q_g),    Q_g = Σ_own y_m r_mᴴ r_m,    R_g = D + Σ_others y_m r_mᴴ r_m,

    where D is scaled so that the budget costs Σ y_m noise_m. The variables are their logarithms:
    y, a price that all antennas share, and under per-antenna limits one more for each.
    """

    def __init__(self, lifted: GroupLifted) -> None:
        self._lifted, (users, n) = lifted, lifted.rows.shape
        self._rows = lifted.rows
        if not lifted.per_antenna and users < n:  # only the span of the rows matters
            self._rows = np.linalg.qr(lifted.rows.conj().T).R.conj().T
        self.size = users + 1 + n * lifted.per_antenna
        self.best = (lifted.alone, np.zeros(users), np.zeros(n))

    def smooth_level(self, x: FloatArray, sharpness: float) -> tuple[float, FloatArray]:
        """A soft maximum of the logarithms of all the eigenvalues, and its gradient."""
        lifted, rows, (users, n) = self._lifted, self._rows, self._rows.shape
        y, shared = np.exp(x[:users]), math.exp(x[users])
        own_prices = np.exp(x[users + 1 :]) if lifted.per_antenna else np.zeros(n)
        budget, noise = own_prices.sum() + shared * lifted.total, lifted.noise @ y
        prices = (own_prices + shared) * (noise / budget)
        levels, vectors, owners = [], [], []
        for g in range(lifted.n_groups):
            own = lifted.groups == g
            stacked = np.vstack([np.sqrt(y[~own, None]) * rows[~own], np.diag(np.sqrt(prices))])
            inverse_root = np.linalg.inv(np.linalg.qr(stacked, "r"))  # R_g itself would lose digits
            wanted = np.sqrt(y / lifted.demands)[own, None] * rows[own]
            _, values, vh = np.linalg.svd(wanted @ inverse_root, full_matrices=False)
            levels.append(values**2 + 1e-300)
            vectors.append(inverse_root @ vh.conj().T)
            owners.append(np.full(values.size, g))
        level, V = np.concatenate(levels), np.hstack(vectors)
        if (top := float(level.max())) < self.best[0]:
            d = own_prices * (noise / budget) if lifted.per_antenna else self.best[2]
            self.best = (top, y, d)
        shares = (level / top) ** sharpness
        value, shares = math.log(top) + math.log(shares.sum()) / sharpness, shares / shares.sum()
        is_own = lifted.groups[:, None] == np.concatenate(owners)
        signs = np.divide(
            1 / lifted.demands[:, None],
            level,
            out=-np.ones(is_own.shape),
            where=is_own & (shares > 0),
        )
        by_price = -(np.abs(V) ** 2) @ shares
        by_scale = by_price @ prices
        by_user = (np.abs(rows @ V) ** 2 * signs) @ shares + by_scale * lifted.noise / noise
        by_shared = (by_price.sum() * noise - by_scale * lifted.total) / budget
        by_own = own_prices * (by_price * noise - by_scale) / budget
        slope = np.concatenate([y * by_user, [shared * by_shared], by_own])
        return value, slope[: self.size]
