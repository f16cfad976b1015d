"""The problem owns the objective and the feasible set, and unlisted features are refused."""

import pickle
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines import Exhaustive, sdr_bound
from comparison import draw_channel
from fastsolvers import (
    BranchAndBound,
    Direct,
    Feature,
    PerAntennaPower,
    PerSitePower,
    PhaseShifters,
    Problem,
    ProtectedReceivers,
    Solution,
    SumPower,
    fewest_antennas,
    solve,
    upper_bound,
)
from fastsolvers.core import check_bound, normalized, restricted, with_max_units

H = draw_channel(6, 5, "rayleigh", 1)
G = draw_channel(6, 2, "rayleigh", 2)
NEW_KINDS = [
    {"served_users": 4},
    {"weights": PhaseShifters(2)},
    {"caps": [ProtectedReceivers(G, 0.1), PerAntennaPower(0.5)]},
]


@pytest.mark.parametrize(
    "problem",
    [
        *(Problem(H, SumPower(1), 3, np.arange(1, 6), **kind) for kind in NEW_KINDS),
        Problem(H, SumPower(1), 3, groups=list("babca")),
        Problem(H, PerSitePower([1, 2, 3], 3), active_sites=2),
        Problem.wideband(np.stack([H, 2 * H], axis=1), SumPower(1), 3),
    ],
)
def test_replace_changes_one_field_and_carries_the_others(problem):
    w = np.ones(problem.beamformer_shape)
    problem.snr(w)  # fills the caches, which must not be carried
    louder = problem.replace(H=2 * problem.H)
    for field in fields(Problem):
        if field.name != "H":
            np.testing.assert_equal(getattr(louder, field.name), getattr(problem, field.name))
    assert louder.link_powers(w)[0] == pytest.approx(4 * problem.link_powers(w)[0])
    for related in (
        normalized(problem),
        with_max_units(problem, 1),
        pickle.loads(pickle.dumps(problem)),
    ):
        assert related.features == problem.features


def test_replace_checks_its_changes():
    problem = Problem(H, PerSitePower(1, 3), active_sites=2)
    assert problem.replace(rf_chains=3).active_sites is None
    assert problem.replace(rf_chains=3).replace(active_sites=1).rf_chains == 2
    assert problem.replace(H=H[:2]).n_users == 2
    with pytest.raises(ValueError, match="there are 6 antennas"):
        problem.replace(rf_chains=7)
    with pytest.raises(ValueError, match="no argument chains"):
        problem.replace(chains=2)


@pytest.mark.parametrize("shape", [(5,), (6, 1), (6, 2), ()])
def test_snr_checks_the_shape_of_a_plain_beamformer(shape):
    with pytest.raises(ValueError, match="one entry for each antenna"):
        Problem(H, SumPower(1)).snr(np.ones(shape))


@given(st.integers(1, 5), st.integers(0, 99))
def test_the_objective_is_the_lth_best_snr(served, seed):
    problem = Problem(H, SumPower(1), served_users=served)
    w = problem.nearest_feasible(draw_channel(6, 1, "rayleigh", seed)[0])
    snr, solution = np.abs(H @ w) ** 2, Solution.from_beamformer(problem, w)
    assert solution.min_snr == problem.min_snr(w) == pytest.approx(np.sort(snr)[-served])
    assert set(solution.served) == set(np.argsort(snr)[-served:])


def test_only_unserved_users_may_be_silent():
    silent = H * np.array([1, 0, 1, 0, 1])[:, None]
    R = np.einsum("mi,mj->mij", silent.conj(), silent)
    for pose, channel in ((Problem, silent), (Problem.from_covariances, R)):
        problem = pose(channel, SumPower(6), served_users=3)
        assert Solution.from_beamformer(problem, np.ones(6)).served.tolist() == [0, 2, 4]
        with pytest.raises(ValueError, match="at most 3 can be served"):
            pose(channel, SumPower(1), served_users=4)


@pytest.mark.parametrize(
    ("w", "fault"),
    [
        ([1, 1j, -1, 0, 0, 0], None),
        (np.float32(1 + 2e-7) * np.array([1, 1j, -1, 0, 0, 0], np.complex64), None),
        ([1, 1j, 0, 0, 0, 0], "exactly 3 send"),
        ([1, 1j, 1, 1, 0, 0], "rf_chains is 3"),
        ([1, 1j, 0.9, 0, 0, 0], "antenna 2 has the amplitude 0.9"),
        ([1, np.exp(0.1j), 1, 0, 0, 0], "not a multiple of 90°"),
    ],
)
def test_the_judge_tests_the_sizes_and_phases_of_phase_shifters(w, fault):
    problem = Problem(H, SumPower(3), 3, weights=PhaseShifters(2))
    if fault is not None:
        assert fault in problem.violation(w)
        return
    solution = Solution.from_beamformer(problem, w)
    assert solution.w.tolist() == [1, 1j, -1, 0, 0, 0]
    assert solution.phase_indices.tolist() == [0, 1, 2, -1, -1, -1]


def test_the_antennas_of_a_site_share_its_limit_equally():
    power = PerSitePower([8, 4], [0, 0, 1, 1, 1, 1])
    problem = Problem(H, power, active_sites=1, weights=PhaseShifters())
    assert abs(problem.nearest_feasible([3, 1j, 0, 0, 0, 1])).tolist() == [2, 2, 0, 0, 0, 0]
    assert "antenna 5 is off" in problem.violation([0, 0, 1, 1, 1, 0])
    with pytest.raises(ValueError, match="must use all of its antennas"):
        problem.replace(rf_chains=3)


def test_the_judge_tests_each_cap():
    caps = [ProtectedReceivers([[1, 1], [1, -1]], [1, 0]), PerAntennaPower([9, 0.2])]
    problem = Problem([[1, 2]], SumPower(10), caps=caps)
    assert problem.violation([0.4, 0.4]) is None
    assert "receiver 1 gets the power 0.01, not a null" in problem.violation([0.4, 0.3])
    assert "1.25 times the cap on per-antenna power" in problem.violation([0.5, 0.5])
    assert "receiver 0 gets 4 times" in problem.replace(caps=caps[:1]).violation([1, 1])
    assert problem.nearest_feasible([3, 1]) == pytest.approx(np.sqrt([0.2, 0.2]))
    assert restricted(problem, np.array([1])).violation([0.1]) is not None


@given(st.integers(0, 99), st.sampled_from([*NEW_KINDS, {"caps": ProtectedReceivers(G, 0)}]))
def test_the_nearest_feasible_beamformer_is_feasible_and_at_a_limit(seed, kind):
    problem = Problem(H, SumPower(2), 3, **kind)
    w = problem.nearest_feasible(10.0 ** (seed - 50) * draw_channel(6, 1, "rayleigh", seed)[0])
    assert problem.violation(w) is None
    assert problem.load(w) == pytest.approx(1)


@pytest.mark.parametrize("kind", NEW_KINDS)
def test_a_method_or_bound_that_does_not_list_a_feature_is_refused_it(kind):
    class Undeclared:
        def solve(self, problem, seed=0):
            raise AssertionError("it was given the problem")

    problem = Problem(H, SumPower(1), 3, **kind)
    for method in (Undeclared(), Exhaustive(Undeclared())):
        with pytest.raises(ValueError, match="does not serve"):
            solve(problem, method)
    with pytest.raises(ValueError, match="a bound does not serve"):
        check_bound("a bound", frozenset({Feature.SUM_POWER}), problem)


@pytest.mark.parametrize("member", ["min_snr", "snr", "objective", "violation"])
def test_proofs_and_bounds_refuse_an_objective_that_they_do_not_know(member):
    def overriding(self, w):
        return getattr(Problem, member)(self, w)

    problem = type("Mine", (Problem,), {member: overriding})(H, SumPower(1), 2)
    for prove in (
        upper_bound,
        sdr_bound,
        BranchAndBound().solve,
        Exhaustive(BranchAndBound()).solve,
        lambda p: fewest_antennas(p, -20, BranchAndBound()),
        lambda p: upper_bound(p.replace(rf_chains=1)),
    ):
        with pytest.raises(ValueError, match=f"Mine.{member} overrides"):
            prove(problem)
    assert solve(problem, Direct("fast")).min_snr > 0


def test_a_subclass_that_only_adds_members_is_proven():
    class Named(Problem):
        title = "mine"

    assert solve(Named(H, SumPower(1), 2), BranchAndBound()).status == "optimal"


@pytest.mark.parametrize("kind", [{}, *NEW_KINDS])
@pytest.mark.parametrize("users", [1, 5])
def test_direct_claims_no_optimum_of_an_objective_that_it_does_not_know(kind, users):
    class Mine(Problem):
        def min_snr(self, w):
            return float(self.snr(w).mean())

    kind = {"served_users": min(users, 4)} if "served_users" in kind else kind
    found = solve(Mine(H[:users], SumPower(1), 3, **kind))
    assert (found.bound, found.status == "optimal") == (None, False)
