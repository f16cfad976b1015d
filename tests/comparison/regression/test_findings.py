"""The rules, on the shipped baseline with one result changed at a time."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from comparison.regression import SHIPPED, compare_baselines, load_baseline, save_baseline, suite
from fastsolvers import Feature

STORED = load_baseline()
BLOCKED = [e for e in STORED.only(["direct"], []).methods if e.task.study["model"] == "blocked"]


def worse(kind, old, **changes):
    """The measures that fail when one result is changed."""
    before = replace(STORED, **({"methods": (), "subsolvers": ()} | {kind: (old,)}))
    now = replace(before, **{kind: (replace(old, **changes),)})
    return [finding.measure for finding in compare_baselines(before, now) if finding.is_worse]


def test_the_shipped_baseline_is_today_s_whole_suite_with_no_failure():
    assert set(STORED.method_names) == set(suite.METHODS)
    for name in suite.METHODS:
        stored = STORED.only([name], []).methods
        assert [result.task for result in stored] == suite.method_tasks(name)
    assert STORED.subsolver_names == list(suite.SUBSOLVERS)
    assert not any(None in each.min_snr_db for each in STORED.methods if each not in BLOCKED)
    assert not any(result.faults for result in STORED.subsolvers)


def test_direct_reaches_everyone_on_the_blocked_channels():
    assert None not in BLOCKED[0].min_snr_db


def test_half_a_decibel_is_caught_for_every_method_and_a_gain_is_not():
    for old in STORED.methods:
        for shift, expected in ((-0.5, ["SNR (dB)"]), (-0.05, []), (3, [])):
            shifted = [None if value is None else value + shift for value in old.min_snr_db]
            assert worse("methods", replace(old, bounds=None), min_snr_db=shifted) == expected


def test_doubled_iterations_are_caught_for_every_solver():
    counting = [old for old in STORED.methods if all(old.iterations)]
    assert counting
    for old in counting:
        assert worse("methods", old, iterations=[2 * n for n in old.iterations]) == ["iterations"]
        assert worse("methods", old, iterations=[None] * old.task.trials) == ["iterations"]
    for old in STORED.subsolvers:
        assert worse("subsolvers", old, iterations=2 * old.iterations) == ["iterations"]


def test_a_new_failure_is_caught_even_if_it_raises_the_mean():
    old = STORED.methods[0]
    lowest = min(old.min_snr_db)
    lost = [None if value == lowest else value for value in old.min_snr_db]
    assert worse("methods", old, min_snr_db=lost) == ["failed runs"]
    assert "SNR (dB)" in worse("methods", old, min_snr_db=[None] * old.task.trials)


def test_a_false_a_loose_and_a_missing_bound_are_caught():
    bounding = [old for old in STORED.methods if old.bounds]
    assert {old.task.name for old in bounding} == {"branch-and-bound", "upper_bound"}
    for old in bounding:
        assert worse("methods", old) == []
        false = [10 ** (old.min_snr_db[0] / 10 - 1e-4), *old.bounds[1:]]
        assert worse("methods", old, bounds=false) == ["false bounds"]
        assert worse("methods", old, bounds=[0.0, *old.bounds[1:]]) == ["false bounds"]
        assert worse("methods", old, bounds=[1.03 * b for b in old.bounds]) == ["bound (dB)"]
        assert worse("methods", old, bounds=None) == ["bound (dB)"]


def test_the_sample_of_version_2_keeps_its_bounds():
    (result,) = load_baseline(Path(__file__).parent / "samples/baseline_v2.json").methods
    assert len(result.bounds) == result.task.trials
    assert worse("methods", result, bounds=[0.0] * result.task.trials) == ["false bounds"]


def test_the_sample_of_version_3_tells_its_kinds_of_problem_apart(tmp_path):
    sample = Path(__file__).parent / "samples/baseline_v3.json"
    stored = load_baseline(sample)
    instances = {finding.instances for finding in compare_baselines(stored, stored)}
    assert instances == {"2 × N=8 site, A=2", "2 × N=8 sum, rayleigh, F=3"}
    save_baseline(stored, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(sample.read_text())


def test_the_sample_of_version_4_keeps_its_caps(tmp_path):
    sample = Path(__file__).parent / "samples/baseline_v4.json"
    stored = load_baseline(sample)
    (result,) = stored.methods
    assert result.task.study["interference_limit"] == 0.1
    assert worse("methods", result, bounds=[0.0] * result.task.trials) == ["false bounds"]
    save_baseline(stored, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(sample.read_text())


def test_a_method_of_ones_own_meets_what_it_declares(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "sweep")

    def budgets(name):
        studies = [task.study for task in suite.method_tasks(f"toy_methods:{name}")]
        return [
            (key, "subcarriers" in study) for study in studies for key in study if "power" in key
        ]

    assert budgets("FirstUnits") == [("sum_power", False), ("antenna_power", False)]
    assert budgets("SumPowerOnly") == [("sum_power", False)]
    monkeypatch.setattr("toy_methods.SumPowerOnly.serves", {Feature.SUM_POWER, Feature.SUBCARRIERS})
    assert budgets("SumPowerOnly") == [("sum_power", False), ("sum_power", True)]


def test_lost_agreement_is_caught():
    old = STORED.subsolvers[0]
    assert worse("subsolvers", old, worst_error=1e-4) == ["worst error"]
    assert worse("subsolvers", old, faults=1) == ["faults"]
    assert worse("subsolvers", old, unconverged=old.cases // 2) == ["unconverged"]


def test_time_does_not_decide():
    assert worse("methods", STORED.methods[0], seconds=1e6) == []
    assert worse("subsolvers", STORED.subsolvers[0], seconds=1e6) == []


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record.update(format_version=5), "upgrade beamselect"),
        (lambda record: record.update(methods=[], subsolvers=[]), "at least one"),
        (lambda record: record.pop("methods"), "damaged"),
        (lambda record: record["methods"][0]["min_snr_db"].pop(), "one result for each trial"),
        (lambda record: record["methods"][0]["task"].update(study=3), "damaged"),
        (lambda record: record["methods"][0]["task"]["study"].update(size=3), "damaged"),
        (lambda record: record["subsolvers"][0].update(worst_error=float("inf")), "finite"),
        (lambda record: record["subsolvers"][0].update(faults=0.5), "faults"),
    ],
)
def test_a_damaged_baseline_is_refused(tmp_path, damage, message):
    record = json.loads(SHIPPED.read_text())
    damage(record)
    (tmp_path / "b.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match=message):
        load_baseline(tmp_path / "b.json")
