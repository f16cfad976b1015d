"""Scoring what a network gives: some trials, bare arrays, single precision, and masks."""

import numpy as np
import pytest
from scipy.io import savemat

from comparison import Study, export_run, run_study, score_run

STUDY = {"methods": ["direct"], "antennas": 6, "users": 3, "rf_chains": 2, "antenna_power": 2}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_study(Study(**STUDY, trials=6), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def exported(run, tmp_path_factory):
    return dict(np.load(export_run(run, tmp_path_factory.mktemp("out"), "npz")[0]))


@pytest.fixture
def scored(run, tmp_path, request):
    def score(answers, **options):
        if isinstance(answers, dict):
            np.savez(path := tmp_path / "answers.npz", **answers)
        else:
            np.save(path := tmp_path / "answers.npy", answers)
        rows = score_run(run, path, request.node.name, replace=True, **options).rows
        return rows[rows["method"] == request.node.name].set_index("trial")

    return score


@pytest.mark.parametrize("form", ["bare", "numbered", "all of H", "its H in single precision"])
def test_a_test_split_is_scored_on_its_own_trials(form, exported, scored):
    split = [5, 1]
    w = exported["w_direct"][split]
    channels = {
        "all of H": {"H": exported["H"], "beamselect_id": exported["beamselect_id"]},
        "its H in single precision": {"H": exported["H"][split].astype(np.complex64)},
    }
    if form == "bare":
        rows = scored(w, trials="5,1")
    else:
        rows = scored({"w": w, "trials": split} | channels.get(form, {}))
    assert rows["min_snr_db"][split].tolist() == pytest.approx(exported["snr_db_direct"][split])


def test_answers_for_some_trials_need_their_numbers(exported, scored):
    with pytest.raises(ValueError, match="give their numbers"):
        scored(exported["w_direct"][:2])
    with pytest.raises(ValueError, match="H has been changed, first in trial 4"):
        scored({"w": exported["w_direct"][:2], "H": exported["H"][:2], "trials": [4, 5]})


def test_projection_makes_raw_outputs_feasible(exported, scored):
    raw = 7 * exported["w_direct"] + 1e-3
    raw = raw.real.astype(np.float16) + 1j * raw.imag.astype(np.float16)
    assert set(scored(raw)["status"]) == {"infeasible"}
    rows = scored(raw, project=True)
    assert rows["min_snr_db"].tolist() == pytest.approx(exported["snr_db_direct"], abs=0.02)
    assert set(rows["method_status"]) == {"projected"}


def test_a_mask_gets_the_weights_of_direct(exported, scored):
    mask = exported["mask_direct"]
    assert np.array_equal(mask, exported["w_direct"] != 0)
    assert scored(mask)["min_snr_db"].tolist() == pytest.approx(exported["snr_db_direct"], abs=1e-3)
    logits = {"mask": np.where(mask, -1.0, -9.0)}
    assert "--project" in scored(logits)["reason"][0]
    rows = scored(logits, project=True)
    assert rows["min_snr_db"].tolist() == pytest.approx(exported["snr_db_direct"], abs=1e-3)
    assert "has 6 antennas, and the limit is 2" in scored(np.ones_like(mask))["reason"][0]


def test_a_logical_mask_from_matlab_is_read(run, exported, tmp_path):
    savemat(tmp_path / "mask.mat", {"mask": exported["mask_direct"]})
    rows = score_run(run, tmp_path / "mask.mat", "logical").rows.query("method == 'logical'")
    assert rows["min_snr_db"].tolist() == pytest.approx(exported["snr_db_direct"], abs=1e-3)


def test_a_bare_array_must_name_its_case_where_there_are_several(tmp_path):
    run = run_study(Study(**STUDY | {"methods": [], "rf_chains": [1, 6]}, trials=1), tmp_path / "r")
    for name in ("w", "N6_M3_K6_antenna2"):
        np.save(tmp_path / f"{name}.npy", np.ones((1, 6)))
    with pytest.raises(ValueError, match="name the file after its case"):
        score_run(run, tmp_path / "w.npy", "ones")
    rows = score_run(run, tmp_path / "N6_M3_K6_antenna2.npy", "ones").rows
    assert rows[["rf_chains", "status"]].to_numpy().tolist() == [[6, "ok"]]
