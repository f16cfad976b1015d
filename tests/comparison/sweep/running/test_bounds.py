"""A study's bounds, and run folders of both versions."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison.commands.app import app
from comparison.reporting import tightest_bounds
from comparison.sweep import Study, load_run, load_study, run_study

SAMPLES = Path(__file__).parents[1] / "samples"


def test_each_channel_is_bounded_once_and_one_user_gives_the_closed_form(tmp_path):
    flags = f"compare -n 4 -m 1 --sum-power 3 --methods toy_methods:Phases --bound --out {tmp_path}"
    assert "Bounds: 2 of 2" in CliRunner().invoke(app, f"{flags} --trials 2").stdout
    before = (tmp_path / "bounds.csv").read_bytes()
    (tmp_path / "bounds.csv").write_bytes(before + b"4,1,4,sum,3.0,2,1")  # as a kill leaves it
    assert CliRunner().invoke(app, f"{flags} --trials 3 --workers 2").exit_code == 0
    run = load_run(tmp_path)
    assert (tmp_path / "bounds.csv").read_bytes().startswith(before)
    assert (len(run.rows), list(run.bounds["trial"]), run.study.bound) == (3, [0, 1, 2], 10)
    optima = [3 * np.sum(np.abs(run.problem(row).H) ** 2) for row in run.rows.to_dict("records")]
    assert list(run.bounds["bound"]) == pytest.approx(optima, rel=3e-3)
    assert all(run.bounds["bound"] >= optima)
    assert "Gap (dB)" in CliRunner().invoke(app, f"report {tmp_path}").stdout
    assert "The bound is drawn" in (tmp_path / "report/report.html").read_text(encoding="utf-8")


def test_more_time_tries_the_unproven_channels_again(tmp_path):
    study = Study(antennas=3, users=2, rf_chains=2, sum_power=1, trials=3, bound=1)
    run_study(replace(study, bound=False), tmp_path)
    (tmp_path / "bounds.csv").write_text(
        "antennas,users,rf_chains,budget,power,trial,bound,proven,source,seconds,time_limit,reason\n"
        "3,2,2,sum,1.0,0,900,True,x,1,0.5,\n"
        "3,2,2,sum,1.0,1,900,False,x,1,0.5,\n"
        "3,2,2,sum,1.0,2,900,False,x,1,1,\n"
    )
    run = run_study(study, tmp_path)
    assert list(run.bounds["trial"]) == [0, 1, 2, 1]
    assert list(tightest_bounds(run)["source"] == "x") == [True, False, True]


def test_a_run_of_version_1_extends_and_keeps_a_methods_bound(tmp_path):
    out = shutil.copytree(SAMPLES / "run_v1", tmp_path / "run")
    old = load_run(out).rows
    study = load_study(SAMPLES / "study_v1.toml", methods=["toy_methods:Bounding"], trials=1)
    run = run_study(study, out)
    is_new = run.rows["method"] == "toy_methods:Bounding"
    assert run.rows[~is_new].reset_index(drop=True).equals(old)
    assert list(run.rows["bound"][is_new]) == [1e6, 1e6]
    assert run.manifest["format_version"] == 2


def test_the_sample_run_of_version_2_opens():
    run = load_run(SAMPLES / "run_v2")
    assert [entry.is_scored for entry in run.study.entries] == [False, True]
    assert (len(run.rows), len(tightest_bounds(run))) == (4, 2)
    for row in run.rows.to_dict("records"):
        snr = run.problem(row).min_snr(run.beamformer(row))
        assert 10 * np.log10(snr) == pytest.approx(row["min_snr_db"], abs=1e-9)
