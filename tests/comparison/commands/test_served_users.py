"""A count of served users and `--most-users` on the command line, on a file with a silent user."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import Study, draw_channel, load_run, load_solution, plot_solution
from comparison.commands.app import app
from fastsolvers import Problem, SumPower, solve

H = draw_channel(6, 8, "rayleigh") * (np.arange(8) != 3)[:, None]
PROBLEM = "H.npy --axes users,antennas -k 3 --sum-power 1"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_channel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)


def run(line, exit_code=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stderr if exit_code else result.stdout


def test_a_silent_user_may_stay_while_it_need_not_be_served():
    assert "--served-users" in run(f"solve {PROBLEM}", 2)
    assert "user 3" in run(f"solve {PROBLEM} --served-users 8", 2)
    assert "proven optimal" in run(f"solve {PROBLEM} --served-users 75% --bound --out s.json")
    saved = load_solution("s.json")
    assert 3 in saved.unserved
    assert saved.min_snr == pytest.approx(np.sort(np.abs(H @ saved.w) ** 2)[2])


def test_most_users_says_what_is_proven_and_fails_where_nobody_is_served():
    line = f"solve {PROBLEM} --most-users --target-snr"
    assert "unproven: another beamformer may serve more" in run(f"{line} 2dB")
    assert "proven: no beamformer serves more" in run(f"{line} 2dB --method branch-and-bound")
    assert "no user reaches the target" in run(f"{line} 40dB", 1)


def test_a_study_counts_from_nobody_to_all_who_hear():
    Path("s.toml").write_text('most_users = true\ntarget_snr = ["-40dB", "40dB"]', "utf-8")
    run(f"compare s.toml {PROBLEM} --methods direct --out run")
    assert load_run("run").rows["users_served"].tolist() == [7, 0]
    study = Study(channels="H.npy", sum_power=1, served_users=7, methods=["direct"])
    assert study.problem(study.all_cases[0], 0).n_users == 8


@pytest.mark.parametrize(("rule", "solves"), [("strongest-users", 1), ("deflation", 2)])
def test_a_rule_runs_around_a_cvxpy_method_by_name(rule, solves):
    line = f"solve {PROBLEM} --served-users 6 --inner-method sdr"
    assert "modelling" in run(f"{line} --method {rule} --out s.json")
    assert load_solution("s.json").details["solves"] == solves
    assert "--inner-method is for the rules" in run(line, 2)


def test_the_plot_marks_the_users_who_are_not_served():
    problem = Problem(H, SumPower(1.0), 3, served_users=5)
    solution = solve(problem)
    lines = {
        line.get_label(): line
        for axes in plot_solution(problem, solution).axes
        for line in axes.lines
    }
    assert tuple(lines["not served"].get_xdata()) == solution.unserved
    assert f"weakest served, {solution.min_snr_db:.2f} dB" in lines
