"""Each setting beyond sizes and power is a column, resumes, and reaches the exports."""

import json
import pickle
import shutil
import sys
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import Study, draw_channel, export_run, load_run, load_study, run_study, score_run
from comparison.commands.app import app
from fastsolvers import Direct, PerAntennaPower

SAMPLES = Path(__file__).parent / "samples"
SIZES = {"antennas": 6, "users": 4, "rf_chains": 3, "trials": 2}
MINE = "toy_methods:SumOfRows"


def study(**settings):
    return Study(**{"methods": [MINE], "sum_power": 2, **SIZES} | settings)


@pytest.mark.filterwarnings("ignore:.*conjugate of w")  # the toy method is that poor
@pytest.mark.parametrize(
    ("settings", "column", "values"),
    [
        ({"served_users": [2, "70%"]}, "served_users", [2, 3]),
        ({"phase_bits": [1, "inf"]}, "phase_bits", [1, np.inf]),
        ({"protected": 2, "interference_limit": [0, "20dBm"]}, "interference_limit", [0, 0.1]),
        ({"antenna_power": [0.1, 1]}, "antenna_power", [0.1, 1]),
        ({"csi_error": [0, 0.1]}, "csi_error", [0, 0.1]),
        ({"target_snr": ["-40dB", "-30dB"], "sum_power": ()}, "target_snr", [1e-4, 1e-3]),
    ],
)
def test_a_swept_setting_is_stored_resumed_exported_and_scored(settings, column, values, tmp_path):
    asked = study(**settings)
    run_study(replace(asked, **{column: getattr(asked, column)[0]}, trials=1), tmp_path / "run")
    run = run_study(asked, tmp_path / "run")
    assert (run.manifest["format_version"], run.manifest["starts"][-1]["runs_left"]) == (4, 3)
    assert list(run.rows[column].unique()) == pytest.approx(values)
    assert set(run.rows["status"]) == {"ok"}
    assert run.study.all_cases == pickle.loads(pickle.dumps(asked.all_cases))
    json.loads((run.folder / "manifest.json").read_text(), parse_constant=pytest.fail)
    with pytest.raises(ValueError, match="other settings"):
        run_study(study(), run.folder)

    plain = study()
    for row in run.rows.to_dict("records"):
        assert np.array_equal(run.problem(row).H, plain.problem(plain.all_cases[0], row["trial"]).H)
    paths = export_run(run, tmp_path / "out", "npz")
    for path, value in zip(paths, values, strict=True):
        variables = dict(np.load(path))
        assert variables[column] == pytest.approx(value)
        np.savez(path, **variables, w=variables["w_toy_methods_SumOfRows"])
    snrs = score_run(run, paths, "again").rows.groupby("method")["min_snr_db"].apply(list)
    assert snrs["again"] == pytest.approx(snrs[MINE])


def test_methods_get_an_estimate_and_are_judged_on_the_true_channel(tmp_path):
    gains = np.array([1e-5, 1, 1e3])[:, None]
    asked = study(
        channels=gains * draw_channel(4000, 3), antennas=(), users=(), csi_error=[0.01, 0.09]
    )
    truth = asked.problem(asked.all_cases[0], 0).H
    small, large = (asked.problem(case, 0, estimated=True).H - truth for case in asked.all_cases)
    assert large == pytest.approx(3 * small, rel=1e-6)
    share = np.mean(abs(small) ** 2, axis=1) / np.mean(abs(truth) ** 2, axis=1)
    assert share == pytest.approx(0.01, rel=0.06)

    run = run_study(study(csi_error=[0, 1], traces=True), tmp_path)
    for row in run.rows.to_dict("records"):
        w, problem = run.beamformer(row), run.problem(row)
        assert row["min_snr_db"] == pytest.approx(20 * np.log10(abs(problem.H @ w).min()))
        on_truth = problem.nearest_feasible(problem.H.conj().sum(axis=0))
        assert np.allclose(w, on_truth) == (row["csi_error"] == 0)
        # A bound that was worked out on the estimate does not hold for the true channel.
        trace = run.trace(row)
        assert np.isnan([row["bound"], trace.bound[-1]]).tolist() == [row["csi_error"] > 0] * 2
        assert trace.min_snr[0] == pytest.approx(problem.min_snr(problem.nearest_feasible([1] * 6)))


def test_the_least_power_of_one_user_is_the_target_over_its_gain(tmp_path):
    asked = study(users=1, rf_chains=6, target_snr=["0dB", "60dB"], methods=["direct-fast"])
    run = run_study(asked, tmp_path)
    for row in run.rows.to_dict("records"):
        needed = row["target_snr"] / np.linalg.norm(run.problem(row).H) ** 2
        if needed <= 2:
            assert (row["target_met"], row["least_power"]) == (True, pytest.approx(needed))
        else:
            assert (row["status"], row["target_met"]) == ("infeasible", False)
            assert np.isnan(row["least_power"])
    assert run.rows["target_met"].sum() == 2


def test_a_swept_option_is_a_column_and_an_array_in_details_is_stored_whole(tmp_path):
    swept = {"name": MINE, "label": "mine", "sweep": {"tilt": [0.1, 0.3]}}
    run_study(study(methods=[swept | {"sweep": {"tilt": [0.3]}}, MINE]), tmp_path)
    run = run_study(study(methods=[swept]), tmp_path)
    assert run.manifest["starts"][-1]["runs_left"] == 2
    assert run.rows["tilt"].fillna(0).tolist() == [0.1, 0.1, 0.3, 0.3, 0, 0]
    assert np.array_equal(run.details(run.rows.iloc[0])["tilts"], np.full((40, 50), 0.1j))


def test_protected_rows_of_a_given_channel_are_not_users(tmp_path):
    H = draw_channel(6, 5)
    asked = study(
        channels=H, antennas=[4, 6], users=(), protected_users="0,3", interference_limits=[0, 1]
    )
    run = run_study(asked, tmp_path)
    problem = load_run(tmp_path).problem(run.rows.iloc[0])
    assert np.array_equal(problem.H, H[[1, 2, 4], :4])
    assert np.array_equal(problem.caps[0].G[:, 0], H[[0, 3], :4])
    assert problem.caps[0].limits.tolist() == [0, 1]


def test_a_second_budget_is_a_cap():
    asked = study(antenna_limits=[1, 2, 3, 4, 5, 6])
    assert asked.problem(asked.all_cases[0], 0).caps == (PerAntennaPower([1, 2, 3, 4, 5, 6]),)


REGROUPED = {
    "channels": np.arange(1, 49).reshape(3, 16) * (1 + 1j),
    "antennas": [8, 16],
    "sites": 4,
    "site_limits": [1, 2, 3, 4],
    "methods": ["direct-fast"],
}


def test_a_smaller_case_keeps_its_antennas_sites_and_limits(tmp_path):
    run = run_study(Study(**REGROUPED), tmp_path)
    power = run.problem(run.rows.iloc[0]).power
    assert (power.sites.tolist(), power.limits.tolist()) == ([0] * 4 + [1] * 4, [1, 2])
    assert (run.rows["power"].tolist(), run.manifest["format_version"]) == ([1.5, 2.5], 4)


def test_a_stored_run_that_regrouped_its_sites_keeps_doing_so(tmp_path):
    folder = shutil.copytree(SAMPLES / "run_v3_regrouped", tmp_path / "run")
    run = run_study(Study(**REGROUPED, trials=2), folder)
    assert (len(run.rows), run.manifest["format_version"]) == (4, 3)
    for row in run.rows.query("antennas == 8").to_dict("records"):
        assert run.problem(row).power.sites.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
        assert run.problem(row).load(run.beamformer(row)) == pytest.approx(1)


def test_the_stored_samples_of_version_4_open_and_extend(tmp_path):
    folder = shutil.copytree(SAMPLES / "run_v4", tmp_path / "run")
    stored = load_run(folder)
    assert stored.trace(stored.rows.iloc[0]).iterations[0] == 3
    run = run_study(load_study(SAMPLES / "study_v4.toml", trials=2), folder)
    assert len(run.rows) == 2 * len(stored.rows) == 8
    for row in stored.rows.to_dict("records"):
        snr = run.problem(row).min_snr(run.beamformer(row))
        assert 10 * np.log10(snr) == pytest.approx(row["min_snr_db"])
    scored = score_run(run, SAMPLES.parents[1] / "exchange/samples/answered_v4.mat", "mine").rows
    assert scored.query("method == 'mine'")["status"].tolist() == ["ok"]


CELL = """
from fastsolvers import Solution
def start(problem):
    return problem.H[{user}].conj()
class Mine:
    def __init__(self, scale=1.0):
        self.scale = scale
    def solve(self, problem, seed=0):
        w = self.scale * problem.nearest_feasible(start(problem))
        return Solution.from_beamformer(problem, w)
"""


@pytest.mark.parametrize("as_object", [True, False])
def test_code_from_a_notebook_runs_and_its_change_is_told(as_object, tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "__main__", notebook := types.ModuleType("__main__"))
    for trials, (blank_lines, user) in enumerate([(0, 0), (3, 0), (3, 1)], start=1):
        exec("\n" * blank_lines + CELL.format(user=user), vars(notebook))
        mine = notebook.Mine() if as_object else {"name": "__main__:Mine", "label": "Mine"}
        run = run_study(study(methods=[Direct("fast"), mine], trials=trials), tmp_path)
        assert ("The code of Mine has changed" in caplog.text) == (user == 1)
    assert run.rows.groupby("method")["status"].apply(list).to_dict() == {
        "Mine": ["ok"] * 3,
        "direct-fast": ["ok"] * 3,
    }
    if as_object:
        with pytest.raises(ValueError, match=r"Mine\(scale=1.0\) there and Mine\(scale=0.5\) here"):
            run_study(study(methods=[notebook.Mine(0.5)]), tmp_path)


def test_compare_says_how_it_read_a_list_and_which_method_will_fail(tmp_path, caplog):
    flags = "compare -n 3 -m 2 --antenna-power 1,2,3 --trials 1 --methods mu-sla --out"
    result = CliRunner().invoke(app, [*flags.split(), str(tmp_path)])
    assert "--antenna-power sweeps over its 3 values" in result.stderr
    assert "mu-sla does not serve per-antenna power, so its runs will fail" in caplog.text
