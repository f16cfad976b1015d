"""Gaps to the best answer and to the bound, on rows whose right figures are plain to see."""

import math

import pytest

from comparison.reporting import tightest_bounds, write_report
from comparison.sweep import Study

SNRS = {
    "a": [10, 10, 10, 10, 10],
    "b": [11, 10.005, 7, None, 10],
    "prover": [11, 9, 10, 10],
}


def made_run(store_run, folder, bounds_db):
    def outcome(label, case, trial):
        if (snr := SNRS[label][trial]) is None:
            return {"status": "failed"}
        row = {"min_snr_db": float(snr), "seconds": 1.0, "method_status": "optimal"}
        return row | ({"bound": 10 ** (bounds_db[trial] / 10)} if label == "prover" else {})

    methods = [{"name": "m:M", "label": key, "trials": len(SNRS[key])} for key in SNRS]
    study = Study(methods=methods, antennas=4, users=2, sum_power=1, trials=5)
    return store_run(folder, study, outcome)


@pytest.fixture(scope="module")
def report(store_run, tmp_path_factory):
    run = made_run(store_run, tmp_path_factory.mktemp("run"), [11.005, 12, 10, 13])
    return write_report(run, reference="a")


def table(report, name):
    return next(each for each in report.tables if each.name == name).data.set_index("method")


def test_a_failure_is_a_loss_and_infinitely_far_below(report):
    found = table(report, "shortfalls")
    assert list(found.loc["b", ["wins", "ties", "losses", "best"]]) == [1, 2, 2, 3]
    assert list(found.loc["prover", ["wins", "ties", "losses"]]) == [1, 2, 1]
    assert list(found.loc["b", ["median_db", "worst_db"]]) == [0, math.inf]
    assert list(found.loc["a", ["best", "worst_db"]]) == [4, 1]


def test_a_methods_bound_counts_for_all_and_only_a_reached_one_is_proven(report):
    found = table(report, "bounds")
    assert list(found.loc["a", ["runs", "proven", "optimal"]]) == [4, 2, 1]
    assert found.loc["a", "gap_db"] == pytest.approx((1.005 + 2 + 0 + 3) / 4)
    assert (report.page.parent / "below_bound.pdf").exists()


def test_no_bound_is_drawn_over_fewer_trials_than_a_method_ran(report):
    assert "The bound is drawn" not in report.page.read_text(encoding="utf-8")


@pytest.mark.usefixtures("without_plots")
def test_one_false_bound_discredits_its_source(store_run, tmp_path):
    run = made_run(store_run, tmp_path, [12, 9.5, 12, 12])
    assert tightest_bounds(run).empty
    assert "1 of the bounds from prover lie below" in " ".join(write_report(run).cautions)


@pytest.mark.usefixtures("without_plots")
def test_a_tie_with_a_proven_answer_is_optimal_whatever_the_rounding(store_run, tmp_path):
    def outcome(label, case, trial):
        snr = {"prover": 10.0, "tied": 9.9999, "short": 9.98}[label]
        bound = {"bound": 10**1.000999} if label == "prover" else {}
        return {"min_snr_db": snr, "seconds": 1.0} | bound

    methods = [{"name": "m:M", "label": label} for label in ("prover", "tied", "short")]
    study = Study(methods=methods, antennas=4, users=2, sum_power=1, trials=2)
    found = table(write_report(store_run(tmp_path, study, outcome)), "bounds")
    assert list(found.loc[["prover", "tied", "short"], "optimal"]) == [2, 2, 0]
