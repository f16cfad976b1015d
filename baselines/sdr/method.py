"""SDR with randomization, alone and as the start of SCA."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from baselines.groups.randomization import best_group_candidate
from baselines.groups.relaxation import GroupRelaxation
from baselines.sdr.backends import (
    DEFAULT_MEMORY_GB,
    FAST,
    Backends,
    checked_solver,
    refuse_if_too_large,
)
from baselines.sdr.randomization import best_candidate
from baselines.sdr.relaxation import Relaxation
from baselines.sdr.selection import select_antennas
from fastsolvers import SCA, Problem, Solution
from fastsolvers.core import (
    ComplexArray,
    IntArray,
    check_size,
    embedded,
    fill_budget,
    normalized,
    one_group_as_column,
    positive_number,
    refuse_several_groups,
    report_progress,
    restricted,
    solver_like,
    starting_point,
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

    Several groups get a matrix each, and power control for each candidate, as by Karipidis,
    Sidiropoulos and Luo (IEEE Trans. Signal Process. 56(3), 2008).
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
        if self.solver == FAST:
            refuse_several_groups(problem, "sdr-fast")
        users, antennas = problem.n_users * problem.n_groups, problem.n_antennas
        refuse_if_too_large(self.solver or "SCS", antennas, users, self.max_memory_gb)

    @one_group_as_column
    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        return self._relax_and_draw(problem, seed)[0]

    def _relax_and_draw(self, problem: Problem, seed: int) -> tuple[Solution, IntArray]:
        n, k = problem.n_antennas, problem.rf_chains
        self.check_size(problem)
        seed = whole_number("seed", seed, minimum=0)
        scaled, backends = normalized(problem), Backends(self.max_memory_gb)
        antennas, steps, met_k = np.arange(n), 0, True
        if k < n:
            kind = GroupRelaxation if problem.n_groups > 1 else Relaxation
            antennas, steps, met_k = select_antennas(kind(scaled, self.solver, backends), k)
        chosen = restricted(scaled, antennas)
        report_progress("relaxations on the chosen antennas", 0, 1)
        draw = self._relax(chosen, backends)

        started = perf_counter()
        w = draw(self.candidates, seed if self.seed is None else self.seed)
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

    def _relax(self, chosen: Problem, backends: Backends) -> Callable[[int, int], ComplexArray]:
        """Solve the plain relaxation. Returns what picks the best of a count of seeded draws."""
        unit = chosen.power.amplitudes(chosen.n_antennas)
        if chosen.n_groups == 1:
            plain = Relaxation(chosen, self.solver, backends)
            W, H = plain.solve(), chosen.whitened * unit
            return lambda count, seed: unit * best_candidate(W, H, plain.per_antenna, count, seed)
        if not chosen.whitened.any(axis=1).all():  # some user hears none of them
            return lambda count, seed: starting_point(chosen, seed)
        several = GroupRelaxation(chosen, self.solver, backends)
        W, lifted = several.optimum()[0], several.lifted
        return lambda count, seed: unit[:, None] * best_group_candidate(W, lifted, count, seed)


@dataclass(frozen=True)
class SDRThenSCA(SDR):
    """`SDR`, and then `sca` from its answer, on its antennas. The counts and times cover both."""

    sca: SCA = field(default_factory=SCA)

    def __post_init__(self) -> None:
        super().__post_init__()
        solver_like("sca", self.sca)

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if either part refuses the problem."""
        check_size(self.sca, problem)
        super().check_size(problem)

    @one_group_as_column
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
