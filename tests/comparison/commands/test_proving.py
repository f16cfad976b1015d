"""Proofs, bounds and answers with no signal, through `solve` and `compare`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import Study, draw_channel, load_run, load_solution, save_solution
from comparison.commands.app import app
from comparison.commands.terminal import show_progress
from comparison.methods import slowness_notice
from fastsolvers import BranchAndBound, Problem, SumPower, solve
from fastsolvers.core import report_progress

H = draw_channel(8, 6, "rayleigh", seed=1)
BEST_SINGLE = np.min(np.abs(H) ** 2, axis=0).max()
HARD = "--antennas 12 --users 50 -k 8 --sum-power 1"


@pytest.fixture(autouse=True)
def _in_a_folder_with_channels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)
    np.save("apart.npy", np.eye(3, 4, 1))


def run(line, exit_code=0):
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def test_an_answer_is_unproven_until_a_search_proves_it():
    line = "solve H.npy -k 1 --sum-power 1"
    assert "unproven; --bound" in run(line).stdout
    text = run(f"{line} --bound --max-memory-gb 1e-9 --sdr-solver scs --out a.json").stdout
    assert "proven optimal" in text
    assert "Better answer" not in text
    assert 1 <= load_solution("a.json").bound / BEST_SINGLE <= 10**0.00101


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_a_better_answer_is_announced_and_stored_beside_the_methods_own(suffix):
    line = f"solve H.npy -k 1 --sum-power 1 --method random --bound --out a.{suffix}"
    text, saved = run(line).stdout, load_solution(f"a.{suffix}")
    assert f"{10 * np.log10(BEST_SINGLE / saved.min_snr):.2f} dB more" in text
    assert "not optimal" in text
    assert f"from {saved.bound_from}" in text
    assert (saved.search_status, saved.search_min_snr) == ("optimal", pytest.approx(BEST_SINGLE))
    save_solution("b.json", saved, bound=99.0)
    assert load_solution("b.json").search_status is None


def test_the_method_is_not_searched_after_and_a_stopped_search_proves_nothing(monkeypatch):
    sizes, original = [], BranchAndBound.solve

    def counted(self, problem, seed=0):
        sizes.append(problem.n_antennas)
        return original(self, problem, seed)

    line = f"solve {HARD} --method branch-and-bound --max-nodes 500 --threads 2 --gap-db 0.02"
    first = json.loads(run(f"{line} --json").stdout)
    monkeypatch.setattr(BranchAndBound, "solve", counted)
    text = run(f"{line} --bound --out a.json").stdout
    assert sizes.count(12) == 1
    assert "unproven: the search reached --max-nodes" in text
    assert load_solution("a.json").bound == first["bound"]
    assert "ran out of time" in run(f"solve {HARD} --bound --time-limit 0.01").stdout


def test_a_solution_from_the_library_keeps_its_bounds_source():
    found = solve(Problem(H, SumPower(1), 2), BranchAndBound())
    save_solution("a.npz", found)
    assert load_solution("a.npz").bound_from == found.details["bound_from"]


@pytest.mark.parametrize("flags", ["", "--method branch-and-bound", "--bound --plot a.png"])
def test_no_signal_is_explained_in_the_files_own_numbers(flags):
    text = run(f"solve apart.npy --pick-antennas 1: -k 2 --sum-power 1 {flags} --out a.mat").stdout
    assert "the least K that does is 3 (antennas 1 2 3)" in text
    assert ("proven: no beamformer" in text) == bool(flags)
    assert load_solution("a.mat").gap_db == (0 if flags else None)


def test_a_signal_that_the_method_missed_is_said_to_be_possible():
    np.save("lure.npy", [[9, 1], [0, 1]])
    text = run("solve lure.npy -k 1 --sum-power 1 --method strongest --bound").stdout
    assert "a signal is possible: antennas 1 " in text
    assert "the search found 0.00 dB;" in text.replace("-0.00", "0.00")


@pytest.mark.usefixtures("without_plots")
def test_compare_gives_the_limit_to_both_and_reports_bounds_of_zero():
    run(
        "compare apart.npy -k 2,3 --sum-power 3 --methods direct,branch-and-bound,sdr-sca --bound "
        "--time-limit 7 --gap-db 0.005 --threads 2 --sdr-solver fast --out a"
    )
    stored = load_run("a")
    assert [entry.options for entry in stored.study.entries] == [
        {},
        {"time_limit": 7, "gap_db": 0.005, "threads": 2},
        {"solver": "FAST"},
    ]
    assert list(stored.bounds["bound"]) == pytest.approx([0, 1], rel=3e-3)
    assert list(stored.bounds["time_limit"]) == [7, 7]
    assert stored.bounds["proven"].all()
    assert "Gap (dB)" in run("report a").stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("direct --time-limit 5", "use --timeout"),
        ("direct --bound --gap-db 1", "--gap-db is for branch-and-bound"),
        ("sdr-fast --sdr-solver scs", "--sdr-solver is for"),
        ("branch-and-bound --time-limit 5 --timeout 5", "would discard the answer"),
    ],
)
def test_compare_refuses_a_flag_that_would_do_nothing_or_harm(flags, cause):
    assert cause in run(f"compare H.npy --sum-power 1 --out a --methods {flags}", 2).stderr


def test_a_proof_stops_itself_before_its_time_out():
    study = Study(methods=["branch-and-bound", "sca-restarts"], channels=H, sum_power=1, timeout=10)
    assert [entry.options for entry in study.entries] == [{"time_limit": 8}, {}]
    assert replace(study, timeout=100).entries[0].options == {}


def test_a_slow_sdr_names_the_fast_one_before_it_starts():
    sizes = "--antennas 130 --users 2 --sum-power 1"
    said = run(f"solve {sizes} --method sdr --max-memory-gb 1e-9", 2).stderr
    assert "can take minutes a channel at N=130. The method sdr-fast" in said
    assert (
        "sdr-fast" in run(f"compare {sizes} --methods sdr,nothing --out a", 2).stderr.split("\n")[0]
    )
    assert slowness_notice("sdr-sca", {"solver": "fast"}, 500) is None
    assert slowness_notice("sdr", {}, 100) is None


def test_a_shrinking_gap_keeps_one_bar(monkeypatch):
    from rich.progress import Progress

    bars, original = [], Progress.add_task
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(
        Progress,
        "add_task",
        lambda *given, **more: bars.append(given[1]) or original(*given, **more),
    )
    with show_progress():
        for gap in (3, 2, 1):
            report_progress(f"nodes, with a gap of {gap} dB", 9 - gap)
    assert bars == ["nodes"]


def test_a_wide_gap_is_never_called_optimal():
    line = "solve H.npy -k 3 --sum-power 1 --bound --gap-db 6"
    assert "proven to be within" in run(line).stdout
    assert "proven to lie between" in run(f"{line} --method random").stdout


@pytest.mark.parametrize("flags", ["--bound", "--method branch-and-bound"])
def test_ctrl_c_in_a_proof_keeps_the_answer_and_the_bound_so_far(flags, monkeypatch):
    def interrupt(task, done, total):
        if done > 1000:
            raise KeyboardInterrupt

    monkeypatch.setattr("fastsolvers.proof.schedule.report_progress", interrupt)
    text = run(f"solve {HARD} {flags} --out a.json", exit_code=130).stdout
    saved = load_solution("a.json")
    assert "unproven: the search was interrupted" in text
    assert "interrupted" in (saved.status, saved.search_status)
    assert 0 < saved.min_snr < saved.bound < np.inf


def test_set_cover_settles_targets_and_groups_too():
    line = "solve apart.npy --sum-power 1"
    assert "the least K that does is 3" in run(f"{line} -k 2 --target-snr -30dB", 1).stderr
    assert "3 (proven)" in run(f"{line} --target-snr -30dB --fewest-antennas").stdout
    assert "an SNR of 0, from set cover" in run(f"{line} -k 2 --groups 2 --bound").stdout


def test_under_per_antenna_limits_the_total_is_not_called_least():
    text = run("solve H.npy --antenna-power 1 --target-snr 0dB --method branch-and-bound").stdout
    assert "is not minimised" in text
    assert "the fullest antenna's load is proven least" in text
