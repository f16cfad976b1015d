import itertools
import json
import re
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
from comparison.methods import slowness_notice
from comparison.reproduction import catalogue
from comparison.reproduction.catalogue import SETTINGS, chosen_figures, packaged_study
from comparison.reproduction.labelling import label_points
from comparison.reproduction.panels import best_other_note
from comparison.reproduction.trials import read_trials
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


def printed(rule, ending=""):
    return ", ".join(
        f'{{ name = "sca-paper-{name}", label = "{label}{ending}", options = '
        f'{{ selection = "{rule}", stop = "change", max_bisection_steps = 3 }} }}'
        for name, label in [("mirror-prox", "MP, gap"), ("admm", "ADMM, change")]
    )


@pytest.fixture
def small_studies(tmp_path, monkeypatch):
    for name, trials, chains, methods in [
        ("printed_n10", 3, [2, 5], printed("bisection")),
        ("exhaustive_n10", 3, [2, 5], '{ name = "direct-fast", label = "exhaustive" }'),
        ("optimum_n10", 4, [2, 5], '"branch-and-bound"'),
        ("printed_n200", 3, [2, 5], printed("bisection")),
        ("rescaled_n200", 2, [2], printed("rescaled", ", rescaled")),
        ("ours_n200", 3, [2, 5], '"direct"'),
        ("ours_n200_slow", 2, [2], '"direct-fast"'),
        ("rivals_n200", 2, [2], '"random", "backward"'),
        ("distributed", 2, [2, 3], '"direct-fast", "branch-and-bound"'),
        ("rivals_distributed", 2, [2], '"random"'),
        ("groups", 2, [3, 5], '"direct"'),
        *((name, 2, [2, 3], '"direct", "random"') for name in ("selection_n10", "selection_n100")),
        *((name, 2, 2, '"direct-thorough", "random"') for name in catalogue.QUALITY_STUDIES),
    ]:
        text = SMALL.format(trials=trials, chains=chains, methods=methods)
        more = {"ours_n200_slow": "bound = 1", "groups": "groups = 2"}.get(name, "")
        (tmp_path / f"{name}.toml").write_text(text + more)
    monkeypatch.setattr(catalogue, "STUDIES", tmp_path)
    return tmp_path / "out"


def test_tables_hold_the_means_of_the_runs_and_the_page_states_the_counts(small_studies):
    out = small_studies
    assert reproduce(1, "--out", out).exit_code == 0
    drawn = pd.read_csv(out / "fig1_snr_n10.csv").query("rf_chains == 2").set_index("method")
    admm, optima = (
        load_run(out / f"runs/{name}_v4").rows.query(f"rf_chains == 2 and method == {method!r}")
        for name, method in [("printed_n10", "ADMM, change"), ("optimum_n10", "branch-and-bound")]
    )
    assert drawn["min_snr_db"][["ADMM, change", "branch-and-bound"]].tolist() == pytest.approx(
        [admm["min_snr_db"].mean(), optima["min_snr_db"][:3].mean()], abs=1e-4
    )
    kept = pd.read_csv(out / "optima_n10.csv").query("rf_chains == 2")
    assert np.all(kept["best_known_db"].to_numpy() <= optima["min_snr_db"])
    assert np.all(kept["bound_db"].to_numpy() >= optima["min_snr_db"])

    assert reproduce("fig3", "--quick", "--out", out).exit_code == 0
    _, first, third = (out / "README.md").read_text(encoding="utf-8").split("\n## ")
    assert "small: 3 trials." in first
    assert "6 of the 6 proofs finished" in first
    assert ("ROUGH" in first, "ROUGH" in third) == (False, True)
    steps = pd.read_csv(out / "fig3_steps_n200.csv")
    assert steps["rough"].all()
    assert steps["rf_chains"].tolist() == [2] * 4  # both rules, and no search at K = N
    assert (out / "fig3_steps_n200.pdf").read_bytes().startswith(b"%PDF")
    assert not (out / "trials/printed_n200.csv").exists()


def test_the_committed_figures_follow_from_the_committed_rows_with_no_run(tmp_path):
    missing = reproduce(3, "--redraw", "--out", tmp_path)
    assert missing.exit_code == 2
    assert "leave out --redraw" in missing.stderr
    shutil.copytree(FIGURES / "trials", tmp_path / "trials")
    assert reproduce(1, 8, "sites", "--redraw", "--out", tmp_path).exit_code == 0
    for stem in ("fig1_snr_n10", "fig8_steps_against_n", "sites", "verdicts"):
        tables = (pd.read_csv(folder / f"{stem}.csv") for folder in (tmp_path, FIGURES))
        pd.testing.assert_frame_equal(*tables, atol=1e-6)
    assert not (tmp_path / "runs").exists()


def test_an_unfinished_proof_is_counted_and_not_called_optimal(small_studies):
    capped = '{ name = "branch-and-bound", options = { max_nodes = 1 } }'
    for path in small_studies.parent.glob("*_n10.toml"):
        text = path.read_text().replace('"branch-and-bound"', capped)
        path.write_text(text.replace("users = 4", "users = 30").replace("trials = 4", "trials = 3"))
    assert reproduce(1, "--out", small_studies).exit_code == 0
    kept = pd.read_csv(small_studies / "optima_n10.csv")
    assert not kept["proven"].all()
    assert kept["proven"].equals(kept["bound_db"] - kept["best_known_db"] < 0.0103)
    page = (small_studies / "README.md").read_text(encoding="utf-8")
    assert f"{kept['proven'].sum()} of the 6 proofs finished, to 0.01 dB. The rest" in page


def test_the_bound_is_drawn_and_our_figures_hold_paired_gaps(small_studies):
    out = small_studies
    ours = "large-array", "selection", "distributed", "quality", "groups"
    assert reproduce(*ours, "--out", out).exit_code == 0
    for stem in ("ours_n200", "groups"):
        gaps = pd.read_csv(out / f"{stem}.csv").query("method == 'upper bound'")["gap_db"]
        assert gaps.min() > -1e-6
    for stem, reference in [
        ("selection", "direct"),
        ("distributed", "branch-and-bound"),
        ("quality", "direct-thorough"),
        ("groups", "direct"),
    ]:
        table = pd.read_csv(out / f"{stem}.csv").drop_duplicates(["method", "rf_chains"])
        for _, cell in table.groupby("rf_chains"):
            means = cell.set_index("method")
            gaps = means["min_snr_db"] - means["min_snr_db"][reference]
            assert means["gap_db"].fillna(0).tolist() == pytest.approx(gaps.tolist(), abs=1e-3)


def test_a_caption_names_the_best_other_method_and_its_gap():
    rows = read_trials(FIGURES / "trials/sites.csv")
    means = rows.pivot_table(index="method", columns="active_sites", values="min_snr_db")
    others = means.drop(["direct", "branch-and-bound"])
    lead = means.loc["direct"] - others.max()
    note = best_other_note(rows)
    assert set(re.findall("`(.*?)`", note)) == {"direct", *others.idxmax()}
    ends = [float(end) for end in re.findall(r"\d\.\d", note)]
    assert [ends[0], ends[-1]] == pytest.approx([lead.min(), lead.max()], abs=0.051)


def test_some_methods_run_again_and_the_other_rows_stay(small_studies):
    out, table = small_studies, small_studies / "trials/distributed.csv"
    assert reproduce("distributed", "--out", out).exit_code == 0
    before = pd.read_csv(table).assign(seconds=99.0)
    before.to_csv(table, index=False)
    assert reproduce("distributed", "--methods", "direct-fast", "--out", out).exit_code == 0
    after = pd.read_csv(table)
    assert after["method"].value_counts().to_dict() == before["method"].value_counts().to_dict()
    assert (after["seconds"] == 99).equals(after["method"] == "branch-and-bound")
    assert "have no 'sdr'" in reproduce("distributed", "--methods", "sdr", "--out", out).stderr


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


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_studies_of_a_setting_share_their_channels_and_the_papers_constants(setting):
    paper = packaged_study(f"printed_{setting}", False, None, None)
    for path in catalogue.STUDIES.glob(f"*_{setting}*.toml"):
        if setting in path.stem.split("_"):
            study = packaged_study(path.stem, False, None, None)
            case = study.all_cases[0]
            assert set(study.all_cases) <= set(paper.all_cases)
            assert np.array_equal(study.problem(case, 1).H, paper.problem(case, 1).H)
    constants = {
        (
            *entry.options["bracket"],
            entry.options["max_sca_steps"],
            entry.options["final_subsolver"],
        )
        for entry in paper.entries
        if entry.name != "sdr"
    }
    assert constants == {(0, 1 if setting == "n10" else 2, 15, "paper-mirror-prox")}
    assert packaged_study(f"rescaled_{setting}", False, 2, 5).trials == 2


def test_stop_reaches_the_printed_solvers_and_the_notice_names_it(tmp_path):
    def run(command, *paths):
        return CliRunner().invoke(app, [*command.split(), *paths])

    sizes = "--antennas 4 --users 3 --sum-power 1"
    methods = "--methods sca-paper-admm,direct-fast --trials 1"
    assert run(f"compare {sizes} {methods} --stop change --out", str(tmp_path)).exit_code == 0
    stops = [entry.options.get("stop") for entry in load_run(tmp_path).study.entries]
    assert stops == ["change", None]
    assert "gap, change" in run(f"solve {sizes} --method sca-paper-admm --stop size").stderr
    assert "--stop is for" in run(f"solve {sizes} --method sca-admm --stop change").stderr
    assert "--stop change" in slowness_notice("sca-paper-admm", {}, 200)
    assert slowness_notice("sca-paper-admm", {"stop": "change"}, 200) is None


def test_the_bounds_are_no_looser_than_those_of_a_version_1_file(tmp_path):
    study = packaged_study("optimum_n10", False, 1, None)
    run = run_study(replace(study, methods=(), rf_chains=[2, 10], bound=1), tmp_path)
    stored = list(json.loads(OLD_BOUNDS.read_text())["bounds_db"].values())
    assert np.all(10 * np.log10(run.bounds["bound"]) <= np.array(stored) + 1e-3)


def test_quick_draws_the_papers_eight_and_a_wrong_name_is_refused():
    assert chosen_figures([], quick=True) == list("12345678")
    result = reproduce(9)
    assert result.exit_code == 2
    assert "1 to 8" in result.stderr
