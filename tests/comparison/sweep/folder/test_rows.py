import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison.sweep.folder.rows import COLUMNS, header_line, read_rows, row_line, short_text

HEADER = header_line()
ROW = dict.fromkeys(COLUMNS) | {
    **{"method": "m", "antennas": 4, "users": 2, "rf_chains": 2, "budget": "sum", "power": 0.1},
    **{"trial": 0, "status": "ok", "min_snr_db": -1 / 3, "seconds": 1e-7, "met_k": False},
}
TEXTS = st.one_of(st.text(), st.text("=+-@'\",;\t\n a1"))


@given(text=TEXTS)
def test_any_text_reads_back_and_starts_no_formula(tmp_path_factory, text):
    row = ROW | {"method": short_text(text) or "m", "reason": short_text(text) or None}
    path = tmp_path_factory.mktemp("rows") / "results.csv"
    path.write_bytes(HEADER + row_line(row))
    assert list(read_rows(path)) == [row]
    cells = next(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    assert not cells["method"].startswith(("=", "+", "-", "@"))
    assert not cells["reason"].startswith(("=", "+", "-", "@"))


def test_a_file_cut_at_any_byte_yields_only_whole_rows(tmp_path):
    line, path = row_line(ROW), tmp_path / "results.csv"
    for length in range(len(line)):
        path.write_bytes(HEADER + line + line[:length])
        assert list(read_rows(path)) == [ROW]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b\n", "line 1: these are not the columns"),
        (HEADER + b"a,b\n", "line 2: it has 2 cells"),
        (HEADER + row_line(ROW | {"status": "fine"}), "'fine' is not a status"),
        (HEADER + row_line(ROW | {"min_snr_db": None}), "min_snr_db is empty"),
        (HEADER + row_line(ROW | {"min_snr_db": float("nan")}), "not a finite number"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, content, message):
    (tmp_path / "results.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        list(read_rows(tmp_path / "results.csv"))
