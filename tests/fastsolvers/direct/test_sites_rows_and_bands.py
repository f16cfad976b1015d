"""The direct method and sizing on sites, several rows and bands, against what is independent."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison import draw_channel
from fastsolvers import (
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    SumPower,
    TargetNotMet,
    fewest_antennas,
    least_power,
    solve,
)

SITES = np.array([2, 0, 1, 2, 0, 2, 3, 1, 2])
LIMITS = np.array([1.0, 3.0, 0.5, 2.0])


def fading(*shape, seed=0):
    return draw_channel(shape[-1], int(np.prod(shape[:-1])), "rayleigh", seed).reshape(shape)


def relaxation(band, sites, limits):
    """The SDR of users × subcarriers × rows × antennas. It is tight for very few users."""
    n, t = band.shape[-1], cp.Variable()
    X = [cp.Variable((n, n), hermitian=True) for _ in range(band.shape[1])]
    rows = [
        cp.real(cp.trace(h.conj().T @ h @ x)) >= t for u in band for h, x in zip(u, X, strict=True)
    ]
    powers = cp.real(cp.diag(sum(X)))
    budget = [cp.sum(powers[sites == site]) <= limits[site] for site in set(sites)]
    return cp.Problem(cp.Maximize(t), [*rows, *budget, *(x >> 0 for x in X)]).solve("CLARABEL")


@pytest.mark.parametrize("groups", [None, 2])
def test_sites_of_one_antenna_and_one_site_are_the_old_budgets(groups):
    H, limits = fading(6, 8), np.arange(1.0, 9)
    for sites, old in [
        (Problem(H, PerSitePower(2, 1), 3, groups=groups), SumPower(2)),
        (Problem(H, PerSitePower(limits, 8), 3, groups=groups), PerAntennaPower(limits)),
        (
            Problem(H, PerSitePower(limits, 8), groups=groups, active_sites=3),
            PerAntennaPower(limits),
        ),
    ]:
        expected = solve(Problem(H, old, 3, groups=groups)).min_snr
        assert solve(sites).min_snr == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("copies", [1, 2], ids=["closed form", "search"])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_one_user_gets_the_best_sites_and_the_best_antennas_of_sites(copies, k):
    h = fading(9)
    H, power = np.tile(h, (copies, 1)), PerSitePower(LIMITS, SITES)

    def by_site(antennas):
        return np.sqrt(LIMITS * np.bincount(SITES[antennas], np.abs(h[antennas]) ** 2, 4))

    whole = np.sort(by_site(np.arange(9)))[-k:].sum() ** 2
    assert solve(Problem(H, power, active_sites=k)).min_snr == pytest.approx(whole, rel=1e-4)
    anywhere = max(by_site(list(s)).sum() ** 2 for s in combinations(range(9), 2 * k))
    assert solve(Problem(H, power, 2 * k)).min_snr == pytest.approx(anywhere, rel=1e-4)


@pytest.mark.parametrize("limit", [{"rf_chains": 4}, {"active_sites": 2}], ids=str)
def test_sites_reach_the_proven_optimum_in_any_order_of_the_antennas(unusual_channel, limit):
    H, order = unusual_channel(9, 6, 1), np.random.default_rng(0).permutation(9)
    problem = Problem(H, PerSitePower(LIMITS, SITES), **limit)
    shuffled = Problem(H[:, order], PerSitePower(LIMITS, SITES[order]), **limit)
    proof = solve(problem, BranchAndBound(first=Direct("fast")))
    assert proof.status in ("optimal", "no_signal")
    for each in (problem, shuffled):
        assert proof.bound * 10**-0.003 <= solve(each).min_snr <= proof.bound


def test_groups_on_whole_sites_match_every_subset_tried():
    H = fading(4, 9, seed=2)
    subsets = (np.isin(SITES, pair) for pair in combinations(range(4), 2))
    best = max(
        solve(
            Problem(H[:, s], PerSitePower(LIMITS[np.unique(SITES[s])], SITES[s]), groups=2)
        ).min_snr
        for s in subsets
    )
    found = solve(Problem(H, PerSitePower(LIMITS, SITES), groups=2, active_sites=2))
    assert found.min_snr == pytest.approx(best, rel=1e-3)
    assert len(set(SITES[found.antennas])) == 2


def test_unicast_under_site_budgets_needs_the_cone_programmes_power():
    H, W, load = fading(3, 9), cp.Variable((9, 3), complex=True), cp.Variable()
    rows = [
        cp.real(h @ W[:, m]) * np.sqrt(1.1) >= cp.norm(cp.hstack([h @ W, np.ones(1)]))
        for m, h in enumerate(H)
    ]
    budget = [cp.norm(W[site == SITES], "fro") <= load * LIMITS[site] ** 0.5 for site in range(4)]
    expected = cp.Problem(cp.Minimize(load), rows + budget).solve("CLARABEL") ** 2 / 100
    found = least_power(Problem(H, PerSitePower(100 * LIMITS, SITES), groups=3), 10)
    assert found.details["power_share"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("k", [1, 3, 7])
def test_one_user_with_rows_gets_the_largest_eigenvalue_over_subsets(k):
    rows = fading(3, 7)
    best = max(np.linalg.norm(rows[:, s], 2) ** 2 for s in combinations(range(7), k))
    covariance = [rows.conj().T @ rows]
    for problem in (
        Problem([rows], SumPower(2), k),
        Problem.from_covariances(covariance, SumPower(2), k),
    ):
        assert solve(problem).min_snr == pytest.approx(2 * best, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_three_users_with_rows_meet_the_tight_relaxation(seed):
    H = fading(3, 2, 5, seed=seed) * np.array([1, 3, 0.5])[:, None, None]
    expected = relaxation(H[:, None], np.zeros(5, int), [1.0])
    assert solve(Problem(H, SumPower(1))).min_snr == pytest.approx(expected, rel=1e-4)


def test_a_band_under_sum_power_gets_the_best_subset_of_proven_subcarriers():
    band = fading(5, 3, 6) * np.array([1, 1e-2, 3])[:, None]
    proof = BranchAndBound(gap_db=0.001, first=Direct("fast"))
    best = max(
        4 / sum(1 / solve(Problem(band[:, f, s], SumPower(1)), proof).min_snr for f in range(3))
        for s in combinations(range(6), 2)
    )
    found = solve(Problem.wideband(band, SumPower(4), 2))
    assert found.w.shape == (6, 3)
    assert found.min_snr == pytest.approx(best, rel=5e-4)


@pytest.mark.parametrize("sites", [np.arange(4), np.array([1, 0, 0, 1])], ids=["antennas", "sites"])
def test_one_user_over_a_band_meets_the_relaxation_under_several_limits(sites):
    band = fading(1, 3, 1, 4) * np.array([1, 0.1, 2, 1])
    limits = LIMITS[: sites.max() + 1]
    found = solve(Problem.wideband(band, PerSitePower(limits, sites)))
    assert found.min_snr == pytest.approx(relaxation(band, sites, limits), rel=1e-4)


def test_a_band_of_one_subcarrier_is_the_plain_problem():
    H = fading(5, 8)
    found = solve(Problem.wideband(H[:, None], SumPower(1), 3))
    assert np.array_equal(found.w, solve(Problem(H, SumPower(1), 3)).w[:, None])


@pytest.mark.filterwarnings("error")
@given(
    shape=st.tuples(st.integers(1, 5), st.integers(1, 3), st.integers(1, 3), st.integers(1, 9)),
    budget=st.sampled_from(["sum", "antenna", "site", "whole sites"]),
    share=st.floats(0, 1),
    spread_db=st.sampled_from([0, 100]),
    density=st.sampled_from([0.2, 1]),
    effort=st.sampled_from(["fast", "fast", "default"]),
    seed=st.integers(0, 999),
)
def test_every_kind_gives_a_full_budget_and_a_signal_where_one_is_possible(
    shape, budget, share, spread_db, density, effort, seed
):
    rng, (users, subcarriers, _, n) = np.random.default_rng(seed), shape
    heard = rng.random((users, subcarriers, 1, n)) < density
    heard |= rng.integers(n, size=(users, subcarriers, 1, 1)) == np.arange(n)
    band = heard * fading(*shape, seed=seed) * 10 ** (-spread_db / 20 * rng.random(heard.shape))
    sites = np.unique(rng.integers(4, size=n), return_inverse=True)[1]
    powers = {"sum": SumPower(2), "antenna": PerAntennaPower(np.arange(1.0, n + 1))}
    units = sites if budget == "whole sites" else np.arange(n)
    k = max(1, round(share * (units.max() + 1)))
    limit = {"active_sites" if budget == "whole sites" else "rf_chains": k}
    problem = Problem.wideband(band, powers.get(budget, PerSitePower(2, sites)), **limit)
    solution = solve(problem, Direct(effort), seed)
    received = (np.abs(np.einsum("mfrn,nf->mfr", band, solution.w)) ** 2).sum(axis=2)
    assert solution.user_snr == pytest.approx(received.min(axis=1), rel=1e-6, abs=0)
    assert len(set(units[solution.antennas])) <= k
    assert problem.power.load(solution.w) == pytest.approx(1)
    subsets = combinations(range(units.max() + 1), k)
    possible = any(heard[..., np.isin(units, s)].any(axis=3).all() for s in subsets)
    assert (solution.min_snr > 0) == possible


@pytest.mark.parametrize("shape", [(6, 1, 1, 9), (6, 1, 2, 9), (4, 3, 1, 9)], ids=str)
def test_threads_scale_and_a_warm_start_lose_nothing(shape):
    def posed(factor):
        return Problem.wideband(factor * fading(*shape), PerSitePower(LIMITS, SITES), 4)

    alone = solve(posed(1))
    assert np.array_equal(alone.w, solve(posed(1), Direct(threads=2)).w)
    assert solve(posed(1e-8)).min_snr == pytest.approx(1e-16 * alone.min_snr, rel=1e-4, abs=0)
    assert solve(posed(1), Direct("fast", start=alone)).min_snr >= alone.min_snr


def test_fewest_antennas_counts_sites_where_sites_are_chosen():
    problem = Problem([[3, 4, 1, 0, 2, 6]], PerSitePower(1, list("aabbcd")), active_sites=4)
    found = fewest_antennas(problem, 20)  # an amplitude of 10, from sites of 5, 1, 2 and 6
    assert found.antennas.tolist() == [0, 1, 5]
    assert (found.details["active_sites"], found.details["rf_chains"]) == (2, 3)
    assert found.details["power_share"] == pytest.approx(100 / 121)
    with pytest.raises(TargetNotMet, match=r"4 active sites.* impossible"):
        least_power(problem, 30)


def test_least_power_over_a_band_gives_each_subcarrier_its_own_need():
    band = fading(1, 4, 2, 5)
    found = least_power(Problem.wideband(band, SumPower(100)), 10)
    expected = sum(10 / np.linalg.norm(rows, 2) ** 2 for rows in band[0])
    assert np.linalg.norm(found.w) ** 2 == pytest.approx(expected, rel=1e-4)
