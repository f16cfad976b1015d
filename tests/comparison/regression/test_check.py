"""The command, on solvers that really get worse."""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from comparison.channels.models import draw_channel
from comparison.commands.app import app
from comparison.regression import SHIPPED, load_baseline, measuring
from comparison.validation.cases import cases_of
from fastsolvers import Problem, SumPower

HERE = Path(__file__).parent
METHOD, SUBSOLVER = "changing_solvers:Method", "changing_solvers:Subsolver"


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


def worse_measures(result):
    table = result.output.partition("Worse than the baseline")[2]
    rows = [[cell.strip() for cell in line.split("|")] for line in table.splitlines()]
    return {(row[1], row[3]) for row in rows if len(row) > 3 and ":" in row[1]}


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    path = tmp_path_factory.mktemp("check") / "mine.json"
    few_cases = cases_of(Problem(draw_channel(8, 6), SumPower(1)))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        patch.delenv("CHANGE", raising=False)
        patch.setattr(measuring, "built_in_cases", lambda: few_cases)  # for speed
        for flags in (("--methods", METHOD), ("--subsolvers", SUBSOLVER)):
            result = check("--baseline", path, "--update", *flags)
            assert result.exit_code == 0, result.output
        yield path


def test_an_update_adds_to_the_file_and_unchanged_solvers_pass(baseline):
    stored = load_baseline(baseline)
    assert (stored.method_names, stored.subsolver_names) == ([METHOD], [SUBSOLVER])
    result = check("--baseline", baseline)
    assert result.exit_code == 0, result.output


@pytest.mark.longest
def test_no_built_in_solver_is_worse_than_the_shipped_baseline():
    result = check()
    assert result.exit_code == 0, result.output
    assert "is worse than the baseline allows" in result.output


def test_half_a_decibel_and_a_loose_subsolver_are_caught(baseline, monkeypatch):
    monkeypatch.setenv("CHANGE", "loss")
    result = check("--baseline", baseline)
    assert result.exit_code == 1
    expected = {(METHOD, "SNR (dB)"), (SUBSOLVER, "worst error"), (SUBSOLVER, "faults")}
    assert worse_measures(result) == expected


def test_doubled_iterations_are_caught(baseline, monkeypatch):
    monkeypatch.setenv("CHANGE", "slow")
    result = check("--baseline", baseline)
    assert result.exit_code == 1
    assert worse_measures(result) == {(METHOD, "iterations"), (SUBSOLVER, "iterations")}


def test_a_subsolver_that_hangs_is_stopped(baseline, monkeypatch):
    monkeypatch.setenv("CHANGE", "hang")
    result = check("--baseline", baseline, "--subsolvers", SUBSOLVER, "--timeout", 1)
    assert result.exit_code == 1
    assert "no answer in 1 s" in result.output


def test_a_broken_method_cannot_become_the_baseline(baseline, monkeypatch):
    monkeypatch.setenv("CHANGE", "broken")
    before = baseline.read_bytes()
    result = check("--baseline", baseline, "--update", "--methods", METHOD)
    assert result.exit_code == 2
    assert "out of order" in result.output
    assert baseline.read_bytes() == before


def test_the_sample_baseline_of_version_1_is_still_checked(baseline):
    result = check("--baseline", HERE / "samples/baseline_v1.json", "--methods", METHOD)
    assert result.exit_code == 0, result.output
    assert "None of the 6 measures" in result.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--update"], "--update needs --baseline"),
        (["--baseline", "absent.json"], "no baseline at absent.json"),
        (["--methods", "mine:Method"], "the baseline has no method 'mine:Method'"),
        (["--methods", ""], "takes names"),
        (
            ["--baseline", "new.json", "--update", "--subsolvers", "amdm"],
            "unknown subsolver 'amdm'",
        ),
        (["--baseline", "notes.json", "--update"], "is not a beamselect baseline"),
    ],
)
def test_bad_input_exits_2_and_changes_no_file(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("notes.json").write_text("{}")
    shutil.copy(SHIPPED, "shipped.json")
    result = check(*arguments)
    assert result.exit_code == 2
    assert message in result.output
    assert {path.name for path in tmp_path.iterdir()} == {"notes.json", "shipped.json"}
    assert Path("notes.json").read_text() == "{}"
    assert Path("shipped.json").read_bytes() == SHIPPED.read_bytes()
