"""Proofs, bounds and sizing for phase shifters, against brute force."""

from itertools import combinations, product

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
    PhaseShifters,
    Problem,
    Solution,
    SumPower,
    TargetNotMet,
    fewest_antennas,
    least_power,
    most_users,
    solve,
    upper_bound,
)


class EqualPhases:
    """A poor first answer, so that the search must find the optimum itself."""

    @property
    def serves(self):
        return Direct.serves

    def solve(self, problem, seed=0):
        w = problem.nearest_feasible(np.ones(problem.n_antennas))
        return Solution.from_beamformer(problem, w)


PROOF = BranchAndBound(gap_db=1e-6, first=EqualPhases())


def brute_force(H, k, bits, dropped=0):
    """With amplitudes of 1."""
    steps = np.array([(0, *rest) for rest in product(range(2**bits), repeat=k - 1)])
    phasors = np.exp(2j * np.pi * steps.T / 2**bits)
    subsets = combinations(range(H.shape[1]), k)
    snrs = (abs(H[:, subset] @ phasors) ** 2 for subset in subsets)
    return max(np.sort(each, axis=0)[dropped].max() for each in snrs)


@pytest.mark.parametrize(("k", "bits"), [(6, 1), (4, 2), (4, 3), (3, 5), (1, 2)])
def test_proves_the_optimum_of_brute_force(unusual_channel, k, bits):
    H = unusual_channel(6, 7, 2)
    problem, best = Problem(H, SumPower(k), k, weights=PhaseShifters(bits)), brute_force(H, k, bits)
    found = solve(problem, PROOF)
    assert found.min_snr == pytest.approx(best, rel=1e-6, abs=1e-20)
    assert best * (1 - 1e-12) <= found.bound <= best * (1 + 1e-6) + 1e-15
    assert found.status == ("optimal" if best > 1e-20 else "no_signal")
    assert upper_bound(problem) >= best * (1 - 1e-12)


@given(seed=st.integers(0, 999), nodes=st.integers(1, 300), users=st.integers(1, 6))
def test_a_search_that_is_stopped_still_gives_a_true_bound(seed, nodes, users):
    H = draw_channel(5, users, "rayleigh", seed)
    problem = Problem(H, PerAntennaPower(1), 3, weights=PhaseShifters(3))
    found = solve(problem, BranchAndBound(max_nodes=nodes, first=EqualPhases()))
    assert found.min_snr <= brute_force(H, 3, 3) * (1 + 1e-12) <= found.bound * (1 + 1e-11)
    assert found.iterations <= nodes
    assert (found.status == "optimal") == (found.bound <= found.min_snr * 10**0.001)


@pytest.mark.parametrize("dropped", [1, 3, 6])
def test_with_served_users_it_proves_and_sizes_as_brute_force(unusual_channel, dropped):
    H = unusual_channel(6, 7, 3)
    problem = Problem(H, SumPower(3), 3, weights=PhaseShifters(2), served_users=7 - dropped)
    found, best = solve(problem, PROOF), brute_force(H, 3, 2, dropped)
    assert found.status == "optimal"
    assert (found.min_snr, found.bound) == pytest.approx((best, best))
    assert upper_bound(problem) >= best * (1 - 1e-12)
    target_db = 10 * np.log10(best / 2)
    assert least_power(problem, target_db).details["power_share"] == pytest.approx(0.5)
    assert len(most_users(problem.replace(served_users=None), target_db + 3).served) >= 7 - dropped


def test_any_phase_is_proven_just_above_a_fine_grid():
    H = draw_channel(5, 9, "rayleigh")
    found = solve(
        Problem(H, SumPower(3), 3, weights=PhaseShifters()), BranchAndBound(first=EqualPhases())
    )
    assert found.status == "optimal"
    assert brute_force(H, 3, 8) <= found.bound <= 1.05 * brute_force(H, 3, 8)


def test_sixteen_antennas_with_two_bits_are_proven_in_few_nodes():
    problem = Problem(draw_channel(16, 20), SumPower(1), 6, weights=PhaseShifters(2))
    found = solve(problem, BranchAndBound(max_nodes=10**7, time_limit=None))
    assert (found.status, found.details["bound_from"]) == ("optimal", "branch and bound")


def test_no_signal_is_proven_by_a_set_cover():
    found = solve(Problem(np.eye(3), SumPower(1), 2, weights=PhaseShifters(1)), BranchAndBound())
    assert (found.status, found.bound, len(found.antennas)) == ("no_signal", 0, 2)


@pytest.mark.parametrize("power", [SumPower(3), PerAntennaPower(1)])
def test_least_power_turns_every_antenna_down_alike(power):
    H = draw_channel(6, 5, "rayleigh")
    found = least_power(Problem(H, power, 3, weights=PhaseShifters(2)), -10)
    share = 0.1 / brute_force(H, 3, 2)
    assert found.details["power_share"] == pytest.approx(share)
    assert abs(found.w[found.antennas]) ** 2 == pytest.approx([share] * 3)
    assert np.count_nonzero(found.phase_indices >= 0) == 3


def test_the_fewest_shifters_are_found_where_more_would_be_worse():
    # The second antenna alone gives both users 4. Two antennas share the power, and give one less.
    problem = Problem([[0.1, 2, 0.1], [0.1, -2, 0.1j]], SumPower(1), weights=PhaseShifters(1))
    found = fewest_antennas(problem, 6, BranchAndBound())
    assert (found.antennas.tolist(), found.details["fewest_proven"]) == ([1], 1)
    with pytest.raises(TargetNotMet, match="impossible") as error:
        least_power(problem, 6)
    assert error.value.impossible


@pytest.mark.parametrize("method", [None, BranchAndBound()], ids=["direct", "proof"])
def test_the_fewest_shifters_are_those_of_brute_force(method):
    H = draw_channel(7, 4, "rayleigh", 3)
    fewest = next(k for k in range(1, 8) if brute_force(H, k, 2) >= 10**0.5)
    found = fewest_antennas(Problem(H, PerAntennaPower(1), weights=PhaseShifters(2)), 5, method)
    assert found.details["rf_chains"] == len(found.antennas) == fewest > 1
    assert found.details["fewest_proven"] == (method is not None)


def test_many_shifters_are_counted_by_bisection():
    problem = Problem(np.ones((1, 60)), PerAntennaPower(1), weights=PhaseShifters(1))
    assert fewest_antennas(problem, 20 * np.log10(36.5)).details["rf_chains"] == 37


def test_the_shifters_of_a_site_cannot_be_counted_one_by_one():
    problem = Problem([[1, 2, 3, 4]], PerSitePower(1, 2), weights=PhaseShifters(1))
    with pytest.raises(ValueError, match="active_sites"):
        fewest_antennas(problem, 0)
    assert fewest_antennas(problem.replace(active_sites=2), 10).antennas.tolist() == [2, 3]
