"""SDR with randomization, alone and as the start of SCA."""

from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from baselines.sdr.backends import DEFAULT_MEMORY_GB, Backends, checked_solver, refuse_if_too_large
from baselines.sdr.randomization import best_candidate
from baselines.sdr.relaxation import Relaxation
from baselines.sdr.selection import select_antennas
from fastsolvers import SCA, Problem, Solution
from fastsolvers.core import (
    IntArray,
    embedded,
    fill_budget,
    normalized,
    positive_number,
    report_progress,
    restricted,
    solver_like,
    whole_number,
)


@dataclass(frozen=True)
class SDR:
    """The method of Mehanna, Sidiropoulos and Giannakis (IEEE Trans. Signal Process. 61(10), 2013).

    Reweighted ℓ1 on the lifted matrix and bisection on λ select the antennas. The plain relaxation
    on those then gives `candidates` draws of each of three randomizations. The constants are ours.
    `solver` is "CLARABEL", "SCS" or None to choose by size; if it fails, the other takes over.
    "FAST" solves the same relaxations by our own code. `seed` fixes the draws, whatever seed
    `solve` is given.
    """

    solver: str | None = None
    candidates: int = 10_000
    seed: int | None = None
    max_memory_gb: float = DEFAULT_MEMORY_GB

    def __post_init__(self) -> None:
        object.__setattr__(self, "solver", checked_solver(self.solver))
        whole_number("candidates", self.candidates)
        positive_number("max_memory_gb", self.max_memory_gb)
        if self.seed is not None:
            whole_number("seed", self.seed, minimum=0)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if a relaxation would need more than `max_memory_gb`."""
        users, antennas = problem.H.shape
        refuse_if_too_large(self.solver or "SCS", antennas, users, self.max_memory_gb)

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        return self._relax_and_draw(problem, seed)[0]

    def _relax_and_draw(self, problem: Problem, seed: int) -> tuple[Solution, IntArray]:
        n, k = problem.n_antennas, problem.rf_chains
        self.check_size(problem)
        seed = whole_number("seed", seed, minimum=0)
        scaled, backends = normalized(problem), Backends(self.max_memory_gb)
        antennas, steps, met_k = np.arange(n), 0, True
        if k < n:
            antennas, steps, met_k = select_antennas(Relaxation(scaled, self.solver, backends), k)
        chosen = restricted(scaled, antennas)
        relaxation = Relaxation(chosen, self.solver, backends)
        report_progress("relaxations on the chosen antennas", 0, 1)
        W = relaxation.solve()

        started = perf_counter()
        H, draws = chosen.whitened * relaxation.unit, seed if self.seed is None else self.seed
        w = relaxation.unit * best_candidate(W, H, relaxation.per_antenna, self.candidates, draws)
        details = {
            "relaxations": backends.relaxations,
            "randomization_seconds": perf_counter() - started,
            "solvers": ", ".join(sorted(backends.used)),
            "unfinished_relaxations": backends.unfinished,
            "fallbacks": len(backends.failures),
        }
        if backends.failures:
            details["first_failure"] = backends.failures[0]
        return Solution.from_beamformer(
            problem,
            embedded(fill_budget(chosen.power, w), antennas, n),
            iterations=backends.iterations,
            bisection_steps=steps,
            met_k=met_k,
            modelling_seconds=backends.modelling_seconds,
            solve_seconds=backends.solve_seconds,
            details=details,
        ), antennas


@dataclass(frozen=True)
class SDRThenSCA(SDR):
    """`SDR`, and then `sca` from its answer, on its antennas. The counts and times cover both."""

    sca: SCA = field(default_factory=SCA)

    def __post_init__(self) -> None:
        super().__post_init__()
        solver_like("sca", self.sca)

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        first, antennas = self._relax_and_draw(problem, seed)
        if first.min_snr == 0:
            return first
        second = self.sca.solve(restricted(problem, antennas), seed, start=first.w[antennas])
        w = embedded(second.w, antennas, problem.n_antennas)
        if problem.min_snr(w) < first.min_snr:  # by rounding
            w = first.w
        totals = {
            name: getattr(first, name) + getattr(second, name)
            for name in ("iterations", "modelling_seconds", "solve_seconds")
        }
        return replace(
            first,
            w=w,
            user_snr=problem.snr(w),
            status=second.status,
            history=second.history,
            details=first.details | second.details | {"sdr_min_snr_db": first.min_snr_db},
            **totals,
        )
