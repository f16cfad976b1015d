import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from baselines import sdr_bound
from comparison import load_run, run_study
from comparison.commands.app import app
from comparison.reproduction import catalogue
from comparison.reproduction.catalogue import chosen_figures, packaged_study
from comparison.reproduction.verdicts import SETTINGS

OLD_BOUNDS = Path(__file__).parent / "samples/bounds_v1.json"
SMALL = """
title = "small"
antennas = 5
users = 4
rf_chains = [2, 5]
sum_power = 1
trials = {trials}
methods = [{methods}]
"""


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)])


@pytest.fixture
def small_studies(tmp_path, monkeypatch):
    tuned = '{ name = "sca-admm", options = { max_bisection_steps = 3 } }, "direct-fast"'
    for name, trials, methods in [
        ("traditional", 3, tuned),
        ("massive", 3, tuned),
        ("traditional_slow", 2, '"sca-paper-mirror-prox"'),
        ("massive_slow", 2, '"sca-paper-mirror-prox"'),
    ]:
        (tmp_path / f"{name}.toml").write_text(SMALL.format(trials=trials, methods=methods))
    monkeypatch.setattr(catalogue, "STUDIES", tmp_path)
    return tmp_path / "out"


def test_tables_hold_the_means_of_the_runs_and_the_page_states_the_counts(small_studies):
    out = small_studies
    (out / "runs").mkdir(parents=True)
    shutil.copy(OLD_BOUNDS, out / "runs/bounds.json")
    assert reproduce(1, "--out", out).exit_code == 0
    assert (out / "runs/bounds.json").read_bytes() == OLD_BOUNDS.read_bytes()
    table, run = pd.read_csv(out / "fig1_snr_n10.csv"), load_run(out / "runs/traditional")
    drawn = table.query("rf_chains == 2").set_index(["panel", "method"])["min_snr_db"]
    rows = run.rows.query("method == 'direct-fast' and rf_chains == 2")
    assert drawn["tuned", "direct-fast"] == pytest.approx(rows["min_snr_db"].mean(), abs=1e-4)
    assert drawn["shared", "direct-fast"] == pytest.approx(rows["min_snr_db"][:2].mean(), abs=1e-4)
    ceilings = [sdr_bound(run.problem(row)) for row in rows.to_dict("records")]
    assert drawn["tuned", "upper bound"] == pytest.approx(
        np.mean(10 * np.log10(ceilings)), abs=1e-4
    )

    assert reproduce("fig3", "--quick", "--out", out).exit_code == 0
    _, first, third = (out / "README.md").read_text(encoding="utf-8").split("\n## ")
    assert "(a) 3 trials. (b) The first 2 of them" in first
    assert ("ROUGH" in first, "ROUGH" in third, "0.001" in third) == (False, True, True)
    assert pd.read_csv(out / "fig3_steps_n200.csv")["rough"].all()
    assert (out / "fig3_steps_n200.pdf").read_bytes().startswith(b"%PDF")


def test_our_collapse_figure_runs_from_all_antennas_to_none_and_spares_a_users_readme(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert reproduce("collapse", "--quick", "--out", tmp_path).exit_code == 0
    ends = pd.read_csv(tmp_path / "collapse.csv").groupby(["antennas", "channel"])["active"]
    assert ends.first().tolist() == [10] * 4 + [200] * 4
    assert not ends.last().any()
    assert (tmp_path / "README.md").read_text() == "mine"


@pytest.mark.parametrize("name", SETTINGS)
def test_the_slow_methods_get_the_tuned_ones_first_trials_and_the_papers_parameters(name):
    tuned, slow = (packaged_study(name + end, False, None, None) for end in ("", "_slow"))
    assert set(slow.all_cases) <= set(tuned.all_cases)
    assert np.array_equal(*(study.problem(slow.all_cases[0], 1).H for study in (tuned, slow)))
    printed = [entry.options for entry in slow.entries if "paper" in entry.name]
    bracket = [0, 1 if name == "traditional" else 2]
    assert [(each["bracket"], each["max_sca_steps"]) for each in printed] == [(bracket, 15)] * 2
    assert tuned.trials == 100
    assert packaged_study(f"{name}_slow", False, 2, 5).trials == 2


def test_the_bounds_are_no_looser_than_those_of_a_version_1_file(tmp_path):
    study = packaged_study("traditional", False, 1, None)
    run = run_study(replace(study, methods=(), rf_chains=[2, 10], bound=1), tmp_path)
    stored = list(json.loads(OLD_BOUNDS.read_text())["bounds_db"].values())
    assert np.all(10 * np.log10(run.bounds["bound"]) <= np.array(stored) + 1e-3)


def test_quick_draws_the_papers_eight_and_a_wrong_name_is_refused():
    assert chosen_figures([], quick=True) == list("12345678")
    result = reproduce(9)
    assert result.exit_code == 2
    assert "1 to 8" in result.stderr
