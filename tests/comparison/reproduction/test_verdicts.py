"""Verdicts on made-up trials whose truth is known, and on the committed ones."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from comparison.reporting import Estimate
from comparison.reproduction.catalogue import HEAD_START, SETTINGS, VERDICT_STUDIES, packaged_study
from comparison.reproduction.claims import CLAIMS, LARGE_SDR, Condition, verdict_of
from comparison.reproduction.verdicts import judge_claims, verdicts_markdown

ROOT = Path(__file__).parents[3]


def as_the_paper_says(method, antennas, k):
    """SNR in dB, CPU time and bisection steps."""
    if antennas == 10:
        snr = {"SDR": 0.1, "MP": 0, "ADMM": -0.2} if k < 5 else {"SDR": -2, "MP": 0, "ADMM": 0.2}
        return snr[method], {"SDR": 30, "MP": 1, "ADMM": 2}[method], 9
    if method != "ADMM":
        return -1 if method == "SDR" else 0, 1, 12
    return 0.1, 50 / antennas if k <= 100 else 2, 4


def made_up(truth, trials=10, scatter=0.02):
    rng, rows = np.random.default_rng(0), {}
    for name in SETTINGS:
        cases, records = packaged_study(name, False, None, None).all_cases, []
        for method, case, trial in itertools.product(("SDR", "MP", "ADMM"), cases, range(trials)):
            snr, seconds, steps = truth(method, case.antennas, case.rf_chains)
            noise = scatter * rng.standard_normal()
            records.append(
                case._asdict()
                | {"method": method, "trial": trial, "status": "ok", "bisection_steps": steps}
                | {"min_snr_db": 5 * trial + snr + noise, "cpu_seconds": seconds * np.exp(noise)}
            )
        rows[name] = pd.DataFrame(records).assign(met_k=True)
    return rows | {LARGE_SDR: rows["massive"]}


def verdicts(rows):
    return [verdict_of(conditions(rows)) for conditions in CLAIMS.values()]


def test_every_claim_can_hold_fail_and_stay_open():
    def opposite(method, antennas, k):
        snr, seconds, steps = as_the_paper_says(method, antennas, k)
        return -10 * snr, 1 / seconds, 16 - steps

    assert verdicts(made_up(as_the_paper_says)) == ["holds"] * 8
    assert verdicts(made_up(opposite)) == ["does not hold"] * 8
    assert verdicts(made_up(as_the_paper_says, trials=9)) == ["undecided"] * 8


def test_the_interval_is_over_whole_trials_in_which_both_ended_ok():
    rows = made_up(as_the_paper_says, scatter=1)
    table = rows["traditional"]
    table.loc[table.query("method == 'SDR' and trial == 0 and rf_chains == 3").index, "status"] = (
        "timeout"
    )
    means = table.query("trial > 0").groupby(["method", "trial"])["min_snr_db"].mean()
    condition = CLAIMS["Both beat SDR in SNR"](rows)[0]
    assert condition.trials == 9
    expected = stats.ttest_rel(means["MP"], means["SDR"]).confidence_interval()
    assert condition.estimate[1:] == pytest.approx(expected)


def test_searches_that_both_reach_the_cap_decide_nothing_about_their_steps():
    rows = made_up(lambda method, antennas, k: (0, 1, 20))
    assert verdicts(rows)[3] == "does not hold"
    capped = {name: table.assign(met_k=False) for name, table in rows.items()}
    assert verdicts(capped)[3] == "undecided"


def test_an_interval_across_the_line_decides_nothing():
    assert Condition("", Estimate(1.2, 0.9, 1.5), 10, low=1).verdict == "undecided"


def test_a_lead_between_equal_methods_does_not_hold_but_scant_data_decide_nothing():
    def equal(method, antennas, k):
        return 0, 1, 8

    assert verdicts(made_up(equal)) == [*["does not hold"] * 5, "holds", *["does not hold"] * 2]
    assert verdicts(made_up(equal, scatter=3))[7] == "undecided"


@pytest.mark.parametrize(("seconds", "verdict"), [(5, "does not hold"), (0.2, "undecided")])
def test_a_head_start_can_refute_a_lead_in_time_but_never_show_one(seconds, verdict):
    whole = made_up(lambda method, antennas, k: (0, seconds if method == "ADMM" else 1, 1))
    rows = {name: table.query("method != 'ADMM'") for name, table in whole.items()}
    rows[HEAD_START] = whole["massive"].query("rf_chains == 100")
    conditions = CLAIMS["ADMM is cheaper up to K=100, and mirror-prox beyond"](rows)
    assert (conditions[0].verdict, verdict_of(conditions)) == (verdict, verdict)


def test_the_manual_gives_the_verdicts_of_the_committed_trials():
    studies = {
        name: pd.read_csv(ROOT / f"figures/trials/{name}.csv", dtype={"met_k": "boolean"})
        for name in VERDICT_STUDIES
    }
    assert verdicts_markdown(judge_claims(studies)) in (ROOT / "docs/paper.md").read_text("utf-8")
    for name, rows in studies.items():
        study = packaged_study(name, False, None, None)
        ran = rows[rows["method"].isin([entry.label for entry in study.entries])]
        assert len(ran) == len(study.entries) * len(study.all_cases) * study.trials
