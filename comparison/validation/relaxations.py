"""Our relaxation solvers and `upper_bound`, against CVXPY's optima on small arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from baselines import sdr_bound
from baselines.sdr.conic_relaxation import ConicRelaxation
from comparison.channels.models import draw_channel
from fastsolvers import PerAntennaPower, PerSitePower, Problem, SumPower, solve, upper_bound
from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    Scaled,
    report_progress,
    to_db,
    with_max_units,
)
from fastsolvers.relaxation import FastRelaxation, LiftedBudget

_REFERENCE = "CLARABEL"
_TOL, _MAX_ITERATIONS = 1e-6, 50_000
_ALLOWED_ERROR, _ALLOWED_DB = 1e-4, 0.02
_PENALTIES = (0.02, 0.2)
_ROUNDING = 1e-9


@dataclass
class Agreement:
    """How far one of ours lies from CVXPY's answer, in `unit`, on each problem."""

    name: str
    unit: str
    allowed: float
    errors: list[float] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, label: str, error: float) -> None:
        self.errors.append(abs(error))
        if not abs(error) <= self.allowed:
            self.faults.append(f"{label}: it is off by {error:.1e} ({self.unit})")


def validate_relaxations(seed: int = 0) -> list[Agreement]:
    plain = Agreement("plain relaxation", "relative", _ALLOWED_ERROR)
    reweighted = Agreement("reweighted relaxation", "relative", _ALLOWED_ERROR)
    bound = Agreement("upper_bound", "dB", _ALLOWED_DB)
    problems = list(_problems(seed))
    for done, (label, problem) in enumerate(problems):
        report_progress("relaxations", done, len(problems))
        for penalty, error in _relaxation_errors(problem):
            (reweighted if penalty else plain).add(f"{label}, λ = {penalty:g}", error)
        for k in (problem.max_units, problem.units.count):
            sized = with_max_units(problem, k)
            ours = upper_bound(sized)
            bound.add(f"{label}, K={k}", to_db(ours) - to_db(sdr_bound(sized, _REFERENCE)))
            if ours < solve(sized, seed=seed).min_snr * (1 - _ROUNDING):
                bound.faults.insert(0, f"{label}, K={k}: false bound, below an SNR that is reached")
    return [plain, reweighted, bound]


def _problems(seed: int) -> Iterator[tuple[str, Problem]]:
    rng = np.random.default_rng([seed, 3])
    yield "N=8 M=20 sum power", Problem(draw_channel(8, 20, seed=seed), SumPower(10), 3)
    yield "N=10 M=6 per antenna", Problem(draw_channel(10, 6, seed=seed), PerAntennaPower(0.5), 4)
    H, limits = draw_channel(7, 12, "rayleigh", seed), rng.uniform(0.2, 2, 7)
    yield "N=7 M=12 unequal", Problem(H, PerAntennaPower(limits), 3, rng.uniform(0.5, 2, 12))
    H = 1e-6 * np.logspace(0, -1.5, 5)[:, None] * draw_channel(8, 5, "rayleigh", seed)
    yield "N=8 M=5 near and far", Problem(H, SumPower(2), 2, 1e-13)
    power = PerSitePower(rng.uniform(0.5, 2, 4), rng.permutation([0, 1, 1, 2, 2, 3, 3, 3]))
    H = draw_channel(8, 10, "rayleigh", seed)
    yield "N=8 M=10 whole sites", Problem(H, power, active_sites=2)
    yield "N=8 M=5 site budgets, two rows", Problem(H.reshape(5, 2, 8), power, 3)


def _relaxation_errors(problem: Problem) -> Iterator[tuple[float, float]]:
    """For a series of λ as in SDR, give each λ and the larger of our error and infeasibility."""
    scaled = Scaled.of(problem)
    rows, shares = scaled.rows, scaled.needs**2
    budget = LiftedBudget.of(scaled)
    ours = FastRelaxation(rows, shares, budget, _TOL, _MAX_ITERATIONS)
    theirs = ConicRelaxation(rows, shares, budget)

    def terms(W: ComplexArray, penalty: FloatArray) -> tuple[float, float]:
        received = np.einsum("mri,ij,mrj->m", rows, W, rows.conj()).real
        norms = budget.unit_norms(W)
        np.fill_diagonal(norms, budget.units.sums(np.diag(W).real))
        return float(np.min(received / shares)), float(np.sum(penalty * norms))

    weights = np.ones((budget.units.count,) * 2)
    for strength in (0.0, *_PENALTIES):
        penalty = strength * weights
        given = penalty if strength else None
        W = ours.solve(given)
        best = theirs.solve(_REFERENCE, given)[0]
        gain, cost = terms(W, penalty)
        best_gain, best_cost = terms(best, penalty)
        powers = budget.blocks.sums(np.diag(W).real)
        errors = [
            abs(gain - cost - best_gain + best_cost) / max(best_gain, best_cost),
            -np.linalg.eigvalsh(W)[0] / budget.trace,
            powers.max() - 1,
            abs(powers.sum() / budget.trace - 1) if strength or budget.blocks.is_whole else 0.0,
        ]
        yield strength, float(np.max(errors))
        weights = 1 / (1 + 10 * budget.unit_norms(best) / budget.unit_norms(best).max())
