"""A poor working set or a rounded product may cost time, but never a result."""

from dataclasses import replace

import numpy as np
import pytest

from baselines import Conic
from comparison import draw_channel
from fastsolvers import (
    ConsensusADMM,
    MirrorProx,
    PerAntennaPower,
    PerSitePower,
    PrimalDual,
    Problem,
    SumPower,
    linearize,
)
from fastsolvers.core import starting_point

tuned = pytest.mark.parametrize("solver", [PrimalDual, MirrorProx, ConsensusADMM])


@pytest.mark.parametrize(
    ("power", "active_sites"),
    [
        (SumPower(5.0), None),
        (PerAntennaPower(0.5), None),
        (PerSitePower(1.0, np.arange(60) % 15), None),
        (PerSitePower(1.0, np.arange(60) % 15), 3),
    ],
)
def test_the_worst_warm_start_still_gives_the_optimum(power, active_sites):
    """The start holds only an antenna and a user that the optimum has no use for."""
    problem = Problem(draw_channel(60, 150, "rayleigh"), power, active_sites=active_sites)
    sub = linearize(problem, starting_point(problem, 0))
    unpenalised = Conic().solve(sub)
    gradients = problem.units.norms(unpenalised.dual @ sub.G / unpenalised.dual.sum())
    sub = replace(sub, penalty=gradients.max() * np.linspace(0.2, 2, len(gradients)))
    best = Conic().solve(sub)
    antenna, user = np.argmin(np.abs(best.w)), np.argmin(best.dual)
    assert abs(best.w[antenna]) < 1e-6 < np.abs(best.w).max()
    start = 0.1 * np.eye(60, dtype=complex)[antenna]
    for solver in (PrimalDual, MirrorProx, ConsensusADMM):
        result = solver().solve(replace(sub, start=start, dual_start=np.eye(150)[user]))
        assert result.status == "converged"
        assert abs(result.value - best.value) <= 2e-5 * sub.gap_scale(best.value, best.value)
        assert result.lower_bound <= best.value


@tuned
@pytest.mark.parametrize("spread_db", [0, 100])
def test_half_precision_costs_no_accuracy(solver, spread_db):
    """Large enough for packed products. With orthogonal rows the optimum has a closed form."""
    users, antennas = 64, 1024
    gains = np.logspace(0, spread_db / 20, users)
    H = gains[:, None] * np.fft.fft(np.eye(antennas), norm="ortho")[1 : users + 1]
    about = H.conj().T @ gains**-2.0  # every user receives 1
    problem = Problem(H, SumPower(4 * np.vdot(about, about).real))
    sub = replace(linearize(problem, about), start=starting_point(problem, 0))
    result = solver(tol=1e-8).solve(sub)
    assert result.status == "converged"
    assert result.value == pytest.approx(1 - 2 * 2, rel=1e-8)


@tuned
def test_zeros_are_exact_wherever_a_round_ends(solver):
    """With one user, an antenna is in use exactly when its gradient exceeds the penalty."""
    for seed in range(100):
        problem = Problem(draw_channel(12, 1, "rayleigh", seed), PerAntennaPower(2))
        about = starting_point(problem, seed)
        gradients = np.abs(linearize(problem, about).G[0])
        result = solver(tol=1e-10).solve(linearize(problem, about, np.median(gradients)))
        assert np.array_equal(result.w != 0, gradients > np.median(gradients))


@tuned
def test_a_certified_start_needs_no_iteration(solver):
    problem = Problem(draw_channel(20, 30), PerAntennaPower(1))
    sub = linearize(problem, starting_point(problem, 0), 0.05)
    first = solver(tol=1e-7).solve(sub)
    again = solver().solve(replace(sub, start=first.w, dual_start=first.dual))
    assert (again.status, again.iterations) == ("converged", 0)


@tuned
def test_a_crowd_keeps_its_cap_on_iterations_across_rounds(solver):
    problem = Problem(draw_channel(16, 400), PerAntennaPower(1))
    sub = linearize(problem, starting_point(problem, 0))
    result = solver(tol=1e-12, max_iterations=75).solve(sub)
    assert (result.status, result.iterations) == ("max_iterations", 75)
    assert result.lower_bound <= result.value < sub.value(sub.start)


@pytest.mark.parametrize("name", ["b", "penalty", "start", "dual_start"])
def test_a_hand_made_subproblem_of_the_wrong_shape_is_refused(name):
    sub = linearize(Problem(draw_channel(4, 3), SumPower(1)), np.ones(4))
    with pytest.raises(ValueError, match=f"subproblem.{name} must be"):
        PrimalDual().solve(replace(sub, **{name: np.ones(7)}))
