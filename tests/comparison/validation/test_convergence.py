from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import draw_channel
from comparison.commands.app import app
from comparison.methods import build_subsolver
from comparison.validation.cases import cases_of
from comparison.validation.convergence import progress_under_caps, recorded_progress
from fastsolvers import Problem, SumPower

H = draw_channel(5, 4)
MINE = "validate_your_solver:PlainPrimalDual"


@pytest.fixture(autouse=True)
def _the_example_can_be_imported(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples")


def test_errors_fall_to_the_interior_point_optimum():
    case = cases_of(Problem(H, SumPower(1), 3), 0, "H")[0]
    optimum = build_subsolver("clarabel").solve(case.subproblem()).value
    mine = recorded_progress(build_subsolver(MINE, iterations=2000), case, optimum)
    assert mine.iterations.tolist() == [*range(1, 2001), 2000]
    for progress in (mine, progress_under_caps("mirror-prox", case, optimum)):
        assert progress.error[-1] < 1e-5 < progress.error[0]


def test_validate_draws_them(tmp_path):
    np.save(tmp_path / "H.npy", H)
    flags = [str(tmp_path / "H.npy"), "--sum-power", "1", "--plot", str(tmp_path / "errors.png")]
    result = CliRunner().invoke(app, ["validate", *flags, "--subsolver", MINE])
    assert "shows the median error" in " ".join(result.stdout.split())
    assert "record_trace" not in result.stdout
    assert plt.imread(tmp_path / "errors.png").std() > 0
