import re

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import draw_channel
from comparison.commands.app import app
from comparison.validation import relaxations
from comparison.validation.cases import built_in_cases
from comparison.validation.solvers import CONIC, TUNED
from fastsolvers import PrimalDual

FLAWED = """
from dataclasses import replace
from fastsolvers import Feature, PrimalDual

class Sound:
    def solve(self, sub):
        return self.spoil(sub, PrimalDual().solve(sub))
    def spoil(self, sub, result):
        return result

class SubtlyWrong(Sound):
    def spoil(self, sub, result):
        w = PrimalDual().solve(replace(sub, penalty=1.03 * sub.penalty)).w
        return replace(result, w=w, value=sub.value(w), status="stalled")

class SiteBlind(Sound):
    serves = {Feature.SITE_POWER, Feature.WHOLE_SITES}
    def spoil(self, sub, result):
        by_antenna = replace(sub, penalty=sub.penalty[sub.units.labels], units=None)
        w = PrimalDual().solve(by_antenna).w
        return replace(result, w=w, value=sub.value(w), status="stalled")

class FalseCertificate(Sound):
    def spoil(self, sub, result):
        return replace(result, lower_bound=result.value)

class Boastful(Sound):
    def spoil(self, sub, result):
        return replace(result, lower_bound=result.lower_bound - abs(result.value))

class OverBudget(Sound):
    def spoil(self, sub, result):
        return replace(result, w=1.000001 * result.w)

class Misreporting(Sound):
    def spoil(self, sub, result):
        return replace(result, value=result.lower_bound)

class Hanging(Sound):
    def spoil(self, sub, result):
        while True:
            pass

class Dying(Sound):
    def spoil(self, sub, result):
        __import__("os")._exit(7)

class Crashing(Sound):
    def spoil(self, sub, result):
        raise KeyError("[bold]")
"""


@pytest.fixture
def validate_file(tmp_path, monkeypatch):
    (tmp_path / "flawed.py").write_text(FLAWED)
    np.save(tmp_path / "H.npy", 1e-6 * draw_channel(6, 5))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return lambda *flags: CliRunner().invoke(app, ["validate", "H.npy", *flags])


def test_the_built_in_set_agrees():
    result = CliRunner().invoke(app, ["validate"])
    assert result.exit_code == 0, result.output
    for name in (*CONIC, *TUNED):
        count = 108 if name in CONIC else 84  # only the conic solvers serve caps
        assert re.search(rf"\| {name} +\| +{count}/{count} ", result.stdout)
    assert result.stdout.count("not judged") == 2
    assert "reweighted relaxation" in result.stdout


def test_a_wrong_relaxation_and_a_false_bound_are_caught(monkeypatch):
    class Overpenalising(relaxations.FastRelaxation):
        def solve(self, penalty=None):
            return super().solve(None if penalty is None else 1.5 * penalty)

    first = next(relaxations._problems(0))
    monkeypatch.setattr(relaxations, "_problems", lambda seed: [first])
    monkeypatch.setattr(relaxations, "FastRelaxation", Overpenalising)
    monkeypatch.setattr(relaxations, "upper_bound", lambda problem: 1e-3)
    plain, reweighted, bound = relaxations.validate_relaxations()
    assert not plain.faults
    assert "off by" in reweighted.faults[0]
    assert "false bound" in bound.faults[0]


def test_the_built_in_set_runs_from_no_penalty_to_collapse():
    cases = built_in_cases()
    assert {np.sign(case.problem.n_antennas - case.problem.n_users) for case in cases} == {-1, 1}
    used = [np.mean(PrimalDual().solve(case.subproblem()).w != 0) for case in cases]
    assert (min(used), max(used)) == (0, 1)
    assert any(0 < share < 1 for share in used)


def test_a_sound_solver_passes_on_a_file(validate_file):
    result = validate_file("--subsolver", "flawed:Sound", "--sum-power", "2")
    assert result.exit_code == 0, result.output
    assert "flawed:Sound" in result.stdout


def test_each_flaw_is_caught_and_named(validate_file):
    causes = {
        "SubtlyWrong": "above the optimum",
        "FalseCertificate": "false certificate",
        "Boastful": "says converged",
        "OverBudget": "times the budget",
        "Misreporting": "value it reports",
        "Crashing": "KeyError: '[bold]'",
    }
    result = validate_file(*(f"--subsolver=flawed:{name}" for name in causes))
    _, *findings = result.stdout.split("\nflawed:")
    assert result.exit_code == 1
    for (name, cause), finding in zip(causes.items(), findings, strict=True):
        assert finding.startswith(name)
        assert cause in finding


@pytest.mark.parametrize(
    ("flags", "cause"), [(["--subsolver", "flawed:Nope"], "Nope"), (["--tol", "0"], "--tol")]
)
def test_bad_input_exits_2(validate_file, flags, cause):
    result = validate_file(*flags)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_subsolver_that_hangs_or_dies_is_stopped(validate_file):
    result = validate_file("--subsolver=flawed:Hanging", "--subsolver=flawed:Dying", "--timeout=3")
    assert result.exit_code == 1
    assert "no answer in 3 s" in result.stdout
    assert "ended by exit code 7" in result.stdout


def test_the_worst_subproblem_is_named_first(validate_file):
    lines = validate_file("--subsolver", "flawed:SubtlyWrong").stdout.splitlines()
    row = next(line for line in lines if "DISAGREES" in line)
    worst = row.split("|")[3].strip()
    first = next(line for line in lines if "above the optimum" in line)
    assert f"is {worst} above" in first


def test_sites_are_checked_and_a_subsolver_that_ignores_them_is_caught(validate_file):
    sites = ["--sites", "0,1,1,2,2,2", "--active-sites", "2"]
    result = validate_file(*sites, "--subsolver=flawed:SiteBlind")
    assert result.exit_code == 1
    assert result.stdout.count("agrees") == 4
    assert "above the optimum" in result.stdout.split("flawed:SiteBlind has")[1]
    untried = validate_file(*sites, "--subsolver=flawed:Sound")
    assert untried.exit_code == 1
    assert "Nothing was checked for flawed:Sound" in untried.stdout


def test_an_installed_cvxpy_solver_is_checked_by_name(validate_file):
    """OSQP comes with CVXPY, and takes no second-order cones."""
    result = validate_file("--subsolver", "sca-osqp", "--sum-power", "1")
    assert result.exit_code == 1
    assert "Nothing was checked for osqp" in result.stdout
    assert "OSQP failed" in result.stdout
    unknown = validate_file("--subsolver", "nosuch")
    assert unknown.exit_code == 2
    assert "clarabel" in unknown.stderr


def test_a_band_is_refused_unless_some_subsolver_serves_it(validate_file):
    np.save("H.npy", draw_channel(4, 6).reshape(3, 2, 4))
    flags = ["--axes", "users,subcarriers,antennas", "--sum-power", "1"]
    assert "--one-beam" in validate_file(*flags).stderr
    assert validate_file(*flags, "--one-beam").exit_code == 0
