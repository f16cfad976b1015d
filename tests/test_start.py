"""The set-up script, with its commands recorded and not run."""

import importlib.util
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest.mock import Mock

import pytest

from comparison.commands.app import load_command
from comparison.compiling import PARTS

ROOT = Path(__file__).parents[1]


class Recorded:
    """`steps` names each command that ran. Those in `failing` exit 3."""

    def __init__(self, script):
        self.script, self.steps, self.commands, self.failing = script, [], {}, set()
        self.pip_config, self.has_uv = "", False

    def call(self, command, cwd, env=None, **_):
        if command[1] == "-c":
            return 0
        step = "uv" if command[0] == "uv" else "fetch uv" if command[-1] == "uv" else command[2]
        self.steps.append(step)
        self.commands[step] = command, env
        self.script.PYTHON.parent.mkdir(parents=True, exist_ok=True)
        self.script.PYTHON.touch()
        self.has_uv |= step == "fetch uv" and step not in self.failing
        return 3 if step in self.failing else 0

    def start(self, task):
        self.steps.clear()
        self.script.main([task])
        return self.steps


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    monkeypatch.setenv("VENV", str(tmp_path / "a folder"))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.delenv("UV_INDEX_URL", raising=False)
    spec = importlib.util.spec_from_file_location("start", ROOT / "start.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    record = Recorded(script)
    monkeypatch.setattr(subprocess, "call", record.call)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: Mock(stdout=record.pip_config))
    monkeypatch.setattr(subprocess, "Popen", Mock())
    monkeypatch.setattr(script, "find_uv", lambda: "uv" if record.has_uv else None)
    return record


def test_it_installs_until_that_succeeds_and_passes_on_a_failure(recorded):
    recorded.failing = {"uv", "pip"}
    with pytest.raises(SystemExit, match="3"):
        recorded.start("test")
    assert recorded.steps == ["venv", "fetch uv", "uv", "venv", "pip"]
    recorded.failing = set()
    assert recorded.start("test") == ["uv", "comparison", "pytest"]
    assert recorded.start("test") == ["comparison", "pytest"]
    recorded.failing = {"pytest"}
    with pytest.raises(SystemExit, match="3"):
        recorded.start("test")


def test_the_demo_installs_no_extra_and_a_later_task_adds_its_own(recorded):
    assert recorded.start("demo") == ["venv", "fetch uv", "uv", *["comparison"] * 3]
    assert recorded.commands["uv"][0][-1] == "."
    assert subprocess.Popen.call_count == subprocess.Popen.return_value.kill.call_count == 2
    assert recorded.start("docs") == ["uv", "sphinx"]
    assert recorded.commands["uv"][0][-1] == ".[docs]"
    assert "uv" not in recorded.start("demo")


@pytest.mark.parametrize("why", ["fetch uv", "uv", "no index"])
def test_pip_takes_over_where_uv_cannot_be_had_or_cannot_reach_the_index(recorded, why):
    recorded.failing = {why}
    recorded.pip_config = "global.no-index='true'" if why == "no index" else ""
    assert recorded.start("install")[-2:] == ["venv", "pip"]
    assert ("uv" in recorded.steps) == (why == "uv")
    assert recorded.start("lint") == ["ruff", "ruff", "mypy"]


def test_uv_is_given_the_index_that_pip_would_use(recorded):
    recorded.pip_config = (
        ":env:.index-url='https://mine.example/simple?a=b'\n"
        "global.index-url='https://other.example/simple'\n"
    )
    recorded.start("install")
    assert recorded.commands["uv"][1]["UV_INDEX_URL"] == "https://mine.example/simple?a=b"


@pytest.mark.parametrize("may_write", [True, False])
def test_libraries_get_bytecode_now_if_python_may_not_write_it(recorded, monkeypatch, may_write):
    monkeypatch.setattr(sys, "dont_write_bytecode", not may_write)
    recorded.failing = {"uv"}
    recorded.start("install")
    assert ("--compile-bytecode" in recorded.commands["uv"][0]) != may_write
    assert ("--no-compile" in recorded.commands["pip"][0]) == may_write
    assert ("compileall" in recorded.steps) != may_write


def test_the_tasks_name_extras_flags_and_parts_that_exist(recorded):
    script = recorded.script
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert {*script.EXTRAS["install"], "dev"} == set(project["optional-dependencies"])
    for line in script.TASKS["demo"] + script.AHEAD["demo"]:
        _, name, *arguments = shlex.split(line)
        context = load_command(name).make_context(name, arguments)
        assert name == "solve" or context.params["only"] in PARTS
