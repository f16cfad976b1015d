"""Sparse matrices of any format. Only the wanted part is ever made dense."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparison.channels.stored.contents import Array, Selection, check_size


def sparse_array(
    shape: tuple[int, ...], is_complex: bool, load: Callable[[], Any], **fields: Any
) -> Array:
    """`load` gives the matrix as one of SciPy's sparse types."""

    def read(selection: Selection) -> NDArray[Any]:
        lengths = [len(wanted) for wanted in selection]
        check_size(lengths)
        matrix = load()
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
            matrix.check_format(full_check=True)
        # SciPy's own indexing would allocate for every row that the header claims.
        matrix = matrix.tocoo()
        is_wanted, places = np.ones(matrix.nnz, dtype=bool), []
        for stored, wanted in zip(matrix.coords, map(np.asarray, selection), strict=True):
            order = np.argsort(wanted)
            places.append(order[np.searchsorted(wanted, stored, sorter=order) % len(wanted)])
            is_wanted &= wanted[places[-1]] == stored
        values = np.zeros(lengths, dtype=np.complex128 if is_complex else np.float64)
        np.add.at(values, tuple(place[is_wanted] for place in places), matrix.data[is_wanted])
        return values

    return Array(shape, is_complex, read, **fields)


def by_columns(
    shape: tuple[int, int], data: Array | None, rows: Array | None, starts: Array
) -> Array:
    """MATLAB's and Octave's compressed columns. With no entries, `data` and `rows` are absent."""

    def load() -> Any:
        from scipy.sparse import csc_array

        vectors = (
            np.zeros(0, int) if part is None or not part.size else part.read_all().ravel()
            for part in (data, rows, starts)
        )
        return csc_array(tuple(vectors), shape=shape)

    return sparse_array(shape, data is not None and data.is_complex, load, from_matlab=True)
