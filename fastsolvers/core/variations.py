"""Problems made from another: on some of its antennas or users, or with another channel or K."""

from typing import Any

import numpy as np

from fastsolvers.core.arguments import selection_limits
from fastsolvers.core.arrays import ComplexArray, IntArray, frozen
from fastsolvers.core.cap_rows import enough_share
from fastsolvers.core.problem import Problem
from fastsolvers.core.subclasses import overridden_member


def changed(problem: Problem, **changes: Any) -> Problem:
    """`Problem.replace` without its checks, which cost time and refuse a user who hears nothing.

    The result is a plain `Problem`, since the members of a subclass may rely on the sizes.
    """
    return Problem._unchecked(
        problem._carried() | {"_overridden": overridden_member(problem)} | changes
    )


def derived(problem: Problem, H: ComplexArray, **changes: Any) -> Problem:
    """The problem with the whitened channel H, which is not copied, and with other changes."""
    return changed(problem, H=frozen(H), whitened=H, noise=frozen(np.ones(len(H))), **changes)


def restricted(problem: Problem, antennas: IntArray) -> Problem:
    """The problem on a subset of the antennas, all of them usable. A user may hear none of them."""
    traced = problem._traced_antennas
    return derived(
        problem,
        np.ascontiguousarray(problem.whitened[..., antennas]),
        power=problem.power.restrict(antennas),
        caps=tuple(cap.restrict(antennas) for cap in problem.caps),
        rf_chains=len(antennas),
        active_sites=None,
        _traced_antennas=None if traced is None else traced[antennas],
    )


def embedded(w: ComplexArray, antennas: IntArray, n_antennas: int) -> ComplexArray:
    """Undo `restricted` for a beamformer."""
    full = np.zeros((n_antennas, *w.shape[1:]), dtype=np.complex128)
    full[antennas] = w
    return full


def on_users(problem: Problem, users: IntArray) -> Problem:
    """The problem of one group in which these users, and no others, must all be served."""
    return derived(ungrouped(problem), problem.whitened[users], served_users=None)


def with_max_units(problem: Problem, count: int) -> Problem:
    """The same problem with another limit on its antennas, or on its sites if those are chosen."""
    chains, sites = (count, None) if problem.active_sites is None else (None, count)
    limits = selection_limits(problem.power, problem.n_antennas, chains, sites)
    return derived(problem, problem.whitened, **limits)


def with_enough_budget(problem: Problem) -> Problem:
    """The same feasible set, with the budget lowered to what the caps can let it use.

    Solvers measure their tolerances in the budget, so one far above the caps makes them coarse.
    """
    share = enough_share(problem) if problem.caps else 1.0
    return problem if share == 1 else changed(problem, power=problem.power.times(share))


def ungrouped(problem: Problem) -> Problem:
    """The same users, all in one group, whose beamformer is a vector."""
    return changed(
        problem, whitened=problem.whitened, groups=None, group_labels=None, _demands=None
    )


def on_subcarrier(problem: Problem, subcarrier: int) -> Problem:
    """One subcarrier of a band as a problem of its own, with the whole budget."""
    H = np.ascontiguousarray(problem.whitened[:, subcarrier])
    return derived(problem, H, is_wideband=False)
