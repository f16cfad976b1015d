"""Recognise covariance matrices, which would otherwise be solved as if they were channels."""

import itertools

import numpy as np

from comparison.channels.stored.contents import Array

_CORNER = 32  # rows and columns looked at
_MATRICES = 16
_ROUNDING = 1e-5  # of single precision, relative to the largest entry


def hermitian_axes(array: Array, parts_axis: int | None = None) -> tuple[int, int] | None:
    """Two axes over which the array is a stack of Hermitian matrices, judged by its first few.

    Only the real part is looked at if the two parts lie on `parts_axis`.
    """
    if array.ragged_axes:
        return None
    axes = [axis for axis, length in enumerate(array.shape) if length > 1 and axis != parts_axis]
    if len(axes) == 2 and not array.is_complex:
        return None  # a lone symmetric matrix, such as the identity, is often a channel
    for pair in itertools.combinations(axes, 2):
        if array.shape[pair[0]] == array.shape[pair[1]]:
            matrices = _first_matrices(array, pair, axes)
            if _are_hermitian(matrices) and (len(axes) > 2 or matrices.imag.any()):
                return pair
    return None


def _first_matrices(array: Array, pair: tuple[int, int], axes: list[int]) -> np.ndarray:
    lengths = [1] * len(array.shape)
    remaining = _MATRICES
    for axis in axes:
        lengths[axis] = min(array.shape[axis], _CORNER if axis in pair else remaining)
        if axis not in pair:
            remaining //= lengths[axis]
    values = np.moveaxis(array.read(tuple(map(range, lengths))), pair, (-2, -1))
    return values.reshape(-1, *values.shape[-2:]).astype(np.complex128)


def _are_hermitian(matrices: np.ndarray) -> bool:
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    if not matrices.size or (matrices == matrices[:, :1, :1]).all():
        return False
    tolerance = _ROUNDING * np.abs(matrices).max(axis=(1, 2), keepdims=True)
    return bool((np.abs(matrices - matrices.conj().swapaxes(1, 2)) <= tolerance).all())
