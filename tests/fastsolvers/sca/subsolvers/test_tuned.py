from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparison import draw_channel
from comparison.benchmarks.scaling import peak_bytes
from fastsolvers import (
    ConsensusADMM,
    MirrorProx,
    PaperADMM,
    PaperMirrorProx,
    PerAntennaPower,
    PrimalDual,
    Problem,
    SumPower,
    linearize,
)
from fastsolvers.core import starting_point

tuned = pytest.mark.parametrize("solver", [PrimalDual, MirrorProx, ConsensusADMM])
budgets = pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])


def optimum(problem, about, penalty):
    """(21) written plainly, sharing nothing with the solvers or with Conic."""
    w, z = cp.Variable(about.size, complex=True), problem.H @ about
    tangents = 2 * cp.real(cp.multiply(z.conj(), problem.H @ w)) - np.abs(z) ** 2
    power = problem.power
    if isinstance(power, SumPower):
        within = cp.norm(w) <= np.sqrt(power.total)
    else:
        within = cp.abs(w) <= np.sqrt(power.limits)
    cost = cp.sum(cp.multiply(penalty, cp.abs(w))) - cp.min(tangents / problem.noise)
    return cp.Problem(cp.Minimize(cost), [within]).solve(solver="CLARABEL")


@tuned
@pytest.mark.parametrize(("antennas", "users"), [(8, 20), (30, 7), (3, 90)])
@pytest.mark.parametrize("per_antenna", [False, True])
def test_reaches_the_interior_point_optimum(solver, antennas, users, per_antenna):
    rng = np.random.default_rng(antennas)
    power = PerAntennaPower(rng.uniform(0.3, 2, antennas)) if per_antenna else SumPower(3)
    problem = Problem(draw_channel(antennas, users), power, noise=rng.uniform(0.5, 2, users))
    about = starting_point(problem, 0)
    for penalty in (0.0, 0.05, rng.uniform(0, 0.3, antennas)):
        sub, best = linearize(problem, about, penalty), optimum(problem, about, penalty)
        scale = max(abs(best), sub.b.min())
        for start in (about, starting_point(problem, 1)):
            result = solver(tol=1e-5).solve(replace(sub, start=start))
            assert result.status == "converged"
            assert abs(result.value - best) <= 3e-5 * scale
            assert result.lower_bound <= best + 1e-7


@tuned
def test_one_user_has_a_closed_form_with_exact_zeros(solver):
    problem = Problem(draw_channel(12, 1, "rayleigh"), PerAntennaPower(2))
    about = starting_point(problem, 0)
    pulls = np.abs(linearize(problem, about).G[0])
    penalty = np.median(pulls)
    result = solver(tol=1e-8).solve(linearize(problem, about, penalty))
    expected = problem.min_snr(about) - np.sqrt(2) * np.maximum(pulls - penalty, 0).sum()
    assert result.value == pytest.approx(expected, rel=1e-7)
    assert np.array_equal(result.w != 0, pulls > penalty)


@tuned
@given(
    antennas=st.integers(1, 12),
    users=st.integers(1, 12),
    budget=st.sampled_from([SumPower, PerAntennaPower]),
    scale=st.sampled_from([1e-8, 1.0, 1e8]),
    spread_db=st.sampled_from([0, 40]),
    level=st.sampled_from([0, 0.01, 0.3, 100]),
    seed=st.integers(0, 999),
)
def test_the_certificate_is_true(solver, antennas, users, budget, scale, spread_db, level, seed):
    gains = scale * np.logspace(0, spread_db / 20, users)[:, None]
    problem = Problem(gains * draw_channel(antennas, users, "rayleigh", seed), budget(2))
    sub = linearize(problem, starting_point(problem, seed), level * scale**2)
    result, other = solver().solve(sub), PrimalDual(tol=1e-8, max_iterations=5000).solve(sub)
    assert result.status == "converged"
    assert problem.power.load(result.w) <= 1 + 1e-12
    assert result.value == pytest.approx(sub.value(result.w), rel=1e-12, abs=0)
    assert result.lower_bound <= other.value
    size = max(abs(result.value), abs(result.lower_bound), sub.b.min())
    assert result.value - result.lower_bound <= 1e-5 * size


@tuned
@budgets
def test_out_of_iterations_is_not_called_converged(solver, budget):
    problem = Problem(draw_channel(20, 30), budget(1))
    sub = linearize(problem, starting_point(problem, 0), 0.01)
    early, late = solver(max_iterations=2).solve(sub), solver().solve(sub)
    assert (early.status, early.iterations) == ("max_iterations", 2)
    assert early.lower_bound <= late.value < early.value


@tuned
def test_a_subproblem_about_zero_is_solved_by_zero(solver):
    result = solver().solve(linearize(Problem(draw_channel(4, 3), SumPower(1)), np.zeros(4), 0.1))
    assert (result.status, result.value, result.w.any()) == ("converged", 0, False)


@pytest.mark.parametrize(
    "solver", [PrimalDual, MirrorProx, ConsensusADMM, PaperMirrorProx, PaperADMM]
)
@pytest.mark.parametrize(("antennas", "users"), [(6, 4), (4, 8), (8, 12)])
def test_the_answer_does_not_depend_on_where_arrays_land_in_memory(solver, antennas, users):
    problem = Problem(draw_channel(antennas, users, "rayleigh"), PerAntennaPower(1))
    rng, clutter, answers = np.random.default_rng(0), [], set()
    for _ in range(40):
        clutter = [array for array in clutter if rng.random() < 0.7]
        clutter += [np.full(size, np.nan) for size in rng.integers(1, 40, 20)]
        sub = linearize(problem, starting_point(problem, 0), 0.05)
        answers.add(solver(max_iterations=20).solve(sub).w.tobytes())
    assert len(answers) == 1


@tuned
def test_memory_is_a_few_copies_of_the_channel(solver):
    problem = Problem(draw_channel(1500, 40, "rayleigh"), PerAntennaPower(1))
    sub = linearize(problem, starting_point(problem, 0))
    solver().solve(sub)
    assert sub.G.nbytes / 2 <= peak_bytes(lambda: solver().solve(sub)) <= 3 * sub.G.nbytes


@pytest.mark.parametrize("options", [{"tol": 0}, {"tol": np.nan}, {"max_iterations": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        PrimalDual(**options)
