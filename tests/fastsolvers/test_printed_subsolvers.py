import numpy as np
import pytest
from scipy.special import softmax

from comparison import draw_channel
from fastsolvers import (
    PaperADMM,
    PaperMirrorProx,
    PerAntennaPower,
    PrimalDual,
    Problem,
    SumPower,
    linearize,
)
from fastsolvers.core import normalized, starting_point


def subproblem(budget, scale=1.0):
    problem = Problem(scale * normalized(Problem(draw_channel(6, 9), budget(1))).H, budget(1))
    return linearize(problem, starting_point(problem, 0), 0.1 * scale**2)


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize("solver", [PaperMirrorProx, PaperADMM])
def test_stops_honestly_and_at_any_scale(solver, budget):
    sub = subproblem(budget)
    result, exact = solver(max_iterations=30).solve(sub), PrimalDual(tol=1e-9).solve(sub)
    assert result.status == "max_iterations"
    assert result.lower_bound <= exact.lower_bound <= exact.value <= result.value
    assert sub.power.load(result.w) <= 1 + 1e-12
    small = solver(max_iterations=30).solve(subproblem(budget, 1e-6))
    assert small.value == pytest.approx(1e-12 * result.value, rel=1e-3, abs=0)


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize(
    "solver", [PaperMirrorProx(max_iterations=300_000), PaperADMM(mu=1e-3, tol=1e-8)]
)
def test_nears_the_optimum_given_room(solver, budget):
    sub = subproblem(budget)
    assert solver.solve(sub).value == pytest.approx(PrimalDual().solve(sub).value, rel=5e-3)


def test_admm_takes_the_printed_steps():
    """The kernel follows Algorithm 2 through a Gram matrix; this follows it as written."""
    sub, rho, mu, inner = subproblem(PerAntennaPower), 0.1, 0.01, 20
    lipschitz = 1 / rho + np.linalg.norm(np.hstack([sub.G.real, sub.G.imag]), 2) ** 2 / mu
    root = np.sqrt(1 / (rho * lipschitz))
    mean, duals, seen = sub.start, np.zeros((3, 6), complex), [sub.value(sub.start)]
    for _ in range(5):
        w = ahead = mean
        for _ in range(inner):
            weights = softmax(((sub.G @ ahead).real + sub.b) / mu)
            new = ahead - ((weights @ sub.G).conj() + (ahead - mean + duals[0]) / rho) / lipschitz
            ahead, w = new + (1 - root) / (1 + root) * (new - w), new
        shrunk = (mean - duals[1]) * np.maximum(1 - rho * 0.1 / np.abs(mean - duals[1]), 0)
        copies = np.array([w, shrunk, sub.power.project(mean - duals[2])])
        mean = copies.mean(axis=0)
        duals += copies - mean
        seen += [sub.value(sub.power.project(point)) for point in (mean, shrunk)]
    result = PaperADMM(max_iterations=5, max_inner_iterations=inner, tol=1e-12).solve(sub)
    assert result.value == pytest.approx(min(seen), rel=1e-7)
    assert result.value < seen[0]
