"""Branch and bound under site budgets, always from a useless first answer."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from comparison import draw_channel
from fastsolvers import (
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    Solution,
    SumPower,
    solve,
)
from fastsolvers.proof import search
from fastsolvers.proof.incumbent import Incumbent
from fastsolvers.proof.layout import tree_problem

GAP = 10**0.001
SITES = np.array([2, 0, 1, 2, 3, 0, 2])  # unequal, and out of order
LIMITS = np.array([0.3, 2.0, 1.0, 5.0])
CHOICES = pytest.mark.parametrize(
    "choice", [{"active_sites": 2}, {"rf_chains": 3}], ids=["whole sites", "antennas"]
)


class Useless:
    def solve(self, problem, seed=0):
        return Solution.from_beamformer(problem, np.zeros(problem.n_antennas))


def prove(problem, **options):
    solution = solve(problem, BranchAndBound(first=Useless(), max_nodes=10**6, **options))
    assert solution.status == "optimal"
    assert solution.min_snr <= solution.bound <= solution.min_snr * GAP
    return solution


def assert_same_optimum(first, second):
    first, second = prove(first), prove(second)
    assert first.min_snr <= second.bound
    assert second.min_snr <= first.bound


def subsets(active_sites=None, rf_chains=None):
    if rf_chains:
        return map(np.array, combinations(range(len(SITES)), rf_chains))
    return (np.flatnonzero(np.isin(SITES, each)) for each in combinations(range(4), active_sites))


def local_optimum(H, sites, rng):
    """By SLSQP, from a random point, with the budget written out."""
    n = H.shape[1]

    def snrs_and_loads(x):
        w = x[:n] + 1j * x[n : 2 * n]
        return np.abs(H @ w) ** 2, np.bincount(sites, np.abs(w) ** 2, 4) / LIMITS

    def slacks(x):
        snrs, loads = snrs_and_loads(x)
        return np.concatenate([snrs - x[-1], 1 - loads])

    start = np.append(rng.normal(size=2 * n), 0)
    found = minimize(lambda x: -x[-1], start, constraints={"type": "ineq", "fun": slacks})
    snrs, loads = snrs_and_loads(found.x)
    return snrs.min() / loads.max()


@CHOICES
def test_brute_force_reaches_the_proven_optimum_and_no_more(choice):
    H, rng = draw_channel(7, 4, "rayleigh", 1), np.random.default_rng(0)
    solution = prove(Problem(H, PerSitePower(LIMITS, SITES), **choice))
    best = max(local_optimum(H[:, s], SITES[s], rng) for s in subsets(**choice) for _ in range(3))
    assert solution.min_snr * (1 - 1e-4) <= best <= solution.bound


@CHOICES
def test_one_user_has_a_closed_form(choice):
    h = draw_channel(7, 1, "rayleigh")
    exact = max(
        np.sqrt(LIMITS * np.bincount(SITES[s], np.abs(h[0, s]) ** 2, 4)).sum() ** 2
        for s in subsets(**choice)
    )
    solution = prove(Problem(h, PerSitePower(LIMITS, SITES), **choice))
    assert solution.min_snr <= exact * (1 + 1e-12) <= solution.bound * (1 + 2e-12)


@pytest.mark.parametrize("choice", ["active_sites", "rf_chains"])
def test_sites_of_one_antenna_are_per_antenna_power(choice):
    H, limits = draw_channel(7, 9), np.linspace(0.2, 3, 7)
    sites = Problem(H, PerSitePower(limits[::-1], np.arange(7)[::-1]), **{choice: 3})
    assert_same_optimum(sites, Problem(H, PerAntennaPower(limits), 3))


def test_one_site_is_sum_power():
    H = draw_channel(7, 9)
    assert_same_optimum(Problem(H, PerSitePower(2, 1), 3), Problem(H, SumPower(2), 3))


@CHOICES
def test_the_order_of_the_antennas_changes_nothing(unusual_channel, choice):
    H = unusual_channel(7, 5, 1)
    H[:, 0] += 1e-3 * ~H[:, SITES == 2].any(axis=1)  # so that one site reaches everyone
    order = np.random.default_rng(0).permutation(7)
    assert_same_optimum(
        Problem(H, PerSitePower(LIMITS, SITES), **choice),
        Problem(H[:, order], PerSitePower(LIMITS, SITES[order]), **choice),
    )


@settings(max_examples=6)
@given(
    seed=st.integers(0, 10**6), k=st.integers(1, 4), whole=st.booleans(), threads=st.integers(1, 3)
)
def test_the_tree_alone_never_rules_out_an_snr_that_is_reached(
    unusual_channel, seed, k, whole, threads
):
    choice = {"active_sites" if whole else "rf_chains": k}
    problem = Problem(unusual_channel(7, 6, seed), PerSitePower(LIMITS, SITES), **choice)
    known = solve(problem, Direct("fast"))
    if known.min_snr == 0:
        assert solve(problem, BranchAndBound()).bound == 0
        return
    incumbent = Incumbent(problem, known.w * 10 ** (-0.011 / 20), 0.01)
    start = incumbent.value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_TURN_SECONDS", 1e-5)  # so that the threads share work often
        tree = search.TreeSearch(tree_problem(incumbent.scaled), incumbent, 0.0, threads)
        while incumbent.value == start:
            assert not tree.finished
            assert tree.nodes < 10**6
            tree.take_turn(10**6, map)


def test_three_of_twelve_sites_take_few_nodes():
    H = draw_channel(48, 16, "sites", sites=12)
    problem = Problem(H, PerSitePower(1, 12), active_sites=3)
    solution = prove(problem)
    assert solve(problem).min_snr <= solution.bound
    assert len(set(solution.antennas // 4)) == 3
    assert solution.iterations < 200_000


def test_where_no_two_sites_reach_everyone_it_proves_zero():
    problem = Problem(np.kron(np.eye(3), np.ones((1, 2))), PerSitePower(1, 3), active_sites=2)
    solution = solve(problem, BranchAndBound())
    assert (solution.status, solution.bound) == ("no_signal", 0)
    assert "no K = 2 sites" in solution.details["reason"]


@pytest.mark.parametrize(
    ("pose", "lacking"), [(Problem, "several rows"), (Problem.wideband, "each subcarrier")]
)
def test_rows_and_bands_are_refused_with_a_method_that_serves(pose, lacking):
    problem = pose(draw_channel(4, 6).reshape(3, 2, 4), SumPower(1), 2)
    with pytest.raises(ValueError, match=f"branch-and-bound does not serve.*{lacking}.*direct"):
        solve(problem, BranchAndBound())
