"""A Hermitian N × N matrix as a real vector: its diagonal, then Re and Im of its upper triangle."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from fastsolvers.core import ComplexArray, FloatArray


def to_matrix(x: FloatArray, n: int) -> ComplexArray:
    upper = np.zeros((n, n), dtype=np.complex128)
    real, imag = x[n:].reshape(2, -1)
    upper[np.triu_indices(n, 1)] = real + 1j * imag
    return upper + upper.conj().T + np.diag(x[:n])


def outer_products(H: ComplexArray) -> FloatArray:
    """Row m is the vector of h_m h_mᴴ, where row m of H is h_mᴴ."""
    i, j = np.triu_indices(H.shape[1], 1)
    upper = H[:, i].conj() * H[:, j]
    return np.hstack([np.abs(H) ** 2, upper.real, upper.imag])


def multiplicities(n: int) -> FloatArray:
    """The weights for which tr(A B) is the dot product of the two vectors."""
    return np.repeat([1.0, 2.0], [n, n * n - n])


def semidefinite(x: cp.Expression, n: int) -> cp.Constraint:
    """X + iY ⪰ 0, written as [[X, −Y], [Y, X]] ⪰ 0."""
    i, j = np.triu_indices(n, 1)
    d, real, imag = np.arange(n), n + np.arange(i.size), n + i.size + np.arange(i.size)
    places = [(d, d, d, 1), (d + n, d + n, d, 1)]
    for row, column, entry, sign in (
        (i, j, real, 1),
        (i + n, j + n, real, 1),
        (i + n, j, imag, 1),
        (j + n, i, imag, -1),
    ):
        places += [(row, column, entry, sign), (column, row, entry, sign)]
    rows = np.concatenate([2 * n * row + column for row, column, _, _ in places])
    entries = np.concatenate([entry for _, _, entry, _ in places])
    signs = np.concatenate([np.full(entry.size, float(sign)) for _, _, entry, sign in places])
    spread = sparse.csc_array((signs, (rows, entries)), shape=(4 * n * n, n * n))
    return cp.reshape(spread @ x, (2 * n, 2 * n), order="C") >> 0


def off_diagonal_within(x: cp.Expression, n: int, sizes: cp.Expression) -> cp.Constraint:
    """|X_ij + iY_ij| ≤ sizes, over the upper triangle."""
    return cp.SOC(sizes, cp.reshape(x[n:], (2, n * (n - 1) // 2), order="C"), axis=0)
