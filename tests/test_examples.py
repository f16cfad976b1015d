"""Each script in examples/ runs, draws its plot, and shows what docs/examples.md says of it."""

import importlib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    plt.switch_backend("agg")

    def run_example(name, **arguments):
        result = importlib.import_module(name).main(**arguments)
        assert plt.imread(f"{name}.png").std() > 0
        return result

    yield run_example
    plt.close("all")


def test_validate_your_solver(run):
    errors, gaps = run("validate_your_solver")
    assert all(-1e-8 < error <= gap + 1e-8 for error, gap in zip(errors, gaps, strict=True))
    assert gaps[-1] < 1e-5


@pytest.mark.longest
def test_sdr_against_sca(run):
    rows = run("sdr_against_sca", trials=2)["chains"].rows
    assert set(rows["status"]) == {"ok"}
    figures = {path.stem for path in Path("paper").glob("*/*.pdf")}
    assert figures >= {"snr", "rate", "trace_iterations", "user_snrs", "least_power", "target_met"}


def test_robust_design(run):
    outage = run("robust_design", trials=30)
    assert outage["Robust"][0] == pytest.approx(outage["direct"][0], abs=0.05)
    assert outage["Robust"].iloc[-1] > outage["direct"].iloc[-1] + 1


@pytest.mark.usefixtures("without_plots")
def test_learned_selection(run):
    learned = run("learned_selection", trials=100).query("method == 'learned'")
    assert list(learned["pairs"]) == [20, 20]
    assert (learned["shared_antennas"] > 2 * learned["rf_chains"] / 16).all()  # twice by chance


def test_regression_check(run):
    assert {finding.measure for finding in run("regression_check")} == {"SNR (dB)"}


def test_cell_free(run):
    optimised, strongest = run("cell_free", trials=2)
    assert (optimised >= strongest - 0.01).all()
    assert (np.diff(optimised) > 0).all()


def test_sharing_spectrum(run):
    searched, nulled, backed_off = run("sharing_spectrum", trials=3).values()
    assert (searched >= np.maximum(nulled, backed_off) - 0.01).all()
    assert searched[0] > max(nulled[0], backed_off[0]) + 1


def test_reflecting_surface(run):
    snr_db = run("reflecting_surface", trials=2)
    assert (snr_db["direct"] >= snr_db["rounded"] - 1e-9).all()
    assert (snr_db["direct"][:, 0] > snr_db["rounded"][:, 0] + 0.5).all()
    assert (snr_db["without"] < snr_db["direct"].T).all()


def test_wideband_file(run):
    band, first_subcarrier, one_beam = run("wideband_file").values()
    assert len(band) == 29
    assert band.min() > max(first_subcarrier.min(), one_beam.min())
    assert np.ptp(band) < 0.01


def test_over_the_air(run):
    chosen, strongest, simulated_over_predicted = run("over_the_air", trials=1)
    assert (chosen >= strongest).all()
    assert chosen.sum() > strongest.sum()
    assert simulated_over_predicted == pytest.approx(1, rel=0.02)
