from pathlib import Path

import pytest

from comparison.benchmarks import versions
from comparison.benchmarks.results import Extent

# A version without solve_batch, which takes 10 ms to reach −100 dB.
OTHER = """
import time, types
Problem = Direct = PerAntennaPower = lambda *arguments: None
def solve(problem, method):
    time.sleep(0.01)
    return types.SimpleNamespace(min_snr_db=-100.0)
"""


def test_the_other_side_runs_the_given_version(tmp_path, monkeypatch):
    (tmp_path / "fastsolvers").mkdir()
    (tmp_path / "fastsolvers/__init__.py").write_text(OTHER)
    cases = [versions._Case((6, 4, 2), "PerAntennaPower", "fast", n, 200, 2) for n in range(3)]
    monkeypatch.setattr(versions, "_CASES", cases)
    *against, threads = versions.against_a_version(Extent(quick=True, against=tmp_path)).rows
    for row in against:
        assert row["other's ms"] >= 10
        assert row["times faster"] == pytest.approx(row["other's ms"] / row["ms"])
        assert float(row["dB better"].split()[0]) == pytest.approx(100, abs=15)
    assert threads["dB better"] == "0.000 ± 0.000"


def test_a_path_without_a_version_is_refused():
    with pytest.raises(ValueError, match="folder that holds fastsolvers"):
        versions.against_a_version(Extent(against=Path(__file__).parent))
