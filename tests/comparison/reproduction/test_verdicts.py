"""Verdicts on made-up trials whose truth is known, and on the committed ones."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from comparison.reporting import Estimate
from comparison.reproduction.catalogue import SETTINGS, VERDICT_STUDIES, packaged_study
from comparison.reproduction.claims import CLAIMS, ONE_STEP
from comparison.reproduction.conditions import FEWEST_TRIALS, Condition
from comparison.reproduction.readings import READINGS
from comparison.reproduction.trials import read_trials
from comparison.reproduction.verdict_tables import parts_markdown, summary_markdown
from comparison.reproduction.verdicts import judge_claims, verdict_of, verdict_over_readings

ROOT = Path(__file__).parents[3]


def as_the_paper_says(method, antennas, k):
    """SNR in dB, CPU time and bisection steps."""
    if antennas == 10:
        snr = {"SDR": 0.1, "MP": 0, "ADMM": -0.2} if k < 5 else {"SDR": -2, "MP": 0, "ADMM": 0.2}
        return snr[method], {"SDR": 30, "MP": 1, "ADMM": 2}[method], 9
    if method != "ADMM":
        return -1 if method == "SDR" else 0, 1, 12
    return 0.1, 50 / antennas if k <= 100 else 2, 4


def made_up(truth, trials=20, scatter=0.02):
    rng, rows = np.random.default_rng(0), {}
    for name in SETTINGS:
        cases = packaged_study(f"printed_{name}", False, None, None).all_cases
        records = []
        for method, case, trial in itertools.product(("SDR", "MP", "ADMM"), cases, range(trials)):
            snr, seconds, steps = truth(method, case.antennas, case.rf_chains)
            noise = scatter * rng.standard_normal()
            records.append(
                case._asdict()
                | {"method": method, "trial": trial, "status": "ok", "bisection_steps": steps}
                | {"min_snr_db": 5 * trial + snr + noise, "cpu_seconds": seconds * np.exp(noise)}
            )
        rows[name] = pd.DataFrame(records).assign(met_k=True)
    return rows


def verdicts(rows):
    return [verdict_of(part.verdict for part in parts(rows)) for parts in CLAIMS.values()]


def test_every_claim_can_hold_fail_and_stay_open():
    def opposite(method, antennas, k):
        snr, seconds, steps = as_the_paper_says(method, antennas, k)
        return -10 * snr, 1 / seconds, 16 - steps

    assert verdicts(made_up(as_the_paper_says)) == ["holds"] * 8
    assert verdicts(made_up(opposite)) == ["does not hold"] * 8
    assert verdicts(made_up(as_the_paper_says, trials=19)) == ["undecided"] * 8


def test_the_interval_is_over_whole_trials_in_which_both_ended_ok():
    rows = made_up(as_the_paper_says, scatter=1)
    table = rows["n10"]
    table.loc[table.query("method == 'SDR' and trial == 0 and rf_chains == 3").index, "status"] = (
        "timeout"
    )
    means = table.query("trial > 0").groupby(["method", "trial"])["min_snr_db"].mean()
    condition = CLAIMS["Both beat SDR in SNR"](rows)[0]
    assert condition.trials == 19
    expected = stats.ttest_rel(means["MP"], means["SDR"]).confidence_interval()
    assert condition.estimate[1:] == pytest.approx(expected)


def test_searches_that_both_reach_the_cap_decide_nothing_about_their_steps():
    rows = made_up(lambda method, antennas, k: (0, 1, 20))
    assert verdicts(rows)[3] == "does not hold"
    capped = {name: table.assign(met_k=False) for name, table in rows.items()}
    assert verdicts(capped)[3] == "undecided"


@pytest.mark.parametrize(("admm_steps", "verdict"), [(5, "holds"), (18, "undecided")])
def test_a_capped_mirror_prox_can_confirm_admms_fewer_steps_but_never_refute_them(
    admm_steps, verdict
):
    rows = made_up(lambda method, antennas, k: (0, 1, admm_steps if method == "ADMM" else 20))
    rows = {name: table.assign(met_k=table["method"] == "ADMM") for name, table in rows.items()}
    assert verdicts(rows)[3] == verdict


@pytest.mark.parametrize(
    ("first_part", "second_part", "verdict"),
    [
        (["holds", "holds"], ["holds", "holds"], "holds"),
        (["holds", "holds"], ["holds", "undecided"], "depends on the reading"),
        (["holds", "holds"], ["does not hold", "does not hold"], "holds in part"),
        (["holds", "does not hold"], ["holds", "holds"], "depends on the reading"),
        (["undecided", "does not hold"], ["does not hold", "undecided"], "does not hold"),
        (["holds", "holds"], ["undecided", "undecided"], "undecided"),
    ],
)
def test_readings_that_disagree_are_not_settled_by_a_choice(first_part, second_part, verdict):
    table = pd.DataFrame({"quantity": list("aabb"), "condition": first_part + second_part})
    assert verdict_over_readings(table.assign(reading=list("xyxy"))) == verdict


def test_an_interval_across_the_line_decides_nothing():
    assert Condition("", Estimate(1.2, 0.9, 1.5), 20, low=1).verdict == "undecided"


def test_a_lead_between_equal_methods_does_not_hold_but_scant_data_decide_nothing():
    def equal(method, antennas, k):
        return 0, 1, 8

    assert verdicts(made_up(equal)) == [*["does not hold"] * 5, "holds", *["does not hold"] * 2]
    assert verdicts(made_up(equal, scatter=3))[7] == "undecided"


@pytest.mark.parametrize(("seconds", "verdict"), [(5, "does not hold"), (0.2, "undecided")])
def test_a_head_start_can_refute_a_lead_in_time_but_never_show_one(seconds, verdict):
    whole = made_up(lambda method, antennas, k: (0, seconds if method == "ADMM" else 1, 1))
    rows = {name: table.query("method != 'ADMM'") for name, table in whole.items()}
    one_step = whole["n200"].query("rf_chains == 100 and method == 'ADMM'").assign(method=ONE_STEP)
    rows["n200"] = pd.concat([rows["n200"], one_step])
    assert verdicts(rows)[4] == verdict


def test_the_manual_gives_the_verdicts_of_the_committed_trials():
    studies = {name: read_trials(ROOT / f"figures/trials/{name}.csv") for name in VERDICT_STUDIES}
    table = judge_claims(studies)
    manual = (ROOT / "docs/paper.md").read_text("utf-8")
    assert summary_markdown(table) in manual
    assert parts_markdown(table) in manual
    assert table["trials"].min() >= FEWEST_TRIALS
    parts = table.groupby("reading").size()
    assert {parts[reading] for reading in READINGS if not reading.endswith("gap")} == {20}
    for name, rows in studies.items():
        study = packaged_study(name, False, None, None)
        for entry in study.entries:  # whole trials from the first on, with none left out
            cases = rows[rows["method"] == entry.label].groupby("trial").size()
            assert cases.to_dict() == dict.fromkeys(range(len(cases)), len(study.all_cases))
            assert len(cases) >= min(entry.trials, FEWEST_TRIALS)
