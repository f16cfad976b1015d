"""The set-up script, with its commands recorded and not run."""

import runpy
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "start.py"


def test_it_installs_until_that_succeeds_and_passes_on_a_failure(tmp_path, monkeypatch):
    monkeypatch.setenv("VENV", str(tmp_path / "a folder"))
    script, calls, failing = runpy.run_path(str(SCRIPT)), [], {"pip"}

    def call(command, cwd):
        calls.append(command[2])
        script["PYTHON"].parent.mkdir(parents=True, exist_ok=True)
        script["PYTHON"].touch()
        return 3 if command[2] in failing else 0

    monkeypatch.setattr(subprocess, "call", call)
    with pytest.raises(SystemExit, match="3"):
        script["main"](["test"])
    failing.clear()
    script["main"](["test"])
    script["main"](["test"])
    assert calls == ["venv", "pip", "venv", "pip", "pytest", "pytest"]
