from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison import draw_channel
from fastsolvers import (
    SCA,
    Bisection,
    ConsensusADMM,
    Continuation,
    MirrorProx,
    PaperMirrorProx,
    PerAntennaPower,
    PrimalDual,
    Problem,
    SolverFailure,
    SumPower,
    solve,
)

rules = pytest.mark.parametrize("rule", [Bisection(max_steps=8), Continuation()])


@given(
    antennas=st.integers(1, 9),
    users=st.integers(1, 9),
    share=st.floats(0, 1),
    budget=st.sampled_from([SumPower, PerAntennaPower]),
    rule=st.sampled_from([Bisection(max_steps=5), Continuation()]),
    subsolver=st.sampled_from([PrimalDual(), MirrorProx(), ConsensusADMM(), PaperMirrorProx()]),
    seed=st.integers(0, 999),
)
def test_ends_feasible_and_its_cost_never_rises(
    antennas, users, share, budget, rule, subsolver, seed
):
    k = max(1, round(share * antennas))
    problem = Problem(draw_channel(antennas, users, "rayleigh", seed), budget(3), k)
    solution = solve(problem, SCA(subsolver, rule), seed)
    assert 1 <= len(solution.antennas) <= k
    assert problem.power.load(solution.w) == pytest.approx(1)
    assert solution.min_snr == pytest.approx(np.min(np.abs(problem.H @ solution.w) ** 2))
    assert all(np.all(np.diff(stage.costs) <= 0) for stage in solution.history)
    assert -solution.history[-1].costs[-1] <= solution.min_snr * (1 + 1e-6)


@pytest.mark.parametrize("subsolver", [PrimalDual(), MirrorProx(), ConsensusADMM()])
def test_one_user_gets_the_matched_beamformer(subsolver):
    H = draw_channel(7, 1)
    each = solve(Problem(H, PerAntennaPower(2), noise=0.5), SCA(subsolver))
    total = solve(Problem(H, SumPower(2), noise=0.5), SCA(subsolver))
    assert each.min_snr == pytest.approx(4 * np.abs(H).sum() ** 2, rel=1e-4)
    assert total.min_snr == pytest.approx(4 * np.linalg.norm(H) ** 2, rel=1e-4)
    assert each.status == total.status == "converged"


@rules
@pytest.mark.parametrize("factor", [1e-8, 3.7, 1e8])
def test_scale_changes_the_snr_and_nothing_else(rule, factor):
    H, method = draw_channel(16, 10), SCA(PrimalDual(), rule)
    plain, scaled = (solve(Problem(c * H, PerAntennaPower(1), 4), method) for c in (1, factor))
    assert scaled.w == pytest.approx(plain.w, abs=1e-9)
    assert scaled.min_snr / factor**2 == pytest.approx(plain.min_snr, rel=1e-9)
    assert scaled.bisection_steps == plain.bisection_steps


def test_bisection_keeps_to_its_bracket_and_caps_and_says_when_it_missed_k():
    problem = Problem(draw_channel(20, 10), PerAntennaPower(1), 3)
    solution = solve(problem, SCA(selection=Bisection((0, 1e-3), max_steps=3), max_steps=2))
    *search, final = solution.history
    assert [s.penalty / problem.mean_gain for s in search] == pytest.approx([5e-4, 7.5e-4, 8.75e-4])
    assert max(len(stage.costs) for stage in search) == 3
    assert (solution.met_k, solution.bisection_steps, final.penalty) == (False, 3, 0)
    assert len(solution.antennas) == 3


def test_bisection_recovers_from_a_bracket_that_only_collapses():
    problem = Problem(draw_channel(8, 5), SumPower(1), 3)
    solution = solve(problem, SCA(selection=Bisection((1e6, 2e6), max_steps=2)))
    assert (solution.met_k, len(solution.antennas)) == (False, 3)
    assert solution.min_snr > 0


def test_met_k_means_that_a_descent_left_k_antennas():
    problems = [Problem(draw_channel(30, 20, seed=s), PerAntennaPower(1), 28) for s in range(6)]
    solutions = [solve(problem, SCA(PrimalDual())) for problem in problems]
    assert [s.met_k for s in solutions] == [s.history[-2].active == 28 for s in solutions]
    assert any(s.met_k for s in solutions)


def test_continuation_meets_k_and_beats_bisection_with_less_work():
    problems = [Problem(draw_channel(64, 30, seed=s), PerAntennaPower(1), 8) for s in range(6)]
    slow, fast = (
        [solve(problem, SCA(PrimalDual(), rule)) for problem in problems]
        for rule in (Bisection(), Continuation())
    )
    assert all(solution.met_k for solution in fast)
    assert sum(s.min_snr_db for s in fast) > sum(s.min_snr_db for s in slow)
    assert 3 * sum(s.iterations for s in fast) < sum(s.iterations for s in slow)


@rules
def test_a_user_that_no_k_antennas_reach_is_reported(rule):
    solution = solve(Problem(np.eye(3), SumPower(1), 2), SCA(selection=rule))
    assert (solution.status, solution.min_snr) == ("no_signal", 0)


def test_a_broken_subsolver_is_a_failure_and_not_a_number():
    broken = SimpleNamespace(solve=lambda sub: SimpleNamespace(w=sub.start * np.nan))
    with pytest.raises(SolverFailure, match="finite"):
        solve(Problem(draw_channel(4, 3), SumPower(1)), SCA(broken))


@pytest.mark.parametrize("subsolver", [PrimalDual, MirrorProx, ConsensusADMM])
@pytest.mark.parametrize(("antennas", "users", "seed"), [(10, 50, 2), (16, 100, 8)])
def test_every_subproblem_on_the_cliff_is_certified(subsolver, antennas, users, seed):
    """Late bisection steps give nearly flat subproblems, with optima far inside the budget."""
    problem = Problem(draw_channel(antennas, users, seed=seed), SumPower(10), rf_chains=3)
    solution = solve(problem, SCA(subsolver()), seed)
    assert solution.details["subproblems"] > 100
    assert solution.details["uncertified_subproblems"] == 0
