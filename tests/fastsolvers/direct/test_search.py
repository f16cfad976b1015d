import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from comparison import draw_channel
from fastsolvers import (
    SCA,
    BranchAndBound,
    Continuation,
    Direct,
    PerAntennaPower,
    PrimalDual,
    Problem,
    SumPower,
    solve,
)
from fastsolvers.core import smallest_cover

budgets = pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])


def long_search_db(H, per_antenna, starts):
    """SciPy's SLSQP from many random starts, in a unit budget."""
    n, rng, best = H.shape[1], np.random.default_rng(0), 0.0
    groups = np.eye(n) if per_antenna else np.ones((1, n))

    def slack(x):
        w = x[:n] + 1j * x[n:-1]
        return np.append(np.abs(H @ w) ** 2 - x[-1], 1 - groups @ np.abs(w) ** 2)

    def slopes(x):
        G = 2 * (H @ (x[:n] + 1j * x[n:-1])).conj()[:, None] * H
        power = np.hstack([-2 * np.tile(groups, 2) * x[:-1], np.zeros((len(groups), 1))])
        return np.vstack([np.hstack([G.real, -G.imag, -np.ones((len(H), 1))]), power])

    down = -np.eye(2 * n + 1)[-1]
    for _ in range(starts):
        start = np.append(0.3 * rng.standard_normal(2 * n), 0)
        within = {"type": "ineq", "fun": slack, "jac": slopes}
        x = minimize(down.dot, start, jac=lambda _: down, method="SLSQP", constraints=within).x
        w = x[:n] + 1j * x[n:-1]
        best = max(best, np.min(np.abs(H @ w) ** 2) / np.max(groups @ np.abs(w) ** 2))
    return 10 * np.log10(best)


@budgets
@pytest.mark.parametrize(("antennas", "users"), [(3, 12), (4, 10), (5, 8)])
def test_small_problems_match_a_long_independent_search(budget, antennas, users):
    H = draw_channel(antennas, users, "rayleigh", seed=users)
    found = solve(Problem(H, budget(1))).min_snr_db
    assert found == pytest.approx(long_search_db(H, budget is PerAntennaPower, 100), abs=0.01)


@budgets
def test_selection_matches_brute_force_with_near_and_far_users(budget):
    H = draw_channel(6, 8, "rayleigh") * np.logspace(0, 2, 8)[:, None]
    subsets = combinations(range(6), 2)
    best = max(long_search_db(H[:, s], budget is PerAntennaPower, 15) for s in subsets)
    assert solve(Problem(H, budget(1), 2)).min_snr_db == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("copies", [1, 2], ids=["closed form", "search"])
@pytest.mark.parametrize("k", [2, 9, 40])
def test_one_user_gets_the_best_antennas(copies, k):
    h, limits = draw_channel(40, 1, "rayleigh"), np.linspace(0.2, 3, 40)
    H = np.repeat(h, copies, axis=0)
    each = np.sort(np.abs(h[0]) * np.sqrt(limits))[-k:].sum() ** 2
    total = 2 * np.sort(np.abs(h[0]) ** 2)[-k:].sum()
    assert solve(Problem(H, PerAntennaPower(limits), k)).min_snr == pytest.approx(each, rel=2e-3)
    assert solve(Problem(H, SumPower(2), k)).min_snr == pytest.approx(total, rel=2e-3)


def test_one_chain_gets_the_best_antenna():
    H, limits, noise = draw_channel(30, 7), np.linspace(0.2, 3, 30), np.linspace(1, 9, 7)
    expected = np.max(np.min(np.abs(H) ** 2 / noise[:, None], axis=0) * limits)
    assert solve(Problem(H, PerAntennaPower(limits), 1, noise)).min_snr == pytest.approx(expected)


def can_be_covered(heard, k):
    """By trying each antenna of the user who hears fewest."""
    if len(heard) == 0 or k == 0:
        return len(heard) == 0
    choices = np.flatnonzero(heard[np.argmin(heard.sum(axis=1))])
    return any(can_be_covered(heard[~heard[:, n]], k - 1) for n in choices)


@pytest.mark.filterwarnings("error")
@given(
    antennas=st.integers(1, 40),
    users=st.integers(1, 20),
    share=st.floats(0, 1),
    per_antenna=st.booleans(),
    spread_db=st.sampled_from([0, 40, 400]),
    density=st.sampled_from([0.1, 0.5, 1]),
    effort=st.sampled_from(["fast", "fast", "default"]),
    seed=st.integers(0, 999),
)
def test_any_channel_gives_a_feasible_answer(
    antennas, users, share, per_antenna, spread_db, density, effort, seed
):
    rng, k = np.random.default_rng(seed), max(1, round(share * antennas))
    heard = rng.random((users, antennas)) < density
    heard[np.arange(users), rng.integers(antennas, size=users)] = True
    H = heard * draw_channel(antennas, users, "rayleigh", seed)
    power = PerAntennaPower(10 ** rng.uniform(-3, 3, antennas)) if per_antenna else SumPower(5)
    problem = Problem(H, power, k, noise=np.logspace(0, spread_db / 10, users))
    solution = solve(problem, Direct(effort), seed)
    assert 1 <= len(solution.antennas) <= k
    assert problem.power.load(solution.w) == pytest.approx(1)
    assert solution.history[0].costs[-1] == -solution.min_snr
    if solution.min_snr == 0:
        assert not can_be_covered(heard, k)


@budgets
def test_the_answer_depends_on_the_seed_and_not_on_threads_or_scale(budget):
    H = draw_channel(70, 30)
    problem = Problem(H, budget(1), 12)
    alone = solve(problem, seed=3)
    assert np.array_equal(alone.w, solve(problem, Direct(threads=3), seed=3).w)
    assert not np.array_equal(alone.w, solve(problem, seed=4).w)
    for factor in (1e-8, 1e8):
        assert solve(Problem(factor * H, budget(1), 12), seed=3).w == pytest.approx(alone.w)


@budgets
def test_converged_means_that_sca_finds_no_more_on_those_antennas(budget):
    H = draw_channel(50, 25)
    solution = solve(Problem(H, budget(1), 10))
    on_them = Problem(H[:, solution.antennas], budget(1))
    step = SCA(PrimalDual(tol=1e-7), max_final_steps=1)
    assert solution.status == "converged"
    assert step.solve(on_them, start=solution.w[solution.antennas]).min_snr == pytest.approx(
        solution.min_snr, rel=2e-5
    )


def test_more_effort_gives_more_and_the_least_beats_sca():
    problems = [Problem(draw_channel(100, 50, seed=s), PerAntennaPower(1), 20) for s in range(3)]
    methods = SCA(PrimalDual(), Continuation()), *map(Direct, ("fast", "default", "thorough"))
    totals = [sum(solve(problem, method).min_snr_db for problem in problems) for method in methods]
    assert totals[0] < totals[1] < totals[2] <= totals[3] + 1e-3


@budgets
def test_a_warm_start_is_never_lost_and_helps_under_drift(budget):
    H = draw_channel(120, 50, "rayleigh")
    earlier = solve(Problem(H, budget(1), 15))
    assert (
        solve(Problem(H, budget(1), 15), Direct("fast", start=earlier)).min_snr >= earlier.min_snr
    )
    drifted = Problem(H + 0.03 * draw_channel(120, 50, "rayleigh", seed=1), budget(1), 15)
    warm = solve(drifted, Direct("fast", start=earlier.w)).min_snr
    assert warm > max(drifted.min_snr(earlier.w), solve(drifted, Direct("fast")).min_snr)


@pytest.mark.parametrize("start", [np.zeros(9), np.full(9, 1e200), np.eye(9)[0] * 1e-200])
def test_an_infeasible_or_empty_start_is_only_a_hint(start):
    problem = Problem(draw_channel(9, 5), PerAntennaPower(1), 3)
    assert solve(problem, Direct(start=start)).min_snr == pytest.approx(
        solve(problem).min_snr, rel=1e-3
    )


@pytest.mark.parametrize("groups", [None, 2])
def test_a_trace_has_many_rising_points_and_changes_no_answer(groups):
    problem = Problem(draw_channel(40, 20), PerAntennaPower(1), 8, groups=groups)
    plain, traced = solve(problem), solve(problem, trace=True)
    trace = traced.trace
    assert np.array_equal(plain.w, traced.w)
    assert len(trace) > 10
    assert 0 < trace.min_snr[0] < trace.min_snr[-2] <= trace.min_snr[-1]
    assert trace.min_snr[-1] == pytest.approx(plain.min_snr, rel=1e-6)
    assert (np.diff(trace.seconds[:-1]) > 0).all()
    assert trace.iterations[-1] == plain.iterations


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="fast, default, thorough"):
        Direct("quick")
    with pytest.raises(ValueError, match="threads"):
        Direct(threads=0)
    with pytest.raises(ValueError, match=r"start .* \(9\)"):
        solve(Problem(draw_channel(9, 5), SumPower(1)), Direct(start=np.ones(4)))


@budgets
@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
@pytest.mark.parametrize("leak", [1e-3, 0])
def test_one_weak_antenna_that_all_users_share_is_found(budget, effort, leak):
    H = np.hstack([np.where(np.eye(3), 1, leak), np.full((3, 1), 0.1)])
    for k in (1, 2):
        assert solve(Problem(H, budget(1), k), Direct(effort)).min_snr_db >= -20.001


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize("seed", range(3))
def test_a_cover_that_is_hard_to_find_gives_a_signal_and_one_chain_less_says_why(effort, seed):
    rng = np.random.default_rng(seed)
    heard = rng.random((60, 80)) < 0.08
    heard[np.arange(60), rng.integers(80, size=60)] = True
    H = heard * draw_channel(80, 60, "distributed", seed)
    cover = smallest_cover(Problem(H, SumPower(1)))
    k = len(cover.units)
    assert heard[:, cover.units].any(axis=1).all()
    assert solve(Problem(H, PerAntennaPower(1), k), Direct(effort)).min_snr > 0
    short = solve(Problem(H, SumPower(1), k - 1), Direct(effort))
    assert short.status == "no_signal"
    assert f"the least K that does is {k} " in short.details["reason"]


@pytest.mark.parametrize(
    ("model", "antennas", "users", "k"),
    [
        ("distributed", 32, 20, 3),
        ("distributed", 20, 16, 6),
        ("blocked", 32, 12, 6),
        ("sites", 16, 20, 4),
        ("line-of-sight", 16, 30, 3),
        ("clustered", 16, 30, 4),
        ("correlated", 16, 30, 4),
        ("rayleigh", 64, 60, 2),
    ],
)
def test_every_kind_of_channel_ends_near_its_proven_optimum(model, antennas, users, k):
    powers = SumPower(1), PerAntennaPower(1), PerAntennaPower(np.logspace(-2, 2, antennas))
    problems = [
        Problem(draw_channel(antennas, users, model, s), powers[s % 3], k) for s in range(6)
    ]
    proofs = [solve(problem, BranchAndBound(max_nodes=10**7)) for problem in problems]
    assert {proof.status for proof in proofs} == {"optimal"}
    # Two of 64 Rayleigh antennas for 60 users is close to a lottery, so few starts lose more.
    fast = ("fast", 1.5, 3.5) if model == "rayleigh" else ("fast", 0.7, 3.0)
    for effort, mean, worst in [("default", 0.1, 0.5), fast]:
        found = [solve(problem, Direct(effort)).min_snr_db for problem in problems]
        shortfalls = np.array([proof.min_snr_db for proof in proofs]) - found
        assert shortfalls.mean() <= mean
        assert shortfalls.max() <= worst


def test_an_easy_problem_gets_fewer_starts_than_a_hard_one_of_the_same_size():
    H = draw_channel(64, 200, "rayleigh")
    easy, hard = (
        solve(Problem(users, SumPower(1), 4)).details["starts"] for users in (H[[0, 1] * 100], H)
    )
    assert 2 * easy < hard


@pytest.mark.parametrize(("groups", "most_iterations"), [(None, 1e6), (2, 1e5)])
def test_thorough_is_short_on_a_tiny_problem_and_loses_nothing(groups, most_iterations):
    problem = Problem(draw_channel(5, 3), SumPower(1), 3, groups=groups)
    found = solve(problem, Direct("thorough"))
    assert found.iterations < most_iterations
    assert found.min_snr >= solve(problem).min_snr * (1 - 1e-4)


def test_after_any_first_solve_no_other_channel_compiles_anything():
    program = """
from comparison import draw_channel
from fastsolvers import Direct, PerAntennaPower, Problem, SumPower, solve
from fastsolvers.direct.polish_kernel import ascend_each
from fastsolvers.direct.turns import take_turns
from numba.core import event
first = solve(Problem(draw_channel(3, 2), SumPower(1)), Direct("fast"))
with event.install_recorder("numba:compile") as compiled:
    problem = Problem(draw_channel(60, 20, "distributed"), PerAntennaPower(1), 4)
    solve(problem, Direct(threads=2, start=solve(problem, trace=True)))
print(len(compiled.buffer), len(take_turns.signatures), len(ascend_each.signatures))
"""
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert said.strip() == "0 1 1"
