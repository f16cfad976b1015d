import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from comparison import draw_channel
from comparison.commands.app import app
from fastsolvers import Direct, PerAntennaPower, Problem, SumPower, solve, solve_batch

H = np.array([draw_channel(6, 4, "rayleigh", seed) for seed in range(7)])
TRIALS = "H.npy --axes trials,users,antennas -k 2 --antenna-power 2"


@pytest.fixture(autouse=True)
def _in_a_folder_with_trials(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)


def run(line, exit_code=0):
    result = CliRunner().invoke(app, ["solve", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def test_every_trial_is_solved_into_one_file_and_bad_ones_keep_their_place():
    damaged = H.copy()
    damaged[1, 2, 3], damaged[3, 1], damaged[5] = np.nan, 0, 0
    np.save("H.npy", damaged)
    said = run(f"{TRIALS} --pick-trials 1: --seed 3 --threads 2 --out labels.npz").stdout
    expected = solve_batch(damaged[1:], PerAntennaPower(2), 2, seed=3)
    with np.load("labels.npz") as stored:
        for name in ("w", "mask", "min_snr_db", "status", "bound"):
            np.testing.assert_array_equal(stored[name], getattr(expected, name))
        assert stored["trials_in_file"].tolist() == [1, 2, 3, 4, 5, 6]
        assert "NaN" in stored["reason"][0]
        assert json.loads(str(stored["settings_json"]))["antenna_power"] == 2
    assert "3 invalid" in said
    assert "Trial 3         H is all zero for user 1" in said
    assert f"mean {np.nanmean(expected.min_snr_db):.2f} dB" in said


def test_the_file_keeps_every_variable_of_the_stored_sample():
    run(f"{TRIALS} --phase-bits 2 --out labels.npz")
    sample = Path(__file__).parents[1] / "solutions/samples/trials_version4.npz"
    with np.load(sample) as then, np.load("labels.npz") as now:
        for name in then:
            assert (now[name].shape, now[name].dtype.kind) == (
                then[name].shape,
                then[name].dtype.kind,
            )
        steps = now["phase_indices"]
        assert now["w"] == pytest.approx(np.where(steps < 0, 0, np.sqrt(2) * 1j**steps))


def test_octave_finds_the_same_snrs_in_the_mat_file(octave):
    savemat("H.mat", {"H": H.transpose(1, 2, 0)})
    run("H.mat --axes users,antennas,trials -k 2 --sum-power 1 --pick-antennas 1: --out w.mat")
    octave("""
        load H.mat; load w.mat
        for t = trials_in_file'
          snr = abs(H(:, antennas_in_file, t) * w(t, :).').^2;
          assert(10 * log10(min(snr)), min_snr_db(t), 1e-9)
          assert(nnz(mask(t, :)), 2)
        end
        assert(status{7}, 'converged')
    """)


def test_a_band_and_covariances_are_posed_as_for_one_channel():
    band, fast = H.reshape(7, 2, 2, 6)[:2], Direct("fast")
    covariances = band.conj().swapaxes(2, 3) @ band
    for array, flags, pose in [
        (band, "subcarriers,antennas", Problem.wideband),
        (covariances, "antennas,antennas --covariances", Problem.from_covariances),
    ]:
        np.save("H.npy", array)
        line = f"H.npy --axes trials,users,{flags} -k 3 --sum-power 1 --method direct-fast --json"
        expected = [solve(pose(each, SumPower(1), 3), fast).min_snr_db for each in array]
        assert json.loads(run(line).stdout)["min_snr_db"] == pytest.approx(expected)


def test_ctrl_c_writes_what_is_done(tmp_path):
    (tmp_path / "stops.py").write_text(
        "from fastsolvers import solve\n"
        "class Third:\n"
        "    calls = 0\n"
        "    def solve(self, problem, seed=0):\n"
        "        self.calls += 1\n"
        "        if self.calls == 3: raise KeyboardInterrupt\n"
        "        return solve(problem)\n"
    )
    run(f"{TRIALS} --method stops:Third --out w.npz", exit_code=130)
    with np.load("w.npz") as stored:
        assert stored["status"].tolist() == ["converged"] * 2 + ["interrupted"] * 5


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--bound", "branch-and-bound bounds every trial"),
        ("--plot w.png", "--plot is for one channel"),
        ("--out w.csv", ".npz, .mat"),
        ("--noise 1,2", "noise has 2 values"),
    ],
)
def test_what_does_not_fit_is_refused_before_solving(flags, cause):
    assert cause in run(f"{TRIALS} {flags}", exit_code=2).stderr
