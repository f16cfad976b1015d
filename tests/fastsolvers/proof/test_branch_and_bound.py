"""A false proof is the worst fault, so the judges here share no code with branch and bound."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from baselines import sdr_bound
from comparison import draw_channel
from fastsolvers import (
    BranchAndBound,
    Direct,
    PerAntennaPower,
    Problem,
    Solution,
    SumPower,
    solve,
    watch_progress,
)
from fastsolvers.proof import search, worker
from fastsolvers.proof.incumbent import Incumbent
from fastsolvers.proof.layout import tree_problem
from fastsolvers.proof.search import TreeSearch

GAP = 10**0.001


class Useless:
    def solve(self, problem, seed=0):
        return Solution.from_beamformer(problem, np.zeros(problem.n_antennas))


def prove(problem, **options):
    solution = solve(problem, BranchAndBound(first=Useless(), **options))
    assert solution.min_snr <= solution.bound
    return solution


def budget(kind, antennas, seed=0):
    limits = 10 ** np.random.default_rng(seed).uniform(-2, 2, antennas)
    return {"sum": SumPower(2), "each": PerAntennaPower(0.5), "unequal": PerAntennaPower(limits)}[
        kind
    ]


def best_pair_on_a_grid(problem):
    """Each pair of antennas on a grid of angles, refined about its best points."""
    limits, best = problem.power.amplitudes(problem.n_antennas), 0.0

    def snr(pair, tilt, phase):
        a, b = np.cos(tilt), np.sin(tilt)
        size = 1 if isinstance(problem.power, SumPower) else np.maximum(abs(a), abs(b))
        w = np.array([a * limits[pair[0]], b * limits[pair[1]] * np.exp(1j * phase)]) / size
        return (np.abs(np.tensordot(problem.whitened[:, pair], w, 1)) ** 2).min(axis=0)

    tilt, phase = np.meshgrid(np.linspace(0, np.pi / 2, 81), np.linspace(0, 2 * np.pi, 160))
    grids = {pair: snr(pair, tilt, phase) for pair in itertools.combinations(range(len(limits)), 2)}
    for pair in sorted(grids, key=lambda pair: -grids[pair].max())[:2]:
        at, top = np.argmax(grids[pair]), grids[pair].max() or 1.0
        start = [tilt.flat[at], phase.flat[at]]
        found = minimize(lambda x, p=pair, t=top: -snr(p, *x) / t, start, method="Nelder-Mead")
        best = max(best, grids[pair].max(), -found.fun * top)
    return best


BUDGETS = st.sampled_from(["sum", "each", "unequal"])


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), kind=BUDGETS, scale=st.integers(-8, 8))
def test_two_antennas_agree_with_a_dense_grid(unusual_channel, seed, kind, scale):
    H, noise = 10.0**scale * unusual_channel(4, 7, seed), np.linspace(0.5, 3, 7)
    problem = Problem(H, budget(kind, 4, seed), 2, noise)
    solution, grid = prove(problem), best_pair_on_a_grid(problem)
    assert solution.status == ("optimal" if grid > 0 else "no_signal")
    assert grid <= solution.bound <= solution.min_snr * GAP


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), kind=BUDGETS, k=st.integers(3, 6), users=st.integers(2, 12))
def test_no_search_passes_the_bound_or_beats_the_answer(unusual_channel, seed, kind, k, users):
    problem = Problem(unusual_channel(6, users, seed), budget(kind, 6, seed), k)
    solution, searched = prove(problem, max_nodes=300_000), solve(problem, Direct(), seed)
    assert searched.min_snr <= solution.bound
    assert (solution.status == "optimal") == (0 < solution.bound <= solution.min_snr * GAP)
    assert solution.status != "stalled"


def assert_that_the_tree_finds_a_better_answer(problem, w, threads):
    """From 0.03 dB below a w that is known, with the threshold 0.01 dB above that start."""
    incumbent = Incumbent(problem, w * 10 ** (-0.03 / 20), 0.01)
    start = incumbent.value
    tree = TreeSearch(tree_problem(incumbent.scaled), incumbent, 0.0, threads)
    assert start > 0
    while incumbent.value == start:
        assert not tree.finished, "it ruled out an SNR that is reached"
        assert tree.nodes < 10**5, "it never found the better answer"
        tree.take_turn(10**5, map)
    assert problem.min_snr(incumbent.w) > problem.min_snr(w) * 10 ** (-0.03 / 10)


@pytest.mark.parametrize("kind", ["sum", "unequal"])
@pytest.mark.parametrize("threads", [1, 3])
def test_the_tree_alone_never_rules_out_an_snr_that_is_reached(
    unusual_channel, kind, threads, monkeypatch
):
    """With no relaxation and no polish, and with work handed over every few nodes."""
    monkeypatch.setattr(search, "_TURN_SECONDS", 2e-6)
    for seed in range(4):
        problem = Problem(unusual_channel(7, 9, seed), budget(kind, 7, seed), 4)
        known = solve(problem, Direct())
        assert_that_the_tree_finds_a_better_answer(problem, known.w, threads)


def test_threads_search_exactly_the_tree_that_one_does(monkeypatch):
    monkeypatch.setattr(search, "_TURN_SECONDS", 1e-4)
    for k in (4, 7):
        problem = Problem(draw_channel(7, 25, seed=3), SumPower(1), k)
        w, counts = prove(problem, gap_db=1e-4).w, []
        for threads in (1, 4):
            incumbent = Incumbent(problem, w, 0.01)
            tree = TreeSearch(tree_problem(incumbent.scaled), incumbent, 0.0, threads)
            most = 0
            assert tree.share_left() == 1
            while not tree.finished:
                tree.take_turn(10**9, map)
                most = max(most, len(tree._busy))
            counts.append(tree.nodes)
        assert most == 4
        assert counts[0] <= counts[1] <= 1.01 * counts[0]  # a node given up is one more step


@pytest.mark.parametrize("k", [1, 3, 8])
def test_one_user_and_orthogonal_users_have_closed_forms(k):
    h, limits = draw_channel(8, 1, "rayleigh"), np.linspace(0.5, 2, 8)
    gains = np.linspace(1, 3, k)
    for problem, exact in (
        (Problem(h, SumPower(2), k), 2 * np.sort(np.abs(h[0]) ** 2)[-k:].sum()),
        (Problem(h, PerAntennaPower(limits), k), np.sort(abs(h[0]) * limits**0.5)[-k:].sum() ** 2),
        (Problem(np.eye(k, 8) * gains[:, None], SumPower(2), k), 2 / np.sum(gains**-2.0)),
    ):
        solution = prove(problem)
        assert solution.status == "optimal"
        assert solution.min_snr <= exact * (1 + 1e-12) <= solution.bound * (1 + 2e-12)


def test_an_exact_optimum_is_not_undercut_even_by_rounding():
    solution = prove(Problem(np.diag([1.0, 3.0, 7.0]), SumPower(1)), gap_db=1e-7)
    assert Fraction(solution.bound) >= 1 / (1 + Fraction(1, 9) + Fraction(1, 49))


@pytest.mark.parametrize("power", [SumPower(10), PerAntennaPower(1)])
def test_the_papers_size_lies_between_a_long_search_and_the_relaxation(power):
    problem = Problem(draw_channel(10, 50, seed=5), power, 4)
    solution, searched = prove(problem, threads=2), solve(problem, Direct("thorough")).min_snr
    assert solution.status == "optimal"
    assert searched <= solution.bound <= searched * GAP**2 < sdr_bound(problem)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_node_cap_repeats_and_a_larger_one_proves_more(threads):
    problem = Problem(draw_channel(10, 70), SumPower(1), 7)
    few, many, again = (
        solve(problem, BranchAndBound(max_nodes=cap, threads=threads))
        for cap in (1, 400_000, 400_000)
    )
    assert (many.status, many.iterations, few.iterations) == ("max_iterations", 400_000, 1)
    assert (many.bound, many.w.tolist()) == (again.bound, again.w.tolist())
    assert solve(problem, Direct("thorough")).min_snr <= many.bound < few.bound
    assert few.bound == pytest.approx(sdr_bound(problem), rel=3e-3)


@pytest.mark.parametrize(("k", "kind"), [(3, "sum"), (100, "each"), (1000, "each")])
def test_a_time_limit_leaves_a_valid_bound_at_a_thousand_antennas(k, kind):
    problem = Problem(draw_channel(1000, 40, "rayleigh"), budget(kind, 1000), k)
    solution = solve(problem, BranchAndBound(time_limit=0.3, first=Direct("fast")))
    assert solution.status == "time_limit"
    assert 0 < solution.min_snr < solution.bound < np.inf


def test_where_no_k_antennas_reach_everyone_it_proves_zero_and_says_why():
    H = np.kron(np.eye(4), np.ones((2, 3)))
    solution = prove(Problem(H, SumPower(1), 3))
    assert (solution.status, solution.bound) == ("no_signal", 0)
    assert "the least K that does is 4" in solution.details["reason"]
    assert prove(Problem(H, SumPower(1), 4)).min_snr == pytest.approx(1 / 4, rel=3e-3)


def test_it_reports_progress_and_stops_when_interrupted():
    def interrupt(task, done, total):
        if "nodes" in task and done > 50_000:
            raise KeyboardInterrupt

    problem = Problem(draw_channel(16, 80), SumPower(1))
    with watch_progress(interrupt), pytest.raises(KeyboardInterrupt) as stop:
        solve(problem, BranchAndBound(time_limit=None, threads=2))
    so_far = stop.value.solution
    assert so_far.status == "interrupted"
    assert solve(problem).min_snr <= so_far.min_snr < so_far.bound < np.inf


@pytest.mark.parametrize(
    "options", [{"gap_db": 0}, {"time_limit": -1}, {"max_nodes": 0.5}, {"first": 3}, {"threads": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        BranchAndBound(**options)


def test_a_node_whose_updates_gathered_rounding_does_not_spoil_its_children():
    """On this channel one did, and its subtree then never ended."""
    problem = Problem(draw_channel(10, 50, seed=0), PerAntennaPower(1))
    assert solve(problem, BranchAndBound(max_nodes=300_000)).status == "optimal"


def test_rounding_does_not_stall_a_proof_that_starts_from_a_useless_answer():
    """On this channel both edges of the fixed phase became active, and the search ended there."""
    heard = np.random.default_rng(387).random((12, 16)) < 0.12
    heard[np.arange(12), np.arange(12) % 4] = True
    H = draw_channel(16, 12, "rayleigh", 387) * np.where(heard, 1, 1e-3)
    assert prove(Problem(H, PerAntennaPower(1), 4), max_nodes=400_000).status == "optimal"


def test_nodes_that_cannot_be_solved_are_split_and_never_pruned(monkeypatch):
    """With room for two rows, most nodes cannot be solved."""
    problem = Problem(draw_channel(4, 6), PerAntennaPower(1), 3)
    optimum = prove(problem)
    monkeypatch.setattr(worker, "_MAX_SLOTS", 2)
    cramped = prove(problem, max_nodes=20_000)
    assert optimum.min_snr <= cramped.bound
    assert cramped.iterations > optimum.iterations
