"""Power and noise as numbers, lists and files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from comparison.channels import load_channels
from comparison.commands.flag_sets import spelled
from comparison.posing import ProblemSettings
from comparison.posing.building import problem_on
from comparison.posing.lists.quantities import parse_quantity


def build_problem(channels, **flags):
    return problem_on(ProblemSettings.parse(flags, channels, spelled), channels, spelled)


@pytest.mark.parametrize(
    ("text", "watts"),
    [
        ("1e-13", 1e-13),
        ("30dBm", 1),
        ("-90 dBm", 1e-12),
        ("0dBm", 1e-3),
        ("-10dBW", 0.1),
        ("200mW", 0.2),
        ("1, 0.5 2", [1, 0.5, 2]),
        ("20dBm,30dBm", [0.1, 1]),
    ],
)
def test_typed_levels(text, watts):
    assert_allclose(parse_quantity(text, "--noise"), watts, rtol=1e-14)


@pytest.mark.parametrize("text", ["0", "-1", "nan", "inf", "1,0", "20,30dBm", "1MW", "loud", ""])
def test_bad_levels_name_their_flag(text):
    with pytest.raises(ValueError, match="--noise"):
        parse_quantity(text, "--noise")


def test_levels_in_files(tmp_path):
    savemat(tmp_path / "setup.mat", {"noise": [1.0, 2.0], "noise_dbm": [0.0, 10.0]})
    (tmp_path / "column.txt").write_text("noise\n0.5\n0.25\n")
    (tmp_path / "units.txt").write_text("0 dBm\n10 dBm\n")
    expected = {
        "setup.mat:noise": [1, 2],
        "setup.mat:noise_dbm:dBm": [1e-3, 1e-2],
        "column.txt": [0.5, 0.25],
        "units.txt": [1e-3, 1e-2],
    }
    for reference, watts in expected.items():
        assert_allclose(parse_quantity(str(tmp_path / reference), "--noise"), watts)


def test_a_file_that_mentions_decibels_is_not_read_as_watts(tmp_path):
    (tmp_path / "budget.csv").write_text("power (dBm)\n20.5\n23.5\n")
    with pytest.raises(ValueError, match="state the unit"):
        parse_quantity(str(tmp_path / "budget.csv"), "--antenna-power")


@pytest.mark.parametrize("noise", ["1,2,3,4,5", "2,3,4,5", "2,4,5"])
def test_lists_follow_picked_and_dropped_users(tmp_path, H, noise):
    H[2, 0] = np.nan
    np.save(tmp_path / "H.npy", H)
    channels = load_channels(
        tmp_path / "H.npy", pick_users="1:", pick_antennas="2,0", drop_missing=True
    )
    problem = build_problem(channels, antenna_power="1,2,3", noise=noise)
    assert problem.noise.tolist() == [2, 4, 5]
    assert problem.power.limits.tolist() == [3, 1]
    with pytest.raises(ValueError, match="--noise has 2 values but there are 3 users"):
        build_problem(channels, sum_power=1, noise="1,2")
