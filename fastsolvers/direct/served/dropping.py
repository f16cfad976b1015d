"""Choosing, during an ascent, the users whom each of sixteen starts leaves out.

The users of largest shortfall are dropped: their need becomes 0, so they have no weight. A near
user's shortfall is small even in a null, so whoever is cheap to serve stays in.
"""

from fastsolvers.core import SingleArray
from fastsolvers.direct.layout import KernelProblem
from fastsolvers.direct.minimum import Users
from fastsolvers.kernels.compiled import leaf
from fastsolvers.kernels.lanes import Lanes, every, if_greater, larger, load, smaller, sqrt, store

_WIDE_HALVINGS = 20  # These resolve fifty decades to 0.01 %.
_HALVINGS = 9
_LARGEST_NEED = 1e3
_ITERATIONS_BETWEEN_CHOICES = 2
_CHOOSING = 0.7  # of an ascent's iterations


@leaf
def scale_needs(problem: KernelProblem, users: Users, needs: SingleArray) -> Lanes:
    """Fill `needs` in the unit of the L-th smallest, and return the unit in which t is measured."""
    for m in range(len(needs)):
        store(needs, m, problem.need[m] * load(users.scale, m))
    unit = 1 / _cut(needs, problem.dropped, every(1e-18), every(1e31), _WIDE_HALVINGS)
    for m in range(len(needs)):
        store(needs, m, smaller(larger(load(needs, m) * unit, 1e-15), _LARGEST_NEED))
    return unit


@leaf
def is_time_to_drop(iteration: int, iterations: int) -> bool:
    """The last iterations keep their users, so that the score is that of one set of them."""
    return iteration % _ITERATIONS_BETWEEN_CHOICES == 0 and iteration < _CHOOSING * iterations


@leaf
def drop_users(
    dropped: int, users: Users, needs: SingleArray, threshold: Lanes, is_first: bool
) -> Lanes:
    """Give all users but the `dropped` worst their `needs`, and return Σ need².

    In the first iteration there is no threshold yet, and the worst are those of least SNR.
    """
    for m in range(len(needs)):
        need, amplitude = load(needs, m), load(users.amplitude, m)
        store(users.need, m, need / amplitude if is_first else threshold * need - amplitude)
    # No more than `dropped` users need over 1, so no more than that fall short by over t.
    low, high = (every(1e-6), every(1e16)) if is_first else (1e-3 * threshold, 1.01 * threshold)
    cut = _cut(users.need, dropped, low, high, _WIDE_HALVINGS if is_first else _HALVINGS)
    need_squares = every(1e-30)
    for m in range(len(needs)):
        badness = load(users.need, m)
        need = if_greater(badness, cut, 0, load(needs, m))
        store(users.need, m, need)
        store(users.multiplier, m, if_greater(badness, cut, 0, load(users.multiplier, m)))
        need_squares += need * need
    return need_squares


@leaf
def _cut(values: SingleArray, count: int, low: Lanes, high: Lanes, halvings: int) -> Lanes:
    """About the lowest level that at most `count` values exceed, by bisection on its logarithm."""
    for _ in range(halvings):
        level = sqrt(low) * sqrt(high)
        above = every(0)
        for m in range(len(values)):
            above = if_greater(load(values, m), level, above + 1, above)
        low, high = if_greater(above, count, level, low), if_greater(above, count, high, level)
    return high
