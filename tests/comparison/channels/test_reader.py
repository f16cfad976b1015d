"""Axes, picks and drops, and the refusal of what cannot be read."""

import io
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import netcdf_file, savemat

from comparison.channels import ChannelWarning, load_channels


@pytest.fixture
def read(tmp_path):
    def save_and_read(array, **options):
        np.save(tmp_path / "H.npy", array)
        return load_channels(tmp_path / "H.npy", **options)

    return save_and_read


ARRAY = np.arange(1, 121).reshape(2, 3, 4, 5) * (1 - 1j)


@pytest.mark.parametrize(
    ("axes", "expected"),
    [
        ("0,2,users,antennas", ARRAY[0, 2]),
        ("antennas, 1, 3, users", ARRAY[:, 1, 3].T),
        (["users", 0, "antennas", "trials"], ARRAY[:, 0].transpose(2, 0, 1)),
    ],
)
def test_axes(read, axes, expected):
    assert_array_equal(read(ARRAY, axes=axes).H, expected)


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        (None, "2 × 3 × 4 × 5, and its axes are not known"),
        ("users,antennas", "needs 4 entries"),
        ("0,0,users,users", "which axis holds the antennas"),
        ("2,0,users,antennas", "choose from 0 to 1"),
        ("0,-1,users,antennas", "an index from 0"),
    ],
)
def test_bad_axes(read, axes, cause):
    with pytest.raises(ValueError, match=cause):
        read(ARRAY, axes=axes)


def test_the_description_and_options_say_how_the_array_was_read(read, H):
    channels = read(H.T, axes="antennas,users", conjugate=True, pick_users="1:3,4")
    assert_array_equal(channels.H, H.conj()[[1, 2, 4]])
    assert channels.describe().startswith("3 users × 3 antennas, from H.npy (3 × 5 as antennas,")
    assert_array_equal(load_channels(**channels.options).H, channels.H)


@pytest.mark.parametrize(
    ("pick", "rows"),
    [("::2", [0, 2, 4]), ("-2:", [3, 4]), ("[4, 0]", [4, 0]), (slice(1, 3), [1, 2]), (2, [2])],
)
def test_picks_follow_python(read, H, pick, rows):
    channels = read(H, pick_users=pick)
    assert_array_equal(channels.H, H[rows])
    assert channels.users.kept.tolist() == rows


@pytest.mark.parametrize(
    ("pick", "cause"),
    [("5", "from 0 to 4"), ("3:3", "picks none"), ("1,0:2", "more than once"), ("1-3", "a slice")],
)
def test_bad_picks(read, H, pick, cause):
    with pytest.raises(ValueError, match=cause):
        read(H, pick_users=pick)


def test_a_slice_past_the_end_warns(read, H):
    with pytest.warns(ChannelWarning, match="only 5 users"):
        read(H, pick_users="0:40")


@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "missing.*--drop-missing"), (np.inf, "infinite.*--pick-users")]
)
def test_a_bad_entry_is_placed_as_the_file_has_it(tmp_path, H, value, cause):
    H[3, 1] = value
    savemat(tmp_path / "a.mat", {"G": H.T})
    with pytest.raises(ValueError, match=cause) as refusal:
        load_channels(tmp_path / "a.mat", axes="antennas,users", pick_users="2:")
    assert "G has" in str(refusal.value)
    assert "row 1, column 3 (user 3, antenna 1" in str(refusal.value)


def test_dropping_missing_users_excuses_no_other_fault(read, H):
    H[0, 1], H[2] = np.nan, 0
    with pytest.raises(ValueError, match=r"all zero.*user 2.*--drop-zero"):
        read(H, drop_missing=True)
    channels = read(H, drop_missing=True, drop_zero=True)
    assert_array_equal(channels.H, H[[1, 3, 4]])
    assert channels.dropped == {"missing": 1, "zero": 1}
    H[4, 0] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        read(H, drop_missing=True, drop_zero=True)


def test_a_gap_on_an_antenna_left_out_costs_no_user(read, H):
    H[:, 1] = np.nan
    assert_array_equal(read(H, pick_antennas="0,2", drop_missing=True).H, H[:, [0, 2]])
    with pytest.raises(ValueError, match="every user has one"):
        read(H)
    with pytest.raises(ValueError, match="no user is left"):
        read(H, drop_missing=True)


def test_parts_of_unlike_shapes_are_not_broadcast(tmp_path, H):
    np.savez(tmp_path / "a.npz", re=H.real, im=H.imag[:1])
    with pytest.raises(ValueError, match=r"5 × 3, but.*1 × 3"):
        load_channels(tmp_path / "a.npz", var="re", imag_var="im")
    with pytest.raises(ValueError, match=r"im is a variable of .* use --imag-var"):
        load_channels(tmp_path / "a.npz", var="re", imag="im")


def test_missing_and_empty_files_and_folders(tmp_path):
    (tmp_path / "empty").touch()
    for name, cause in {"none": "no such file", "empty": "is empty", ".": "a folder"}.items():
        with pytest.raises(ValueError, match=cause):
            load_channels(tmp_path / name)


def write_netcdf(file, H):
    with netcdf_file(file, "w") as dataset:
        dataset.createDimension("m", 5)
        dataset.createDimension("n", 3)
        dataset.createVariable("H", "d", ("m", "n"))[:] = H.real


def write_hdf5(file, H):
    with h5py.File(file, "w") as dataset:
        dataset["H"] = H


@pytest.mark.parametrize(
    "write",
    [
        np.save,
        np.savez,
        lambda file, H: savemat(file, {"H": H}),
        lambda file, H: savemat(file, {"H": H}, do_compression=True),
        write_netcdf,
        write_hdf5,
    ],
)
def test_a_file_cut_anywhere_is_refused(tmp_path, H, write):
    path = tmp_path / "a"
    with path.open("w+b") as file:
        write(file, H)
    whole = path.read_bytes()
    for length in [*range(7, 16), *np.linspace(17, len(whole) - 1, 12, dtype=int)]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut short"):
            load_channels(path)


def test_headers_that_claim_more_than_is_there(tmp_path, H):
    header = io.BytesIO()
    claim = {"descr": "<c16", "fortran_order": False, "shape": (9000, 9000)}
    np.lib.format.write_array_header_1_0(header, claim)
    (tmp_path / "a.npy").write_bytes(header.getvalue() + bytes(64))
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.npy", "H.npy")
    savemat(tmp_path / "a.mat", {"H": H})
    content = (tmp_path / "a.mat").read_bytes()
    shapes = struct.pack("=ii", 5, 3), struct.pack("=ii", 9000, 9000)
    (tmp_path / "a.mat").write_bytes(content.replace(*shapes))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("H", (9000, 9000), np.complex128)
    for name in ("a.npy", "a.npz", "a.mat", "a.h5"):
        with pytest.raises(ValueError, match="claims"):
            load_channels(tmp_path / name)


class LeavesAMark:
    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return Path.touch, (self.mark,)


@pytest.mark.parametrize("save", [np.save, np.savez, lambda file, value: pickle.dump(value, file)])
def test_pickles_are_refused_and_never_loaded(tmp_path, save):
    with (tmp_path / "a").open("wb") as file:
        save(file, np.array([LeavesAMark(tmp_path / "mark")]))
    with pytest.raises(ValueError, match="pickled objects"):
        load_channels(tmp_path / "a")
    assert not (tmp_path / "mark").exists()
