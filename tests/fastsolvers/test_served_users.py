"""Serving L of M users: every method and bound against brute force over the sets of users."""

import math
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comparison import draw_channel
from fastsolvers import (
    SCA,
    BranchAndBound,
    Deflation,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    Solution,
    StrongestUsers,
    SumPower,
    TargetNotMet,
    fewest_antennas,
    least_power,
    most_users,
    solve,
    upper_bound,
)
from fastsolvers.core import smallest_cover
from fastsolvers.dropping import most_binding_user

GAP = 10**0.001  # the 0.01 dB of a proof
KINDS = ("rayleigh", "zeros", "spread", "silent", "alike", "scattered")
BUDGETS = {
    "sum": dict(power=SumPower(2.0), rf_chains=2),
    "all antennas": dict(power=SumPower(1.0)),
    "antenna": dict(power=PerAntennaPower([1.0, 0.3, 2.0, 1.0]), rf_chains=3),
    "site": dict(power=PerSitePower([1.0, 0.5], 2), rf_chains=3),
    "whole sites": dict(power=PerSitePower(1.0, [0, 1, 1, 2]), active_sites=2),
}


def channel(kind, seed, users=6, antennas=4):
    rng, H = np.random.default_rng(seed), draw_channel(antennas, users, "rayleigh", seed)
    if kind == "zeros":
        heard = rng.random(H.shape) < 0.25
        heard[np.arange(users), rng.integers(antennas, size=users)] = True
        return H * heard
    if kind == "spread":
        return H * 10 ** rng.uniform(-5, 0, (users, 1))
    if kind == "scattered":
        return H * 10 ** rng.uniform(-5, 0, H.shape)
    if kind == "silent":
        H[rng.integers(users)] = 0
    if kind == "alike":
        H[1], H[3] = H[0], 1j * H[2]
    return H


@cache
def small_case(kind, budget, seed):
    """The problem, and the best SNR and bound of the plain proofs over all sets of users."""
    H, served = channel(kind, seed), (4, 5, 3, 2)[seed % 4]
    proofs = [
        solve(Problem(H[list(users)], **BUDGETS[budget]), BranchAndBound(first=Direct("fast")))
        for users in combinations(np.flatnonzero(H.any(axis=1)), served)
    ]
    assert all(proof.status in ("optimal", "no_signal") for proof in proofs)
    problem = Problem(H, served_users=served, **BUDGETS[budget])
    return problem, max(each.min_snr for each in proofs), max(each.bound for each in proofs)


CASES = [(kind, budget, i + j) for i, kind in enumerate(KINDS) for j, budget in enumerate(BUDGETS)]


class PoorAnswer:
    """Leaves the tree to find the optimum, which it misses if it prunes too much."""

    serves = BranchAndBound().serves

    def solve(self, problem, seed=0):
        return Solution.from_beamformer(problem, 0.01 * np.eye(problem.n_antennas)[0])


@pytest.mark.parametrize("case", CASES, ids=str)
def test_proofs_bounds_and_direct_agree_with_brute_force(case):
    problem, best, ceiling = small_case(*case)
    for threads in (1, 3):
        proof = solve(problem, BranchAndBound(first=PoorAnswer(), threads=threads))
        assert proof.status == ("optimal" if best else "no_signal")
        assert proof.bound >= best * (1 - 1e-9)
        assert best / GAP <= proof.min_snr <= ceiling
    assert solve(problem, BranchAndBound(first=PoorAnswer(), max_nodes=3)).bound >= best * (
        1 - 1e-9
    )
    assert upper_bound(problem, 0.3) >= best
    assert best / 1.03 <= solve(problem).min_snr <= ceiling


def test_threads_share_a_long_proof_with_dropped_users():
    problem = Problem(draw_channel(5, 24, "rayleigh"), SumPower(1.0), 4, served_users=18)
    one, three = (solve(problem, BranchAndBound(first=PoorAnswer(), threads=n)) for n in (1, 3))
    assert one.status == three.status == "optimal"
    assert min(one.bound, three.bound) >= max(one.min_snr, three.min_snr, solve(problem).min_snr)


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
def test_orthogonal_users_share_the_power_among_the_strongest(effort):
    gains = np.array([1e-10, 4.0, 0.0, 1.0, 1e4, 0.5])
    problem = Problem(np.diag(np.sqrt(gains)), SumPower(1.0), served_users=3)
    solution, exact = solve(problem, Direct(effort)), 1 / (1 / 4 + 1 + 1e-4)
    assert solution.served.tolist() == [1, 3, 4]
    assert solution.min_snr == pytest.approx(exact, rel=1e-2 if effort == "fast" else 1e-4)


def test_the_weighted_bound_is_nearly_exact_for_equal_orthogonal_users():
    problem = Problem(np.eye(10), SumPower(1.0), served_users=8)
    assert 1 / 8 <= upper_bound(problem) <= 1.01 / 8


def test_several_rows_reach_the_best_of_all_sets_of_users():
    H = draw_channel(5, 12, "rayleigh", 3).reshape(6, 2, 5)
    problem = Problem(H, PerAntennaPower(1.0), 3, served_users=4)
    sets = combinations(range(6), 4)
    best = max(solve(Problem(H[list(each)], PerAntennaPower(1.0), 3)).min_snr for each in sets)
    assert best / 1.01 <= solve(problem).min_snr <= upper_bound(problem, 0.5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([1e-30, 1.0, 1e30]))
def test_neither_scale_nor_silent_users_change_the_optimum(seed, scale):
    H = channel("rayleigh", seed, users=8)
    plain = solve(Problem(H, SumPower(1.0), 2, served_users=5))
    padded = Problem(scale * np.vstack([0 * H[:3], H]), SumPower(1.0), 2, served_users=5)
    assert solve(padded).min_snr == pytest.approx(scale**2 * plain.min_snr, rel=0.02)


def test_one_antenna_is_the_one_with_the_best_lth_gain():
    H = channel("silent", 0, users=9, antennas=7)
    best = np.sort(np.abs(H) ** 2, axis=0)[-6].max()
    assert solve(Problem(H, SumPower(1.0), 1, served_users=6)).min_snr == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_the_smallest_cover_of_l_users_is_that_of_brute_force(seed):
    heard = np.random.default_rng(seed).random((24, 9)) < 0.2
    served = int(heard.any(axis=1).sum()) - 1 - seed % 3
    subsets = (list(each) for k in range(1, 10) for each in combinations(range(9), k))
    fewest = next(len(each) for each in subsets if heard[:, each].any(axis=1).sum() >= served)
    problem = Problem(heard * 1.0, SumPower(1.0), fewest, served_users=served)
    cover = smallest_cover(problem)
    assert cover.at_least == len(cover.units) == fewest
    assert solve(problem, Direct("fast")).min_snr > 0
    too_few = solve(problem.replace(rf_chains=fewest - 1))
    assert too_few.status == "no_signal"
    assert f"reach {served} users; the least K that does is {fewest}" in too_few.details["reason"]


def test_a_trace_or_threads_do_not_change_the_answer():
    problem = Problem(draw_channel(16, 40, "rayleigh"), SumPower(1.0), 5, served_users=30)
    plain, traced = solve(problem), solve(problem, trace=True)
    assert np.array_equal(plain.w, traced.w)
    assert np.array_equal(plain.w, solve(problem, Direct(threads=2)).w)
    assert len(traced.trace) > 5
    assert traced.trace.min_snr[0] > 0
    assert traced.trace.min_snr[-1] == pytest.approx(plain.min_snr)


@pytest.mark.parametrize("method", [None, BranchAndBound()])
def test_most_users_is_the_largest_count_whose_optimum_meets_the_target(method):
    H = channel("silent", 2, users=8)
    problem = Problem(H, SumPower(1.0), 2, served_users=1)
    optima = [solve(problem.replace(served_users=n), BranchAndBound()) for n in range(1, 8)]
    for target_db in (-30, -3, 0, 3, 30):
        found = most_users(problem, target_db, method)
        assert len(found.served) == sum(each.min_snr_db >= target_db for each in optima)
        assert np.array_equal(
            found.served, np.flatnonzero(found.user_snr >= 10 ** (target_db / 10))
        )
        assert found.details["most_proven"] or method is None
    assert found.min_snr == 0
    assert found.user_snr.max() == pytest.approx(optima[0].min_snr, rel=0.01)


def test_most_users_refuses_groups_and_bad_targets():
    H = channel("rayleigh", 0)
    with pytest.raises(ValueError, match="several groups"):
        most_users(Problem(H, SumPower(1.0), groups=2), 0)
    with pytest.raises(ValueError, match="target_snr_db must be"):
        most_users(Problem(H, SumPower(1.0)), math.nan)


def test_sizing_serves_the_users_whose_own_targets_are_cheapest():
    problem = Problem(np.diag([1.0, 1, 1, 0, 2]), SumPower(100.0), served_users=3)
    targets = np.array([1.0, 50, 2, 1, 20])
    for question in (least_power, fewest_antennas):
        found = question(problem, 10 * np.log10(targets))
        assert found.served.tolist() == [0, 2, 4]
        assert found.details["power_share"] == pytest.approx((1 + 2 + 5) / 100, rel=1e-4)
    assert (found.details["rf_chains"], found.details["fewest_proven"]) == (3, 1)
    assert most_users(problem, 10 * np.log10(2 * targets)).served.tolist() == [0, 2, 4]
    with pytest.raises(TargetNotMet) as failure:
        least_power(problem, 30)
    assert failure.value.impossible


def test_the_served_users_are_those_at_their_targets_and_not_those_of_best_snr():
    problem = Problem([[1], [3], [2]], SumPower(10.0), served_users=2)
    assert least_power(problem, [0, 30, 0]).served.tolist() == [0, 2]


def test_strongest_users_solves_for_those_of_most_gain_and_claims_no_proof():
    problem, best, _ = small_case("rayleigh", "sum", 0)
    kept = np.sort(np.argsort(-np.linalg.norm(problem.H, axis=1))[: problem.n_served])
    inner = solve(Problem(problem.H[kept], **BUDGETS["sum"]), BranchAndBound())
    found = solve(problem, StrongestUsers(BranchAndBound()))
    assert np.allclose(found.w, inner.w)
    assert (found.status, found.bound) == ("finished", None)
    assert found.min_snr <= best * GAP


@pytest.mark.parametrize("power", [SumPower(1.0), PerAntennaPower(1.0)])
def test_the_most_binding_user_is_the_one_whose_noise_costs_most(power):
    H = draw_channel(6, 9, "rayleigh", 4)
    answer = solve(Problem(H, power))
    eased = [Problem(H, power, noise=1 - 0.02 * np.eye(9)[user]) for user in range(9)]
    gains = [solve(each, Direct(start=answer)).min_snr for each in eased]
    assert most_binding_user(Problem(H, power), answer.w) == np.argmax(gains)


@pytest.mark.parametrize("inner", [Direct(), SCA()])
def test_deflation_drops_silent_users_and_then_one_at_a_time(inner):
    gains = np.array([0.1, 4.0, 0.0, 1.0, 2.0, 0.5])
    problem = Problem(np.diag(np.sqrt(gains)), SumPower(1.0), served_users=3)
    found = solve(problem, Deflation(inner))
    assert found.details["solves"] == 3
    assert found.min_snr == pytest.approx(1 / (1 / 4 + 1 + 1 / 2), rel=1e-2)
