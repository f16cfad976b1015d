"""Ctrl-C, sent to a real command while SCS is at work."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from comparison import load_run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere SCS can forget it")
SDR = "--antennas 120 --users 50 -k 12 --antenna-power 1 --sdr-solver scs"


def has_loaded_scs(process):
    return any("_scs" in each.path for each in process.memory_maps())


def interrupt(line, folder, solver_of):
    """As a terminal does it, to the whole process group, once the solver has worked a while."""
    command = subprocess.Popen(
        [sys.executable, "-m", "comparison", *line.split()],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline, loaded_at = time.monotonic() + 180, {}
        while True:
            assert command.poll() is None, command.stderr.read()
            assert time.monotonic() < deadline
            try:
                solvers = filter(has_loaded_scs, solver_of(psutil.Process(command.pid)))
                used = {each.pid: each.cpu_times().user for each in solvers}
            except psutil.NoSuchProcess:
                continue
            if any(now > loaded_at.setdefault(pid, now) + 3 for pid, now in used.items()):
                break
            time.sleep(0.3)
        os.killpg(command.pid, signal.SIGINT)
        said = command.communicate(timeout=60)[1]
        assert command.returncode == 130, said
        return said
    finally:
        command.kill()


def test_solve_exits_130_and_writes_nothing(tmp_path):
    said = interrupt(f"solve {SDR} --method sdr --out a.json", tmp_path, lambda process: [process])
    assert "Error" not in said
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sweep_exits_130_with_no_failed_row(tmp_path, workers):
    line = f"compare {SDR} --methods sdr --trials 4 --workers {workers} --out a"
    said = interrupt(line, tmp_path, lambda process: process.children(recursive=True))
    assert "the same command resumes" in said
    assert set(load_run(tmp_path / "a").rows["status"]) <= {"ok"}
