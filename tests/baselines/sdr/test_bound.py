import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import sdr_bound
from comparison import draw_channel
from fastsolvers import PerAntennaPower, Problem, SumPower, solve


def relaxation_optimum(problem):
    """The primal, in CVXPY's own complex variables; `sdr_bound` works on the dual."""
    n, k = problem.n_antennas, problem.rf_chains
    W = cp.Variable((n, n), hermitian=True)
    trace = cp.real(cp.trace(W))
    constraints = [W >> 0, cp.sum(cp.abs(W)) <= k * trace]
    if isinstance(problem.power, SumPower):
        constraints.append(trace <= problem.power.total)
    else:
        limits = problem.power.limits
        constraints += [cp.real(cp.diag(W)) <= limits, trace <= np.sort(limits)[-k:].sum()]
    snrs = cp.real(cp.diag(problem.H @ W @ problem.H.conj().T)) / problem.noise
    return cp.Problem(cp.Maximize(cp.min(snrs)), constraints).solve(solver="SCS", eps=1e-7)


@pytest.mark.parametrize("k", [1, 3, 7])
@pytest.mark.parametrize("power", [SumPower(3), PerAntennaPower(np.linspace(0.2, 2, 7))])
@pytest.mark.parametrize("solver", [None, "SCS"])
def test_is_the_optimum_of_the_relaxation(k, power, solver):
    problem = Problem(draw_channel(7, 11), power, k, noise=np.linspace(0.5, 4, 11))
    assert sdr_bound(problem, solver) == pytest.approx(relaxation_optimum(problem), rel=1e-3)


@settings(max_examples=25)
@given(
    antennas=st.integers(1, 8),
    users=st.integers(1, 8),
    share=st.floats(0, 1),
    budget=st.sampled_from([SumPower, PerAntennaPower]),
    scale=st.sampled_from([1e-8, 1.0, 1e8]),
    iterations=st.sampled_from([2, 10, 10_000]),
    seed=st.integers(0, 999),
)
def test_holds_even_when_the_solver_stops_early(
    antennas, users, share, budget, scale, iterations, seed
):
    H = scale * draw_channel(antennas, users, "rayleigh", seed) * np.logspace(0, 1, users)[:, None]
    problem = Problem(H, budget(2), max(1, round(share * antennas)))
    assert sdr_bound(problem, "SCS", options={"max_iters": iterations}) >= solve(problem).min_snr
