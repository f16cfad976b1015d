"""The examples of docs/comparing.md, and the tables of docs/run-files.md."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from comparison.sweep import Study, load_study
from comparison.sweep.folder.rows import COLUMNS, STATUSES
from comparison.sweep.study.own_code import gather_own_code

DOCS = Path(__file__).parents[3] / "docs"


def example(language):
    (code,) = re.findall(
        f"```{language}\n(.*?)```", (DOCS / "comparing.md").read_text("utf-8"), re.S
    )
    return code


def test_the_study_file_names_real_methods_and_options(tmp_path):
    (tmp_path / "study.toml").write_text(example("toml"))
    study = load_study(tmp_path / "study.toml")
    gather_own_code(study.entries, remote=False)
    assert [entry.trials for entry in study.entries] == [100, 20]


@pytest.mark.usefixtures("without_plots")
def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example("python"), names)
    assert list(names["run"].rows["status"]) == ["ok"] * 20
    assert (tmp_path / "runs/c/report/report.html").is_file()


def test_every_key_column_and_status_is_described():
    described = set(re.findall(r"`(\w+)`", (DOCS / "run-files.md").read_text("utf-8")))
    assert {*COLUMNS, *STATUSES} <= described
    parameters = " ".join(re.findall(r"(?m)^    (\w[\w, ]*) :", Study.__doc__)).replace(",", "")
    assert {each.name for each in fields(Study) if each.init} <= set(parameters.split())
