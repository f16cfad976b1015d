"""Sites, receive antennas, covariances and subcarriers: in a run, its report and its export."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from typer.testing import CliRunner

from comparison import (
    Channels,
    Study,
    draw_channel,
    export_run,
    load_run,
    load_study,
    run_study,
    score_run,
    write_report,
)
from comparison.commands.app import app
from comparison.reporting import paired_gaps, summarize
from comparison.reporting.figures import Plotter
from comparison.sweep import MethodEntry

SAMPLES = Path(__file__).with_name("samples")
TOY = MethodEntry("toy_methods:FirstUnits", "toy")
SITES = ["roof", "mast", "roof", "=hall", "roof", "mast"]
LIMITS = {"roof": 1.0, "mast": 4.0, "=hall": 0.25}
BY_SITE = {"antennas": 6, "users": 3, "sites": SITES, "site_limits": [*LIMITS.values()]}
NOISE = 0.5
STACK = draw_channel(4, 2 * 3 * 5 * 2, "rayleigh").reshape(2, 3, 5, 2, 4)
ROWS = STACK[:, :, 0]
COVARIANCES = ROWS.conj().swapaxes(-1, -2) @ ROWS
# For each kind: its array, its axes between users and antennas, and each user's received power.
KINDS = {
    "receive": (ROWS, ["receive"], lambda H, w: (abs(H @ w) ** 2).sum(axis=1)),
    "covariances": (COVARIANCES, ["antennas"], lambda R, w: (R @ w @ w.conj()).real),
    "band": (
        STACK,
        ["subcarriers", "receive"],
        lambda H, w: np.min([(abs(H[:, f] @ w[:, f]) ** 2).sum(axis=1) for f in range(5)], axis=0),
    ),
    "one beam": (
        STACK,
        ["subcarriers", "receive"],
        lambda H, w: (abs(H @ w) ** 2).sum(axis=2).mean(axis=1),
    ),
}


def study_of(kind, **settings):
    H, inner, _ = KINDS[kind]
    channels = Channels.from_array(H, "made up", axes=("trials", "users", *inner, "antennas"))
    shared = {"rf_chains": 2, "sum_power": 3, "noise": NOISE, "one_beam": kind == "one beam"}
    return Study(**{"methods": [TOY], "channels": channels, **shared, **settings})


@pytest.fixture(scope="module")
def site_run(tmp_path_factory):
    methods = [TOY] + [
        MethodEntry(TOY.name, label, options)
        for label, options in {"wide": {"extra_units": 1}, "loud": {"load": 1.01}}.items()
    ]
    study = Study(methods=methods, active_sites=[1, 2], trials=2, **BY_SITE)
    return run_study(study, tmp_path_factory.mktemp("sites"))


def test_whole_sites_and_their_limits_are_judged(site_run):
    rows = site_run.rows
    assert site_run.manifest["format_version"] == 3
    assert set(zip(rows["active_sites"], rows["rf_chains"], strict=True)) == {(1, 3), (2, 5)}
    reasons = rows.groupby("method")["reason"].first()
    assert reasons["wide"] == "w uses 2 sites, but active_sites is 1"
    assert reasons["loud"] == "w uses 1.01 times the power budget"
    for row in rows[rows["method"] == "toy"].to_dict("records"):
        w, H = site_run.beamformer(row), draw_channel(6, 3, seed=row["channel_seed"])
        loads = [np.sum(abs(w[np.equal(SITES, site)]) ** 2) / LIMITS[site] for site in LIMITS]
        assert np.count_nonzero(loads) == row["active_sites"]
        assert max(loads) == pytest.approx(1)
        assert row["min_snr_db"] == pytest.approx(20 * np.log10(abs(H @ w).min()))


def test_a_report_draws_against_the_active_sites(site_run, tmp_path, monkeypatch):
    plots = []

    def only_the_first_and_unsaved(plotter):
        plots.append(next(plotter.main_plots()))
        return []

    monkeypatch.setattr(Plotter, "plots", only_the_first_and_unsaved)
    report = write_report(site_run, tmp_path)
    (axes,) = plots[0].figure.axes
    assert (axes.get_xlabel(), list(axes.get_xticks())) == ("Active sites A", [1, 2])
    *tables, by_size = report.tables
    assert by_size.header == ["Method", "A=1", "A=2"]
    for table in tables:
        assert table.header[:2] == ["A", "Method"]
        assert {row[0] for row in table.cells} == {"1", "2"}
    assert "P is the power of each site, and A is the number" in report.tables[0].caption
    for table in (summarize(site_run.rows), paired_gaps(site_run.rows, "toy")):
        assert set(table["active_sites"]) == {1, 2}
    with pytest.raises(ValueError, match="antennas, active_sites, users, power"):
        write_report(site_run, tmp_path, against="rf-chains")


def test_an_export_names_the_sites_and_is_scored_by_them(site_run, tmp_path):
    folder = shutil.copytree(site_run.folder, tmp_path / "run")
    path, _ = export_run(folder, tmp_path)
    assert path.name == "N6_M3_A1_site1.75.mat"
    file = scipy.io.loadmat(path, squeeze_me=True)
    assert list(file["site_labels"][file["sites"].astype(int) - 1]) == SITES
    assert (list(file["power"]), file["active_sites"]) == ([*LIMITS.values()], 1)
    w = 0.5 * np.array([[0, 1, 0, 0, 0, 1], [1, 1, 0, 0, 0, 0]])
    np.savez(tmp_path / "mine.npz", w=w, H=file["H"], beamselect_id=file["beamselect_id"])
    rows = score_run(folder, tmp_path / "mine.npz", "mine").rows.query("method == 'mine'")
    assert list(rows["status"]) == ["ok", "infeasible"]
    assert list(rows["active_sites"]) == [1, 1]
    other = Study(trials=2, active_sites=1, **BY_SITE | {"sites": [1, 1, 1, 2, 2, 3]})
    with pytest.raises(ValueError, match="exported from another run"):
        score_run(run_study(other, tmp_path / "other"), tmp_path / "mine.npz", "mine")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_channel_is_stored_judged_exported_and_scored(kind, tmp_path):
    stack, _, received = KINDS[kind]
    run = run_study(study_of(kind), tmp_path / "run")
    for row in run.rows.to_dict("records"):
        power = received(stack[row["trial"]], run.beamformer(row)).min()
        assert row["min_snr_db"] == pytest.approx(10 * np.log10(power / NOISE))
    (path,) = export_run(run, tmp_path, "npz")
    file = dict(np.load(path))
    assert np.array_equal(file["H"], stack)
    assert f"H is {str(file['H_axes']).replace(',', ' x ')}." in str(file["note"])
    np.savez(path, **file, w=file["w_toy"] / np.sqrt(10))
    snr_db = score_run(run, path, "quiet").rows.groupby("method")["min_snr_db"].mean()
    assert snr_db["toy"] - snr_db["quiet"] == pytest.approx(10)


def test_a_smaller_case_takes_both_axes_of_a_covariance():
    study = study_of("covariances", antennas=3)
    w = np.array([1, 2j, -1])
    expected = (COVARIANCES[1, :, :3, :3] @ w @ w.conj()).real / NOISE
    assert study.problem(study.all_cases[0], 1).snr(w) == pytest.approx(expected)


def test_the_same_numbers_on_other_axes_are_other_channels():
    band = Channels.from_array(ROWS, "", axes=("trials", "users", "subcarriers", "antennas"))
    assert study_of("receive").channels != study_of("receive", channels=band).channels


def test_the_sites_model_puts_its_antennas_at_the_sites_of_the_budget():
    for sites, count in ((None, 4), (3, 3)):
        study = Study(model="sites", sites=sites, antennas=12, users=2, site_power=1)
        job = study.job(TOY, study.all_cases[0], 0)
        assert job.problem().blocks.count == count
        drawn = draw_channel(12, 2, "sites", job.channel_seed, sites=count)
        assert np.array_equal(job.channel(), drawn)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sites": 3, "site_power": 1, "active_sites": 4}, "active_sites is 4 but there are 3"),
        ({"sites": 3, "site_power": 1, "active_sites": 1, "rf_chains": 2}, "but not both"),
        ({"sum_power": 1, "active_sites": 1}, "active_sites needs a budget for each site"),
        ({"sum_power": 1, "sites": 3}, "sites needs a budget for each site"),
        ({"site_power": 1}, "needs each antenna's site"),
        ({"sites": [0, 1], "site_power": 1}, "sites has 2 values but a case has 6 antennas"),
        ({"sites": 4, "site_power": 1}, "6 antennas do not make 4 sites"),
        ({"sites": 3, "site_limits": [1, 2]}, "2 values but there are 3 sites"),
        ({"sites": 3, "site_power": 1, "cases": [{"active_sites": 1}, {}]}, "only some cases"),
        ({"sum_power": 1, "subcarriers": 2}, "is for the models rayleigh and correlated"),
        ({"sum_power": 1, "one_beam": True}, "is for a band"),
        ({"sum_power": 1, "one_beam": "no"}, "true or false"),
        (
            {"sites": 3, "site_power": 1, "methods": ["toy_methods:SumPowerOnly"]},
            "SumPowerOnly does not serve per-site power. The methods that serve .* are direct",
        ),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        run_study(Study(antennas=6, users=3, **settings), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("ignore:.*the conjugate of w")  # its weights are random
def test_a_run_of_version_3_opens_extends_and_keeps_its_settings(tmp_path):
    folder = shutil.copytree(SAMPLES / "run_v3", tmp_path / "run")
    before = load_run(folder)
    for row in before.rows.to_dict("records"):
        snr = before.problem(row).min_snr(before.beamformer(row))
        assert 10 * np.log10(snr) == pytest.approx(row["min_snr_db"])
    study = load_study(SAMPLES / "study_v2.toml", active_sites=[1, 2])
    assert list(run_study(study, folder).rows["active_sites"]) == [1, 1, 2, 2]
    for change, named in [
        ({"one_beam": True}, "one_beam"),
        ({"subcarriers": 3}, "subcarriers"),
        ({"sites": ["roof", "roof", "mast", "mast"]}, "sites"),
        ({"active_sites": (), "rf_chains": 2}, "what is chosen"),
    ]:
        with pytest.raises(ValueError, match=f"other settings: {named} is"):
            run_study(replace(study, **change), folder)
    answered = SAMPLES.parents[1] / "exchange/samples/answered_v3.mat"
    snr_db = score_run(folder, answered, "again").rows.query("active_sites == 1")["min_snr_db"]
    assert list(snr_db) == pytest.approx([*before.rows["min_snr_db"]] * 2)


def test_flags_take_the_sites_and_the_band_from_a_file(tmp_path):
    np.save(tmp_path / "H.npy", STACK[0])
    flags = "--axes users,subcarriers,sites,antennas --site-power 1 --active-sites 1,2 --one-beam"
    line = ["compare", str(tmp_path / "H.npy"), *flags.split(), "--out", str(tmp_path / "run")]
    result = CliRunner().invoke(app, line)
    assert result.exit_code == 0, result.output
    stored = json.loads((tmp_path / "run/manifest.json").read_text())["study"]
    assert (stored["sites"], stored["one_beam"]) == ([0] * 4 + [1] * 4, True)
    assert [case["active_sites"] for case in stored["cases"]] == [1, 2]
    assert stored["channels"]["axes"] == ["users", "subcarriers", "antennas"]


def test_a_study_file_finds_a_file_for_each_user_and_its_sites_beside_it(tmp_path):
    for user, H in enumerate(ROWS[0]):
        np.save(tmp_path / f"user{user}.npy", H)
    (tmp_path / "sites.txt").write_text("roof,mast,roof,mast")
    (tmp_path / "study.toml").write_text(
        'sites = "sites.txt"\nsite_limits = [1, 2]\n[channels]\n'
        'path = ["user0.npy", "user1.npy", "user2.npy"]\naxes = "receive,antennas"'
    )
    study = load_study(tmp_path / "study.toml")
    problem = study.problem(study.all_cases[0], 0)
    assert np.array_equal(problem.H, ROWS[0])
    assert list(problem.power.amplitudes(4) ** 2) == pytest.approx([1, 2, 1, 2])
    assert study.channels.name == "user0.npy and 2 more"
