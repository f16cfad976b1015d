"""Read a part of an HDF5 dataset, with the checks that h5py lacks and NetCDF's conventions."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from comparison.channels.formats.compound import as_numbers, holds_complex
from comparison.channels.formats.conventions import ATTRIBUTES, decoded
from comparison.channels.stored.contents import (
    Array,
    Selection,
    UnreadableFile,
    as_slice,
    check_size,
    shape_text,
)

_REVERSED = (
    "Plain HDF5 does not say which program wrote it. The axes are in the order that h5py shows; "
    "after MATLAB's h5write, Julia or Fortran, that is the reverse of the program's own."
)


def dataset_array(dataset: h5py.Dataset) -> Array:
    """The dataset, with its axes in HDF5's order."""
    attributes = {key: dataset.attrs[key] for key in ATTRIBUTES if key in dataset.attrs}
    for key, value in attributes.items():
        if isinstance(value, np.ndarray | np.void):
            attributes[key] = as_numbers(np.asarray(value))
    is_netcdf = "_NCProperties" in dataset.file.attrs or "_Netcdf4Coordinates" in dataset.attrs
    is_netcdf |= any(len(axis) and "_Netcdf4Dimid" in axis[0].attrs for axis in dataset.dims)
    fill = as_numbers(np.asarray(dataset.fillvalue))
    gaps_show = bool(np.isnan(decoded(np.atleast_1d(fill), attributes, is_netcdf)).all())
    shape = _netcdf_shape(dataset) if is_netcdf else dataset.shape

    def read_stored(selection: Selection) -> NDArray[Any]:
        return decoded(as_numbers(_read(dataset, selection, gaps_show)), attributes, is_netcdf)

    def read_padded(selection: Selection) -> NDArray[Any]:
        wanted = [np.asarray(positions) for positions in selection]
        inside = [at < length for at, length in zip(wanted, dataset.shape, strict=True)]
        kind = np.complex128 if holds_complex(dataset.dtype) else np.float64
        values = np.full([len(at) for at in wanted], np.nan, dtype=kind)
        if all(mask.any() for mask in inside):
            stored = (at[mask].tolist() for at, mask in zip(wanted, inside, strict=True))
            values[np.ix_(*inside)] = read_stored(tuple(stored))
        return values

    names = _axis_names(dataset)
    read = read_stored if shape == dataset.shape else read_padded
    caveat = "" if names else _REVERSED
    return Array(shape, holds_complex(dataset.dtype), read, names, caveat=caveat)


def _netcdf_shape(dataset: h5py.Dataset) -> tuple[int, ...]:
    """An unlimited dimension is as long as the longest variable on it; the others lack the rest."""
    shape = list(dataset.shape)
    for at, axis in enumerate(dataset.dims):
        scale = axis[0] if len(axis) else dataset if at == 0 and dataset.is_scale else None
        if scale is not None and dataset.maxshape[at] is None:
            others = scale.attrs.get("REFERENCE_LIST", ())
            lengths = [dataset.file[other].shape[its_axis] for other, its_axis in others]
            shape[at] = max(shape[at], scale.shape[0], *lengths)
    return tuple(shape)


def _check_filters(dataset: h5py.Dataset) -> None:
    pipeline = dataset.id.get_create_plist()
    for at in range(pipeline.get_nfilters()):
        code, _, _, name = pipeline.get_filter(at)
        if not h5py.h5z.filter_avail(code):
            import hdf5plugin  # noqa: F401  (which registers zstd, bzip2, Blosc, LZ4 and others)
        if not h5py.h5z.filter_avail(code):
            raise UnreadableFile(
                f"{dataset.name.lstrip('/')} is compressed with HDF5 filter {code} "
                f"({name.decode(errors='replace') or 'unnamed'}), which is not installed; "
                "save it with gzip or zstd, or name the filter's folder in HDF5_PLUGIN_PATH"
            )


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    names = [
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
        for axis in dataset.dims
    ]
    return tuple(names) if all(names) else ()


def _read(dataset: h5py.Dataset, selection: Selection, gaps_show: bool = False) -> NDArray[Any]:
    """Read a selection. Unless `gaps_show` as missing values, entries never written are refused."""
    check_size(dataset.chunks or (), "save it in smaller chunks")
    _check_filters(dataset)
    if not gaps_show or dataset.id.get_storage_size() == 0:
        _check_written(dataset, selection)
    index: list[Any] = [as_slice(wanted) for wanted in selection]
    spans: list[Sequence[int]] = [range(part.start, part.stop, part.step) for part in index]
    waste = [len(span) / len(wanted) for span, wanted in zip(spans, selection, strict=True)]
    if max(waste, default=1) > 1:  # h5py takes a list on one axis only, in ascending order
        axis = int(np.argmax(waste))
        index[axis] = spans[axis] = sorted(selection[axis])
    check_size([len(span) for span in spans])
    try:
        values = np.asarray(dataset[tuple(index)])
    except OSError as error:
        if "memory allocation" in str(error):
            raise MemoryError from error
        raise
    for axis, (span, wanted) in enumerate(zip(spans, selection, strict=True)):
        if span != wanted:
            values = values.take(np.searchsorted(span, wanted), axis)
    return values


def _check_written(dataset: h5py.Dataset, selection: Selection) -> None:
    """HDF5 gives zeros, without a word, for the parts of an array that the file does not hold."""
    if dataset.chunks is None:
        is_written = dataset.id.get_storage_size() > 0
    elif dataset.id.get_num_chunks() >= math.prod(
        -(-length // step) for length, step in zip(dataset.shape, dataset.chunks, strict=True)
    ):
        is_written = True
    else:
        corners = [
            (np.unique(np.asarray(wanted) // step) * step).tolist()
            for wanted, step in zip(selection, dataset.chunks, strict=True)
        ]
        is_written = all(
            dataset.id.get_chunk_info_by_coord(corner).size
            for corner in itertools.product(*corners)
        )
    if not is_written:
        raise UnreadableFile(
            f"{dataset.name.lstrip('/')} claims {shape_text(dataset.shape)} entries, but some of "
            "those wanted were never written; pick the part that was, or save the file again"
        )
