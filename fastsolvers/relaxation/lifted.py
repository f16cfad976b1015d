"""The problem in W = w wᴴ, and the value that any multipliers prove of it."""

from dataclasses import dataclass

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, PerAntennaPower, Problem

ROUNDING = 1e-12


def unit_rows(H: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """Rows of norm 1, and the weakest user's gain over each user's. Zero rows get no weight."""
    norms = np.linalg.norm(H, axis=1)
    if not norms.any():
        return H, np.ones(len(H))
    weakest = norms[norms > 0].min()
    sizes = np.maximum(norms, weakest)
    return H / sizes[:, None], (norms > 0) * (weakest / sizes) ** 2


def gains(rows: ComplexArray, W: ComplexArray) -> FloatArray:
    """r W rᴴ for each row r."""
    return np.einsum("ij,ij->i", rows @ W, rows.conj()).real


def weighted(rows: ComplexArray, y: FloatArray) -> ComplexArray:
    """Σ y_m r_mᴴ r_m, the adjoint of `gains`."""
    return (rows.conj().T * y) @ rows


@dataclass(frozen=True, eq=False)
class Lifted:
    """Maximise t with gains(W) ≥ t · shares, over W ⪰ 0 with tr W ≤ 1 and diag W ≤ limits.

    Σ|W_ij| ≤ k tr W stands for the K antennas. `limits` is None under sum power, and t = 1 is
    the SNR `unit`.
    """

    rows: ComplexArray
    shares: FloatArray
    limits: FloatArray | None
    k: int
    unit: float

    @classmethod
    def of(cls, problem: Problem) -> "Lifted":
        powers, k = problem.power.amplitudes(problem.n_antennas) ** 2, problem.rf_chains
        per_antenna = isinstance(problem.power, PerAntennaPower)
        total = np.sort(powers)[-k:].sum() if per_antenna else powers[0]
        norms = np.linalg.norm(problem.whitened, axis=1)
        limits = powers / total if per_antenna else None
        return cls(*unit_rows(problem.whitened), limits, k, float(total * norms.min() ** 2))

    def certify(
        self, y: FloatArray, d: FloatArray | None = None, Z: ComplexArray | None = None
    ) -> float:
        """The bound, as a linear SNR, of multipliers that are first repaired to be feasible.

        Only the part of Z below its diagonal is read. ρ is its largest entry, and the best Z has
        ρ on its diagonal.
        """
        (users, n), y = self.rows.shape, np.maximum(y, 0.0, dtype=np.float64)
        if not self.shares @ y > 0:
            return np.inf
        no_limits = d is None or self.limits is None
        d = np.zeros(n) if d is None or no_limits else np.maximum(d, 0.0, dtype=np.float64)
        if no_limits and Z is None and users < n:  # the same eigenvalues from the smaller side
            root = np.sqrt(y)[:, None] * self.rows
            matrix, rho = root @ root.conj().T, 0.0
        else:
            lower = np.tril(np.zeros((n, n)) if Z is None else Z, -1).astype(np.complex128)
            rho = float(np.abs(lower).max())
            matrix = weighted(self.rows, y) - lower + np.diag(rho * (self.k - 1) - d)
        if not np.isfinite(matrix).all():
            return np.inf
        top = max(np.linalg.eigvalsh(matrix, "L")[-1], 0.0)
        rounding = ROUNDING * max(1, (n + users) / 1000) * (y.sum() + rho * n + d.max())
        charged = 0.0 if self.limits is None else self.limits @ d
        return float(self.unit * (charged + top + rounding) / (self.shares @ y))
