import csv
import json
import os
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.io import loadmat, savemat

from comparison import draw_channel
from comparison.solutions import SavedSolution, load_solution, save_solution
from comparison.stored import FORMAT_VERSION
from fastsolvers import PerAntennaPower, PerSitePower, Problem, Solution, Stage, SumPower, solve

LOADABLE = [".json", ".npz", ".mat"]
# The files of version 1 in samples/ hold this beamformer, on this problem, with seed 7.
PROBLEM = Problem([[1, 2, 1j], [2j, 0, 1]], PerAntennaPower(1.0), rf_chains=2)
W = np.array([1, 0, 0.6 - 0.8j])
SETTINGS = {"method": "by hand", "channel": {"path": "Kanäle, =1+1 📡.mat"}, "noise": [1.0, 1.0]}


@pytest.fixture
def solution():
    history = (Stage(0.5, (1.0, -1.0), 3), Stage(0.0, (-1.0, -1.8), 2))
    return Solution.from_beamformer(
        PROBLEM, W, "converged", seconds=0.25, history=history, met_k=True, details={"starts": 4}
    )


@pytest.mark.parametrize("suffix", LOADABLE)
@pytest.mark.parametrize("w", [W, np.zeros(3)], ids=["ordinary", "no signal"])
def test_every_field_loads_back(tmp_path, solution, suffix, w):
    saved = SavedSolution.of(
        replace(solution, w=w, user_snr=PROBLEM.snr(w)),
        settings=SETTINGS,
        seed=2**70,
        bound=4.5,
        antennas_in_file=2 * np.flatnonzero(w),
        users_in_file=np.array([9, 4]),
    )
    save_solution(tmp_path / f"a{suffix}", saved)
    loaded = load_solution(tmp_path / f"a{suffix}")
    for field in fields(saved):
        assert_equal(getattr(loaded, field.name), getattr(saved, field.name), field.name)


@pytest.mark.parametrize("suffix", LOADABLE)
def test_a_stored_sample_of_version_2_loads(suffix, tmp_path):
    sample = Path(__file__).parent / "samples" / f"version2{suffix}"
    loaded = load_solution(sample)
    problem = Problem(draw_channel(6, 4, "rayleigh", seed=1), SumPower(10), groups=2)
    assert (loaded.group_labels, loaded.groups.tolist()) == (("news", "sport"), [0, 1, 0, 1])
    assert_allclose(loaded.user_snr, problem.snr(loaded.w))
    save_solution(tmp_path / "a.csv", loaded)
    pd.testing.assert_frame_equal(
        *map(pd.read_csv, (tmp_path / "a.csv", sample.with_suffix(".csv")))
    )


@pytest.mark.parametrize("suffix", LOADABLE)
def test_a_stored_sample_of_version_3_loads(suffix, tmp_path):
    sample = Path(__file__).parent / "samples" / f"version3{suffix}"
    loaded = load_solution(sample)
    H = draw_channel(4, 12, "rayleigh", seed=1).reshape(2, 3, 2, 4)
    problem = Problem.wideband(H, PerSitePower(1.0, ["roof", "=mast"] * 2), active_sites=1)
    assert_allclose(loaded.user_snr, problem.snr(loaded.w))
    assert (loaded.sites.tolist(), loaded.site_labels) == ([0, 1, 0, 1], ("roof", "=mast"))
    assert (loaded.sites_in_use, loaded.n_subcarriers, loaded.n_rows) == (("=mast",), 3, 2)
    assert loaded.subcarriers_in_file.tolist() == [1, 2, 5]
    save_solution(tmp_path / "a.csv", loaded)
    table = pd.read_csv(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(table, pd.read_csv(sample.with_suffix(".csv")))
    assert_allclose(table.w_real, loaded.w.real[table.antenna, table.subcarrier])
    assert set(table.site_label[table.selected == 1]) == {"'=mast"}


def test_matlab_counts_sites_and_subcarriers_from_1(tmp_path):
    loaded = load_solution(Path(__file__).parent / "samples/version3.json")
    save_solution(tmp_path / "a.mat", loaded)
    matlab = loadmat(tmp_path / "a.mat", squeeze_me=True)
    assert matlab["sites"].tolist() == [1, 2, 1, 2]
    assert matlab["subcarriers_in_file"].tolist() == [2, 3, 6]
    assert "users x subcarriers x receive x antennas" in matlab["note"]


@pytest.mark.parametrize("suffix", LOADABLE)
def test_a_stored_sample_of_version_1_loads(suffix):
    loaded = load_solution(Path(__file__).parent / "samples" / f"version1{suffix}")
    assert_array_equal(loaded.w, W)
    assert_allclose(loaded.user_snr, [3.6, 1.8])
    assert (loaded.antennas.tolist(), loaded.seed, loaded.settings) == ([0, 2], 7, SETTINGS)


def test_the_csv_keeps_the_columns_of_its_stored_sample(tmp_path, solution):
    save_solution(tmp_path / "a.csv", solution, settings=SETTINGS, seed=7)
    table = pd.read_csv(tmp_path / "a.csv")
    sample = pd.read_csv(Path(__file__).parent / "samples" / "version1.csv")
    pd.testing.assert_frame_equal(
        table.iloc[:, :-3].drop(columns="written_by"), sample.drop(columns="written_by")
    )
    assert list(table.columns[-3:]) == ["bound_from", "search_status", "search_min_snr"]
    assert_allclose(table.w_real + 1j * table.w_imag, W)
    assert table.antenna[table.selected == 1].tolist() == [0, 2]
    assert json.loads(table.settings[0]) == SETTINGS


def test_no_csv_cell_is_a_formula(tmp_path, solution):
    save_solution(tmp_path / "a.csv", replace(solution, status="=1+1"), settings=SETTINGS)
    with open(tmp_path / "a.csv", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)


def test_numpy_counts_from_0_and_matlab_from_1(tmp_path, solution):
    save_solution(tmp_path / "a.npz", solution, seed=7)
    save_solution(tmp_path / "a.mat", solution, seed=7)
    with np.load(tmp_path / "a.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    matlab = loadmat(tmp_path / "a.mat")
    assert arrays["antennas"].tolist() == [0, 2]
    assert matlab["antennas"].tolist() == [[1], [3]]
    assert "numbered from 1" in matlab["note"][0]
    assert_allclose(np.abs(PROBLEM.H @ matlab["w"]) ** 2, matlab["user_snr"])
    assert matlab["seed"] == arrays["seed"] == 7


def test_a_failed_write_leaves_the_earlier_file(tmp_path, solution, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"a\.json: No space left"):
        save_solution(tmp_path / "a.json", solution)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": FORMAT_VERSION + 1}, "upgrade beamselect"),
        ({"format": "other"}, "not a solution file"),
        ({"w_imag": [0.0]}, "one entry for each antenna"),
        ({"min_snr": 99.0}, "changed after it was written"),
    ],
)
def test_a_foreign_or_edited_file_is_refused(tmp_path, solution, change, cause):
    path = tmp_path / "a.json"
    save_solution(path, solution)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=cause):
        load_solution(path)


@pytest.mark.parametrize("suffix", LOADABLE)
def test_a_cut_file_is_refused(tmp_path, solution, suffix):
    path = tmp_path / f"a{suffix}"
    save_solution(path, solution)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="cut short"):
        load_solution(path)


def test_other_files_are_told_from_solutions(tmp_path, solution):
    savemat(tmp_path / "H.mat", {"H": PROBLEM.H})
    save_solution(tmp_path / "a.csv", solution)
    (tmp_path / "notes.txt").write_text("some words\n")
    causes = {"H.mat": "not a solution", "notes.txt": "not a solution", "a.csv": "not load back"}
    for name, cause in (causes | {"none.json": "no such file"}).items():
        with pytest.raises(ValueError, match=cause):
            load_solution(tmp_path / name)


@pytest.mark.parametrize("subcarriers", [1, 3])
def test_a_bands_columns_are_stored_as_subcarriers_without_the_problem(subcarriers, tmp_path):
    band = Problem.wideband(np.arange(1, 1 + 4 * subcarriers).reshape(2, -1, 2), SumPower(1.0))
    save_solution(tmp_path / "band.json", solve(band))
    record = json.loads((tmp_path / "band.json").read_text())
    assert (record["n_subcarriers"], "n_groups" in record) == (subcarriers, False)


@pytest.mark.parametrize("suffix", LOADABLE)
def test_a_stored_sample_of_the_newest_version_loads(suffix, tmp_path):
    sample = Path(__file__).parent / "samples" / f"version{FORMAT_VERSION}{suffix}"
    loaded = load_solution(sample)
    snr = np.abs(draw_channel(4, 3, "rayleigh", seed=1) @ loaded.w) ** 2
    assert (loaded.min_snr, loaded.unserved) == (pytest.approx(np.median(snr)), (snr.argmin(),))
    assert (loaded.phase_bits, loaded.phase_indices.tolist()) == (2, [0, -1, 1, 3])
    assert_equal(loaded.details["steps"], np.array([[1j, np.inf]]))
    assert loaded.trace.min_snr[-1] == loaded.min_snr
    save_solution(tmp_path / "a.csv", loaded)
    assert (tmp_path / "a.csv").read_text() == sample.with_suffix(".csv").read_text()
