from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison import draw_channel
from fastsolvers import PerAntennaPower, PerSitePower, Problem, SelectThenSolve, SumPower, solve
from fastsolvers.sca.selection.max_min_gain import max_min_gain, unit_gains


def weakest(gains, chosen):
    return gains[:, list(chosen)].sum(axis=1).min()


@given(count=st.integers(1, 8), seed=st.integers(0, 999), share=st.sampled_from([0.3, 1.0]))
def test_max_min_gain_is_the_best_subset_by_brute_force(count, seed, share):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-10, 0, (7, 9)) * (rng.random((7, 9)) < share)
    gains[np.arange(7), rng.integers(9, size=7)] += 1e-10
    best = max(weakest(gains, subset) for subset in combinations(range(9), count))
    chosen = max_min_gain(gains, count)
    assert len(set(chosen)) == count
    assert weakest(gains, chosen) == pytest.approx(best, rel=3e-4, abs=0)


def test_exchanges_alone_find_a_planted_cover_of_a_large_array():
    rng = np.random.default_rng(0)
    gains = 1.0 * (rng.random((80, 400)) < 0.1)
    gains[:, :8] = np.arange(80)[:, None] % 8 == np.arange(8)
    assert weakest(gains, max_min_gain(gains, 10)) >= 1


def test_a_gain_counts_the_noise_the_limit_and_all_of_a_site():
    problem = Problem([[1, 2j, 3]], PerSitePower([2, 1], [0, 0, 1]), active_sites=1)
    assert unit_gains(problem) == pytest.approx(np.array([[1, 0.9]]))
    noisy = Problem([[1, 0], [0, 1]], PerAntennaPower([1, 2]), 1, noise=[1, 4])
    assert unit_gains(noisy) == pytest.approx(np.diag([1, 0.5]))


@pytest.mark.parametrize("rule", ["max-min-gain", "backward"])
def test_a_far_user_keeps_its_antenna_where_the_strongest_would_drop_it(rule):
    problem = Problem([[9, 8, 0, 0], [0, 0, 0.1, 0.2]], PerAntennaPower(1), 2)
    assert solve(problem, SelectThenSolve("strongest")).status == "no_signal"
    assert solve(problem, SelectThenSolve(rule)).min_snr == pytest.approx(0.04)


@pytest.mark.parametrize("antennas", [6, 35])
def test_backward_is_optimal_for_one_user_and_tries_few_of_many(antennas):
    h = draw_channel(antennas, 1, "rayleigh")
    found = solve(Problem(h, SumPower(1), antennas - 3), SelectThenSolve("backward"))
    assert found.min_snr == pytest.approx(np.sort(np.abs(h[0]) ** 2)[3:].sum(), rel=1e-3)
    tried = 6 + 5 + 4 if antennas == 6 else 3 * 4
    assert found.details["subsets"] == 1 + tried + 3 + 1


def test_backward_drops_the_site_whose_loss_costs_least():
    H = draw_channel(8, 2, "rayleigh", 3)  # with two users, a descent finds the optimum
    without = [
        solve(Problem(np.delete(H, [2 * site, 2 * site + 1], axis=1), PerSitePower(1, 3))).min_snr
        for site in range(4)
    ]
    found = solve(Problem(H, PerSitePower(1, 4), active_sites=3), SelectThenSolve("backward"))
    assert found.min_snr == pytest.approx(max(without), rel=1e-2)
