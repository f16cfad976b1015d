"""One sweep with every kind of misbehaving method, and what each leaves in its row."""

import json
import sys

import numpy as np
import pytest

from comparison.sweep import Study, load_run, run_study

FAULTS = {
    "raises": ("failed", 'RuntimeError: =1+1, "no" luck; =2'),
    "exits": ("failed", "SystemExit: 3"),
    "nothing": ("failed", "no beamformer"),
    "segfault": ("crashed", "an access violation" if sys.platform == "win32" else "SIGSEGV"),
    "stuck": ("timeout", "no answer in 0.2 s"),
    "loud": ("infeasible", "1.0201 times the power budget"),
    "huge": ("infeasible", "inf times the power budget"),
    "dense": ("infeasible", "uses 6 antennas, but rf_chains is 3"),
    "nan": ("infeasible", "w"),
    "short": ("infeasible", "w"),
    "silent": ("no_signal", "receives nothing"),
}
NOISE = [0.5, 1.0, 2.0, 4.0]
LIMITS = [0.2, 0.4, 0.6, 0.8, 1.0, 1.2]


def faulty(fault, **options):
    return {"name": "toy_methods:Faulty", "label": fault, "options": {"fault": fault, **options}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outcomes")
    methods = [
        *(faulty(f) | {"trials": 1, "timeout": 0.2 if f == "stuck" else None} for f in FAULTS),
        faulty("killed", marker=str(folder / "marker")),
        faulty("tampers"),
        faulty("prints"),
        faulty("global_random"),
        faulty("global_random") | {"label": "global_random again"},
        {"name": "toy_methods:LateCompiler", "label": "compiles"},
        {"name": "toy_methods:Phases", "label": "sound", "options": {"log": str(folder / "log")}},
        {"name": "toy_methods:Phases", "label": "pauses", "options": {"pause": 0.05}},
    ]
    study = Study(
        methods=methods,
        antennas=6,
        users=4,
        rf_chains=3,
        antenna_limits=LIMITS,
        noise=NOISE,
        trials=2,
    )
    return run_study(study, folder / "run")


def rows_of(run, label):
    return run.rows[run.rows["method"] == label].to_dict("records")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_a_row_with_its_reason_and_no_snr(run, fault):
    (row,) = rows_of(run, fault)
    status, reason = FAULTS[fault]
    assert row["status"] == status
    assert reason in row["reason"]
    assert np.isnan(row["min_snr_db"])


def test_the_snr_is_recomputed_and_not_taken_from_the_method(run):
    rows = rows_of(run, "sound")
    assert len(rows) == 2
    for row in rows:
        H, w = run.problem(row).H, run.beamformer(row)
        snr = min(abs(np.dot(h, w)) ** 2 / noise for h, noise in zip(H, NOISE, strict=True))
        assert row["min_snr_db"] == pytest.approx(10 * np.log10(snr), abs=1e-9)
        assert row["budget_used"] == pytest.approx(max(abs(w) ** 2 / LIMITS))
        assert row["active_antennas"] == 3
        assert (row["bisection_steps"], row["met_k"]) == (row["seed"] % 7, row["seed"] % 2 == 0)


@pytest.mark.parametrize("label", ["tampers", "prints", "killed"])
def test_tampering_printing_and_one_kill_from_outside_change_no_result(run, label):
    def snrs(method):
        return [row["min_snr_db"] for row in rows_of(run, method)]

    assert snrs(label) == snrs("sound")


def test_a_method_that_ignores_its_seed_still_repeats(run):
    first, second = rows_of(run, "global_random"), rows_of(run, "global_random again")
    assert [row["min_snr_db"] for row in first] == [row["min_snr_db"] for row in second]


def test_compiling_is_never_timed(run):
    assert [row["method_status"] for row in rows_of(run, "compiles")] == ["warm", "warm"]


def test_the_time_is_the_harness_s_own_and_cpu_is_kept_apart(run):
    for row in rows_of(run, "pauses"):
        is_wall_time = "wall" in run.manifest["machines"][row["machine"]]["cpu_clock"]
        assert is_wall_time == (sys.platform == "win32")
        assert (row["seconds"] - row["cpu_seconds"] >= 0.04) != is_wall_time


def test_short_runs_get_their_cpu_time_under_a_cpu_limit(tmp_path):
    study = Study(
        methods=["toy_methods:UnderCpuLimit"], antennas=6, users=4, sum_power=1, trials=20
    )
    assert run_study(study, tmp_path).rows["cpu_seconds"].min() > 0


def test_a_method_gets_one_thread(run):
    lines = (run.folder / "beamformers.jsonl").read_text().splitlines()
    records = [record for record in map(json.loads, lines) if record["method"] == "sound"]
    assert [record["details"]["threads"] for record in records] == [1, 1]


def test_runs_are_made_trial_by_trial(run):
    lines = (run.folder / "results.csv").read_text().splitlines()[1:]
    trials = [int(line.split(",")[6]) for line in lines]
    assert trials == sorted(trials)
    assert trials[-1] == 1


def test_a_failed_warm_up_is_recorded_and_a_full_disk_is_not_blamed_on_the_method(tmp_path):
    cold = faulty("raises", marker=str(tmp_path / "marker"), also_warm_up=True)
    study = Study(methods=[cold, faulty("disk")], antennas=6, users=4, sum_power=1, trials=1)
    with pytest.raises(OSError, match="No space left"):
        run_study(study, tmp_path / "run")
    (row,) = load_run(tmp_path / "run").rows.to_dict("records")
    assert (row["method"], row["status"]) == ("raises", "ok")
    assert "timed without a warm-up" in row["reason"]
