"""Tables with several columns of labels, and remedies that lead somewhere."""

import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from comparison.channels import ChannelWarning, load_channels

H = np.random.default_rng(0).normal(size=(3, 3, 4, 2)) @ [1, 1j]
HEADER = "<Rx Point>,<Rx Element>," + ",".join(f"<Tx {n} real>,<Tx {n} imag>" for n in range(1, 5))
SIZES = [(1, 1), (1, 2), (1, 3), (3, 1), (2, 2), (3, 3)]


def write(path, points, elements, header=""):
    rows = [
        ",".join(map(str, [point + 1, element + 1, *H[point, element].view(float)]))
        for point, element in itertools.product(range(points), range(elements))
    ]
    path.write_text("\n".join([header, *rows, ""]))
    return path


@pytest.mark.parametrize("labels", [None, "index"])
@pytest.mark.parametrize("header", [HEADER, f"# H matrix\n# {HEADER}"])
@pytest.mark.parametrize(("points", "elements"), SIZES)
def test_insites_points_and_elements_are_axes(tmp_path, points, elements, header, labels):
    path = write(tmp_path / "a.csv", points, elements, header)
    axes = ["users"] * (points > 1) + ["receive"] * (elements > 1 or points == 1) + ["antennas"]
    read = load_channels(path, axes=axes, labels=labels).H
    assert_array_equal(read.reshape(points, elements, 4), H[:points, :elements])


def test_tabs_and_labels_as_numpy_writes_them(tmp_path):
    table = np.hstack([[[1, 1], [1, 2]], H[0, :2].view(float)])
    header = HEADER.replace(",", "\t")
    np.savetxt(tmp_path / "a.txt", table, delimiter="\t", header=header, comments="")
    assert_array_equal(load_channels(tmp_path / "a.txt", axes="receive,antennas").H, H[:1, :2])


def test_points_with_different_elements_are_not_merged(tmp_path):
    path = write(tmp_path / "a.csv", 2, 2, HEADER)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(ValueError, match="not every Rx element"):
        load_channels(path, axes="receive,antennas")


@pytest.mark.parametrize("given", [None, "index"])
@pytest.mark.parametrize(("points", "elements"), SIZES[1:])
def test_with_no_header_the_remedy_reads_the_file_in_one_step(tmp_path, points, elements, given):
    path, axes = write(tmp_path / "a.csv", points, elements), "users,antennas,parts"
    with pytest.raises(ValueError, match="--labels index:2") as refusal:
        load_channels(path, axes=axes, labels=given)
    remedy = re.search(r"--labels (\w+:\d)", str(refusal.value))[1]
    read = load_channels(path, axes=axes, labels=remedy).H
    assert_array_equal(read, H[:points, :elements].reshape(-1, 4))


def test_a_constant_column_after_the_labels_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("1,1,0.5+2i\n2,1,1.5-1i\n3,1,0.25+1i\n")
    with pytest.warns(ChannelWarning, match="--labels index:2"):
        assert load_channels(tmp_path / "a.csv", labels="index").shape == (3, 2)
    assert not load_channels(tmp_path / "a.csv", labels="index:1").warnings
    with pytest.raises(ValueError, match="no column left"):
        load_channels(tmp_path / "a.csv", labels="index:3")
