import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines import Conic, conic_model, modelling
from comparison import draw_channel
from fastsolvers import (
    SCA,
    Bisection,
    PerAntennaPower,
    PerSitePower,
    PrimalDual,
    Problem,
    SumPower,
    linearize,
    solve,
)
from fastsolvers.core import normalized, starting_point


def subproblem(power, scale=1.0, seed=0):
    problem = Problem(scale * draw_channel(9, 14, seed=seed), power, noise=np.linspace(1, 3, 14))
    return linearize(problem, starting_point(problem, 0), 0.02 * scale**2)


@pytest.mark.parametrize("solver", ["CLARABEL", "scs"])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("power", [SumPower(3), PerAntennaPower(np.linspace(0.1, 2, 9))])
def test_lies_within_a_tight_certificate_at_any_scale(solver, scale, power):
    sub = subproblem(power, scale)
    result, exact = Conic(solver).solve(sub), PrimalDual(tol=1e-9).solve(sub)
    assert result.status == exact.status == "converged"
    assert result.value == pytest.approx(exact.value, rel=1e-5, abs=0)
    assert result.lower_bound <= exact.value
    assert power.load(result.w) <= 1 + 1e-12


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("size", [1e-4, 1e-5, 1e-6])
@pytest.mark.parametrize("power", [SumPower(3), PerAntennaPower(np.linspace(0.1, 2, 9))])
def test_an_optimum_far_inside_the_budget_is_reached(solver, size, power):
    """While the budget is slack, the optimum goes with the square of the point's size."""
    problem = Problem(draw_channel(9, 14), power)
    point = 1e-2 * starting_point(problem, 0)
    exact = PrimalDual(tol=1e-9).solve(linearize(problem, point, 2e-2))
    assert 0 < power.load(exact.w) < 0.1
    ratio = size / 1e-2
    small = linearize(problem, ratio * point, ratio * 2e-2)
    result = Conic(solver, refine_near_zero=True).solve(small)
    assert result.value == pytest.approx(ratio**2 * exact.value, rel=1e-5, abs=0)
    assert result.lower_bound <= ratio**2 * exact.value
    assert result.status == "converged"


def test_one_model_serves_a_shape_and_remembers_no_earlier_solve():
    conic_model._cached_model.cache_clear()
    first, _, again = (Conic("SCS").solve(subproblem(SumPower(1), seed=s)) for s in (0, 1, 0))
    assert conic_model._cached_model.cache_info().misses == 1
    assert np.array_equal(first.w, again.w)


def test_a_model_too_large_to_keep_is_compiled_afresh_and_gives_the_same(monkeypatch):
    kept = [Conic().solve(subproblem(SumPower(1), seed=seed)).value for seed in (0, 1)]
    monkeypatch.setattr(modelling, "_MAX_REUSABLE_PAIRS", 0)
    fresh = [Conic().solve(subproblem(SumPower(1), seed=seed)).value for seed in (0, 1)]
    assert fresh == pytest.approx(kept, rel=1e-7)


def test_an_early_stop_is_not_called_converged():
    result = Conic(options={"max_iter": 3}).solve(subproblem(SumPower(1)))
    assert result.status == "max_iterations"


def test_sca_on_clarabel_ends_where_ours_does_with_its_times_apart():
    problem = Problem(draw_channel(8, 6), PerAntennaPower(1))
    solution = solve(problem, SCA(Conic()))
    assert solution.min_snr_db == pytest.approx(solve(problem, SCA()).min_snr_db, abs=0.01)
    assert min(solution.modelling_seconds, solution.solve_seconds) > 0
    assert solution.modelling_seconds + solution.solve_seconds <= solution.seconds


def test_an_unknown_solver_is_refused_with_the_installed_ones():
    with pytest.raises(ValueError, match="CLARABEL"):
        Conic("NOPE")


@pytest.mark.parametrize("cap", [1, 3, 25])
def test_scs_under_a_cap_says_so_and_remembers_no_earlier_run(cap):
    capped = Conic("SCS", options={"max_iters": cap})
    assert capped.solve(subproblem(SumPower(1))).status == "max_iterations"
    problem, answers = Problem(draw_channel(9, 14), SumPower(1)), []
    for earlier in (1, 2):
        Conic("SCS").solve(subproblem(SumPower(1), seed=earlier))
        answers.append(solve(problem, SCA(capped, max_final_steps=5)).w)
    assert np.array_equal(*answers)


def one_user_lost(remnant):
    """User 0 hears only antenna 0, on which the point has almost nothing left."""
    H = draw_channel(5, 4, "rayleigh") * np.array([[1, 0, 0, 0, 0]] + [[1] * 5] * 3)
    return linearize(Problem(H, SumPower(1)), [remnant, 0.1, 0.2j, 0.1, 0.3], 0.1)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("remnant", [1e-8, 1e-22, 0])
def test_a_user_who_has_lost_the_signal_does_not_spoil_the_scale(solver, remnant):
    result, exact = (
        Conic(solver).solve(one_user_lost(remnant)),
        PrimalDual().solve(one_user_lost(0)),
    )
    assert result.status == exact.status == "converged"
    assert result.value == pytest.approx(exact.value, rel=2e-5)
    assert result.iterations < 5000


@given(seed=st.integers(0, 999), size=st.floats(-9, -2), whole_sites=st.booleans())
def test_the_smaller_budget_holds_the_optimum(seed, size, whole_sites):
    power = PerSitePower([0.1, 1, 10], 3)
    problem = Problem(draw_channel(6, 5, seed=seed), power, active_sites=1 if whole_sites else None)
    sub = linearize(problem, 10**size * starting_point(problem, seed), 10 ** (size + 1))
    optimum = PrimalDual(tol=1e-9).solve(sub).w
    assert power.load(optimum) ** 0.5 <= conic_model.enough_budget(sub)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("power", [SumPower(1), PerAntennaPower(1), PerSitePower(1, 4)])
def test_sca_ends_on_blocked_links_as_it_does_on_our_subsolver(solver, power):
    problem = Problem(draw_channel(16, 12, "blocked", 1), power, 8)
    theirs, ours = (
        solve(problem, SCA(each, Bisection(max_steps=3))) for each in (Conic(solver), PrimalDual())
    )
    assert theirs.min_snr == pytest.approx(ours.min_snr, rel=1e-2)


def test_scs_gives_up_in_good_time_at_a_penalty_where_the_optimum_jumps():
    problem = normalized(Problem([[70, 0, 0], [0, 2j, 0]], SumPower(39), 1))
    sub = linearize(problem, starting_point(problem, 0), 0.03526235065448369)
    result = Conic("SCS").solve(sub)
    assert result.iterations <= 100_000
    assert result.value == pytest.approx(Conic().solve(sub).value, rel=1e-2)


def test_scs_soon_finds_that_no_antenna_reaches_both_users():
    problem = Problem([[70, 0, 0], [0, 2j, 0]], SumPower(39), 1)
    solution = solve(problem, SCA(Conic("SCS"), Bisection(max_steps=5)))
    assert solution.status == "no_signal"
    assert solution.iterations < 1000 * solution.details["subproblems"]


@pytest.mark.parametrize(
    ("shape", "reason"), [((2, 3300, 4), "3,300 subcarriers"), ((30, 200, 64), "384,000 entries")]
)
def test_a_run_that_would_take_hours_is_refused_unless_it_is_asked_for(shape, reason):
    problem = Problem.wideband(np.ones(shape), SumPower(1), 2)
    with pytest.raises(ValueError, match=f"{reason}.*--any-size"):
        solve(problem, SCA(Conic()))
    SCA(Conic(any_size=True)).check_size(problem)
    SCA(Conic()).check_size(Problem(np.ones((300, 1000)), SumPower(1), 2))
