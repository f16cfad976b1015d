"""A sweep that is stopped in any way resumes to the rows of an unbroken one."""

import shutil
import signal
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from comparison.processes import own_process_group
from comparison.sweep import Study, load_run, load_study, run_study

SAMPLES = Path(__file__).parents[1] / "samples"
STUDY = """
antennas = 8
users = 4
rf_chains = [2, 4]
sum_power = 1
trials = 60
methods = [{{name = "toy_methods:Phases", options = {{log = '{log}', gate = '{gate}'}}}}]
"""
IS_WINDOWS = sys.platform == "win32"
# Windows can send only Ctrl-Break to one process, so the program takes that for Ctrl-C.
CTRL_C = signal.CTRL_BREAK_EVENT if IS_WINDOWS else signal.SIGINT
PROGRAM = """
import signal
from comparison.commands.app import main
signal.signal(getattr(signal, "SIGBREAK", signal.SIGINT), signal.default_int_handler)
{limit}
main()
"""
FILE_LIMIT = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
TOY = Study(methods=["toy_methods:Phases"], antennas=8, users=4, rf_chains=[2, 4], sum_power=1)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run_study(replace(TOY, trials=60), tmp_path_factory.mktemp("unbroken"))


def count_lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_ctrl_c_kill_and_a_full_disk_in_turn(tmp_path, start, wait_for, unbroken, results):
    study, out, log, gate = (tmp_path / name for name in ("s.toml", "run", "log", "gate"))
    study.write_text(STUDY.format(log=log, gate=gate))
    command = ("compare", study, "--out", out)
    finished = []

    def note_finished():
        finished.append((count_lines(log), load_run(out).rows[["rf_chains", "seed"]]))

    def stop_at(runs, stop, *flags):
        """The method waits once it has logged that many runs, so the signal finds it at work."""
        gate.write_text(str(runs))
        process = start("-c", PROGRAM.format(limit=""), *command, *flags, **own_process_group())
        wait_for(lambda: count_lines(log) >= runs, f"{runs} runs")
        with pytest.raises(ValueError, match="another process is writing"):
            run_study(load_study(study), out)
        children = psutil.Process(process.pid).children(recursive=True)
        stop(process)
        process.wait(120)
        assert children
        wait_for(lambda: not any(map(is_alive, children)), "the solver processes to end")
        note_finished()
        return process

    interrupted = stop_at(15, lambda process: process.send_signal(CTRL_C))
    assert interrupted.returncode == 130
    assert "the same command resumes" in interrupted.log.read_text()
    stop_at(35, subprocess.Popen.kill)
    stop_at(55, subprocess.Popen.kill, "--workers", 2)

    gate.write_text("1000")
    if not IS_WINDOWS:  # which has no limit on a file's size to stand for a full disk
        limit = FILE_LIMIT.format(size=(out / "beamformers.jsonl").stat().st_size + 2000)
        full = start("-c", PROGRAM.format(limit=limit), *command)
        assert full.wait(120) == 2
        assert "run the same command again" in full.log.read_text()
        note_finished()
    assert 10 < len(finished[0][1]) < len(finished[1][1]) < len(finished[-1][1]) < 120

    resumed = run_study(load_study(study), out)
    assert results(resumed) == results(unbroken)
    for row in resumed.rows.to_dict("records"):
        assert np.array_equal(resumed.beamformer(row), unbroken.beamformer(row))
    calls = [tuple(map(int, line.split()[:2])) for line in log.read_text().splitlines()]
    for calls_so_far, rows in finished:
        assert set(calls[calls_so_far:]).isdisjoint(rows.itertuples(index=False, name=None))


def test_half_written_lines_are_run_again(tmp_path, unbroken, results):
    out = shutil.copytree(unbroken.folder, tmp_path / "run")
    for name, cut in (("results.csv", 300), ("beamformers.jsonl", 40)):
        (out / name).write_bytes((out / name).read_bytes()[:-cut])
    resumed = run_study(replace(TOY, trials=60), out)
    assert results(resumed) == results(unbroken)
    last = resumed.rows.iloc[-1]
    assert np.array_equal(resumed.beamformer(last), unbroken.beamformer(last))


def test_more_trials_methods_and_cases_extend_a_run(tmp_path, unbroken):
    out = shutil.copytree(unbroken.folder, tmp_path / "run")
    before = (out / "results.csv").read_bytes()
    quiet = {"name": "toy_methods:Phases", "label": "quiet", "options": {"loss_db": 3}, "trials": 2}
    reports = []
    wider = replace(TOY, methods=[*TOY.methods, quiet], rf_chains=[4, 6], trials=61)
    run = run_study(wider, out, progress=lambda *report: reports.append(report))
    assert (out / "results.csv").read_bytes().startswith(before)
    assert Counter(zip(run.rows["method"], run.rows["rf_chains"], strict=True)) == {
        **{("toy_methods:Phases", k): trials for k, trials in ((2, 60), (4, 61), (6, 61))},
        **{("quiet", k): 2 for k in (4, 6)},
    }
    assert (reports[0], reports[-1]) == ((60, 126, None), (126, 126, 0))


def test_a_conflict_changes_nothing(unbroken):
    def contents():
        return {path.name: path.read_bytes() for path in unbroken.folder.glob("[!.]*")}

    before = contents()
    with pytest.raises(ValueError, match="seed is 0 there and 7 here"):
        run_study(replace(TOY, seed=7), unbroken.folder)
    assert contents() == before


def test_somebody_else_s_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"no manifest\.json"):
        run_study(TOY, tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_wrong_method_is_refused_before_a_folder_is_made(tmp_path):
    with pytest.raises(ValueError, match="unknown method 'drect'"):
        run_study(replace(TOY, methods=["drect"]), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_given_channels_stay_with_the_run(tmp_path):
    stack = np.random.default_rng(0).normal(size=(3, 4, 8))
    study = Study(methods=TOY.methods, channels=stack, sum_power=1)
    run = load_run(run_study(study, tmp_path).folder)
    assert np.array_equal(run.problem(run.rows.iloc[2]).H, stack[2])
    with pytest.raises(ValueError, match=r"channels is .* there and .* here"):
        run_study(replace(study, channels=2 * stack), tmp_path)


def test_the_sample_run_of_version_1_opens_and_its_channels_come_back(tmp_path):
    out = shutil.copytree(SAMPLES / "run_v1", tmp_path / "run")
    run = run_study(load_study(SAMPLES / "study_v1.toml"), out)
    assert (out / "results.csv").read_bytes() == (SAMPLES / "run_v1/results.csv").read_bytes()
    assert len(run.rows) == 10
    for row in run.rows.to_dict("records"):
        snr = np.min(np.abs(run.problem(row).H @ run.beamformer(row)) ** 2)
        assert 10 * np.log10(snr) == pytest.approx(row["min_snr_db"], abs=1e-9)


def test_a_run_from_a_later_version_is_refused(tmp_path):
    manifest = shutil.copytree(SAMPLES / "run_v1", tmp_path / "run") / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 5'))
    with pytest.raises(ValueError, match="format version 5"):
        load_run(manifest.parent)
