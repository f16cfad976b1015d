"""The printed solvers against plain NumPy transcriptions of the paper's algorithms."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from comparison import draw_channel
from fastsolvers import (
    SCA,
    Bisection,
    PaperADMM,
    PaperMirrorProx,
    PerAntennaPower,
    PerSitePower,
    PrimalDual,
    Problem,
    SumPower,
    linearize,
)
from fastsolvers.core import normalized, starting_point


def subproblem(budget, scale=1.0, antennas=6, users=9):
    H = normalized(Problem(draw_channel(antennas, users), budget(1))).H
    problem = Problem(scale * H, budget(1))
    return linearize(problem, starting_point(problem, 0), 0.1 * scale**2)


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize("solver", [PaperMirrorProx, PaperADMM])
def test_stops_honestly_and_at_any_scale(solver, budget):
    sub = subproblem(budget)
    result, exact = solver(max_iterations=30).solve(sub), PrimalDual(tol=1e-9).solve(sub)
    assert result.status == "max_iterations"
    assert result.lower_bound <= exact.lower_bound <= exact.value <= result.value
    assert sub.power.load(result.w) <= 1 + 1e-12
    small = solver(max_iterations=30).solve(subproblem(budget, 1e-6))
    assert small.value == pytest.approx(1e-12 * result.value, rel=1e-3, abs=0)


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize(
    "solver", [PaperMirrorProx(max_iterations=300_000), PaperADMM(mu=1e-3, tol=1e-8)]
)
def test_nears_the_optimum_given_room(solver, budget):
    sub = subproblem(budget)
    assert solver.solve(sub).value == pytest.approx(PrimalDual().solve(sub).value, rel=5e-3)


def barely_changed(value, previous, tol):
    return abs(value - previous) < tol * abs(previous)


def algorithm_2(sub, centre, start, most, tol, rho=0.1, mu=0.01):
    def smoothed(w):
        maximum = mu * (logsumexp(((sub.G @ w).real + sub.b) / mu) - np.log(len(sub.b)))
        return maximum + np.linalg.norm(w - centre) ** 2 / (2 * rho)

    lipschitz = 1 / rho + np.linalg.norm(np.hstack([sub.G.real, sub.G.imag]), 2) ** 2 / mu
    root = np.sqrt(1 / (rho * lipschitz))
    w = ahead = start
    for _ in range(most):
        weights = softmax(((sub.G @ ahead).real + sub.b) / mu)
        new = ahead - ((weights @ sub.G).conj() + (ahead - centre) / rho) / lipschitz
        ahead = new + (1 - root) / (1 + root) * (new - w)
        w, previous = new, w
        if barely_changed(smoothed(w), smoothed(previous), tol):
            break
    return w


def algorithm_3(sub, most_inner, inner_tol, rho=0.1):
    """Yields the consensus and the penalty's copy."""
    mean = sub.start
    duals = np.zeros((3, len(mean)), complex)
    while True:
        points = mean - duals
        copies = np.array(
            [
                algorithm_2(sub, points[0], mean, most_inner, inner_tol),
                points[1] * np.maximum(1 - rho * sub.penalty / np.abs(points[1]), 0),
                sub.power.project(points[2]),
            ]
        )
        mean = copies.mean(axis=0)
        duals += copies - mean
        yield mean, copies[1]


def algorithm_4(sub):
    """Yields the iterate and the running average."""
    step = 1 / (2 * max(np.linalg.norm(sub.G, axis=1).max(), sub.penalty.max()))

    def moved(point, at):
        (w, y, s), (w_at, y_at, s_at) = point, at
        s = s + step * sub.penalty * w_at
        return (
            sub.power.project(w - step * ((y_at @ sub.G).conj() + sub.penalty * s_at)),
            softmax(np.log(y) + step * ((sub.G @ w_at).real + sub.b)),
            s / np.maximum(np.abs(s), 1),
        )

    point = sub.start, np.full(len(sub.b), 1 / len(sub.b)), sub.start / np.abs(sub.start)
    probes = []
    while True:
        probe = moved(point, point)
        point = moved(point, probe)
        probes.append(probe[0])
        yield point[0], np.mean(probes, axis=0)


def until_it_settles(sub, pairs, tol):
    """The count of iterations and the last answer, from pairs (point watched, answer)."""
    value = sub.value(sub.start)
    for count, (watched, answer) in enumerate(pairs, start=1):
        previous, value = value, sub.value(watched)
        if barely_changed(value, previous, tol):
            return count, sub.power.project(answer)


# With 70 users on 3 antennas, ADMM does without its Gram matrix.
SIZES = [(6, 9), (19, 1), (3, 70)]


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize(("antennas", "users"), SIZES)
def test_admm_takes_the_printed_steps(budget, antennas, users):
    sub = subproblem(budget, antennas=antennas, users=users)
    steps = algorithm_3(sub, most_inner=20, inner_tol=0)
    seen = [sub.value(sub.power.project(point)) for _ in range(5) for point in next(steps)]
    result = PaperADMM(max_iterations=5, max_inner_iterations=20, tol=1e-12).solve(sub)
    assert result.value == pytest.approx(min(seen), rel=1e-7)


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize(("antennas", "users"), SIZES)
def test_admm_stops_both_loops_on_a_small_change(budget, antennas, users):
    sub = subproblem(budget, antennas=antennas, users=users)
    count, w = until_it_settles(sub, algorithm_3(sub, most_inner=1000, inner_tol=1e-3), 1e-3)
    result = PaperADMM(tol=1e-3, stop="change").solve(sub)
    assert result.iterations == count
    assert result.w == pytest.approx(w, abs=1e-7)


@pytest.mark.parametrize("budget", [SumPower, PerAntennaPower])
@pytest.mark.parametrize(("antennas", "users"), SIZES)
@pytest.mark.parametrize(("most", "error"), [(1000, 1e-5), (10**6, 1e-10)])  # the two precisions
def test_mirror_prox_takes_the_printed_steps_and_stops_on_a_small_change(
    budget, antennas, users, most, error
):
    sub = subproblem(budget, antennas=antennas, users=users)
    count, w = until_it_settles(sub, ((mean, mean) for _, mean in algorithm_4(sub)), 1e-3)
    result = PaperMirrorProx(tol=1e-3, max_iterations=most, stop="change").solve(sub)
    assert result.iterations == count
    assert result.w == pytest.approx(w, abs=error)

    steps = algorithm_4(sub)
    last, mean = [next(steps) for _ in range(10)][-1]
    best = PaperMirrorProx(max_iterations=10).solve(sub)
    assert best.value == pytest.approx(min(sub.value(last), sub.value(mean)), rel=1e-5)


@pytest.mark.parametrize("solver", [PaperMirrorProx, PaperADMM])
def test_a_small_change_is_not_called_converged(solver):
    sub = subproblem(PerAntennaPower)
    result = solver(tol=1e-3, stop="change").solve(sub)
    exact = PrimalDual(tol=1e-9).solve(sub)
    assert result.status == "stalled"
    assert result.lower_bound <= exact.value < result.value


@pytest.mark.parametrize("stop", ["gap", "change"])
@pytest.mark.parametrize("solver", [PaperMirrorProx, PaperADMM])
def test_zeros_and_distant_gains_leave_a_true_certificate(solver, stop):
    H = draw_channel(6, 9) * np.logspace(0, -5, 9)[:, None]
    H[:, 2] = 0
    problem = Problem(H, PerAntennaPower(np.logspace(0, -10, 6)))
    for w in (starting_point(problem, 0), np.zeros(6)):
        sub = linearize(problem, w, 1e-12)
        result = solver(max_iterations=50, stop=stop).solve(sub)
        assert sub.power.load(result.w) <= 1 + 1e-12
        assert result.lower_bound <= PrimalDual().solve(sub).value
        assert result.value == sub.value(result.w)


@pytest.mark.parametrize("solver", [PaperMirrorProx, PaperADMM])
def test_an_unknown_stop_and_sites_are_refused(solver):
    with pytest.raises(ValueError, match="stop must be one of gap, change, not 'size'"):
        solver(stop="size")
    with pytest.raises(ValueError, match="does not serve per-site power"):
        solver().solve(replace(subproblem(SumPower), power=PerSitePower(1.0, 2)))


def test_the_last_solve_and_no_other_goes_to_the_final_subsolver():
    class Recording:
        def __init__(self):
            self.seen = set()

        def solve(self, sub):
            self.seen.add((len(sub.start), bool(sub.penalty.any())))
            return PaperMirrorProx().solve(sub)

    first, last = Recording(), Recording()
    method = SCA(first, Bisection((0, 0.01), max_steps=2), final_subsolver=last)
    method.solve(Problem(draw_channel(6, 9), SumPower(1), rf_chains=3))
    assert (first.seen, last.seen) == ({(6, True)}, {(3, False)})


def test_they_take_the_same_steps_uncompiled():
    code = (
        "from fastsolvers import *\n"
        "sub = linearize(Problem([[1, 2j, 3], [2, 1, -1j]], SumPower(1)), [0.5, 0.5, 0.5], 0.1)\n"
        "values = [solver(max_iterations=4, stop='change').solve(sub).value\n"
        "          for solver in (PaperMirrorProx, PaperADMM)]\n"
    )
    compiled = {}
    exec(code, compiled)
    printed = subprocess.check_output(
        [sys.executable, "-c", code + "print(*values)"], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert list(map(float, printed.split())) == pytest.approx(compiled["values"], rel=1e-5)
