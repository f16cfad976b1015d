import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from comparison import draw_channel, load_solution, plot_solution, save_solution
from comparison.commands.app import app
from fastsolvers import Problem, SumPower, solve, upper_bound

H = draw_channel(6, 4, "rayleigh", seed=1)
NAMES = ("=1+1", "$_é;@")
GROUPED = f"H.npy -k 4 --sum-power 10 --groups '{','.join(NAMES * 2)}'"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_channel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)


def run(line, exit_code=0):
    result = CliRunner().invoke(app, ["solve", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stderr if exit_code else result.stdout


def sinr(w, columns):
    powers = np.abs(H @ w) ** 2
    own = powers[np.arange(len(H)), columns]
    return own / (powers.sum(axis=1) - own + 1)


def test_every_file_carries_the_groups():
    text = run(f"{GROUPED} --out s.json --out s.npz --out s.mat --out s.csv --plot s.svg")
    assert "Weakest SINR" in text
    assert f"{NAMES[1]}: 2 users" in text
    for name in ("s.json", "s.npz", "s.mat"):
        saved = load_solution(name)
        assert (saved.group_labels, saved.groups.tolist()) == (NAMES, [0, 1, 0, 1])
        assert_allclose(saved.user_snr, sinr(saved.w, saved.groups))
    assert loadmat("s.mat")["groups"].ravel().tolist() == [1, 2, 1, 2]
    rows = list(csv.DictReader(Path("s.csv").read_text("utf-8").splitlines()))
    weights = [complex(float(row["w_real"]), float(row["w_imag"])) for row in rows]
    assert_array_equal(weights, saved.w.ravel())
    assert [(row["group_label"], row["group_users"]) for row in rows[:2]] == [
        ("'=1+1", "0 2"),
        (NAMES[1], "1 3"),
    ]
    assert f'"{NAMES[1]}"' in Path("s.csv").read_text("utf-8")
    run(f"{GROUPED} --warm-start s.mat")
    assert "is for 2 groups" in run("H.npy --sum-power 1 --warm-start s.mat", 2)


@pytest.mark.parametrize("groups", [1, [7, 3, 3, 7]])
@pytest.mark.parametrize("name", ["s.json", "s.mat"])
def test_saving_from_python(groups, name):
    problem = Problem(H, SumPower(1), groups=groups)
    solution = solve(problem)
    for given, labels in ((None, None), (problem, problem.group_labels)):
        save_solution(name, solution, problem=given)
        assert_array_equal(load_solution(name).w, solution.w, strict=True)
        assert load_solution(name).group_labels == labels


def test_the_plot_marks_each_group():
    problem = Problem(H, SumPower(1), 4, groups=NAMES * 2)
    users = plot_solution(problem, solve(problem)).axes[1]
    assert users.get_ylabel() == "SINR (dB)"
    assert [line.get_xdata().tolist() for line in users.lines[:2]] == [[0, 2], [1, 3]]
    assert [text.get_text() for text in users.artists[0].texts] == [f"group {n}" for n in NAMES]


def test_the_matlab_note_gives_the_sinr(octave):
    savemat("H.mat", {"H": H.T})
    picks = "--axes antennas,users --pick-users 1:4 --pick-antennas 1:6"
    run(f"H.mat {picks} -k 3 --sum-power 10 --groups 1,2,1,2 --out s.mat")
    received = loadmat("s.mat")["note"][0].partition("receive ")[2].partition(", where")[0]
    code = (
        f"load H.mat; load s.mat; P = abs({received}).^2; S = P(sub2ind(size(P), (1:3)', groups));"
        "assert(S ./ (sum(P, 2) - S + 1), user_snr, -1e-9); assert(groups, [2; 1; 2])"
    )
    octave(code)


def test_the_bound_is_proven_only_where_it_is_reached():
    text = run(f"{GROUPED} --bound --out s.json")
    bound = upper_bound(Problem(H, SumPower(10), 4, groups=2))
    assert load_solution("s.json").bound == pytest.approx(bound)
    assert "unproven: the relaxation's bound may lie above" in text
    assert "proven optimal" in run("H.npy --sum-power 10 --groups 4 --bound")  # which is convex


def test_one_group_gives_the_plain_answer_and_a_plain_file_stays_at_version_1():
    plain, one = (
        json.loads(run(f"H.npy -k 3 --sum-power 1 --bound --json {flag}"))
        for flag in ("", "--groups 1")
    )
    assert_allclose(np.ravel(one["w_real"]), plain["w_real"])
    assert (plain["format_version"], one["format_version"]) == (1, 2)
    assert one.keys() - plain.keys() == {"n_groups", "groups", "group_labels"}


def test_the_least_power_for_one_user_is_the_closed_form():
    text = run("H.npy --pick-users 0:1 -k 2 --sum-power 100 --target-snr 13dB --out s.npz")
    least = 10**1.3 / np.sort(np.abs(H[0]) ** 2)[-2:].sum()
    saved = load_solution("s.npz")
    assert np.linalg.norm(saved.w) ** 2 == pytest.approx(least, rel=1e-4)
    assert saved.settings["target_snr_db"] == 13
    assert "13 dB, met by every user" in text


def test_each_user_gets_its_own_target():
    Path("t.txt").write_text("-3\n0\n2\n4\n")
    for targets in ("-3dB,0dB,2dB,4dB", "t.txt:dB"):
        run(f"{GROUPED} --target-snr={targets} --out s.mat --plot s.svg")
        margins = 10 * np.log10(sinr(load_solution("s.mat").w, [0, 1, 0, 1])) - [-3, 0, 2, 4]
        assert 0 <= margins.min() < 0.01


def test_the_fewest_antennas_are_proven_by_a_search_alone():
    line = "H.npy --antenna-power 1 --target-snr 5dB"
    text = run(f"{line} --fewest-antennas --method branch-and-bound --out s.json")
    fewest = len(load_solution("s.json").antennas)
    assert f"Fewest antennas {fewest} (proven)" in text
    assert f"Fewest antennas {fewest} (unproven" in run(f"{line} --fewest-antennas")
    assert "was not met" in run(f"{line} -k {fewest - 1}", 1)


def test_a_target_out_of_reach_exits_1_and_writes_nothing():
    text = run(f"{GROUPED} --target-snr 60dB --out s.json", 1)
    assert "best SINR reached" in text
    assert "this is impossible" in text
    assert not Path("s.json").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--groups 1,2,1", "3 values but there are 4 users"),
        ("--groups 2 --method sca-admm", "serves one group only"),
        ("--groups 2 --bound --gap-db 1", "--gap-db tunes a search"),
        ("--groups g.csv --out g.csv", "is an input"),
        ("--target-snr g.csv --out g.csv", "is an input"),
        ("--fewest-antennas", "needs a target"),
        ("--target-snr 0", "write 0dB"),
        ("--target-snr ten", "such as 0.5 or 10dB,"),
        ("--target-snr 10dBm", "a ratio, not a power"),
        ("--target-snr 1dB,2dB", "2 values but there are 4 users"),
        ("--target-snr 1dB --bound", "leave one of the two out"),
    ],
)
def test_bad_flags(flags, message):
    Path("g.csv").write_text("1\n2\n1\n2\n")
    assert message in run(f"H.npy --sum-power 1 {flags}", 2)
