import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from comparison import Study, draw_channel, load_run, run_study
from comparison.commands.app import app
from comparison.reproduction import catalogue
from comparison.reproduction.catalogue import SETTINGS, chosen_figures, packaged_study
from comparison.reproduction.labelling import label_points
from fastsolvers import Direct, Problem, SumPower, solve

FIGURES = Path(__file__).parents[3] / "figures"
OLD_BOUNDS = Path(__file__).parent / "samples/bounds_v1.json"
SMALL = """
title = "small"
antennas = 5
users = 4
rf_chains = {chains}
sum_power = 1
trials = {trials}
methods = [{methods}]
"""


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)])


@pytest.fixture
def small_studies(tmp_path, monkeypatch):
    tuned = '{ name = "sca-admm", options = { selection = "rescaled" } }, "direct-fast"'
    printed = '{ name = "sca-paper-mirror-prox", options = { max_bisection_steps = 3 } }'
    for name, trials, chains, methods in [
        ("traditional", 3, [2, 5], f'{tuned}, "branch-and-bound"'),
        ("distributed", 2, [2, 3], f'{tuned}, "branch-and-bound"'),
        ("groups", 2, [3, 5], '"direct"'),
        ("massive", 3, [2, 5], tuned),
        ("traditional_slow", 2, [2], printed),
        ("massive_slow", 2, [2], f'{printed}, "direct-fast"'),
        *((name, 2, [2, 3], '"direct", "random"') for name in ("selection_n10", "selection_n100")),
        *((name, 2, 2, '"direct-thorough", "random"') for name in catalogue.QUALITY_STUDIES),
    ]:
        text = SMALL.format(trials=trials, chains=chains, methods=methods)
        more = {"massive_slow": "bound = 1", "groups": "groups = 2"}.get(name, "")
        (tmp_path / f"{name}.toml").write_text(text + more)
    monkeypatch.setattr(catalogue, "STUDIES", tmp_path)
    return tmp_path / "out"


def test_tables_hold_the_means_of_the_runs_and_the_page_states_the_counts(small_studies):
    out = small_studies
    assert reproduce(1, "--out", out).exit_code == 0
    table, run = pd.read_csv(out / "fig1_snr_n10.csv"), load_run(out / "runs/traditional_v2")
    drawn = table.query("rf_chains == 2").set_index(["panel", "method"])
    snrs = run.rows.query("rf_chains == 2").pivot(index="trial", columns="method")["min_snr_db"]
    admm, optima = snrs["sca-admm"].astype(float), snrs["branch-and-bound"].astype(float)
    assert [
        drawn["min_snr_db"]["tuned", "sca-admm"],
        drawn["gap_db"]["tuned", "sca-admm"],
        drawn["min_snr_db"]["shared", "branch-and-bound"],
    ] == pytest.approx([admm.mean(), (admm - optima).mean(), optima[:2].mean()], abs=1e-4)
    kept = pd.read_csv(out / "optima_n10.csv").query("rf_chains == 2")
    assert np.all(kept["best_known_db"].to_numpy() <= optima)
    assert np.all(kept["bound_db"].to_numpy() >= optima)

    assert reproduce("fig3", "--quick", "--out", out).exit_code == 0
    _, first, third = (out / "README.md").read_text(encoding="utf-8").split("\n## ")
    assert "(a) 3 trials. (b) The first 2 of them" in first
    assert "6 of the 6 proofs finished" in first
    assert ("ROUGH" in first, "ROUGH" in third, "0.001" in third) == (False, True, True)
    assert pd.read_csv(out / "fig3_steps_n200.csv")["rough"].all()
    assert (out / "fig3_steps_n200.pdf").read_bytes().startswith(b"%PDF")


def test_an_unfinished_proof_is_counted_and_not_called_optimal(small_studies):
    path = small_studies.with_name("traditional.toml")
    capped = '{ name = "branch-and-bound", options = { max_nodes = 1 } }'
    path.write_text(path.read_text().replace('"branch-and-bound"', capped).replace("= 4", "= 30"))
    slow = path.with_name("traditional_slow.toml")
    slow.write_text(slow.read_text().replace("= 4", "= 30"))
    assert reproduce(1, "--out", small_studies).exit_code == 0
    kept = pd.read_csv(small_studies / "optima_n10.csv")
    assert not kept["proven"].all()
    assert kept["proven"].equals(kept["bound_db"] - kept["best_known_db"] < 0.0103)
    page = (small_studies / "README.md").read_text(encoding="utf-8")
    assert f"{kept['proven'].sum()} of the 6 proofs finished, to 0.01 dB. The rest" in page


def test_the_bound_is_drawn_and_our_figures_hold_paired_gaps(small_studies):
    out = small_studies
    ours = "selection", "distributed", "quality", "groups"
    assert reproduce(4, 5, *ours, "--out", out).exit_code == 0
    for stem in ("fig5_snr_n200", "groups"):
        drawn = pd.read_csv(out / f"{stem}.csv").query("panel != 'tuned'")
        assert drawn.set_index("method")["min_snr_db"].idxmax() == "upper bound"
    for stem, reference in [
        ("selection", "direct"),
        ("distributed", "branch-and-bound"),
        ("quality", "direct-thorough"),
        ("groups", "direct"),
    ]:
        for _, cell in pd.read_csv(out / f"{stem}.csv").groupby(["panel", "rf_chains"]):
            means = cell.set_index("method")
            gaps = means["min_snr_db"] - means["min_snr_db"][reference]
            assert means["gap_db"].fillna(0).tolist() == pytest.approx(gaps.tolist(), abs=1e-3)


def test_the_runs_of_an_earlier_release_are_kept_and_not_mixed_in(small_studies, caplog):
    runs = small_studies / "runs"
    old = Study(methods=["sca-admm"], antennas=5, users=4, rf_chains=2, sum_power=1, trials=1)
    run_study(old, runs / "massive")
    shutil.copy(OLD_BOUNDS, runs / "bounds.json")
    before = {path: path.read_bytes() for path in runs.rglob("*.*")}
    assert reproduce(3, "--out", small_studies).exit_code == 0
    assert before == {path: path.read_bytes() for path in before}
    assert "the runs massive are an earlier release's" in caplog.text


def test_the_committed_optima_belong_to_the_channels_that_their_seeds_draw():
    optima = pd.read_csv(FIGURES / "optima_n10.csv")
    assert optima.groupby("rf_chains").size().to_dict() == dict.fromkeys(range(2, 11), 100)
    for row in optima.sample(12, random_state=0).itertuples():
        H = draw_channel(row.antennas, row.users, seed=row.channel_seed)
        assert np.linalg.norm(H) == pytest.approx(row.channel_norm, rel=1e-5)
        assert solve(Problem(H, SumPower(row.power), row.rf_chains)).min_snr_db <= row.bound_db
        chosen = H[:, list(map(int, row.selected.split()))]
        reached = solve(Problem(chosen, SumPower(row.power)), Direct("thorough")).min_snr_db
        assert row.best_known_db - 0.01 <= reached <= row.bound_db


def test_names_of_crowded_points_do_not_overlap():
    ax = Figure(figsize=(3.5, 2.5)).subplots()
    label_points(ax, {f"method {n}": (0.5 + n / 200, 0.5) for n in range(8)})
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 8
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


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
    assert {(*each["bracket"], each["max_sca_steps"]) for each in printed} == {(*bracket, 15)}
    assert slow.trials >= 10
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
