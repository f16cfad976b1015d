"""An upper bound on the weakest SNR, for every kind of problem."""

import math
from functools import partial
from time import perf_counter

import numpy as np

from fastsolvers.core import (
    ANY_CAPS,
    BASIC_FEATURES,
    Feature,
    Features,
    Problem,
    changed,
    check_bound,
    derived,
    positive_number,
    smallest_cover,
    ungrouped,
    with_free_weights,
)
from fastsolvers.relaxation.band_bound import band_bound
from fastsolvers.relaxation.group_bound import group_bound, group_bound_seconds, pooled_group_bound
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.planned import PlannedBound
from fastsolvers.relaxation.served_bound import ServedBound
from fastsolvers.relaxation.site_subsets import bound_by_subsets
from fastsolvers.relaxation.whitened import MOST_WHITENED_ANTENNAS, on_the_span

BOUND_SERVES: Features = BASIC_FEATURES | ANY_CAPS | {Feature.PHASE_SHIFTERS, Feature.SERVED_USERS}
_MAX_COVER_SECONDS = 10.0
_DEFAULT_SECONDS = 60.0


def upper_bound(problem: Problem, time_limit: float | None = None) -> float:
    """A linear SNR that no feasible beamformer exceeds, from a semidefinite relaxation.

    Our own solvers propose multipliers for the relaxation in W = w wᴴ, and the bound is worked out
    from those. So a solver that stops early makes it looser, never wrong.

    For one beamformer it is the relaxation of `sdr_bound`. With several groups and selection it is
    a looser one. Over a band, each subcarrier is relaxed on its own, and they share the budget.
    Where whole sites are chosen, the most promising subsets of sites are also relaxed one by one.
    Phase shifters are relaxed to free weights of at most their amplitude.
    With a count of served users, it bounds a weighted sum of the SNRs, and sets of users.

    Parameters
    ----------
    problem : Problem
        Of any kind.
    time_limit : float, optional
        In seconds: 60 by default, and `math.inf` for none. A problem that is too large for the time
        gets a looser relaxation, in which the antennas share one budget or users are left out.

    Returns
    -------
    float
        The bound on the weakest SNR, or SINR, not in dB. With several groups or a band, it is 0 if
        no K antennas reach every user.

    Raises
    ------
    ValueError
        If `problem` is not a `Problem`, or `time_limit` is not positive.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower, upper_bound
    >>> round(upper_bound(Problem([[1, 0], [0, 2]], SumPower(5.0))), 3)
    4.0
    """
    check_bound("upper_bound", BOUND_SERVES, problem)
    problem = with_free_weights(problem)
    seconds = _DEFAULT_SECONDS if time_limit is None else time_limit
    if seconds != math.inf:
        seconds = positive_number("time_limit", seconds)
    deadline = perf_counter() + seconds
    if Feature.SERVED_USERS in problem.features:
        return ServedBound(problem, seconds, _bound_for_all_users).run(deadline).bound
    return _bound_for_all_users(problem, seconds, deadline)


def _bound_for_all_users(problem: Problem, seconds: float, deadline: float) -> float:
    if problem.active_sites is not None:
        seconds /= 2  # the rest is for the subsets
    return bound_over_sites(problem, _relaxed_bound(problem, seconds, deadline), seconds, deadline)


def bound_over_sites(problem: Problem, known: float, seconds: float, deadline: float) -> float:
    """Where whole sites are chosen, lower the `known` bound by relaxing subsets one by one."""
    relax = partial(_relaxed_bound, seconds=seconds, deadline=deadline)
    return bound_by_subsets(problem, known, relax, deadline)


def _relaxed_bound(problem: Problem, seconds: float, deadline: float) -> float:
    if not problem.hears.any(axis=1).all():
        return 0.0
    if problem.caps:
        return _bound_under_caps(problem, seconds, deadline)
    return _planned_bound(problem, seconds, deadline)


def _bound_under_caps(problem: Problem, seconds: float, deadline: float) -> float:
    """A large array gets the lower of two looser bounds: without the caps, and with one budget."""
    if problem.n_antennas <= MOST_WHITENED_ANTENNAS:
        bound = _planned_bound(problem, 0.9 * seconds, deadline)
        return min(
            bound,
            Lifted.of(changed(ungrouped(problem), caps=())).single_user_bound()
            / problem.demands.min(),
        )
    bound = _planned_bound(changed(problem, caps=()), seconds / 2, deadline)
    reduced = on_the_span(problem)
    return bound if reduced is None else min(bound, _planned_bound(reduced, seconds / 2, deadline))


def _planned_bound(problem: Problem, seconds: float, deadline: float) -> float:
    if problem.n_columns == 1:
        return PlannedBound(Lifted.of(problem), seconds).run(deadline).bound
    cover = smallest_cover(problem, problem.max_units, min(seconds / 4, _MAX_COVER_SECONDS))
    if cover.at_least > problem.max_units:
        return 0.0
    if problem.is_wideband:
        return band_bound(problem, deadline)
    fits = group_bound_seconds(problem) <= seconds
    best = (
        group_bound(problem, deadline) if fits else pooled_group_bound(problem, seconds, deadline)
    )
    if problem.selects or not fits:  # each group alone has no interference, but keeps its limits
        H = problem.whitened / np.sqrt(problem.demands)[:, None]
        for group in range(problem.n_groups):
            alone = Lifted.of(derived(ungrouped(problem), H[problem.groups == group]))
            best = min(best, PlannedBound(alone, seconds / problem.n_groups).run(deadline).bound)
    return best
