"""Files written by SciPy, NumPy and h5py come back as the arrays that went in."""

import struct
import tracemalloc

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file, savemat

from comparison.channels import ChannelWarning, load_channels
from comparison.channels.formats import npz


def as_cell(items):
    cell = np.empty((1, len(items)), dtype=object)
    cell[0, :] = items
    return cell


@pytest.fixture(params=["v5", "v5 compressed", "v7.3"])
def save_matlab(request, save_v73):
    def with_cells(value):
        if isinstance(value, dict):
            return {key: with_cells(member) for key, member in value.items()}
        return as_cell(value) if isinstance(value, list) else value

    def save_v5(path, variables):
        savemat(path, with_cells(variables), do_compression="compressed" in request.param)

    return save_v73 if request.param == "v7.3" else save_v5


def test_the_one_matrix_of_a_workspace_needs_no_name(tmp_path, H, save_matlab):
    save_matlab(tmp_path / "a.mat", {"N": 3.0, "G": H, "snr": np.arange(4.0), "title": "run 1"})
    assert_array_equal(load_channels(tmp_path / "a.mat").H, H)


def test_several_matrices_are_listed_with_their_shapes(tmp_path, H, save_matlab):
    save_matlab(tmp_path / "a.mat", {"H": H, "site": {"place": np.ones((2, 5))}})
    with pytest.raises(ValueError, match="--var") as refusal:
        load_channels(tmp_path / "a.mat")
    assert "H  (5 × 3, complex)" in str(refusal.value)
    assert "site.place  (2 × 5, real)" in str(refusal.value)


def test_matlab_axes_are_in_matlabs_order(tmp_path, save_matlab):
    array = np.arange(1, 25).reshape(2, 3, 4) * (1 + 2j)
    save_matlab(tmp_path / "a.mat", {"H": array})
    assert_array_equal(
        load_channels(tmp_path / "a.mat", axes="antennas,users,2").H, array[..., 2].T
    )


@pytest.mark.parametrize(
    "choice",
    [
        {"var": "data.runs.H.1"},
        {"var": "data.runs.H{2}"},
        {"var": "data.runs.H", "axes": "1,users,antennas"},
    ],
)
def test_a_cell_inside_nested_structs(tmp_path, H, save_matlab, choice):
    save_matlab(tmp_path / "a.mat", {"data": {"runs": {"H": [H, 2 * H, 3 * H]}}})
    assert_array_equal(load_channels(tmp_path / "a.mat", **choice).H, 2 * H)


def test_a_cell_of_unlike_matrices_gives_each_by_number(tmp_path, H, save_matlab):
    save_matlab(tmp_path / "a.mat", {"H": [H, H[:2]]})
    assert_array_equal(load_channels(tmp_path / "a.mat", var="H.1").H, H[:2])
    with pytest.raises(ValueError, match=r"H\.1  \(2 × 3"):
        load_channels(tmp_path / "a.mat", var="H")


def test_a_field_is_stacked_across_a_struct_array(tmp_path, H):
    users = np.zeros(5, dtype=[("h", object), ("name", object)])
    for at, row in enumerate(H):
        users[at] = row[:, None], "ue"
    savemat(tmp_path / "a.mat", {"user": users})
    assert_array_equal(load_channels(tmp_path / "a.mat", axes="users,antennas,0").H, H)


def test_a_v73_struct_array_whose_fields_are_bare_references(tmp_path, H, save_v73):
    save_v73(tmp_path / "a.mat", {"user": {"h": list(H)}})
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        del file["user/h"].attrs["MATLAB_class"]
    channels = load_channels(tmp_path / "a.mat", var="user(3).h")
    assert_array_equal(channels.H, H[2:3])
    assert_array_equal(load_channels(tmp_path / "a.mat", axes="users,0,antennas").H, H)


@pytest.mark.parametrize("order", "CF")
def test_a_large_npz_member_is_sliced_in_place(tmp_path, H, monkeypatch, order):
    monkeypatch.setattr(npz, "_MAPPED_FROM_BYTES", 0)
    np.savez(tmp_path / "a.npz", before=np.arange(7), H=np.array(H, order=order))
    channels = load_channels(tmp_path / "a.npz", pick_users="3:0:-2", pick_antennas="2,1")
    assert_array_equal(channels.H, H[3:0:-2, [2, 1]])


def test_a_big_endian_matlab_file_with_doubles_packed_as_bytes(tmp_path):
    body = struct.pack(">IIII", 6, 8, 6, 0) + struct.pack(">IIii", 5, 8, 2, 3)
    body += struct.pack(">HH4s", 1, 1, b"H") + struct.pack(">II8s", 2, 6, bytes(range(1, 7)))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI"
    (tmp_path / "a.mat").write_bytes(header + struct.pack(">II", 14, len(body)) + body)
    assert_array_equal(load_channels(tmp_path / "a.mat").H, [[1, 3, 5], [2, 4, 6]])


@pytest.mark.parametrize("dtype", ["<c16", ">c16", ">c8", ">f8", "<f2", ">i2"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
def test_numpy_files_of_any_layout_under_a_misleading_name(tmp_path, H, dtype, order, save):
    array = np.array(100 * (H if "c" in dtype else H.real), dtype=dtype, order=order)
    with open(tmp_path / "a.csv", "wb") as file:
        save(file, array)
    channels = load_channels(tmp_path / "a.csv", pick_users="3,1", pick_antennas="::-1")
    assert channels.H.dtype == np.complex128
    assert_array_equal(channels.H, array[[3, 1], ::-1])


@pytest.mark.parametrize("fields", [None, ("real", "imag"), ("Re", "Im")])
def test_hdf5_groups_and_complex_layouts(tmp_path, H, fields):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = H if fields is None else H.view([(name, "<f8") for name in fields])
        file.create_dataset("site/csi", data=stored, chunks=(2, 2), compression="gzip")
    channels = load_channels(
        tmp_path / "a.h5", var="site.csi", pick_users=[4, 0], pick_antennas="2,0"
    )
    assert_array_equal(channels.H, H[[4, 0]][:, [2, 0]])


def test_netcdf3_parts_with_fill_values_and_packing(tmp_path, H):
    packed = np.round(1000 * H)
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        file.createDimension("position", None)
        file.createDimension("antenna", 3)
        for name, part in {"csi_real": packed.real, "csi_imag": packed.imag}.items():
            variable = file.createVariable(name, "h", ("position", "antenna"))
            variable[:] = part
            variable.scale_factor, variable._FillValue = 1e-3, np.int16(-9999)
        variable[2, 1] = -9999
    channels = load_channels(
        tmp_path / "a.nc", var="csi_real", imag_var="csi_imag", drop_missing=True
    )
    assert_allclose(channels.H, np.delete(H, 2, axis=0), atol=1e-3)
    assert "dropped 1 of 5 users" in channels.describe()


def test_netcdf4_unwritten_rows_are_missing_and_axis_names_are_heeded(tmp_path, H):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        gain = file.create_dataset("gain", (6, 3), "f8", fillvalue=9.969209968386869e36)
        gain[:5] = H.real
        for axis, name in enumerate(["user", "antenna"]):
            file[name] = np.arange(gain.shape[axis])
            file[name].make_scale(name)
            gain.dims[axis].attach_scale(file[name])
    assert_array_equal(load_channels(tmp_path / "a.nc", drop_missing=True).H, H.real)
    with pytest.warns(ChannelWarning, match="is read as"):
        load_channels(tmp_path / "a.nc", axes="antennas,users", pick_antennas=":5")


def test_parts_in_two_files_and_a_warning_for_the_forgotten_one(tmp_path, H):
    np.save(tmp_path / "H_real.npy", H.real)
    np.save(tmp_path / "H_imag.npy", H.imag)
    assert_array_equal(load_channels(tmp_path / "H_real.npy", imag=tmp_path / "H_imag.npy").H, H)
    with pytest.warns(ChannelWarning, match="only the real part"):
        load_channels(tmp_path / "H_real.npy")


@pytest.mark.parametrize("kind", ["npy", "hdf5"])
def test_a_slice_of_an_array_past_the_limit_costs_only_its_own_memory(tmp_path, H, kind):
    path, shape = tmp_path / "huge", (7 * 10**6, 5, 3)
    H = (30 * H.real).astype(np.int8)
    if kind == "npy":  # a sparse file, which takes no room on disk
        np.lib.format.open_memmap(path, "w+", H.dtype, shape)[7] = H
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("H", shape, H.dtype, chunks=(1, 5, 3))[7] = H
    tracemalloc.start()
    try:
        assert_array_equal(load_channels(path, axes="7,users,antennas").H, H)
        with pytest.raises(ValueError, match="past the limit of 100,000,000 entries"):
            load_channels(path, axes="trials,users,antennas")
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()
        path.unlink()
