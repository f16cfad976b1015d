"""Put a job's question to its method: the highest SNR, or what a target SNR allows."""

import inspect
from dataclasses import dataclass
from typing import Any

import fastsolvers
from comparison.posing.building import meet_target
from comparison.sweep.study.jobs import Job
from fastsolvers import Method, Problem, Solution


def answer_job(job: Job, method: Method, problem: Problem) -> Any:
    """A target that is not met gives the answer that came nearest, which the judge then marks."""
    settings = job.settings
    if settings.csi_error is not None and "csi_error" in inspect.signature(method.solve).parameters:
        method = _ToldTheError(method, settings.csi_error)
    if settings.target_snr is None:
        return method.solve(problem, seed=job.seed)
    try:
        return meet_target(settings, problem, method, job.seed, bound_on_failure=False)
    except fastsolvers.TargetNotMet as error:
        return error.best


@dataclass(frozen=True)
class _ToldTheError:
    """A robust method gets the level of the error, if its `solve` has that argument."""

    method: Any
    csi_error: float

    @property
    def serves(self) -> Any:
        return getattr(self.method, "serves", None)

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        return self.method.solve(problem, seed=seed, csi_error=self.csi_error)
