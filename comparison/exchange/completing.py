"""From a predictor's raw output to a beamformer: by projection, or by weights for its antennas."""

from types import SimpleNamespace
from typing import Any

import numpy as np

import fastsolvers
from comparison.sweep.folder.rows import FROM_MASK, PROJECTED
from comparison.sweep.running.answering import answer_job
from comparison.sweep.study.jobs import Job
from fastsolvers.core import ComplexArray, embedded, restricted


def projected(job: Job, w: ComplexArray) -> Any:
    """The nearest feasible beamformer. One that is not finite is left for the judge to refuse."""
    if np.isfinite(w).all():
        w = job.given_problem().nearest_feasible(w)
    return SimpleNamespace(w=w, status=PROJECTED)


def from_mask(job: Job, mask: ComplexArray, *, project: bool) -> Any:
    """The direct method's beamformer on the antennas of the mask. Raises ValueError for a bad mask.

    With `project` the mask may hold any scores, and the K largest count.
    """
    problem = job.given_problem()
    units, scores = problem.units, mask.real
    if not np.isfinite(mask).all() or mask.imag.any():
        raise ValueError("the mask must be real and finite")
    if project:
        strongest = np.argsort(-units.sums(scores) / units.sizes, kind="stable")
        antennas = units.members(strongest[: problem.max_units])
    elif not np.isin(scores, (0, 1)).all():
        raise ValueError("the mask holds more than 0 and 1; --project takes its K largest entries")
    else:
        antennas = np.flatnonzero(scores)
    count = np.count_nonzero(units.sums(np.isin(np.arange(len(mask)), antennas)))
    if not 0 < count <= problem.max_units:
        raise ValueError(
            f"the mask has {count} {problem.unit_name}, and the limit is {problem.max_units}"
        )
    found = answer_job(job, fastsolvers.Direct(), restricted(problem, antennas))
    status = f"{PROJECTED}, {FROM_MASK}" if project else FROM_MASK
    return SimpleNamespace(w=embedded(found.w, antennas, len(mask)), status=status)
