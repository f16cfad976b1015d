"""A planner's questions: the least power, or the fewest antennas, that meet a target."""

import math
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    Problem,
    Solution,
    SolverFailure,
    antenna_sizes,
    check_size,
    derived,
    method_like,
    numeric,
    one_each,
    report_progress,
    smallest_cover,
    takes_start,
    to_db,
    total_effort,
    watch_progress,
    whole_number,
    why_no_signal,
)
from fastsolvers.direct import Direct
from fastsolvers.method import Method
from fastsolvers.relaxation import upper_bound

__all__ = ["TargetNotMet", "fewest_antennas", "least_power"]

_LARGEST_TARGET_DB = 300
_MARGIN = 1e-9  # so that rounding leaves no user under its target
_SETTLED = 2e-4  # of the power
_MAX_POWER_STEPS = 15
_NEAR_MISS = 0.8  # of the target: the default method then looks again, thoroughly
_BOUND_SECONDS = 10.0


class TargetNotMet(SolverFailure):
    """No beamformer was found that meets the target within the budget.

    `best` is the `Solution` that came nearest, and `shortfall_db` how far its worst user is below
    its target. `impossible` says whether the upper bound shows that no beamformer can meet it.
    """

    best: Solution
    shortfall_db: float
    impossible: bool


def least_power(
    problem: Problem, target_db: ArrayLike, method: Method | None = None, seed: int = 0
) -> Solution:
    """The beamformer of least power that gives each user its target SNR, or SINR, in dB.

    The target is one number, or one for each user. Power is the share of the budget in use, which
    `details["power_share"]` gives: under per-antenna limits, that of the most loaded antenna. The
    answer is as good as `method`'s, by default `Direct()`'s. Raises `TargetNotMet`.
    """
    sizing = _Sizing.of(problem, target_db, method, seed)
    return sizing.cheapest(problem.rf_chains, sizing.on_all_chains(), {})


def fewest_antennas(
    problem: Problem, target_db: ArrayLike, method: Method | None = None, seed: int = 0
) -> Solution:
    """`least_power` on the fewest antennas, at most `rf_chains`, with which the target is met.

    `details["rf_chains"]` is their number. `details["fewest_proven"]` is 1 if one fewer is known to
    be too few, as `BranchAndBound` can show, and 0 otherwise. Raises `TargetNotMet`.
    """
    sizing = _Sizing.of(problem, target_db, method, seed)
    best, too_few, proven = sizing.on_all_chains(), 0, True
    while (enough := _count(best)) > too_few + 1:
        # Small counts are the quickest to try, and the likeliest.
        k = min((too_few + enough) // 2, max(2 * too_few, 4))
        found, met = sizing.attempt(k, best.w)
        if met:
            best = found
        else:
            bound = getattr(found, "bound", None)
            too_few, proven = k, bound is not None and bound < 1
            proven |= found.min_snr == 0 and smallest_cover(problem, k).at_least > k
    proven = enough == 1 or (proven and enough == too_few + 1)
    return sizing.cheapest(enough, best, {"rf_chains": enough, "fewest_proven": int(proven)})


def _count(solution: Solution) -> int:
    return int(np.count_nonzero(antenna_sizes(np.asarray(solution.w))))


@dataclass
class _Sizing:
    """Poses max-min problems in which each user's SNR is measured in its own target."""

    problem: Problem
    targets: FloatArray
    method: Method | None
    seed: int
    started: float
    found: list[Any] = field(default_factory=list)

    @classmethod
    def of(
        cls, problem: Problem, target_db: ArrayLike, method: Method | None, seed: int
    ) -> "_Sizing":
        if not isinstance(problem, Problem):
            raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
        if method is not None:
            method_like("method", method)
            check_size(method, problem)
        targets = 10 ** (_checked_targets(target_db, problem.n_users) / 10)
        return cls(problem, targets, method, whole_number("seed", seed, minimum=0), perf_counter())

    def posed(self, k: int, share: float = 1.0) -> Problem:
        """On k antennas and this share of the budget. Its beamformers are ours over √share."""
        problem, H = self.problem, self.problem.whitened * math.sqrt(share)
        if problem.n_groups == 1:
            return derived(problem, H / np.sqrt(self.targets)[:, None], rf_chains=k)
        return derived(problem, H, rf_chains=k, demands=self.targets)

    def solve(
        self, posed: Problem, start: ComplexArray | None, method: Method | None = None
    ) -> Solution:
        method = method or self.method or Direct()
        warm = {"start": start} if start is not None and takes_start(method) else {}
        report_progress("problems solved for the target", len(self.found))
        with watch_progress(None):
            self.found.append(found := method.solve(posed, seed=self.seed, **warm))
        # Whoever wrote the method, its answer is judged here.
        status, bound = getattr(found, "status", "finished"), getattr(found, "bound", None)
        return Solution.from_beamformer(posed, found.w, status, bound=bound)

    def attempt(self, k: int, start: ComplexArray | None) -> tuple[Solution, bool]:
        """The best answer on k antennas and the whole budget, and whether it meets the target."""
        found = self.solve(self.posed(k), start)
        if self.method is None and _NEAR_MISS < found.min_snr < 1:
            found = self.solve(self.posed(k), found.w, Direct("thorough"))
        return found, found.min_snr >= 1 and self.meets(found.w)

    def meets(self, w: ComplexArray) -> bool:
        return bool(np.all(self.problem.snr(w) >= self.targets))

    def on_all_chains(self) -> Solution:
        found, met = self.attempt(self.problem.rf_chains, None)
        if not met:
            raise self._failure(found)
        return found

    def cheapest(self, k: int, first: Solution, details: dict[str, Any]) -> Solution:
        """From an answer that meets the target, the least share of the budget that does."""
        load, status = self.problem.power.load, first.status
        w = self._turned_down(first.w)
        # Less power changes the balance of interference and noise, and with it the best directions.
        share, last = load(w), (0.0, math.log(first.min_snr))
        for _ in range(_MAX_POWER_STEPS if self.problem.n_groups > 1 else 0):
            found = self.solve(self.posed(k, share), w / math.sqrt(load(w)))
            trial = self._turned_down(found.w * math.sqrt(share))
            if load(trial) < load(w) and self.meets(trial):
                w, status = trial, found.status
            if found.min_snr == 0:
                break
            here = math.log(share), math.log(found.min_snr)
            slope = np.clip((here[1] - last[1]) / ((here[0] - last[0]) or 1.0), 1e-3, 1.0)
            step = float(np.clip(-here[1] / slope, -3, 3))
            if abs(step) <= _SETTLED or (step > 0 and share >= load(w) * (1 - _SETTLED)):
                break
            share, last = min(share * math.exp(step), load(w)), here
        details = {"power_share": load(w), **details, "solves": len(self.found)}
        solution = Solution.from_beamformer(
            self.problem, w, status, details=details, **total_effort(self.found)
        )
        return replace(solution, seconds=perf_counter() - self.started)

    def _turned_down(self, w: ComplexArray) -> ComplexArray:
        """w at the least scale that meets the target, if one within the budget does."""
        own, interference = self.problem.received(w)
        spare = float(np.min(np.abs(own) ** 2 / (self.targets * (1 + _MARGIN)) - interference))
        return w / math.sqrt(spare) if spare >= self.problem.power.load(w) > 0 else w

    def _failure(self, found: Solution) -> TargetNotMet:
        problem, bound = self.problem, math.inf if found.bound is None else found.bound
        best = Solution.from_beamformer(problem, found.w, found.status)
        cover = smallest_cover(problem, problem.rf_chains) if best.min_snr == 0 else None
        if cover is not None and cover.at_least > problem.rf_chains:
            return _not_met(
                f"no target can be met: {why_no_signal(problem, cover)}", best, math.inf, True
            )
        if bound >= 1:
            bound = min(bound, upper_bound(self.posed(problem.rf_chains), _BOUND_SECONDS))
        short, room, level = (
            -found.min_snr_db,
            to_db(bound),
            "SINR" if problem.n_groups > 1 else "SNR",
        )
        if np.ptp(self.targets) == 0:
            target = to_db(self.targets[0])
            reached = f"the target of {target:.6g} dB was not met: "
            reached += f"the best {level} reached is {best.min_snr_db:.2f} dB"
            ceiling = f"{target + room:.2f} dB"
        else:
            reached = (
                f"the targets were not met: the best {level}s reached are {short:.2f} dB short"
            )
            ceiling = f"{abs(room):.2f} dB {'below' if room < 0 else 'above'} them"
        verdict = (
            "so this is impossible; lower the target, or allow more power or antennas"
            if bound < 1
            else "so it is not shown to be impossible; a stronger method or another seed may do it"
        )
        if bound >= 1 and problem.n_groups == 1 and found.bound is None:
            verdict += ", and the method branch-and-bound may settle it"
        message = (
            f"{reached}, with K = {problem.rf_chains} and the whole budget. The upper bound is "
            f"{ceiling}, {verdict}"
        )
        return _not_met(message, best, short, bool(bound < 1))


def _not_met(message: str, best: Solution, shortfall_db: float, impossible: bool) -> TargetNotMet:
    error = TargetNotMet(message)
    error.best, error.shortfall_db, error.impossible = best, shortfall_db, impossible
    return error


def _checked_targets(target_db: ArrayLike, users: int) -> FloatArray:
    values = np.squeeze(numeric("target_db", target_db))
    if values.dtype.kind == "c" or values.ndim > 1 or not np.all(abs(values) <= _LARGEST_TARGET_DB):
        raise ValueError(
            f"target_db must be a real number of dB within ±{_LARGEST_TARGET_DB}, or one for each "
            f"user, not {target_db!r}"
        )
    return one_each("target_db", values.astype(np.float64), users, "users")
