import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines import Conic
from comparison import draw_channel
from fastsolvers import (
    MUSLA,
    SCA,
    Bisection,
    ConsensusADMM,
    Direct,
    MirrorProx,
    PaperADMM,
    PaperMirrorProx,
    PerAntennaPower,
    PrimalDual,
    Problem,
    Rescaled,
    Restarts,
    SelectThenSolve,
    SumPower,
    solve,
)

SIMPLE_RULES = ("random", "strongest", "greedy", "max-min-gain", "backward")
DESCENT = SCA(PrimalDual())
METHODS = [
    SCA(PrimalDual(), Rescaled()),
    *(SelectThenSolve(rule, DESCENT) for rule in SIMPLE_RULES),
    Restarts(),
    MUSLA(updates=50),
]


@given(
    antennas=st.integers(1, 8),
    users=st.integers(1, 8),
    share=st.floats(0, 1),
    per_antenna=st.booleans(),
    method=st.sampled_from(METHODS),
    seed=st.integers(0, 999),
)
def test_answers_are_feasible_on_blocked_and_uneven_channels(
    antennas, users, share, per_antenna, method, seed
):
    rng = np.random.default_rng(seed)
    H = draw_channel(antennas, users, "rayleigh", seed) * 10 ** rng.uniform(-5, 0, (users, 1))
    H[:, 1:] *= rng.random((users, antennas - 1)) < 0.7
    limits = PerAntennaPower(rng.uniform(0.5, 2, antennas))
    power = limits if per_antenna and not isinstance(method, MUSLA) else SumPower(3)
    problem = Problem(H, power, max(1, round(share * antennas)))
    solution = solve(problem, method, seed)
    assert 1 <= len(solution.antennas) <= problem.rf_chains
    assert power.load(solution.w) == pytest.approx(1)
    assert np.array_equal(solution.w, solve(problem, method, seed).w)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_scale_changes_the_snr_and_nothing_else(method, factor):
    H = draw_channel(12, 8)
    plain, scaled = (solve(Problem(c * H, SumPower(1), 4), method) for c in (1, factor))
    assert np.array_equal(scaled.antennas, plain.antennas)
    assert scaled.min_snr / factor**2 == pytest.approx(plain.min_snr, rel=1e-4)


@pytest.mark.parametrize(
    ("antennas", "chains", "power"),
    [(10, range(2, 10), SumPower(10)), (200, (25, 100), PerAntennaPower(0.5))],
)
def test_rescaled_meets_k_and_loses_nothing_to_bisection(antennas, chains, power):
    problems = [
        Problem(draw_channel(antennas, 50, seed=seed), power, k)
        for k in chains
        for seed in range(4)
    ]
    ours, printed = (
        [solve(problem, SCA(PrimalDual(), rule(max_steps=20))) for problem in problems]
        for rule in (Rescaled, Bisection)
    )
    assert np.mean([s.met_k for s in ours]) >= 0.85
    assert sum(s.min_snr_db for s in ours) >= sum(s.min_snr_db for s in printed)
    for problem, s in zip(problems, ours, strict=True):
        assert s.met_k == (s.history[-2].active == problem.rf_chains)
        assert s.bisection_steps == len(s.history) - 1


@pytest.mark.parametrize(
    "subsolver", [MirrorProx(), ConsensusADMM(), PaperMirrorProx(), PaperADMM(), Conic()]
)
def test_rescaled_meets_k_with_every_subsolver(subsolver):
    problem = Problem(draw_channel(6, 8, seed=1), SumPower(10), 3)
    solution = solve(problem, SCA(subsolver, Rescaled(20), max_final_steps=15))
    assert (solution.met_k, len(solution.antennas)) == (True, 3)


def test_rescaled_says_when_it_missed_k():
    solution = solve(Problem(draw_channel(20, 10), SumPower(1), 3), SCA(selection=Rescaled(1)))
    assert (solution.met_k, solution.bisection_steps, len(solution.antennas)) == (False, 1, 3)


def test_strongest_divides_by_the_noise():
    problem = Problem([[9, 8, 1, 1], [1, 1, 2, 3]], SumPower(1), 2, noise=[1000, 1])
    assert solve(problem, SelectThenSolve("strongest")).antennas.tolist() == [2, 3]


@pytest.mark.parametrize("power", [SumPower(1), PerAntennaPower(1)])
def test_greedy_is_optimal_for_one_user(power):
    H = draw_channel(9, 1, "rayleigh")
    solution = solve(Problem(H, power, 3), SelectThenSolve("greedy"))
    assert set(solution.antennas) == set(np.argsort(-np.abs(H[0]))[:3])
    assert solution.details["subsets"] == 7


def test_random_reaches_every_antenna():
    problem, method = Problem(draw_channel(6, 2), SumPower(1), 2), SelectThenSolve("random")
    assert {n for seed in range(20) for n in solve(problem, method, seed).antennas} == set(range(6))


def test_a_rule_of_ones_own_with_any_method():
    H = draw_channel(6, 4)
    method = SelectThenSolve(lambda problem, solve_on, seed: [5, 0, 3], Direct("fast"))
    solution = solve(Problem(H, SumPower(1), 3), method)
    alone = solve(Problem(H[:, [0, 3, 5]], SumPower(1)), Direct("fast"))
    assert solution.w[[0, 3, 5]] == pytest.approx(alone.w)


@pytest.mark.parametrize("answer", [[0, 0], [0, 1, 2], [-1], [4], [0.0, 1.0], [], None])
def test_a_rule_that_breaks_its_contract_is_refused(answer):
    with pytest.raises(ValueError, match="1 to 2 different antennas"):
        solve(Problem(draw_channel(4, 3), SumPower(1), 2), SelectThenSolve(lambda *_: answer))


def test_a_subset_that_misses_a_user_is_reported():
    assert solve(Problem(np.eye(3), SumPower(1), 2), SelectThenSolve()).status == "no_signal"


def test_more_restarts_are_never_worse_and_count_their_work():
    problem = Problem(draw_channel(10, 30), SumPower(1))
    runs = [solve(problem, Restarts(DESCENT, count), seed=4) for count in (1, 2, 8)]
    assert np.array_equal(runs[0].w, solve(problem, DESCENT, seed=4).w)
    assert runs[0].min_snr <= runs[1].min_snr <= runs[2].min_snr > runs[0].min_snr
    assert runs[0].iterations < runs[1].iterations < runs[2].iterations


def test_mu_sla_updates_to_proportional_fairness_and_then_to_max_min():
    """Orthogonal users: log SNRs add up best under equal powers, and the minimum under 1/gain."""
    gains = np.array([1.0, 4.0, 9.0])
    solution = MUSLA().solve(Problem(np.diag(np.sqrt(gains)), SumPower(6)), start=[1, 1j, -1])
    assert solution.details["snr_after_updates"] == pytest.approx(2, rel=1e-3)
    assert solution.min_snr == pytest.approx(6 / np.sum(1 / gains), rel=1e-3)


def test_mu_sla_takes_the_strongest_antennas_and_needs_a_sum_power():
    H = draw_channel(8, 5, "rayleigh")
    solution = solve(Problem(H, SumPower(1), 3), MUSLA())
    assert set(solution.antennas) == set(np.argsort(-np.linalg.norm(H, axis=0))[:3])
    with pytest.raises(ValueError, match="mu-sla does not serve per-antenna power"):
        Restarts(MUSLA()).check_size(Problem(H, PerAntennaPower(1)))
