"""SDR with randomization, alone and as the start of SCA."""

from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from baselines.groups.relaxation import GroupRelaxation
from baselines.sdr.backends import (
    DEFAULT_MEMORY_GB,
    FAST,
    Backends,
    checked_solver,
    refuse_if_too_large,
)
from baselines.sdr.capped import CappedRelaxation
from baselines.sdr.phases import best_rounded_draw, with_unit_diagonal
from baselines.sdr.relaxation import Relaxation, Relaxed
from baselines.sdr.selection import Selection, select_antennas, traces_to_try
from fastsolvers import SCA, Problem, Solution
from fastsolvers.core import (
    ANY_CAPS,
    BASIC_FEATURES,
    ComplexArray,
    DeclaredMethod,
    Feature,
    Features,
    IntArray,
    Scaled,
    check_method,
    embedded,
    fill_limits,
    normalized,
    null_verdict,
    positive_number,
    record_trace,
    report_progress,
    restricted,
    served_by,
    solver_like,
    starting_point,
    to_db,
    whole_number,
    with_free_weights,
)

_COUNTS_FOR_THE_RANK = 1e-3  # of the largest eigenvalue
_SOLVER_ERROR = 1e-5  # of the strongest group's: a weak group's matrix can be mostly error


class _Draw(NamedTuple):
    w: ComplexArray
    selection: Selection
    relaxed: Relaxed | None
    seconds: float


@dataclass(frozen=True)
class SDR(DeclaredMethod):
    """Semidefinite relaxation with randomization.

    This is the method of Mehanna, Sidiropoulos and Giannakis (IEEE Trans. Signal Process. 61(10),
    2013), with our constants. It maximises t − λ Σ U_ij |W_ij| over W ⪰ 0, with every SNR at least
    t. Reweighting U and bisecting λ select the antennas. Whole sites are selected in the same way,
    by the norms of W between sites. The plain relaxation on the chosen antennas then gives random
    candidates, and the best one is the answer.

    Several groups get a matrix each, and power control for each candidate, as by Karipidis,
    Sidiropoulos and Luo (IEEE Trans. Signal Process. 56(3), 2008). A band is refused. Caps
    are constraints of every relaxation, and each candidate is scaled to its tightest limit.

    With phase shifters, the relaxation on the chosen antennas has a fixed diagonal, and each of
    `candidates` Gaussian draws is rounded.

    A solution's `details` hold `relaxation_rank` and `relaxation_value_db`. Both are of the plain
    relaxation on the chosen antennas. The rank counts the eigenvalues above 1e-3 of the largest.

    Parameters
    ----------
    solver : {"CLARABEL", "SCS", "FAST"}, optional
        By default Clarabel or SCS is chosen by size. If one fails, the other takes over. "FAST"
        solves the same relaxations by our own code, for one group.
    candidates : int
        The number of draws of each of the three randomizations.
    seed : int, optional
        Fixes the draws, whatever seed `solve` is given.
    max_memory_gb : float
        A problem whose relaxation needs more is refused.

    Raises
    ------
    ValueError
        If an option is out of range.
    SolverFailure
        From `solve`, if no solver can solve a relaxation.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower, solve
    >>> solution = solve(Problem([[3, 4j]], SumPower(1.0)), SDR())
    >>> round(solution.min_snr, 3), solution.details["relaxation_rank"]
    (25.0, 1)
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

    @property
    def display_name(self) -> str:
        """Its name in messages."""
        return "sdr-fast" if self.solver == FAST else "sdr"

    @property
    def serves(self) -> Features:
        """Every problem but a band. Our own solvers serve one group without caps."""
        narrowband = BASIC_FEATURES - {Feature.SUBCARRIERS} | {Feature.PHASE_SHIFTERS}
        return narrowband - {Feature.GROUPS} if self.solver == FAST else narrowband | ANY_CAPS

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if a relaxation would need more than `max_memory_gb`."""
        users = problem.n_users * problem.n_groups
        refuse_if_too_large(self.solver or "SCS", problem.n_antennas, users, self.max_memory_gb)

    def _solve(self, problem: Problem, seed: int) -> Solution:
        return self._relax_and_draw(problem, seed)[0]

    def _relax_and_draw(self, problem: Problem, seed: int) -> tuple[Solution, IntArray]:
        backends = Backends(self.max_memory_gb)
        seed = seed if self.seed is None else self.seed
        rounded = normalized(problem)  # so that the data's last digits cannot change the selection
        draws = [
            self._draw(rounded, selection, backends, seed)
            for selection in self._selections(rounded, backends)
        ]
        best = max(draws, key=lambda draw: problem.min_snr(draw.w))
        details = _account(backends) | {"randomization_seconds": sum(d.seconds for d in draws)}
        if best.relaxed is not None:
            value = best.relaxed.value * (problem.mean_gain / rounded.mean_gain)
            details["relaxation_rank"] = _rank(best.relaxed.matrices)
            # w wᴴ is a point of the relaxation too, and can beat a solver's inexact one.
            details["relaxation_value_db"] = to_db(max(value, problem.min_snr(best.w)))
        solution = Solution.from_beamformer(
            problem,
            best.w,
            iterations=backends.iterations,
            bisection_steps=best.selection.bisection_steps,
            met_k=best.selection.met_k,
            modelling_seconds=backends.modelling_seconds,
            solve_seconds=backends.solve_seconds,
            details=details,
        )
        return solution, best.selection.antennas

    def _selections(self, problem: Problem, backends: Backends) -> list[Selection]:
        problem = with_free_weights(problem)
        if problem.selects and _may_reach_all(problem):
            traces = traces_to_try(problem)[: 1 if problem.caps else None]  # caps fix no trace
            return [select_antennas(self._relaxation(problem, backends, each)) for each in traces]
        first_units = problem.units.members(np.arange(problem.max_units))
        return [Selection(first_units, bisection_steps=0, met_k=True)]

    def _draw(self, problem: Problem, selection: Selection, backends: Backends, seed: int) -> _Draw:
        """Solve the plain relaxation on the chosen antennas, and take its best candidate."""
        chosen = restricted(problem, selection.antennas)
        relaxed = None
        if _may_reach_all(chosen):
            report_progress("relaxations on the chosen antennas", 0, 1)
            relaxed = self._relaxation(with_free_weights(chosen), backends).plain()
        started = perf_counter()
        if relaxed is None:  # every beamformer on these antennas leaves some user with nothing
            w = starting_point(chosen, seed)
        elif problem.weights is not None:
            relaxed = relaxed._replace(matrices=with_unit_diagonal(relaxed.matrices[0])[None])
            w = best_rounded_draw(chosen, relaxed.matrices[0], self.candidates, seed)
        else:
            w = Scaled.of(chosen).beamformer(relaxed.best_candidate(self.candidates, seed))
        w = fill_limits(chosen, w) if problem.weights is None else chosen.nearest_feasible(w)
        w = embedded(w, selection.antennas, problem.n_antennas)
        record_trace(problem, w, 0)
        return _Draw(w, selection, relaxed, perf_counter() - started)

    def _relaxation(
        self, problem: Problem, backends: Backends, trace: float | None = None
    ) -> Relaxation | GroupRelaxation | CappedRelaxation:
        if problem.caps:
            return CappedRelaxation(problem, self.solver, backends, trace=trace)
        kind = GroupRelaxation if problem.n_groups > 1 else Relaxation
        return kind(problem, self.solver, backends, trace=trace)


def _may_reach_all(problem: Problem) -> bool:
    verdict = null_verdict(problem)
    return bool(problem.hears.any(axis=1).all()) and not (verdict and verdict.is_hopeless)


def _account(backends: Backends) -> dict[str, Any]:
    details: dict[str, Any] = {
        "relaxations": backends.relaxations,
        "solvers": ", ".join(sorted(backends.used)),
        "unfinished_relaxations": backends.unfinished,
        "fallbacks": len(backends.failures),
    }
    if backends.failures:
        details["first_failure"] = backends.failures[0]
    return details


def _rank(matrices: ComplexArray) -> int:
    """The highest numerical rank of any of them."""
    eigenvalues = np.linalg.eigvalsh(matrices)
    least = np.maximum(
        _COUNTS_FOR_THE_RANK * eigenvalues[:, -1:], _SOLVER_ERROR * eigenvalues.max()
    )
    return int((eigenvalues > least).sum(axis=1).max())


@dataclass(frozen=True)
class SDRThenSCA(SDR):
    """`SDR`, and then SCA from its answer, on its antennas. The counts and times cover both.

    A solution's `details` also hold `sdr_min_snr_db`, the weakest SNR before SCA.

    Parameters
    ----------
    solver, candidates, seed, max_memory_gb
        As for `SDR`.
    sca : SCA
        The second stage. A problem must be one that both stages serve.

    Raises
    ------
    ValueError
        If an option is out of range.
    """

    sca: SCA = field(default_factory=SCA)

    def __post_init__(self) -> None:
        super().__post_init__()
        solver_like("sca", self.sca)

    @property
    def display_name(self) -> str:
        """Its name in messages."""
        return "sdr-sca"

    @property
    def serves(self) -> Features:
        """What both stages serve. The second has no sites to choose."""
        return super().serves & (served_by(self.sca) | {Feature.WHOLE_SITES})

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if either stage refuses the problem."""
        check_method(self.sca, restricted(problem, np.arange(problem.rf_chains)))
        super().check_limits(problem)

    def _solve(self, problem: Problem, seed: int) -> Solution:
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
