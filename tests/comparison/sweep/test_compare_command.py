import csv
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison.commands.app import app
from comparison.sweep import load_run
from fastsolvers import SCA, PrimalDual

SAMPLE_STUDY = Path(__file__).parent / "samples" / "study_v1.toml"
SIZES = "--antennas 6 --users 3 --antenna-power 0.5 --methods toy_methods:Phases"


def compare(out, flags, *files):
    return CliRunner().invoke(app, ["compare", "--out", str(out), *flags.split(), *map(str, files)])


def test_a_built_in_method_gives_what_a_direct_call_gives(tmp_path):
    flags = "--antennas 6 --users 3 --rf-chains 2,3 --sum-power 30dBm --methods sca-primal-dual"
    result = compare(tmp_path, f"{flags} --trials 2 --seed 1")
    assert result.exit_code == 0, result.output
    assert "sca-primal-dual: 4 ok" in result.output
    run = load_run(tmp_path)
    with (tmp_path / "results.csv").open() as file:
        for row in csv.DictReader(file):
            solution = SCA(PrimalDual()).solve(run.problem(row), seed=int(row["seed"]))
            assert float(row["power"]) == pytest.approx(1)
            assert float(row["min_snr_db"]) == pytest.approx(solution.min_snr_db, abs=1e-6)
            assert int(row["bisection_steps"]) == solution.bisection_steps


def test_flags_override_a_study_file_and_channels_come_from_a_file(tmp_path):
    np.save(tmp_path / "H.npy", H := np.random.default_rng(0).normal(size=(4, 12)) + 1j)
    flags = "--methods toy_methods:Phases --trials 1 --sum-power 2 --channels"
    result = compare(tmp_path / "run", flags, tmp_path / "H.npy", SAMPLE_STUDY)
    assert result.exit_code == 0, result.output
    run = load_run(tmp_path / "run")
    assert list(run.rows["budget"]) == ["sum", "sum"]
    assert np.array_equal(run.problem(run.rows.iloc[0]).H, H[:, :8])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{SIZES} --time-limit 3", "--time-limit is for --bound"),
        (f"{SIZES} --rf-chains 2,x", "--rf-chains takes whole numbers"),
        (f"{SIZES} --var H", "--var describes a channel file"),
        (f"{SIZES}x", "cannot load toy_methods:Phasesx"),
        (f"{SIZES} missing.toml", "missing.toml"),
        (f"{SIZES} --antenna-power 1,2,3,4,5,6", "--antenna-limits"),
    ],
)
def test_bad_input_exits_2_with_the_cause(tmp_path, flags, message):
    result = compare(tmp_path / "run", flags)
    assert result.exit_code == 2
    assert message in result.output
    assert not (tmp_path / "run").exists()


def test_the_summary_says_why_and_where_a_method_failed(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('methods = [{ name = "toy_methods:Faulty", options = { fault = "exits" } }]')
    result = compare(tmp_path / "run", "-n 6 -m 3 --sum-power 20dBm --trials 2", study)
    assert "first failed: SystemExit: 3 (toy_methods.py, line " in result.output
    assert result.exit_code == 1
