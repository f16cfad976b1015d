"""A Hermitian N × N matrix as a real vector: its diagonal, then Re and Im of its upper triangle."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from fastsolvers.core import ComplexArray, FloatArray, Partition


def to_matrix(x: FloatArray, n: int) -> ComplexArray:
    upper = np.zeros((n, n), dtype=np.complex128)
    real, imag = x[n:].reshape(2, -1)
    upper[np.triu_indices(n, 1)] = real + 1j * imag
    return upper + upper.conj().T + np.diag(x[:n])


def outer_products(H: ComplexArray) -> FloatArray:
    """For users × rows × antennas: row m is the vector of H_mᴴ H_m."""
    i, j = np.triu_indices(H.shape[2], 1)
    upper = np.zeros((len(H), i.size), np.complex128)
    for row in H.swapaxes(0, 1):
        upper += row[:, i].conj() * row[:, j]
    return np.hstack([(np.abs(H) ** 2).sum(axis=1), upper.real, upper.imag])


def multiplicities(n: int) -> FloatArray:
    """The weights for which tr(A B) is the dot product of the two vectors."""
    return np.repeat([1.0, 2.0], [n, n * n - n])


def sums_of_outer_products(rows: ComplexArray, parts: Partition) -> FloatArray:
    """Row j is the vector of L_jᴴ L_j, where L_j has the rows of part j."""
    i, j = np.triu_indices(rows.shape[1], 1)
    grams = (own.conj().T @ own for own in np.split(rows[parts.order], parts.edges[1:-1]))
    return np.array([np.hstack([np.diag(X).real, X[i, j].real, X[i, j].imag]) for X in grams])


def congruent(
    x: cp.Expression, scales: FloatArray, U: ComplexArray, cuts: FloatArray
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The vector of Tᴴ X T for T = diag(scales) (I − U diag(cuts) Uᴴ), and the equations it needs.

    Helper variables keep the model sparse: written out, each entry would depend on all of X.
    """
    n = len(scales)
    i, j = np.triu_indices(n, 1)
    x = cp.multiply(np.hstack([scales**2, np.tile(scales[i] * scales[j], 2)]), x)
    if not cuts.size:
        return x, []
    if 4 * cuts.size > n:  # the helpers would then be no sparser
        P = np.eye(n) - (U * cuts) @ U.conj().T
        images = (P @ to_matrix(entry, n) @ P for entry in np.eye(n * n))
        columns = [np.hstack([np.diag(X).real, X[i, j].real, X[i, j].imag]) for X in images]
        return np.transpose(columns) @ x, []
    spread, real_U = _spread(n), np.block([[U.real, -U.imag], [U.imag, U.real]])
    cut_U = real_U * np.tile(cuts, 2)
    first, second = cp.Variable(real_U.shape), cp.Variable(real_U.shape)
    equations = [
        first == cp.reshape(spread @ x, (2 * n, 2 * n), order="C") @ cut_U,
        second == first - cut_U @ (real_U.T @ first) / 2,
    ]
    removed = cp.reshape(second @ real_U.T, (4 * n * n,), order="C")
    return x - cp.multiply(1 / multiplicities(n), spread.T @ removed), equations


def semidefinite(x: cp.Expression, n: int) -> cp.Constraint:
    """X + iY ⪰ 0, written as [[X, −Y], [Y, X]] ⪰ 0."""
    return cp.reshape(_spread(n) @ x, (2 * n, 2 * n), order="C") >> 0


def _spread(n: int) -> sparse.csc_array:
    """From the vector of X + iY to the entries of [[X, −Y], [Y, X]]."""
    i, j = np.triu_indices(n, 1)
    d = np.arange(n)
    real = n + np.arange(i.size)
    imag = real + i.size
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
    return sparse.csc_array((signs, (rows, entries)), shape=(4 * n * n, n * n))


def traces(x: cp.Expression, blocks: Partition) -> cp.Expression:
    """tr X_bb for each block."""
    n = len(blocks.labels)
    return x[:n] if blocks.is_singletons else indicator(blocks).T @ x[:n]


def indicator(parts: Partition) -> sparse.csc_array:
    """Antennas × parts: 1 where the antenna is in the part."""
    n = len(parts.labels)
    return sparse.csc_array((np.ones(n), (np.arange(n), parts.labels)), shape=(n, parts.count))


def between_units(units: Partition) -> sparse.csc_array:
    """The matrix that places values in the entries, past the diagonal, that join two units."""
    i, j = np.triu_indices(len(units.labels), 1)
    joins = np.tile(units.labels[i] != units.labels[j], 2)
    return sparse.csc_array(sparse.identity(joins.size))[:, np.flatnonzero(joins)]


def norms_within(
    off_diagonal: cp.Expression, units: Partition, caps: cp.Expression
) -> list[cp.Constraint]:
    """‖X_uv‖ ≤ caps, for the pairs of units in the order of an upper triangle."""
    if units.is_singletons:
        return [cp.SOC(caps, cp.reshape(off_diagonal, (2, caps.size), order="C"), axis=0)]
    i, j = (np.tile(units.labels[side], 2) for side in np.triu_indices(len(units.labels), 1))
    pair_numbers = np.full((units.count, units.count), -1)
    pair_numbers[np.triu_indices(units.count, 1)] = np.arange(caps.size)
    pair_of_entry = pair_numbers[np.minimum(i, j), np.maximum(i, j)]
    entries = np.argsort(pair_of_entry, kind="stable")[np.count_nonzero(pair_of_entry < 0) :]
    lengths = np.bincount(pair_of_entry[entries])
    starts = np.cumsum(lengths) - lengths
    cones: list[cp.Constraint] = []
    for length in np.unique(lengths):  # one constraint holds cones of one size
        pairs = np.flatnonzero(lengths == length)
        chosen = off_diagonal[entries[starts[pairs] + np.arange(length)[:, None]].ravel()]
        cones.append(cp.SOC(caps[pairs], cp.reshape(chosen, (length, len(pairs)), "C"), axis=0))
    return cones


def diagonal_then_upper(penalty: FloatArray) -> FloatArray:
    return np.concatenate([np.diag(penalty), penalty[np.triu_indices(len(penalty), 1)]])
