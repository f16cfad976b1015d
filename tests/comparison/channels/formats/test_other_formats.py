"""Sparse matrices, Matrix Market, workbooks and NetCDF's conventions, and refusals by name."""

import struct
import subprocess
import sys
import textwrap
import zipfile

import h5py
import hdf5plugin
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import mmwrite, netcdf_file, savemat

from comparison.channels import load_channels
from comparison.channels.formats import xlsx


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel"


def write_v73_sparse(file, matrix):
    with h5py.File(file, "w") as root:
        group = root.create_group("S")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=matrix.shape[0])
        group["data"] = matrix.data.view([("real", "<f8"), ("imag", "<f8")])
        group["ir"], group["jc"] = matrix.indices.astype("u8"), matrix.indptr.astype("u8")


@pytest.mark.parametrize(
    "write",
    [
        lambda file, S: savemat(file, {"S": S}),
        lambda file, S: savemat(file, {"run": {"S": S}}, do_compression=True),
        lambda file, S: savemat(file, {"S": S}, format="4"),
        lambda file, S: savemat(file, {"S": S.toarray()}, format="4"),
        write_v73_sparse,
        sparse.save_npz,
        lambda file, S: sparse.save_npz(file, S.tocoo()),
        mmwrite,
        lambda file, S: mmwrite(file, S.toarray()),
    ],
)
def test_sparse_and_market_matrices(path, H, write):
    H[0, 1] = H[3, 2] = 0
    with path.open("w+b") as file:
        write(file, sparse.csc_array(H))
    assert_allclose(load_channels(path).H, H, rtol=1e-15)
    picked = load_channels(path, axes="antennas,users", pick_users="2,0", pick_antennas="::-2")
    assert_allclose(picked.H, H.T[[2, 0], ::-2], rtol=1e-15)


def test_a_huge_sparse_matrix_gives_its_slice_only(path):
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{10**12} 2 1\n1 2 3.5\n")
    assert_array_equal(load_channels(path, pick_users=0).H, [[0, 3.5]])
    with pytest.raises(ValueError, match="past the limit"):
        load_channels(path)


def test_market_files_in_other_spellings(path):
    text = "%%MatrixMarket matrix array complex hermitian\r\n% a\r\n2 2\r\n1 0\r\n+2 1D0\r\n3 0"
    path.write_bytes(text.encode("utf-16"))
    with pytest.warns(UserWarning, match="Hermitian"):
        assert_array_equal(load_channels(path).H, [[1, 2 - 1j], [2 + 1j, 3]])


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("array real general\n1 2\n1,5\n2,5\n", "line 3: 1,5"),
        ("array real general\n1 2\n1 7\n2 7\n", "line 3 is no entry"),
        ("array real symmetric\n2 2\n1\n2\n", "cut short"),
        ("array real general\n4000 4000\n1\n", "claims 16,000,000 entries"),
        ("coordinate real general\n2 2 1\n3 1 1\n", "breaks the Matrix Market format"),
        ("coordinate pattern general\n2 2 1\n1 1\n", "pattern"),
    ],
)
def test_faulty_market_files(path, rest, cause):
    path.write_text("%%MatrixMarket matrix " + rest)
    with pytest.raises(ValueError, match=cause):
        load_channels(path)


def test_a_v4_header_that_claims_more_than_is_there(path):
    path.write_bytes(struct.pack("<5i2sd", 0, 9000, 9000, 0, 2, b"H", 1))
    with pytest.raises(ValueError, match="claims"):
        load_channels(path)
    path.write_bytes(struct.pack(">5i2s2d", 1000, 1, 2, 0, 2, b"H", 1, 2))
    assert_array_equal(load_channels(path).H, [[1, 2]])


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_a_workbook_with_titles_labels_and_a_sheet_of_notes(path, H):
    header = [None, "user", "Re 1", "Im 1", "Re 2", "Im 2", "Re 3", "Im 3"]
    rows = [[None, f"UE {at}", *row.view(float)] for at, row in enumerate(H)]
    write_workbook(path, notes=[["Measured in the hall"]], data=[["Run 4"], [], header, *rows])
    assert_allclose(load_channels(path).H, H, rtol=1e-15)


def test_parts_on_two_sheets(path, H):
    write_workbook(path, real=H.real.tolist(), imag=H.imag.tolist())
    with pytest.raises(ValueError, match="--var real --imag-var imag"):
        load_channels(path)
    assert_allclose(load_channels(path, var="real", imag_var="imag").H, H, rtol=1e-15)


def test_a_workbook_loses_no_cell_in_silence(path, monkeypatch):
    write_workbook(path, H=[[1.5, 2.5], ["=A1", "=B1"]])
    with pytest.raises(ValueError, match="cell A2 has a formula but no result"):
        load_channels(path)
    write_workbook(path, H=[[1.5, 2.5, 3.5], [1.5, 2.5]])
    with pytest.raises(ValueError, match=r"missing .* line 2, column 3"):
        load_channels(path)
    monkeypatch.setattr(xlsx, "MAX_TEXT_ENTRIES", 5)
    with pytest.raises(ValueError, match="past the limit of 5 entries"):
        load_channels(path)


@pytest.mark.parametrize("compression", [hdf5plugin.Zstd(), hdf5plugin.BZip2()])
def test_compressed_hdf5_in_a_process_that_has_no_filters_yet(path, compression):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=np.full((40, 30), 2.0), **compression)
    program = f"import comparison; print(comparison.load_channels({str(path)!r}).H.sum().real)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "2400.0"


def test_an_unknown_filter_is_named(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (2, 2), "f8", compression=300, allow_unknown_filter=True)
    with pytest.raises(ValueError, match="filter 300"):
        load_channels(path)


def test_julias_own_files_have_julias_axes(path, H):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.ascontiguousarray(H.T).view([("re", "<f8"), ("im", "<f8")])
    with path.open("r+b") as file:
        file.write(b"HDF5-based Julia Data Format, version 0.1.1")
    assert_array_equal(load_channels(path).H, H)


@pytest.mark.parametrize("word", ["true", "True"])
@pytest.mark.parametrize("fill", [None, np.int16(-1), np.int32(65535)])
def test_unsigned_netcdf(path, word, fill):
    counts = np.array([[1, 32769], [40000, 65534], [65535, 7]], dtype=np.uint16)
    with netcdf_file(path, "w") as file:
        file.createDimension("m", 3)
        file.createDimension("n", 2)
        variable = file.createVariable("H", "h", ("m", "n"))
        variable[:] = counts.view(np.int16)
        variable._Unsigned, variable.scale_factor = word, 0.5
        if fill is not None:
            variable._FillValue = fill
    expected = (counts[1:] if fill is None else counts[:2]) / 2  # 32769 is the default fill
    assert_array_equal(load_channels(path, drop_missing=True).H, expected)


def test_a_variable_shorter_than_its_unlimited_dimension_has_missing_users(path, H):
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file.create_dataset("user", (0,), "f4", maxshape=(None,)).make_scale()
        for name, rows in {"re": H.real, "im": H.imag[:3]}.items():
            file.create_dataset(name, data=rows, maxshape=(None, 3)).dims[0].attach_scale(
                file["user"]
            )
    with pytest.raises(ValueError, match=r"im has a missing .* row 3"):
        load_channels(path, var="re", imag_var="im")
    channels = load_channels(path, var="re", imag_var="im", pick_users="4,2,0", drop_missing=True)
    assert_array_equal(channels.H, H[[2, 0]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("start", "name"),
    [
        ("ARMA_MAT_TXT_FN008\n2 2\n", "Armadillo"),
        ("! a network analyser\n# GHz S RI R 50\n", "Touchstone"),
        ("% a\n@RELATION h\n@data\n", "ARFF"),
        ("A title\n%%MatrixMarket matrix array real general\n", "Matrix Market"),
        ("netcdf h {\n", "CDL"),
        ("%YAML:1.0\n", "YAML"),
        ('{"H":\n', "JSON"),
        ("<!DOCTYPE html>\n", "web page"),
    ],
)
def test_text_that_names_its_format_is_no_table(path, start, name, encoding):
    path.write_text(start + "1.5 2.5\n3.5 4.5\n", encoding)
    with pytest.raises(ValueError, match=name):
        load_channels(path)


def test_other_archives_are_refused_by_name(path):
    for member, name in {
        "content.xml": "OpenDocument",
        "a/data.pkl": "pickled",
        "H.csv": "zip",
    }.items():
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(member, "1,2")
        with pytest.raises(ValueError, match=name):
            load_channels(path)


def test_raw_binary_gets_two_lines_that_convert_it(path, H):
    H.astype(np.complex64).tofile(path)
    with pytest.raises(ValueError, match="raw binary") as refusal:
        load_channels(path)
    assert "damaged" not in str(refusal.value)
    recipe = textwrap.dedent(str(refusal.value).partition("\n")[2])
    exec(recipe, {"np": np, "users": 5, "antennas": 3})
    assert_array_equal(load_channels(f"{path}.npy").H, H.astype(np.complex64))


@pytest.mark.parametrize(
    "options",
    [
        {"axes": "users,antenas"},
        {"axes": 5},
        {"axes": "users,parts"},
        {"var": 3},
        {"pick_users": 1.5},
        {"pick_users": slice("a")},
        {"polar": "turns"},
        {"polar": "rad"},
    ],
)
def test_a_wrong_option_is_not_blamed_on_the_file(tmp_path, H, options):
    np.savez(tmp_path / "a.npz", H=H)
    with pytest.raises(ValueError, match=r"--|parts|slice") as refusal:
        load_channels(tmp_path / "a.npz", **options)
    assert "damaged" not in str(refusal.value)
    assert "cut short" not in str(refusal.value)
