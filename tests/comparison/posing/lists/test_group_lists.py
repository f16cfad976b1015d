from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from comparison import draw_channel, load_channels
from comparison.posing.lists.labels import parse_groups, parse_sites

NAMES = ("news", "late sport", "news")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3", 3),
        ("0,1,0", (0, 1, 0)),
        ("[2 1 2]", (2, 1, 2)),
        ("2; 1; 10", (2, 1, 10)),
        ("news, late sport,news", NAMES),
        ('"a,b",7', ("a,b", "7")),
    ],
)
def test_typed_groups(text, expected):
    assert parse_groups(text) == expected


@given(st.lists(st.integers(-9, 9), min_size=2))
def test_a_typed_list_of_numbers_reads_back(labels):
    assert parse_groups(",".join(map(str, labels))) == tuple(labels)


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("2\n", "", 2),
        ("1.000e+00\n2.000e+00\n", "", (1, 2)),
        ("service\r\n1\r\n2\r\n", "", (1, 2)),
        ("# a comment\nnews\nlate sport\nnews\n", "", NAMES),
        ("Group\nnews\nlate sport\nnews\n", "", NAMES),
        ("news,late sport,news", "", NAMES),
        ("id;W\n1;news\n2;late sport\n3;news\n", ":W", NAMES),
    ],
)
def test_text_files(content, column, expected):
    Path("g.txt").write_text(content, encoding="utf-8-sig")
    assert parse_groups(f"g.txt{column}") == expected


def test_variables_of_numbers_and_names():
    savemat("s.mat", {"G": 2.0, "W": [[1.0], [2.0]], "names": np.array(NAMES, dtype=object)})
    np.savez("s.npz", names=NAMES, H=np.ones((2, 2)))
    np.save("s.npy", NAMES)
    assert [parse_groups(text) for text in ("s.mat:G", "s.mat:W")] == [2, (1, 2)]
    assert {parse_groups(text) for text in ("s.mat:names", "s.npz:names", "s.npy")} == {NAMES}
    with pytest.raises(ValueError, match=r"--groups: .*H is a matrix"):
        parse_groups("s.npz:H")


def test_a_path_may_hold_a_drive_letter_and_commas(tmp_path):
    path = tmp_path / ("a,b.mat" if tmp_path.drive else r"C:\data\a,b.mat")
    savemat(path, {"g": [1, 2, 1]})
    assert parse_groups(str(path)) == parse_groups(f"{path}:g") == (1, 2, 1)


def test_a_list_follows_picked_and_dropped_users():
    H = draw_channel(3, 6)
    H[2] = 0
    np.save("H.npy", H)
    channels = load_channels("H.npy", pick_users="1:5", drop_zero=True)
    for text in ("a,b,c,d,e,f", "b,c,d,e", "b,d,e", "b,,d,e"):
        assert parse_groups(text, channels) == ("b", "d", "e")
    with pytest.raises(ValueError, match=r"5 values but there are 3 users \(6 in the file\)"):
        parse_groups("1,2,1,2,1", channels)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("0", "1 or more"),
        ("2.5", "whole"),
        (True, "1 or more"),
        ([], "empty"),
        ("", "neither a count"),
        (r"C:\missing\g.mat:g", "nor a file that exists"),
        ("1,,2", "user 1 has ''"),
        ("1,1.5", "user 1 has 1.5"),
        ("a\x1b[0m,b", "not text"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(ValueError, match=message):
        parse_groups(groups)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("site,\n2,\n2,\n7,\n", ""),
        ("```csv\nsite\n2\n2\n7\n```\n", ""),
        ("ANTENNA;SITE\n0;2\n1;2\n2;7\n;\n;\n", ":site"),
    ],
)
def test_sites_as_spreadsheets_save_them(tmp_path, text, column):
    (tmp_path / "sites.csv").write_text(text)
    assert parse_sites(f"{tmp_path / 'sites.csv'}{column}") == (2, 2, 7)
