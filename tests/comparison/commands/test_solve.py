import json
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from typer.testing import CliRunner

import baselines
from comparison.channels.models import draw_channel
from comparison.commands import solve_run
from comparison.commands.app import app
from comparison.solutions import load_solution
from fastsolvers import (
    SCA,
    Bisection,
    Continuation,
    PrimalDual,
    Problem,
    Rescaled,
    Solution,
    SumPower,
    solve,
)

H = draw_channel(6, 4, "rayleigh", seed=1)
SCA_ON_FILE = "H.npy -k 2 --sum-power 1 --method sca-primal-dual"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_channel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)


def run(line, exit_code=0):
    result = CliRunner().invoke(app, ["solve", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def answer(line):
    """The JSON object, with the beamformer put together."""
    record = json.loads(run(f"{line} --json").stdout)
    w = np.array(record["w_real"]) + 1j * np.array(record["w_imag"])
    return SimpleNamespace(**record, w=w)


def test_the_default_method_meets_the_closed_form_for_one_user():
    found = answer("H.npy --pick-users 2 -k 3 --antenna-power 20dBm --noise -10dBm")
    strongest = np.sort(np.argsort(-np.abs(H[2]))[:3])
    assert found.settings["method"] == "direct"
    assert found.antennas == strongest.tolist()
    assert_allclose(found.min_snr, 0.1 * np.abs(H[2, strongest]).sum() ** 2 / 1e-4, rtol=1e-3)


def test_the_json_holds_for_the_channel_as_the_file_has_it():
    savemat("a.mat", {"h": H.conj().T, "other": np.eye(2), "noise": [1, 2, 3, 4.0]})
    found = answer(
        "a.mat --var h --axes antennas,users --conjugate --pick-users 1: --pick-antennas 5,3,1 "
        "-k 2 --antenna-power 1,2,3,4,5,6 --noise a.mat:noise --method sca-primal-dual"
    )
    snr = np.abs(H[1:, [5, 3, 1]] @ found.w) ** 2 / [2, 3, 4]
    assert_allclose([found.min_snr, found.min_snr_db], [snr.min(), 10 * np.log10(snr.min())])
    assert np.all(np.abs(found.w) ** 2 <= np.array([6, 4, 2]) + 1e-9)
    assert found.antennas == np.flatnonzero(found.w).tolist()
    assert found.antennas_in_file == [[5, 3, 1][at] for at in found.antennas]


def test_the_text_agrees_with_the_files():
    text = run(f"{SCA_ON_FILE} --seed 5 --bound --out a.json --out a.mat --plot a.png").stdout
    saved = load_solution("a.json")
    assert_array_equal(load_solution("a.mat").w, saved.w)
    assert (saved.seed, saved.settings["sum_power"], saved.settings["rf_chains"]) == (5, 1, 2)
    assert "4 users × 6 antennas" in text
    assert "{} {} (2 of 6".format(*saved.antennas) in text
    assert f"{10 * np.log10(np.min(np.abs(H @ saved.w) ** 2)):.2f} dB" in text
    assert f"{np.log2(1 + saved.min_snr):.4g} bit/s/Hz" in text
    printed_gap = float(text.partition("at most ")[2].split()[0])
    assert 0 <= 10 * np.log10(saved.bound / saved.min_snr) <= printed_gap
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("--selection continuation", SCA(PrimalDual(), Continuation())),
        ("--selection rescaled", SCA(PrimalDual(), Rescaled())),
        (
            "--bracket 0,0.5 --max-bisection-steps 3 --max-sca-steps 2",
            SCA(PrimalDual(), Bisection((0, 0.5), 3), max_steps=2, max_final_steps=2),
        ),
    ],
)
def test_a_drawn_channel_and_tuning_flags_match_the_library(flags, method):
    found = answer(
        f"--antennas 6 --users 4 --model rayleigh --seed 1 -k 2 --sum-power 1 {flags} "
        "--method sca-primal-dual"
    )
    assert_array_equal(found.w, solve(Problem(H, SumPower(1), 2), method, seed=1).w)


def test_the_baselines_take_their_flags():
    sdr = answer("H.npy --sum-power 1 --method sdr --sdr-solver scs --max-memory-gb 1")
    every = answer("H.npy -k 5 --sum-power 1 --method exhaustive --max-subsets 6")
    assert (sdr.details["solvers"], every.details["subsets"]) == ("SCS", 6)


def test_a_warm_start_is_not_lost_and_must_be_for_the_same_antennas():
    earlier = answer("H.npy -k 2 --sum-power 1 --out a.npz")
    line = "H.npy -k 2 --sum-power 1 --method direct-fast --threads 2 --warm-start a.npz"
    assert answer(f"{line} --seed 9").min_snr >= earlier.min_snr * (1 - 1e-12)
    assert "is for 6 antennas" in run(f"{line} --pick-antennas 0:5", 2).stderr
    assert "other antennas" in run(f"{line} --pick-antennas 1:6,0", 2).stderr
    assert "not feasible here" in run(f"{line} -k 1").stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("H.npy -k 0 --sum-power 1", "from 1 to 6"),
        ("H.npy -k 7 --sum-power 1", "from 1 to 6"),
        ("H.npy", "give a power budget"),
        ("H.npy --sum-power 1 --interference-limit 1", "needs receivers to protect"),
        ("H.npy --sum-power 0", "--sum-power must be positive"),
        ("H.npy --antenna-power 1,2", "2 values but there are 6 antennas"),
        ("H.npy --sum-power 1 --noise nan", "--noise must be positive and finite"),
        ("none.npy --sum-power 1", "no such file"),
        ("--sum-power 1 --antennas 4", "--users"),
        (
            "--sum-power 1 --antennas 4 --users 2 --conjugate",
            "--conjugate describes a channel file",
        ),
        ("H.npy --sum-power 1 --users 2", "--pick-users"),
        ("H.npy --sum-power 1 --method best", "unknown --method"),
        ("H.npy --sum-power 1 --selection continuation", "--selection is for the sca-"),
        ("H.npy --sum-power 1 --max-memory-gb 1", "--max-memory-gb is for"),
        (f"{SCA_ON_FILE} --threads 2", "--threads is for the direct"),
        (f"{SCA_ON_FILE} --warm-start a.json", "--warm-start is for the direct"),
        (f"{SCA_ON_FILE} --sdr-solver scs", "--sdr-solver is for"),
        (f"{SCA_ON_FILE} --max-subsets 9", "--max-subsets is for"),
        (f"{SCA_ON_FILE} --bracket 2", "two numbers"),
        (f"{SCA_ON_FILE} --bracket 0,2 --selection continuation", "--bracket is for"),
        (f"{SCA_ON_FILE} --out a.xlsx", ".json, .npz, .mat, .csv"),
        (f"{SCA_ON_FILE} --plot none/a.png", "there is no folder"),
        (f"{SCA_ON_FILE} --time-limit 5", "--time-limit is for branch-and-bound and --bound"),
        (f"{SCA_ON_FILE} --bound --gap-db 0", "--gap-db must be a positive"),
        (f"{SCA_ON_FILE} --bracket 0,2 --selection rescaled", "--bracket is for"),
        ("H.npy --sum-power 1 --method sca-restarts --selection rescaled", "--selection is for"),
        ("H.npy --sum-power 1 --method sdr-fast --sdr-solver scs", "--sdr-solver is for"),
        ("H.npy --antenna-power 1 --method mu-sla --bound", "does not serve per-antenna power"),
        ("H.npy -k 3 --sum-power 1 --method exhaustive --max-subsets 19 --bound", "20 subsets"),
        ("--antennas 99 --users 9 --sum-power 1 --method sdr --sdr-solver clarabel --bound", " GB"),
    ],
)
def test_refusals_come_before_any_solving(monkeypatch, line, cause):
    def too_late(*_, **__):
        pytest.fail("work began before the refusal")

    monkeypatch.setattr(solve_run, "warm_up", too_late)
    result = run(line, 2)
    assert cause in result.stderr
    assert not result.stdout


@pytest.mark.parametrize("inputs", ["a.mat --var H", "H.npy --noise a.mat:noise"])
def test_an_input_is_never_written_over(inputs):
    savemat("a.mat", {"H": H, "noise": 2.0})
    before = Path("a.mat").read_bytes()
    assert "is an input" in run(f"{inputs} --sum-power 1 --out ./a.mat", 2).stderr
    assert Path("a.mat").read_bytes() == before


@pytest.fixture
def own_method(monkeypatch):
    """The command line for a method made of the given `solve` function."""

    def install(function):
        module = SimpleNamespace(method=SimpleNamespace(solve=function))
        monkeypatch.setitem(sys.modules, "own_module", module)
        monkeypatch.setattr(sys, "path", list(sys.path))
        return "H.npy -k 2 --sum-power 1 --method own_module:method"

    return install


def test_an_own_method_can_neither_flatter_itself_nor_spoil_the_json(own_method):
    def boast(problem, seed):
        print("working")
        return Solution(np.eye(6)[0], np.full(4, 1e9), "converged")

    assert_allclose(answer(own_method(boast)).min_snr, np.min(np.abs(H[:, 0]) ** 2))
    greedy = own_method(lambda problem, seed: SimpleNamespace(w=2 * np.eye(6)[0]))
    assert "4 times the power budget" in run(greedy, 1).stderr


def test_an_own_methods_bound_is_only_its_claim_and_must_not_be_plainly_false(own_method):
    def claiming(factor):
        def method(problem, seed):
            w = np.eye(6)[0]
            return Solution.from_beamformer(problem, w, bound=factor * problem.min_snr(w))

        return own_method(method)

    text = run(claiming(1)).stdout
    assert "own claim" in text
    assert "unproven" in text
    assert "below the optimum" not in text
    assert "is false" in run(claiming(0.5), 1).stderr


def test_the_reported_run_is_one_that_compiled_nothing(own_method):
    kernel = numba.njit(lambda: 0)

    def compile_on_first_use(problem, seed):
        with event.install_recorder("numba:compile") as recorder:
            w = np.eye(6)[kernel()]
        return Solution.from_beamformer(problem, w, details={"compiled": bool(recorder.buffer)})

    assert answer(own_method(compile_on_first_use)).details == {"compiled": False}


@pytest.mark.parametrize(
    ("levels", "warning"),
    [
        ("--sum-power 20dBm", "the noise is 1 W"),
        ("--antenna-power '100 mW'", "the noise is 1 W"),
        ("--sum-power 20dBm --noise -90dB", "dB is read as dBW"),
        ("--sum-power 20dB --noise -90dbm", "dB is read as dBW"),
        ("--sum-power 20dBm --noise -90dBm", None),
        ("--sum-power 1 --noise -90dBm", None),
        ("--sum-power 10dB", None),
    ],
)
def test_likely_slips_of_unit_get_a_warning(levels, warning):
    said = run(f"H.npy -k 2 {levels} --json").stderr
    assert warning in said if warning else "Warning" not in said


def test_a_subsolver_and_a_method_are_not_taken_for_each_other():
    assert (
        "SCA(PrimalDual())" in run("H.npy --sum-power 1 --method fastsolvers:PrimalDual", 2).stderr
    )
    with pytest.raises(ValueError, match="wrap it"):
        solve(Problem(H, SumPower(1)), PrimalDual())
    with pytest.raises(ValueError, match="wrap it"):
        baselines.Exhaustive(PrimalDual())
    with pytest.raises(ValueError, match="SDR is a whole method"):
        SCA(baselines.SDR())


def test_a_file_given_for_a_module_gets_the_right_spelling():
    Path("mine.py").touch()
    assert "write mine:Best" in run("H.npy --sum-power 1 --method mine.py:Best", 2).stderr


def test_a_bug_in_an_own_method_is_placed_and_not_taken_for_bad_input(own_method):
    def buggy(problem, seed):
        return np.linalg.inv(problem.H)

    said = run(own_method(buggy), 1).stderr
    assert "the method raised LinAlgError" in said
    assert f"(test_solve.py, line {buggy.__code__.co_firstlineno + 1})" in said
