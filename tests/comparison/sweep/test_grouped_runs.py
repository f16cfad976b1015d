"""Groups through a study, its folder, its report, and out to a file and back."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from comparison import Study, export_run, load_run, load_study, run_study, score_run, write_report
from comparison.commands.app import app
from comparison.methods import METHOD_NAMES, methods_serving
from comparison.sweep import MethodEntry
from comparison.sweep.folder.bounds import tightest_bounds
from comparison.sweep.running.judging import judged_outcome
from fastsolvers import Feature

SAMPLES = Path(__file__).parent / "samples"
NAMES = ["<b>news</b>", "=1+1", "=1+1", "<b>news</b>"]
COLUMNS = [0, 1, 1, 0]
SIZES = {"antennas": 5, "users": 4, "rf_chains": 3, "antenna_power": 2, "noise": 0.5, "trials": 2}

SEVERAL_GROUPS = ("direct", "direct-fast", "direct-thorough", "sca-clarabel", "sca-scs", "sdr")


def sinr_db(H, w, columns=COLUMNS, noise=0.5):
    powers = np.abs(H @ w) ** 2
    own = powers[np.arange(len(H)), columns]
    return 10 * np.log10(np.min(own / (powers.sum(axis=1) - own + noise)))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    study = Study(methods=["direct-fast", "direct"], groups=NAMES, bound=True, **SIZES)
    return run_study(study, tmp_path_factory.mktemp("grouped"))


def test_rows_hold_the_sinr_of_the_stored_matrix_under_an_unproven_bound(run):
    rows = run.rows.merge(tightest_bounds(run).drop(columns="source")).to_dict("records")
    assert len(rows) == 4
    for row in rows:
        w = run.beamformer(row)
        assert row["min_snr_db"] == pytest.approx(sinr_db(run.problem(row).H, w))
        assert row["active_antennas"] == np.count_nonzero(w.any(axis=1)) == 3
        assert row["budget_used"] == pytest.approx((np.abs(w) ** 2).sum(axis=1).max() / 2)
        assert row["bound_db"] > row["min_snr_db"] + 0.01
        assert not row["proven"]


@pytest.mark.parametrize(
    ("w", "status"),
    [
        (np.ones(5), "infeasible"),
        (np.ones((5, 2)), "infeasible"),
        (np.outer([1.1, 0, 0, 0, 0], [1, 1]), "infeasible"),  # each entry is within the limit
        (np.outer([1, 0, 0, 0, 0], [1, 0]), "no_signal"),
        (np.outer([1, 1, 1, 0, 0], [1, 1]), "ok"),
    ],
)
def test_antennas_and_their_limits_are_shared_by_the_groups(w, status):
    study = Study(groups=2, **SIZES)
    job = study.job(MethodEntry("any"), study.all_cases[0], 0)
    assert judged_outcome(job, SimpleNamespace(w=w)).row["status"] == status


def test_the_report_says_sinr_and_keeps_names_as_text(run, tmp_path):
    report = write_report(run, tmp_path)
    page = report.page.read_text("utf-8")
    assert "Min SINR (dB)" in report.tables[0].header
    assert "G = 2" in report.tables[0].caption
    assert "&lt;b&gt;news" in page
    assert "<b>news" not in page
    assert " SNR" not in page


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_exported_answers_score_the_same(run, tmp_path, kind):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    (path,) = export_run(folder, tmp_path, kind)
    load, save = (loadmat, savemat) if kind == "mat" else (np.load, lambda p, v: np.savez(p, **v))
    held = {name: value for name, value in load(path).items() if not name.startswith("__")}
    columns = held["groups"].ravel().astype(int) - (kind == "mat")
    assert [np.ravel(held["group_labels"].ravel()[g])[0] for g in columns] == NAMES
    levels = [sinr_db(H, w, columns) for H, w in zip(held["H"], held["w_direct"], strict=True)]
    save(path, held | {"w": held["w_direct"][:, :, 0]})
    with pytest.raises(ValueError, match="trials × antennas × groups"):
        score_run(folder, path, "mine")
    save(path, held | {"w": held["w_direct"]})
    rows = score_run(folder, path, "mine").rows
    assert list(rows["min_snr_db"][rows["method"] == "mine"]) == pytest.approx(levels)
    other = run_study(Study(groups=2, **SIZES), tmp_path / "other")
    with pytest.raises(ValueError, match="another run"):
        score_run(other, path, "mine")


def test_the_stored_samples_open_score_and_extend(tmp_path):
    folder = shutil.copytree(SAMPLES / "run_v2_groups", tmp_path / "run")
    answered = Path(__file__).parents[1] / "exchange" / "samples" / "answered_v2.mat"
    assert set(score_run(folder, answered, "mine").rows["status"]) == {"ok"}
    study = Study(methods=["direct-fast"], groups=NAMES, **SIZES | {"trials": 3})
    run = run_study(study, folder)
    assert len(run.rows) == 5
    for row in run.rows.to_dict("records"):
        assert row["min_snr_db"] == pytest.approx(sinr_db(run.problem(row).H, run.beamformer(row)))
    for groups in (None, 2):
        with pytest.raises(ValueError, match=r"other settings: groups is \["):
            run_study(replace(study, groups=groups), folder)


def test_a_run_without_groups_does_not_mention_them(tmp_path):
    run_study(Study(**SIZES), tmp_path)
    assert "groups" not in json.loads((tmp_path / "manifest.json").read_text())["study"]
    assert load_run(tmp_path).study.groups is None


def test_a_study_file_finds_its_groups_beside_it(tmp_path):
    (tmp_path / "users.csv").write_text("id,service\n0,a\n1,b\n")
    text = 'antennas = 3\nusers = 2\nsum_power = 1\ngroups = "users.csv:service"\n'
    (tmp_path / "study.toml").write_text(text)
    assert load_study(tmp_path / "study.toml").groups == ("a", "b")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"groups": [1, 2]}, "groups has 2 values but a case has 4 users"),
        ({"groups": 5}, "5 groups, but a case has 4 users"),
        ({"groups": NAMES, "channels": np.ones((6, 5))}, "draws 4 of the 6 users, so groups"),
    ],
)
def test_groups_that_do_not_fit_a_case(settings, message):
    with pytest.raises(ValueError, match=message):
        Study(**SIZES | settings)


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_exactly_the_other_methods_refuse_before_a_folder_is_made(name, tmp_path):
    if name in SEVERAL_GROUPS:
        assert name in methods_serving({Feature.GROUPS})
        return
    line = f"compare -n 5 -m 4 --sum-power 1 --groups 3 --methods direct,{name} --out".split()
    result = CliRunner().invoke(app, [*line, str(tmp_path / "run")])
    assert result.exit_code == 2
    assert result.output.startswith(f"Error: {name}")
    assert "serves one group only. The methods that serve this problem are" in result.output
    assert all(other in result.output for other in SEVERAL_GROUPS)
    assert not (tmp_path / "run").exists()
