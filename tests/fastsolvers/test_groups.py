import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from baselines import SDR, Conic, Exhaustive, SDRThenSCA, sdr_bound
from comparison import draw_channel
from fastsolvers import (
    MUSLA,
    SCA,
    Bisection,
    BranchAndBound,
    Continuation,
    Direct,
    PerAntennaPower,
    PrimalDual,
    Problem,
    Rescaled,
    Restarts,
    SelectThenSolve,
    Solution,
    SumPower,
    least_power,
    solve,
    upper_bound,
)
from fastsolvers.core import GroupSubproblem, starting_point, to_db
from fastsolvers.relaxation import GroupLifted

budgets = pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
BASELINES = [SCA(Conic(), Bisection(max_steps=6)), SDR(candidates=200)]


def unicast_optimum(H, power):
    """One user a group under sum power, by uplink–downlink duality."""
    users, n = H.shape
    q = np.full(users, power / users)
    for _ in range(5000):
        others = [np.delete(np.sqrt(q)[:, None] * H, m, axis=0) for m in range(users)]
        inverses = [
            np.linalg.solve(np.eye(n) + B.conj().T @ B, h.conj())
            for B, h in zip(others, H, strict=True)
        ]
        sinr = q * np.sum(H * np.array(inverses), axis=1).real
        if np.ptp(sinr) < 1e-8 * sinr.min():
            return sinr.min()
        q /= np.sqrt(sinr)
        q *= power / q.sum()
    raise AssertionError("the duality iteration did not settle")


def local_optimum(problem, solution):
    """The weakest SINR that SciPy's SLSQP reaches from a solution, under per-antenna power."""
    H, start = problem.H[:, solution.antennas], solution.w[solution.antennas]
    own = np.arange(problem.n_groups) == problem.groups[:, None]

    def slack(x):
        W = (x[: start.size] + 1j * x[start.size : -1]).reshape(start.shape)
        powers = np.abs(H @ W) ** 2
        sinr = powers[own] / ((powers * ~own).sum(axis=1) + 1)
        return np.append(sinr - x[-1], problem.power.limits - (np.abs(W) ** 2).sum(axis=1))

    x = np.concatenate([start.real.ravel(), start.imag.ravel(), [0]])
    within = {"type": "ineq", "fun": slack}
    return -minimize(lambda x: -x[-1], x, method="SLSQP", constraints=within, tol=1e-9).fun


def awkward_channel(antennas, users, seed):
    """Blocked links, and gains up to 100 dB apart."""
    rng = np.random.default_rng(seed)
    H = draw_channel(antennas, users, "rayleigh", seed) * 10 ** rng.uniform(-2, 3, (users, 1))
    heard = rng.random(H.shape) < 0.7
    heard[np.arange(users), rng.integers(antennas, size=users)] = True
    return H * heard


@pytest.mark.parametrize(
    ("groups", "columns", "labels"),
    [
        (3, [0, 1, 2, 0], (0, 1, 2)),
        ([1, 0, 0, 1], [1, 0, 0, 1], (0, 1)),
        (np.array([[2.0], [1.0], [1.0], [3.0]]), [1, 0, 0, 2], (1, 2, 3)),
        ([7, 7, 3, 3], [1, 1, 0, 0], (3, 7)),
        (np.array(["video", "audio", "video", "maps"]), [0, 1, 0, 2], ("video", "audio", "maps")),
    ],
)
def test_labels_become_columns(groups, columns, labels):
    problem = pickle.loads(pickle.dumps(Problem(draw_channel(5, 4), SumPower(1), groups=groups)))
    assert (problem.groups.tolist(), problem.group_labels) == (columns, labels)
    assert problem.beamformer_shape == (5, len(labels))


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([0, 1, 1], "3 labels but there are 4 users"),
        ([2], "1 labels but there are 4 users"),
        *((count, "count from 1 to the 4 users") for count in (0, 5, 1.5, True, "abcd")),
        ([0, 1, np.nan, 1], "user 2 has nan"),
        (["a", "b", 1, "a"], "user 2 has 1"),
        (["a", "", "b", "a"], "user 1 has ''"),
        ([[0, 1], [0, 1]], "shape"),
    ],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(ValueError, match=message):
        Problem(draw_channel(5, 4), SumPower(1), groups=groups)


def test_a_solution_by_hand():
    problem = Problem([[1, 2, 5], [3, 1, 5]], PerAntennaPower(2), 2, noise=[1, 4], groups=2)
    solution = Solution.from_beamformer(problem, [[1, 1j], [0, 1], [0, 0]])
    assert solution.user_snr == pytest.approx([1 / (5 + 1), 10 / (9 + 4)])
    assert solution.antennas.tolist() == [0, 1]
    for w, message in [
        ([[1, 1.1], [0, 1], [0, 0]], "power budget"),
        ([[1, 0], [0, 1], [1, 0]], "3 antennas"),
        ([1, 1, 0], "3 × 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            Solution.from_beamformer(problem, w)


@pytest.mark.parametrize(
    "method",
    [
        Direct("fast"),
        SCA(PrimalDual()),
        SCA(Conic(), Continuation()),
        SDR(candidates=50),
        SDR("FAST", candidates=50),
        SDRThenSCA(candidates=50),
        Exhaustive(Direct("fast")),
        BranchAndBound(),
        SelectThenSolve("greedy"),
        Restarts(),
        MUSLA(),
    ],
    ids=lambda method: type(method).__name__,
)
def test_one_group_gets_the_single_group_answer_as_a_column(method):
    plain, grouped = (Problem(draw_channel(5, 4), SumPower(2), 3, groups=g) for g in (None, 1))
    expected, found = solve(plain, method, 2), solve(grouped, method, 2)
    assert expected.w.shape == (5,)
    assert np.array_equal(found.w, expected.w[:, None])
    assert np.array_equal(found.user_snr, expected.user_snr)


def test_one_group_has_the_single_group_bounds_and_takes_a_column_as_its_start():
    plain, grouped = (Problem(draw_channel(5, 4), SumPower(2), 3, groups=g) for g in (None, 1))
    assert (upper_bound(grouped), sdr_bound(grouped)) == (upper_bound(plain), sdr_bound(plain))
    start = solve(grouped)
    found = SCA(PrimalDual()).solve(grouped, start=start.w)
    assert np.array_equal(found.w[:, 0], SCA(PrimalDual()).solve(plain, start=start.w[:, 0]).w)


@pytest.mark.parametrize(
    "method",
    [
        SCA(),
        SDR("FAST"),
        SDRThenSCA(),
        Exhaustive(),
        BranchAndBound(),
        SelectThenSolve(),
        Restarts(),
        MUSLA(),
    ],
    ids=lambda method: type(method).__name__,
)
def test_a_method_for_one_group_names_those_for_several(method):
    problem = Problem(draw_channel(5, 4), SumPower(2), 3, groups=2)
    for call in (method.check_size, method.solve):
        with pytest.raises(ValueError, match=r"one group only.*direct.*sca-clarabel.*sdr"):
            call(problem)


@pytest.mark.parametrize("power", [0.1, 10, 1e3, 1e5])
@pytest.mark.parametrize(("antennas", "users"), [(8, 6), (5, 5), (3, 5)])
def test_one_user_a_group_gets_the_exact_optimum(antennas, users, power):
    H = draw_channel(antennas, users, "rayleigh", seed=users)
    problem, optimum = Problem(H, SumPower(power), groups=users), unicast_optimum(H, power)
    for method in (Direct("fast"), Direct(), *BASELINES):
        assert solve(problem, method).min_snr_db == pytest.approx(to_db(optimum), abs=0.01)
    for bound in (upper_bound(problem), sdr_bound(problem)):
        assert -1e-6 <= to_db(bound / optimum) <= 0.01


@budgets
def test_selection_matches_every_subset_tried(budget):
    problem = Problem(draw_channel(9, 6, seed=3), budget(5), 4, groups=3)
    best = solve(problem, Exhaustive(Direct("fast")))
    assert solve(problem).min_snr_db >= best.min_snr_db - 0.01
    assert best.min_snr <= sdr_bound(problem) <= upper_bound(problem) * 1.001


@budgets
def test_the_three_methods_and_the_two_bounds_agree_on_all_antennas(budget):
    problem = Problem(draw_channel(8, 6, seed=1), budget(3), groups=2)
    ours, bound = solve(problem), sdr_bound(problem)
    assert ours.status == "converged"
    assert upper_bound(problem) == pytest.approx(bound, rel=2e-3)
    assert bound * 0.998 <= ours.min_snr <= bound
    for method in (SCA(Conic()), SCA(Conic("SCS")), SDR(), SDR("SCS")):
        assert solve(problem, method).min_snr_db == pytest.approx(ours.min_snr_db, abs=0.05)


@given(
    antennas=st.integers(1, 7),
    users=st.integers(2, 8),
    count=st.integers(2, 4),
    share=st.floats(0, 1),
    per_antenna=st.booleans(),
    seed=st.integers(0, 999),
)
def test_awkward_channels_get_feasible_answers_under_the_bound(
    antennas, users, count, share, per_antenna, seed
):
    power = PerAntennaPower(np.linspace(1, 3, antennas)) if per_antenna else SumPower(2)
    k = max(1, round(share * antennas))
    problem = Problem(awkward_channel(antennas, users, seed), power, k, groups=min(count, users))
    solution = solve(problem, Direct("fast"), seed)
    powers = np.abs(problem.H @ solution.w) ** 2
    own = np.arange(problem.n_groups) == problem.groups[:, None]
    assert solution.user_snr == pytest.approx(powers[own] / ((powers * ~own).sum(axis=1) + 1))
    assert len(solution.antennas) <= k
    assert power.load(solution.w) == pytest.approx(1)
    assert solution.min_snr <= upper_bound(problem)


@pytest.mark.parametrize(
    "method",
    [
        *BASELINES,
        SCA(Conic(), Rescaled()),
        SCA(Conic(), Continuation()),
        SelectThenSolve("greedy", SCA(Conic())),
    ],
)
@pytest.mark.parametrize("k", [1, 3])
def test_the_baselines_select_even_with_fewer_antennas_than_groups(method, k):
    problem = Problem(draw_channel(5, 6, seed=2), PerAntennaPower(2), k, groups=3)
    solution = solve(problem, method)
    assert len(solution.antennas) == k
    there = solve(Problem(problem.H[:, solution.antennas], problem.power, groups=3))
    # SCA may end at a local optimum, so an independent local search judges where it stopped.
    assert solution.min_snr == pytest.approx(local_optimum(problem, solution), rel=1e-3)
    least = 0.999 if method in BASELINES or k == 1 else 0.92
    assert least <= solution.min_snr / there.min_snr <= 1.001


@pytest.mark.parametrize("method", [Direct("fast"), *BASELINES])
def test_two_groups_on_one_channel_share_it(method):
    h = draw_channel(4, 1)
    gain = 10 * np.linalg.norm(h) ** 2 / 2
    problem = Problem(np.vstack([h, h]), SumPower(10), groups=2)
    assert solve(problem, method).min_snr == pytest.approx(gain / (gain + 1), rel=1e-3)
    assert upper_bound(problem) == pytest.approx(gain / (gain + 1), rel=1e-3)


@pytest.mark.parametrize("method", [Direct("fast"), *BASELINES])
def test_a_user_that_no_k_antennas_reach_is_reported(method):
    assert solve(Problem(np.eye(3), SumPower(1), 2, groups=2), method).status == "no_signal"


def test_the_only_antennas_that_reach_everyone_are_found():
    H = np.hstack([10 * np.eye(6), np.repeat(0.1 * np.eye(2), 3, axis=0)])
    problem = Problem(H, SumPower(1), 2, groups=[0, 0, 0, 1, 1, 1])
    assert solve(problem, Direct("fast")).min_snr == pytest.approx(0.01 / 2, rel=1e-4)


@budgets
@pytest.mark.parametrize("factor", [1e-8, 3.7, 1e8])
def test_units_change_nothing(budget, factor):
    H, method = draw_channel(12, 8), Direct("fast")
    plain = solve(Problem(H, budget(2), 6, groups=2), method)
    noisier = solve(Problem(factor * H, budget(2), 6, noise=factor**2, groups=2), method)
    weaker = solve(Problem(factor * H, budget(2 / factor**2), 6, groups=2), method)
    assert noisier.w == pytest.approx(plain.w, abs=1e-9)
    assert weaker.w * factor == pytest.approx(plain.w, abs=1e-9)


def test_extreme_snrs_reach_their_limits():
    """Far below the noise, each user is matched. Far above it, zero-forcing is optimal."""
    H = draw_channel(6, 4, "rayleigh")
    faint, loud = (solve(Problem(c * H, SumPower(1), groups=4)) for c in (1e-8, 1e8))
    assert 1e16 * faint.min_snr == pytest.approx(1 / np.sum(np.linalg.norm(H, axis=1) ** -2), 1e-3)
    assert 1e-16 * loud.min_snr == pytest.approx(np.linalg.norm(np.linalg.pinv(H)) ** -2, 1e-3)


@budgets
def test_unusual_channels_come_near_the_bound(unusual_channel, budget):
    """With two users a group on all antennas, the relaxation is nearly always tight."""
    problem = Problem(3 * unusual_channel(7, 4, 1), budget(1), groups=2)
    assert -1e-9 <= to_db(sdr_bound(problem)) - solve(problem).min_snr_db <= 0.02


def test_least_power_undoes_the_max_min_problem():
    H = draw_channel(6, 4, "rayleigh")
    solution = least_power(Problem(H, SumPower(1000), groups=4), to_db(unicast_optimum(H, 20)))
    assert np.linalg.norm(solution.w) ** 2 == pytest.approx(20, rel=1e-3)


def test_a_users_own_target_weighs_its_sinr():
    """Orthogonal users do not interfere, so each takes the power of its own target."""
    solution = least_power(Problem(np.diag([1.0, 2, 4]), SumPower(50), groups=2), [10, 0, 20])
    assert solution.user_snr == pytest.approx([10, 1, 100], rel=1e-3)


def test_extreme_snrs_do_not_mislead_the_selection():
    H, method = draw_channel(6, 4, seed=1), Direct("fast")
    problem = Problem(1e4 * H, PerAntennaPower(1), 3, groups=2)
    assert solve(problem).min_snr_db >= solve(problem, Exhaustive(method)).min_snr_db - 0.01


def test_the_seed_fixes_the_answer_whatever_the_threads():
    problem = Problem(draw_channel(20, 12), PerAntennaPower(1), 8, groups=3)
    alone, shared = (solve(problem, Direct(threads=threads), seed=5) for threads in (1, 3))
    assert np.array_equal(alone.w, shared.w)
    assert alone.iterations == shared.iterations


def test_a_feasible_start_is_never_lost_and_any_other_is_repaired():
    problem = Problem(draw_channel(30, 20), PerAntennaPower(1), 8, groups=2)
    best, fast = solve(problem), Direct("fast")
    assert fast.solve(problem).min_snr < best.min_snr <= fast.solve(problem, start=best).min_snr
    for start in (np.zeros((30, 2)), np.full((30, 2), 1e200)):
        assert fast.solve(problem, start=start).min_snr >= fast.solve(problem).min_snr
    with pytest.raises(ValueError, match="30 × 2"):
        fast.solve(problem, start=np.ones(30))


@given(per_antenna=st.booleans(), k=st.integers(1, 4), seed=st.integers(0, 999))
def test_no_multipliers_prove_a_false_bound(per_antenna, k, seed):
    power, rng = PerAntennaPower(4) if per_antenna else SumPower(4), np.random.default_rng(seed)
    problem = Problem(draw_channel(4, 3, "rayleigh", seed), power, k, groups=2)
    lifted, level = GroupLifted.of(problem), solve(problem, Direct("fast")).min_snr
    for size in np.logspace(-3, 0, 10):
        y, d, Z = rng.normal(1, 1, 3), size * rng.normal(size=4), size * rng.normal(size=(2, 4, 4))
        assert lifted.certify(level * rng.uniform(0.1, 10), y, d, Z * (1 + 1j)) >= level


@budgets
def test_a_sloppy_solver_only_loosens_the_bound(budget):
    problem = Problem(draw_channel(6, 6), budget(5), 4, groups=3)
    sloppy = sdr_bound(problem, "SCS", options={"eps_abs": 0.1, "eps_rel": 0.1})
    assert sloppy * 1.001 >= sdr_bound(problem) >= solve(problem).min_snr
    assert upper_bound(problem, time_limit=1e-9) >= upper_bound(problem)


@budgets
def test_the_subproblem_is_exact_at_its_point_and_its_certificate_closes(budget):
    problem = Problem(draw_channel(6, 7), budget(2), groups=3)
    w = starting_point(problem, 0)
    subproblem = GroupSubproblem.about(problem, w, np.full(6, 0.05))
    charge = 0.05 * np.linalg.norm(w, axis=1).sum()
    assert subproblem.value(w) == pytest.approx(charge - problem.min_snr(w))
    result = Conic().solve(subproblem)
    assert result.status == "converged"
    noise = np.random.default_rng(0).normal(size=(20, *result.dual.shape))
    assert max(subproblem.lower_bound(result.dual + 0.02 * each) for each in noise) <= result.value
