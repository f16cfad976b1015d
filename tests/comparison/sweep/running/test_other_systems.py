"""What Windows and clusters' file systems do differently, imitated on this system."""

import errno
import os
import subprocess
from pathlib import Path

import pytest

from comparison import Study, atomic, processes, run_study
from comparison.sweep.folder.lock import locked
from comparison.sweep.running import machine


@pytest.mark.parametrize("refusal", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_lock_that_another_node_left_behind_is_named_with_its_remedy(
    tmp_path, monkeypatch, refusal
):
    def flock(*_):
        raise OSError(refusal, os.strerror(refusal))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    marker = tmp_path / ".lock"
    with locked(tmp_path), pytest.raises(ValueError, match="another process"), locked(tmp_path):
        pass
    marker.write_text("4321\nanother-node\n")
    with pytest.raises(ValueError, match="no job on any node") as error, locked(tmp_path):
        pass
    assert f"delete {marker} " in str(error.value)
    marker.unlink()
    with locked(tmp_path):
        assert marker.exists()
    assert not list(tmp_path.iterdir())


def test_a_lock_that_the_system_holds_is_not_offered_for_deleting(tmp_path):
    with (
        locked(tmp_path),
        pytest.raises(ValueError, match="wait for it") as error,
        locked(tmp_path),
    ):
        pass
    assert "delete" not in str(error.value)


@pytest.fixture
def open_elsewhere(monkeypatch):
    """`os.replace` fails as on Windows, as often as the list has entries."""
    refusals, replace = [], os.replace

    def refusing(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(atomic, "_IS_WINDOWS", True)
    monkeypatch.setattr(atomic, "_PAUSES", (0.001,) * 3)
    monkeypatch.setattr(os, "replace", refusing)
    return refusals


def test_windows_replaces_a_file_once_the_other_program_lets_go(tmp_path, open_elsewhere):
    open_elsewhere += [PermissionError()] * 3
    with atomic.replacing(tmp_path / "best.mat") as file:
        file.write(b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("best.mat", b"new")]


def test_windows_keeps_both_contents_if_the_file_stays_open(tmp_path, open_elsewhere):
    target = tmp_path / "best.mat"
    target.write_bytes(b"old")
    open_elsewhere += [PermissionError()] * 4
    with (
        pytest.raises(PermissionError, match="open in another program") as error,
        atomic.replacing(target) as file,
    ):
        file.write(b"new")
    (kept,) = set(tmp_path.iterdir()) - {target}
    assert (target.read_bytes(), kept.read_bytes(), kept.suffix) == (b"old", b"new", ".mat")
    assert kept.name in str(error.value)


def test_on_windows_a_solver_has_its_own_group_and_a_kill_is_tried_again(tmp_path, monkeypatch):
    flags, popen = [], subprocess.Popen

    def recording(*arguments, creationflags=0, **options):
        flags.append(creationflags)
        return popen(*arguments, **options)

    monkeypatch.setattr(processes, "_IS_WINDOWS", True)
    monkeypatch.setattr(subprocess, "Popen", recording)
    options = {"fault": "taskkill", "marker": str(tmp_path / "once")}
    methods = [{"name": "toy_methods:Faulty", "label": "killed", "options": options}]
    study = Study(methods=methods, antennas=6, users=4, sum_power=1, trials=1)
    assert list(run_study(study, tmp_path / "run").rows["status"]) == ["ok"]
    assert Path(options["marker"]).exists()
    assert flags.count(0x200) == 2


def test_on_windows_a_crash_is_named_and_not_taken_for_a_kill(monkeypatch):
    monkeypatch.setattr(processes, "_IS_WINDOWS", True)
    assert processes.cause_of_exit(0xC0000005) == "an access violation"
    assert [processes.was_killed(code) for code in (0xC0000005, 3, 1)] == [False, False, True]


def test_on_windows_a_short_run_gets_a_time_and_the_manifest_names_the_clock(monkeypatch):
    monkeypatch.setattr(machine, "_SYSTEM", "win32")
    monkeypatch.setattr(machine, "process_time", lambda: 0.015625)
    started = machine.cpu_time()
    sum(range(1000))
    assert machine.cpu_time() > started
    assert machine.describe_machine.__wrapped__()["cpu_clock"] == "perf_counter (wall time)"
