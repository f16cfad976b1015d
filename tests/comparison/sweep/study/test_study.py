import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison.channels.models import draw_channel
from comparison.sweep import Case, Study, load_study
from comparison.sweep.folder.merging import conflicts

SAMPLES = Path(__file__).parents[1] / "samples"
BASE = {"methods": ["direct"], "antennas": 8, "users": 4, "antenna_power": 0.5}


def study(**changes):
    return Study(**(BASE | changes))


def test_lists_are_combined():
    cases = study(antennas=[8, 12], rf_chains=[2, 4], antenna_power=[1, "30dBm", 2]).all_cases
    assert set(cases) == {
        Case(n, 4, k, "antenna", p) for n in (8, 12) for k in (2, 4) for p in (1.0, 2.0)
    }


def test_the_sample_study_of_version_1_opens():
    loaded = load_study(SAMPLES / "study_v1.toml")
    assert [case[:3] for case in loaded.all_cases] == [(8, 4, 2), (12, 4, 3)]
    assert [(e.label, e.trials, e.timeout) for e in loaded.entries] == [
        ("sca-primal-dual", 3, 60),
        ("short search", 2, 30),
    ]
    assert loaded.entries[1].options == {"selection": "bisection", "max_bisection_steps": 3}


@given(st.integers(0, 2**40), st.integers(0, 500), st.integers(1, 8), st.floats(0.1, 10))
def test_channel_and_seed_depend_on_neither_k_power_method_nor_other_cases(seed, trial, k, power):
    alone = study(seed=seed, rf_chains=3)
    crowded = study(
        seed=seed, methods=["sdr", "sca-admm"], antennas=[8, 9], rf_chains=k, antenna_power=power
    )
    first = alone.job(alone.entries[0], alone.all_cases[0], trial)
    second = crowded.job(crowded.entries[1], crowded.all_cases[0], trial)
    assert first.seed == second.seed
    expected = draw_channel(8, 4, seed=first.channel_seed)
    assert np.array_equal(first.problem().H, expected)
    assert np.array_equal(second.problem().H, expected)


def test_trials_and_study_seeds_give_different_channels():
    case = study().all_cases[0]
    corners = {study(seed=s).problem(case, t).H[0, 0] for s in range(5) for t in range(20)}
    assert len(corners) == 100


def test_a_stack_of_channels_gives_one_to_each_trial():
    stack = np.stack([draw_channel(8, 4, seed=seed) for seed in range(3)])
    given_stack = Study(methods=["direct"], channels=stack, sum_power=1)
    assert given_stack.trials == 3
    for trial in range(3):
        assert np.array_equal(given_stack.problem(given_stack.all_cases[0], trial).H, stack[trial])


def test_fewer_users_are_drawn_from_the_given_channel():
    H = np.arange(1, 81).reshape(10, 8)
    part = study(channels=H, users=3, antennas=5, trials=6)
    picks = {tuple(part.problem(part.all_cases[0], t).H.real[:, 0]) for t in range(6)}
    assert len(picks) > 1
    assert all(len(set(pick)) == 3 and set(pick) <= set(H[:, 0]) for pick in picks)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_study_may_come_in_any_encoding_and_with_non_breaking_spaces(tmp_path, encoding):
    np.save(tmp_path / "my\xa0H.npy", draw_channel(8, 4))
    text = (
        'title\xa0=\xa0"Café\xa0roof"  # it\'s\r\n\xa0sum_power = [1,\xa02]\r\n'
        "channels = 'my\xa0H.npy'\r\nmethods = [{name = 'sdr', label = 'a\xa0b'}]\r\n"
    )
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    loaded = load_study(tmp_path / "s.toml")
    assert (loaded.title, loaded.sum_power, loaded.entries[0].label) == ("Café roof", (1, 2), "a b")


def test_paths_in_a_study_count_from_its_folder(tmp_path):
    np.save(tmp_path / "H.npy", H := draw_channel(8, 4))
    (tmp_path / "s.toml").write_text('methods = ["direct"]\nchannels = "H.npy"\nsum_power = 1')
    loaded = load_study(tmp_path / "s.toml")
    assert np.array_equal(loaded.problem(loaded.all_cases[0], 0).H, H)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rf_chains": 9}, "rf_chains (K) is 9 in a case with 8 antennas"),
        ({"antenna_limits": [1] * 8}, "exactly one of antenna_power and antenna_limits"),
        ({"antenna_power": -1}, "antenna_power"),
        ({"trials": 0}, "trials"),
        ({"timeout": float("nan")}, "timeout"),
        ({"bound": 0}, "bound (true, false or seconds)"),
        ({"methods": ["(bound)"]}, "no name for a method"),
        ({"methods": ["sdr", "sdr"]}, "listed twice"),
        ({"methods": [{"name": "sdr", "label": "a\nb"}]}, "one line"),
        ({"methods": [{"name": "sdr", "trails": 3}]}, "no setting 'trails'"),
        ({"model": "rician"}, "model must be one of"),
        ({"noise": [1, 2]}, "noise has 2 values but a case has 4 users"),
        ({"channels": np.ones((2, 4, 8)), "trials": 3}, "holds 2 channels"),
        ({"channels": np.ones((4, 6))}, "holds 4 × 6"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        study(**changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 5", "upgrade beamselect"),
        ("format_version = true", "no version number"),
        ("antenas = 4", "no setting 'antenas'"),
        ("antennas = [", "s.toml"),
    ],
)
def test_bad_study_files_are_named(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_study(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed is 0 there and 2 here"),
        ({"noise": 3}, "noise is 1.0 there and 3.0 here"),
        ({"model": "rayleigh"}, "model is multipath there and rayleigh here"),
        ({"timeout": 5}, "timeout of sca-admm is not set there and 5.0 here"),
        ({"selection": "continuation"}, "selection of sca-admm is bisection there"),
        ({"antenna_power": (), "sum_power": 1}, "budget is antenna there and sum here"),
        ({"methods": [{"name": "sdr", "label": "sca-admm"}]}, "is sca-admm there and sdr here"),
    ],
)
def test_a_conflict_names_the_difference(changes, message):
    found = conflicts(study(methods=["sca-admm"]), study(**({"methods": ["sca-admm"]} | changes)))
    assert message in "; ".join(found)
