"""`direct`, the bounds, branch and bound and sizing under caps."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import minimize

from comparison import draw_channel
from fastsolvers import (
    SCA,
    BranchAndBound,
    Direct,
    PerAntennaPower,
    PerSitePower,
    Problem,
    ProtectedReceivers,
    Solution,
    SumPower,
    TargetNotMet,
    fewest_antennas,
    least_power,
    solve,
    solve_batch,
    upper_bound,
)
from fastsolvers.core import starting_point, to_db

EFFORTS = ["fast", "default", "thorough"]
BUDGETS = [SumPower(1.0), PerAntennaPower(0.5), PerSitePower([1.0, 0.3], 2)]


def channels(antennas, users, protected, seed=0):
    return np.split(draw_channel(antennas, users + protected, "rayleigh", seed), [users])


def capped(antennas, users, protected, k, limit, power=BUDGETS[0], seed=0):
    H, G = channels(antennas, users, protected, seed)
    return Problem(H, power, k, caps=[ProtectedReceivers(G, limit)])


class RandomStart:
    """A poor first answer, so that the tree itself must find the optimum."""

    serves = Direct.serves

    def solve(self, problem, seed=0):
        w = problem.nearest_feasible(starting_point(problem, seed))
        return Solution.from_beamformer(problem, w)


def brute_force(problem):
    """Every subset of two antennas, on a grid of directions that a simplex search refines."""
    (receivers,) = problem.caps

    def snrs(pair, angles):
        W = np.zeros((problem.n_antennas, angles[0].size), complex)
        W[pair, :] = np.cos(angles[0]), np.sin(angles[0]) * np.exp(1j * angles[1])
        limits = problem.power.block_limits(problem.n_antennas)[:, None]
        budget = (problem.blocks.sums(abs(W) ** 2) / limits).max(axis=0)
        loads = (abs(receivers.G @ W) ** 2 / receivers.limits[:, None]).max(axis=0)
        return (abs(problem.H @ W) ** 2).min(axis=0) / np.maximum(budget, loads)

    def refined(pair):
        grid = np.mgrid[0 : np.pi / 2 : 60j, 0 : 2 * np.pi : 120j].reshape(2, -1)
        start = grid[:, np.argmax(snrs(pair, grid))]
        return -minimize(lambda x: -snrs(pair, x[:, None])[0], start, method="Nelder-Mead").fun

    return max(map(refined, combinations(range(problem.n_antennas), 2)))


@pytest.mark.parametrize("effort", EFFORTS)
def test_one_user_and_one_null_get_the_projected_matched_filter(effort):
    H, G = channels(7, 1, 1)
    best = max(
        np.linalg.norm(H[:, subset] @ null_space(G[:, subset])) ** 2
        for subset in combinations(range(7), 3)
    )
    problem = Problem(H, SumPower(2.0), 3, caps=[ProtectedReceivers(G, 0)])
    found = solve(problem, Direct(effort))
    assert found.min_snr == pytest.approx(2 * best, rel=1e-5)
    assert abs(G @ found.w) < 1e-14


@pytest.mark.parametrize("limit", [0, 1e-10, 1e-6, 1e-2])
def test_one_user_and_one_cap_have_a_closed_form(limit):
    H, G = channels(6, 1, 1)
    along = abs(np.vdot(G, H)) / np.linalg.norm(G)
    across = np.sqrt(np.linalg.norm(H) ** 2 - along**2)
    leak = limit / np.linalg.norm(G) ** 2
    exact = (along * np.sqrt(leak) + across * np.sqrt(1 - leak)) ** 2
    problem = Problem(H, SumPower(1.0), caps=[ProtectedReceivers(G, limit)])
    assert solve(problem).min_snr == pytest.approx(exact, rel=2e-5)
    assert exact <= upper_bound(problem) <= exact * (1 + 1e-5)


@pytest.mark.parametrize("power", BUDGETS)
@pytest.mark.parametrize("protected", [1, 3])
def test_the_search_and_the_proof_agree_with_brute_force(power, protected):
    problem = capped(4, 4, protected, 2, 0.05, power)
    best = brute_force(problem)
    proof = solve(problem, BranchAndBound(first=RandomStart()))
    assert proof.status == "optimal"
    assert best <= proof.bound <= best * 1.004
    assert solve(problem).min_snr == pytest.approx(best, rel=1e-3)
    assert upper_bound(problem, 0.3) >= best


def test_nulls_on_a_subset_are_the_plain_problem_in_their_null_space():
    H, G = channels(6, 5, 2)
    subsets = combinations(range(6), 4)
    plain = [Problem(H[:, each] @ null_space(G[:, each]), SumPower(1.0)) for each in subsets]
    best = max(solve(each).min_snr for each in plain)
    problem = Problem(H, SumPower(1.0), 4, caps=[ProtectedReceivers(G, 0)])
    proof = solve(problem, BranchAndBound(first=RandomStart()))
    assert proof.status == "optimal"
    assert best <= proof.bound <= best * 1.004
    assert solve(problem).min_snr == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("cap", BUDGETS)
@pytest.mark.parametrize("slack", [SumPower(1e6), PerAntennaPower(1e3)])
def test_a_cap_that_is_a_budget_equals_that_budget(cap, slack):
    H, _ = channels(8, 5, 0)
    plain, problem = Problem(H, cap, 4), Problem(H, slack, 4, caps=[cap])
    best = solve(plain, BranchAndBound())
    assert solve(problem).min_snr == pytest.approx(best.min_snr, rel=3e-3)
    proof = solve(problem, BranchAndBound(first=RandomStart()))
    assert proof.status == "optimal"
    assert best.min_snr <= proof.bound <= best.bound * 1.003
    everything = {"rf_chains": 8}
    exact = upper_bound(plain.replace(**everything))
    assert upper_bound(problem.replace(**everything)) == pytest.approx(exact, rel=1e-5)


@settings(max_examples=4)
@given(st.integers(0, 999), st.sampled_from([0, 1e-6, 0.1]), st.sampled_from(BUDGETS))
def test_no_answer_beats_a_bound_on_unusual_channels(unusual_channel, seed, limit, power):
    H, G = np.split(unusual_channel(6, 6, seed), [4])
    limits = limit * np.linalg.norm(G, axis=1) ** 2
    problem = Problem(H, power, 4, caps=[ProtectedReceivers(G, limits)])
    found = solve(problem)
    proof = solve(problem, BranchAndBound(first=RandomStart(), max_nodes=3000, time_limit=0.5))
    assert found.min_snr <= proof.bound * (1 + 1e-9)
    assert max(found.min_snr, proof.min_snr) <= upper_bound(problem, 0.05)


def test_a_cap_couples_the_phases_of_antennas_that_share_no_user():
    problem = Problem(np.eye(2), PerAntennaPower(1.0), caps=[ProtectedReceivers([[1, 1]], 1e-4)])
    proof = solve(problem, BranchAndBound(first=RandomStart()))
    assert proof.bound >= 1
    assert proof.min_snr == pytest.approx(1, rel=3e-3)


@pytest.mark.parametrize("limit", [0.1, 1e-6, 0])
def test_the_search_reaches_the_proven_optimum_at_any_depth(limit):
    problem = capped(16, 12, 2, 4, limit, seed=3)
    proof = solve(problem, BranchAndBound(time_limit=None))
    assert proof.status == "optimal"
    assert to_db(proof.bound / solve(problem, seed=1).min_snr) < 0.011


def test_whole_sites_of_unequal_size_under_a_total_power():
    H, G = channels(9, 5, 2)
    power = PerSitePower(1.0, [0, 1, 1, 2, 2, 2, 3, 3, 0])
    caps = [ProtectedReceivers(G[None], 0.01), SumPower(1.5)]
    problem = Problem(H, power, active_sites=2, caps=caps)
    proof = solve(problem, BranchAndBound(first=RandomStart()))
    assert proof.status == "optimal"
    assert solve(problem).min_snr == pytest.approx(proof.min_snr, rel=3e-3)


def test_a_user_with_several_rows_gets_the_top_eigenvalue_in_the_null_space():
    H, G = channels(6, 3, 2)
    problem = Problem(H[None], SumPower(1.0), caps=[ProtectedReceivers(G, 0)])
    exact = np.linalg.norm(H @ null_space(G), 2) ** 2
    assert solve(problem).min_snr == pytest.approx(exact, rel=1e-4)
    assert upper_bound(problem) == pytest.approx(exact, rel=1e-5)


def test_the_bound_of_a_large_array_uses_the_caps():
    H, G = channels(500, 1, 1)
    G = H + 0.1 * G
    problem = Problem(H, SumPower(1.0), caps=[ProtectedReceivers(G, 0)])
    exact = np.linalg.norm(H @ null_space(G)) ** 2
    assert exact <= upper_bound(problem) <= exact * 1.001


def test_the_answer_does_not_depend_on_units_threads_or_a_trace():
    problem = capped(20, 8, 3, 6, 0.01)
    (receivers,) = problem.caps
    found = solve(problem)
    caps = [ProtectedReceivers(receivers.G * 2.0**-20, 0.01 * 2.0**-40)]
    rescaled = problem.replace(H=problem.H * 2.0**30, caps=caps)
    assert solve(rescaled).min_snr == pytest.approx(found.min_snr * 2.0**60, rel=1e-9)
    assert np.array_equal(solve(problem, Direct(threads=2)).w, found.w)
    traced = solve(problem, trace=True)
    assert np.array_equal(traced.w, found.w)
    assert len(traced.trace) > 5
    assert traced.trace.min_snr[-1] == pytest.approx(found.min_snr, rel=1e-3)


def test_a_warm_start_is_never_lost_and_never_breaks_a_cap():
    problem = capped(24, 12, 3, 6, 1e-3)
    good = solve(problem)
    assert Direct("fast").solve(problem, start=good).min_snr >= good.min_snr
    blind = solve(problem.replace(caps=()))
    assert problem.violation(Direct("fast").solve(problem, start=blind).w) is None


@pytest.mark.parametrize("seed", range(6))
def test_one_antenna_is_chosen_for_its_gain_within_the_caps(seed):
    H, G = channels(5, 2, 3, seed)
    powers = np.minimum(1, 1e-4 / (abs(G) ** 2).max(axis=0))
    problem = Problem(H, SumPower(1.0), 1, caps=[ProtectedReceivers(G, 1e-4)])
    assert solve(problem).min_snr == pytest.approx(np.max(powers * (abs(H) ** 2).min(axis=0)))


def test_a_batch_keeps_the_caps():
    H, G = channels(8, 8, 2)
    caps = [ProtectedReceivers(G, 0.01)]
    found = solve_batch(H.reshape(2, 4, 8), SumPower(1.0), 4, caps=caps)
    assert all(caps[0].load(w) <= 1 + 1e-9 for w in found.w)


@pytest.mark.parametrize("method", [Direct(), BranchAndBound()])
def test_k_nulls_leave_k_antennas_nothing(method):
    found = solve(capped(8, 4, 3, 3, 0), method)
    assert (found.status, found.min_snr) == ("no_signal", 0)
    assert "no K = 3 antennas reach every user with 3 nulls" in found.details["reason"]


@pytest.mark.parametrize("method", [Direct(), BranchAndBound()])
def test_a_user_in_a_null_is_named(method):
    H, _ = channels(6, 3, 0)
    found = solve(Problem(H, SumPower(1.0), caps=[ProtectedReceivers(2j * H[1:2], 0)]), method)
    assert (found.status, found.min_snr) == ("no_signal", 0)
    assert "the caps leave user 1 nothing" in found.details["reason"]


def test_antennas_that_no_protected_receiver_hears_escape_the_nulls():
    H, G = channels(12, 3, 4)
    G[:, 7] = 0
    found = solve(Problem(H, SumPower(1.0), 2, caps=[ProtectedReceivers(G, 0)]))
    assert found.min_snr == pytest.approx(np.min(abs(H[:, 7]) ** 2))


@pytest.mark.parametrize("seed", range(8))
def test_subsets_that_some_user_does_not_hear_never_win(seed):
    H, G = channels(6, 4, 3, seed)
    H[0, 1:] = H[1, :5] = 0
    problem = Problem(H, SumPower(1.0), 3, caps=[ProtectedReceivers(G, [0.1, 0.01, 1e-6])])
    assert solve(problem).min_snr > 0.99 * solve(problem, BranchAndBound()).bound


def test_a_null_that_switches_off_a_users_only_antenna_leaves_it_nothing():
    caps = [ProtectedReceivers([[0.3 + 1j, 0]], 0)]
    assert solve(Problem([[1j, 0], [1, 2]], SumPower(1.0), caps=caps)).status == "no_signal"


def test_what_does_not_serve_caps_refuses_them():
    problem = capped(6, 4, 1, 3, 0.1)
    with pytest.raises(ValueError, match=r"does not serve caps\..*direct"):
        solve(problem, SCA())
    with pytest.raises(ValueError, match=r"does not serve caps with several groups.*sca-clarabel"):
        solve(problem.replace(groups=2))


def test_least_power_holds_the_caps_fixed():
    """Two orthogonal antennas: the better one is capped at 1, and the other makes up the rest."""
    caps = [ProtectedReceivers([[1, 0]], 1.0)]
    for budget in (10.0, 1e9):
        found = least_power(Problem([[3, 1]], SumPower(budget), caps=caps), to_db(25.0))
        assert np.linalg.norm(found.w) ** 2 == pytest.approx(1 + 2**2, rel=1e-3)
        assert found.min_snr >= 25


def test_the_least_total_power_under_site_limits_just_meets_the_target():
    H, _ = channels(8, 5, 0)
    problem = Problem(H, SumPower(100.0), caps=[PerSitePower(0.3, 4)])
    target_db = solve(problem).min_snr_db - 0.1
    power = 100 * least_power(problem, target_db).details["power_share"]
    less = solve(problem.replace(power=SumPower(0.99 * power)), BranchAndBound())
    assert to_db(less.bound) < target_db


def test_the_fewest_antennas_are_one_more_than_the_nulls():
    found = fewest_antennas(capped(8, 3, 3, 8, 0, SumPower(1e3)), 0.0, BranchAndBound())
    assert (found.details["rf_chains"], found.details["fewest_proven"]) == (4, 1)


def test_a_target_that_the_caps_forbid_is_called_impossible():
    problem = Problem([[1, 1]], SumPower(1e6), caps=[ProtectedReceivers(np.eye(2), 1.0)])
    with pytest.raises(TargetNotMet, match="loosen the caps") as error:
        least_power(problem, 7.0)
    assert error.value.impossible
    with pytest.raises(TargetNotMet, match="2 nulls"):
        least_power(problem.replace(caps=[ProtectedReceivers(np.eye(2), 0)]), 7.0)
