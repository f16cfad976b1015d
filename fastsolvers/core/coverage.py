"""With exact zeros in H, which antennas reach every user at all? That is set cover.

Where only L users are to be served, a cover may leave out the others.
"""

import math
from dataclasses import dataclass

import numpy as np

from fastsolvers.core.arrays import ComplexArray, IntArray
from fastsolvers.core.nulls import null_verdict
from fastsolvers.core.problem import Problem
from fastsolvers.core.starts import starting_point
from fastsolvers.core.variations import embedded, restricted


@dataclass(frozen=True, eq=False)
class Cover:
    """The `units` reach every user, and no fewer than `at_least` can.

    A unit is an antenna, or a site where whole sites are chosen.
    """

    units: IntArray
    at_least: int

    def beamformer(self, problem: Problem, seed: int) -> ComplexArray:
        """Random phases on the first K of them, which reach whoever hears one of those."""
        antennas = problem.units.members(self.units[: problem.max_units])
        w = starting_point(restricted(problem, antennas), seed)
        return embedded(w, antennas, problem.n_antennas)


def smallest_cover(problem: Problem, enough: int = 1, time_limit: float = 30.0) -> Cover:
    """The fewest units that reach every user, or any `enough` that do, or the best in time."""
    hears, count = problem.units.sums(problem.hears, axis=1), problem.units.count
    greedy, waiting = [], hears[hears.any(axis=1)]
    # On a subset of the antennas a row can be zero, and such a user is always left out.
    spare = problem.n_users - problem.n_served - (len(hears) - len(waiting))
    if spare < 0:
        return Cover(np.arange(count), count + 1)
    hears = waiting
    while len(waiting) > spare:
        greedy.append(int(np.argmax(waiting.sum(axis=0))))
        waiting = waiting[~waiting[:, greedy[-1]]]
    found, at_least = np.sort(greedy), min(len(greedy), 2)
    if len(found) <= max(enough, at_least):
        return Cover(found, at_least)

    from scipy import optimize, sparse  # here, since they are slow to load

    matrix, costs = sparse.csr_array(hears.astype(float)), np.ones(count)
    constraints = []
    if spare:  # A further variable for each user leaves it out.
        matrix = sparse.hstack([matrix, sparse.identity(len(hears))], format="csr")
        costs = np.append(costs, np.zeros(len(hears)))
        constraints.append(optimize.LinearConstraint(1 - costs, ub=spare))
    result = optimize.milp(
        costs,
        integrality=1,
        bounds=(0, 1),
        constraints=[optimize.LinearConstraint(matrix, lb=1), *constraints],
        options={"time_limit": time_limit},
    )
    if result.x is not None:
        chosen = np.flatnonzero(result.x[:count] > 0.5)
        if len(chosen) < len(found) and np.sum(~hears[:, chosen].any(axis=1)) <= spare:
            found = chosen
        if math.isfinite(result.mip_dual_bound):
            at_least = max(at_least, math.ceil(result.mip_dual_bound - 1e-3))
    return Cover(found, min(at_least, len(found)))


def why_no_signal(problem: Problem, cover: Cover | None = None) -> str:
    """Say whether every answer must leave some user with nothing, as this one does."""
    cover, k = cover or smallest_cover(problem), problem.max_units
    count, units = len(cover.units), problem.unit_name
    names = None if problem.active_sites is None else vars(problem.power)["site_labels"]
    listed = " ".join(str(names[unit] if names else unit) for unit in cover.units)
    whom = "every user" if problem.n_served == problem.n_users else f"{problem.n_served} users"
    if cover.at_least <= k and (verdict := null_verdict(problem)):
        return verdict.reason
    if count <= k:
        return f"the method missed it, but a signal is possible: {units} {listed} reach {whom}"
    if cover.at_least <= k:
        return (
            f"whether K = {k} {units} can reach {whom} was not settled in time; "
            f"K = {count} can ({units} {listed})"
        )
    least = count if cover.at_least == count else f"from {cover.at_least} to {count}"
    return f"no K = {k} {units} reach {whom}; the least K that does is {least} ({units} {listed})"
