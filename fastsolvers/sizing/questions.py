"""`least_power` and `fewest_antennas`, which pose max-min problems to any method."""

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core import (
    Feature,
    FloatArray,
    Problem,
    Solution,
    check_method,
    method_like,
    numeric,
    one_each,
    smallest_cover,
    whole_number,
)
from fastsolvers.method import Method
from fastsolvers.sizing.attempts import Attempt, Attempts
from fastsolvers.sizing.cap_attempts import CapAttempts, GroupCapAttempts
from fastsolvers.sizing.failure import target_not_met
from fastsolvers.sizing.group_attempts import GroupAttempts

_LARGEST_TARGET_DB = 300
_COUNTS_TRIED_IN_TURN = 16


def least_power(
    problem: Problem,
    target_db: ArrayLike,
    method: Method | None = None,
    seed: int = 0,
    *,
    bound_on_failure: bool = True,
) -> Solution:
    """Find the beamformer of least power that gives each user its target SNR.

    Power is the share of the budget in use. Under per-antenna or per-site limits, that is the share
    of the most loaded antenna or site. Phase shifters all send at that share of their power.
    Caps stay as they are, so a sum power with site limits as caps gives the least total power.

    Parameters
    ----------
    problem : Problem
        Its budget and its K are the most that may be used.
    target_db : float or array_like, shape (M,)
        The SNR in dB that each user needs. With groups it is the SINR, and over a band it holds on
        every subcarrier. With `served_users`, that many users must reach their own targets.
    method : Method, optional
        It solves the max-min problems, and the answer is as good as it is. By default `Direct()`.
    seed : int
        Fixes every random choice.
    bound_on_failure : bool
        If the target is not met, spend up to ten seconds on a bound that may show it impossible.

    Returns
    -------
    Solution
        `details["power_share"]` is the share of the budget that it uses.

    Raises
    ------
    TargetNotMet
        If no beamformer was found that meets the target.
    ValueError
        If the target is not valid, or the method does not serve the problem.

    Examples
    --------
    >>> from fastsolvers import Problem, SumPower
    >>> solution = least_power(Problem([[3, 4]], SumPower(1.0)), target_db=10)
    >>> round(solution.details["power_share"], 6)
    0.4
    """
    attempts = checked_attempts(problem, target_db, method, seed)
    return attempts.least_power(problem.max_units, _on_all_chains(attempts, bound_on_failure), {})


def fewest_antennas(
    problem: Problem, target_db: ArrayLike, method: Method | None = None, seed: int = 0
) -> Solution:
    """Find the fewest antennas that meet the target, and then the least power on that many.

    Where whole sites are chosen, it finds the fewest sites.

    Parameters
    ----------
    problem, target_db, method, seed
        As for `least_power`.

    Returns
    -------
    Solution
        `details["rf_chains"]` is the number of antennas, and `details["active_sites"]` that of the
        sites, if those are chosen. `details["fewest_proven"]` is 1 if one fewer is known to be too
        few, as `BranchAndBound` can show, and 0 otherwise.

    Raises
    ------
    TargetNotMet, ValueError
        As for `least_power`.

    Examples
    --------
    >>> from fastsolvers import PerAntennaPower, Problem
    >>> problem = Problem([[1, 5, 2, 4, 3]], PerAntennaPower(1.0))
    >>> fewest_antennas(problem, target_db=20).antennas
    array([1, 3, 4])
    """
    attempts = checked_attempts(problem, target_db, method, seed)
    search = _fewest_units if problem.weights is None else _fewest_shifters
    best, enough, proven = search(attempts)
    details = {"rf_chains": enough, "fewest_proven": int(proven)}
    solution = attempts.least_power(enough, best, details)
    if problem.active_sites is not None:
        sites = problem.units.norms(solution.w) > 0
        antennas = int(problem.units.sizes[sites].sum())
        solution.details.update(active_sites=enough, rf_chains=antennas)
    return solution


def _fewest_units(attempts: Attempts) -> tuple[Attempt, int, bool]:
    """The answer, its count of units, and whether that count is proven to be the least."""
    return _bisected(attempts, _on_all_chains(attempts), too_few=0)


def _fewest_shifters(attempts: Attempts) -> tuple[Attempt, int, bool]:
    """As `_fewest_units`. All K phase shifters must send, so more of them can be worse.

    Small counts are therefore tried one by one, and only that can prove a count to be the least.
    """
    problem, proven = attempts.problem, True
    if Feature.SITE_POWER in problem.features and problem.active_sites is None:
        raise ValueError(
            "a site's phase shifters are all in use, so seek the fewest sites: give active_sites"
        )
    tried = min(problem.max_units, _COUNTS_TRIED_IN_TURN)
    for k in range(1, tried + 1):
        if (found := attempts.meet_target(k, None)).met:
            return found, k, proven
        proven = proven and found.bound < 1
    if tried < problem.max_units and (found := attempts.meet_target(problem.max_units, None)).met:
        best, enough, _ = _bisected(attempts, found, too_few=tried)
        return best, enough, proven and enough == tried + 1
    raise target_not_met(attempts, found, seeks_bound=True, on_any_count=True)


def _bisected(attempts: Attempts, best: Attempt, too_few: int) -> tuple[Attempt, int, bool]:
    problem, proven = attempts.problem, True
    while (enough := int(np.count_nonzero(problem.units.norms(best.w)))) > too_few + 1:
        # Small counts are the quickest to try, and the likeliest.
        k = min((too_few + enough) // 2, max(2 * too_few, 4))
        found = attempts.meet_target(k, best.w)
        if found.met:
            best = found
        else:
            too_few = k
            proven = found.bound < 1 or (
                found.margin == 0 and smallest_cover(problem, k).at_least > k
            )
    return best, enough, enough == 1 or (proven and enough == too_few + 1)


def _on_all_chains(attempts: Attempts, bound_on_failure: bool = True) -> Attempt:
    found = attempts.meet_target(attempts.problem.max_units, None)
    if not found.met:
        raise target_not_met(attempts, found, seeks_bound=bound_on_failure)
    return found


def checked_attempts(
    problem: Problem,
    target_db: ArrayLike,
    method: Method | None,
    seed: int,
    name: str = "target_db",
) -> Attempts:
    """`name` is what the caller calls its target."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if method is not None:
        method_like("method", method)
        check_method(method, problem)
    targets = 10 ** (_checked_targets(name, target_db, problem.n_users) / 10)
    kind = GroupAttempts if problem.n_groups > 1 else Attempts
    if problem.caps:
        kind = GroupCapAttempts if problem.n_groups > 1 else CapAttempts
    return kind(problem, targets, method, whole_number("seed", seed, minimum=0))


def _checked_targets(name: str, target_db: ArrayLike, users: int) -> FloatArray:
    values = np.squeeze(numeric(name, target_db))
    if values.dtype.kind == "c" or values.ndim > 1 or not np.all(abs(values) <= _LARGEST_TARGET_DB):
        raise ValueError(
            f"{name} must be a real number of dB within ±{_LARGEST_TARGET_DB}, or one for each "
            f"user, not {target_db!r}"
        )
    return one_each(name, values.astype(np.float64), users, "users")
