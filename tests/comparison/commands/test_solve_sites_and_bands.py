"""`solve` with sites, receive antennas, covariances and subcarriers, against closed forms."""

import json
import re

import numpy as np
import pytest
from scipy.io import loadmat
from typer.testing import CliRunner

from comparison import draw_channel, load_channels, load_solution, plot_solution
from comparison.commands.app import app
from comparison.methods import build_method, methods_serving
from fastsolvers import Feature, PerSitePower, Problem, Solution

BAND = draw_channel(6, 3 * 2, "rayleigh").reshape(1, 3, 2, 6)  # one user
ROW = BAND[:, 0, 0]
ROWS = BAND[:, 0]


@pytest.fixture(autouse=True)
def in_a_folder_with_channels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("row.npy", ROW)
    np.save("rows.npy", ROWS)
    np.save("covariance.npy", ROWS.conj().swapaxes(1, 2) @ ROWS)
    np.save("band.npy", np.insert(BAND, 1, 0, axis=1))  # with a null subcarrier


def solve(line, exit_code=0):
    result = CliRunner().invoke(app, ["solve", *line.split()])
    assert result.exit_code == exit_code, result.output
    return result


def said(result):
    return dict(re.findall(r"(?m)^(\S.*?)\s{2,}(.*)$", result.stdout))


def largest_gain(rows):
    return np.linalg.norm(rows, 2) ** 2


def test_one_user_gets_the_best_sites_at_their_own_limits():
    limits = np.array([1, 4, 9])
    amplitudes = np.sqrt(limits) * np.linalg.norm(ROW.reshape(2, 3), axis=0)
    result = solve("row.npy --sites a,b,c,a,b,c --site-power 1,4,9 --active-sites 2 --out w.mat")
    saved = load_solution("w.mat")
    best = np.sort(np.argsort(amplitudes)[1:])
    assert saved.min_snr == pytest.approx(amplitudes[best].sum() ** 2, rel=1e-4)
    assert said(result)["Sites"] == f"{', '.join('abc'[site] for site in best)} (2 of 3)"
    assert said(result)["Problem"] == "2 of 3 sites, per-site power 1 to 9, noise 1"
    assert (saved.settings["site_power"], saved.settings["active_sites"]) == ([1, 4, 9], 2)


@pytest.mark.parametrize(
    ("line", "optimum"),
    [
        ("rows.npy --axes users,receive,antennas", largest_gain(ROWS[0])),
        ("covariance.npy --covariances --axes users,antennas,antennas", largest_gain(ROWS[0])),
        (
            "band.npy --axes users,subcarriers,receive,antennas --one-beam",
            largest_gain(BAND.reshape(-1, 6)) / 3,
        ),
        (
            "band.npy --axes users,subcarriers,receive,antennas",
            1 / sum(1 / largest_gain(rows) for rows in BAND[0]),
        ),
    ],
)
def test_the_relaxation_bounds_what_branch_and_bound_refuses(line, optimum):
    result = solve(f"{line} --sum-power 1 --bound --out w.npz")
    saved = load_solution("w.npz")
    assert saved.min_snr == pytest.approx(optimum, rel=1e-4)
    assert optimum * (1 - 1e-9) <= saved.bound <= optimum * 1.002
    assert "from the relaxation" in said(result)["Upper bound"]
    assert said(result)["Optimality"].startswith("proven optimal")
    assert load_channels(**saved.settings["channel"]).axes == tuple(saved.settings["channel_axes"])
    assert "makes none" in solve(f"{line} --sum-power 1 --bound --gap-db 1", 2).stderr


def test_a_band_keeps_the_numbers_of_its_subcarriers_and_warm_starts_another():
    line = "band.npy --axes users,subcarriers,0,antennas -k 3 --sum-power 1"
    first = json.loads(solve(f"{line} --json --out w.json").stdout)
    assert (first["format_version"], first["subcarriers_in_file"]) == (3, [0, 2, 3])
    again = json.loads(solve(f"{line} --json --method direct-fast --warm-start w.json").stdout)
    assert again["min_snr"] >= first["min_snr"] * (1 - 1e-9)
    fewer = solve(f"{line} --pick-subcarriers 0,2 --warm-start w.json", 2)
    assert "is for 3 beamformers, but this problem has 2" in fewer.stderr


def test_a_refusal_names_every_method_that_serves():
    line = "rows.npy --axes users,receive,antennas --sum-power 1 --method branch-and-bound"
    refusal, _, others = solve(line, 2).stderr.partition("serve this problem are ")
    assert refusal.startswith("Error: branch-and-bound does not serve several rows a user")
    named = re.split(", | and ", others.strip())
    assert named == methods_serving({Feature.SUM_POWER, Feature.ROWS})
    assert "direct" in named
    assert "branch-and-bound" not in named


@pytest.mark.parametrize("sites", ["", "--sites 1"])
def test_the_least_power_needs_no_budget(sites):
    result = solve(f"row.npy --target-snr 20dB --noise 1e-13 {sites} --out w.json")
    least = 100 * 1e-13 / largest_gain(ROW)
    assert float(said(result)["Least power"].split()[0]) == pytest.approx(least, rel=1e-4)
    assert "no power budget" in said(result)["Problem"]
    assert "%" not in result.stdout
    assert np.linalg.norm(load_solution("w.json").w) ** 2 == pytest.approx(least, rel=1e-4)
    assert "needs a budget" in solve("row.npy --target-snr 20dB --fewest-antennas", 2).stderr


def test_the_fewest_sites_are_counted():
    amplitudes = np.sort(np.linalg.norm(ROW.reshape(3, 2), axis=1))
    target = 0.99 * amplitudes[1:].sum() ** 2
    flags = "--sites 3 --site-power 1 --active-sites 3 --fewest-antennas"
    assert said(solve(f"row.npy {flags} --target-snr {target}"))["Fewest sites"].startswith("2 ")


def test_sdr_shows_the_rank_and_value_of_its_relaxation():
    line = "row.npy --sum-power 1 --method sdr --sdr-solver clarabel"
    value_db = 10 * np.log10(largest_gain(ROW))
    assert said(solve(line))["Relaxation"] == f"rank 1, value {value_db:.2f} dB"
    assert "on these antennas" in said(solve(f"{line} -k 2"))["Relaxation"]


def test_any_installed_cvxpy_solver_has_a_name():
    assert "an installed CVXPY solver (" in solve("row.npy --method sca-nothing", 2).stderr
    # CVXPY always brings OSQP. It has no cones, so it is built here and not run.
    assert build_method("sca-osqp", selection="rescaled").subsolver.solver == "OSQP"


def test_the_plot_shows_each_site_and_each_subcarrier():
    problem = Problem.wideband(BAND, PerSitePower([1, 2], ["a", "$b"] * 3), active_sites=1)
    w = np.outer([0, 1, 0, 1, 0, 0], [0.5, 0.25, 0.5])
    figure = plot_solution(problem, Solution.from_beamformer(problem, w))
    panels = {axes.get_xlabel(): axes for axes in figure.axes}
    heights = {name: [bar.get_height() for bar in axes.patches] for name, axes in panels.items()}
    assert heights["Site"] == pytest.approx([0, 1.125])
    assert heights["Subcarrier, from 0"] == pytest.approx([0.5, 0.125, 0.5])
    assert [label.get_text() for label in panels["Site"].get_xticklabels()] == ["a", "$b"]


def test_a_missing_unit_is_pointed_out():
    assert "write -90dBm if that" in solve("row.npy --sum-power 1 --noise -90", 2).stderr
    assert "write 20dBm if that" in solve("row.npy --sum-power 20 --noise -90dBm").stderr
    assert "Warning" not in solve("row.npy --sum-power 1 --noise -90dBm").stderr


def test_the_antennas_of_a_file_with_sites_run_site_by_site_as_the_note_says():
    np.save("sites.npy", ROW.reshape(2, 3).T[:, None])
    solve("sites.npy --axes antennas,users,sites --site-power 1 --out w.mat")
    saved = loadmat("w.mat", squeeze_me=True)
    assert "site by site" in saved["note"]
    assert abs(ROW[0] @ saved["w"]) ** 2 == pytest.approx(saved["min_snr"])
