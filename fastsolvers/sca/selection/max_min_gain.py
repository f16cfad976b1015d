"""The K units that maximise the weakest user's summed gain.

Exchanges find a good choice, and on small problems an integer programme then finds the best. All
work is counted and never timed, so the answer does not depend on the machine's load.
"""

import numpy as np

from fastsolvers.core import FloatArray, IntArray, Problem, Scaled, nine_digits

_EXCHANGES_A_UNIT = 10
_MAX_EXCHANGES = 2000
_ENTRIES_IN_ALL_EXCHANGES = 10**8
_AIM = 1.01  # exchanges aim at this multiple of the best sum so far
_GROWTH, _FADING = 1.3, 0.97  # of a user's weight, at each exchange
_MAX_NODES = 200
_MAX_NONZEROS = 1000  # past this, even the programme's first node takes seconds
_LEAST_GAIN, _RANGE = 1.0001, 2.0  # a programme seeks between these multiples of the best sum


def unit_gains(problem: Problem) -> FloatArray:
    """Users × units: the power gain over the noise at full power, summed over a band."""
    powers = np.abs(Scaled.of(problem).channel) ** 2
    by_antenna = powers.reshape(problem.n_users, -1, problem.n_antennas).sum(axis=1)
    gains = problem.units.sums(by_antenna, axis=1)
    return nine_digits(gains / (gains.max() or 1.0))


def max_min_gain(gains: FloatArray, count: int) -> IntArray:
    """The `count` columns of `gains` whose sum has the largest least entry, as far as found."""
    gains = gains[gains.any(axis=1)]  # no choice helps a user who hears nothing
    if count >= gains.shape[1] or not gains.size:
        return np.arange(count)
    # No sum need be higher than the least that some user can get, so larger gains are cut to that.
    ceiling = np.sort(gains, axis=1)[:, -count:].sum(axis=1).min()
    gains = np.minimum(gains / ceiling, 1.0)
    chosen = _by_exchanges(gains, _by_additions(gains, count))
    if np.count_nonzero(gains) <= _MAX_NONZEROS:
        chosen = _by_integer_programme(gains, chosen)
    return np.sort(chosen)


def _weakest(gains: FloatArray, chosen: IntArray) -> float:
    return float(gains[:, chosen].sum(axis=1).min())


def _by_additions(gains: FloatArray, count: int) -> IntArray:
    """Add, `count` times, the unit that does most for the few users who are weakest so far."""
    chosen: list[int] = []
    sums = np.zeros(len(gains))
    for _ in range(count):
        weakest = np.argsort(sums, kind="stable")[:32]
        shortfalls = np.sum(1 / (sums[weakest, None] + gains[weakest] + 1e-30), axis=0)
        shortfalls[chosen] = np.inf
        chosen.append(int(np.argmin(shortfalls)))
        sums += gains[:, chosen[-1]]
    return np.array(chosen)


def _by_exchanges(gains: FloatArray, chosen: IntArray) -> IntArray:
    """Exchange one unit at a time, to lower the users' weighted shortfalls from an aim.

    A user's weight grows while it falls short, and fades otherwise. That leads out of local optima.
    """
    best, present = chosen, chosen.copy()
    weights = np.ones(len(gains))
    aim = _AIM * _weakest(gains, best) or gains[gains > 0].min()
    sums, newest = gains[:, present].sum(axis=1), 0
    exchanges = min(_EXCHANGES_A_UNIT * gains.shape[1], _MAX_EXCHANGES)
    for _ in range(min(exchanges, _ENTRIES_IN_ALL_EXCHANGES // gains.size)):
        members = gains[:, present]
        losses = weights @ np.maximum(aim - sums[:, None] + members, 0)
        losses[newest] = np.inf
        newest = int(np.argmin(losses))
        lacking = aim - sums + members[:, newest]
        short = np.flatnonzero(lacking > 0)
        benefits = weights[short] @ np.minimum(gains[short], lacking[short, None])
        benefits[present] = -np.inf
        present[newest] = np.argmax(benefits)
        sums = gains[:, present].sum(axis=1)
        if sums.min() >= aim:
            best, aim = present.copy(), _AIM * sums.min()
        weights = weights**_FADING * np.where(sums < aim, _GROWTH, 1.0)
    return best


def _by_integer_programme(gains: FloatArray, chosen: IntArray) -> IntArray:
    """Maximise t with gains · x ≥ t, over x of zeros and ones with as many ones as `chosen` has.

    The solver's tolerances are absolute. So the gains are measured in the best sum so far and cut
    at `_RANGE`, and the programme is solved again whenever its answer reaches that cut.
    """
    from scipy import optimize  # here, since it is slow to load

    users, units = gains.shape
    is_unit = np.append(np.ones(units), 0)
    while True:
        level = _weakest(gains, chosen) or gains[gains > 0].min()
        least = _LEAST_GAIN if _weakest(gains, chosen) else 1.0
        rows = np.hstack([np.minimum(gains / level, _RANGE), -np.ones((users, 1))])
        result = optimize.milp(
            is_unit - 1,
            integrality=is_unit,
            bounds=(np.where(is_unit, 0, least), np.where(is_unit, 1, _RANGE)),
            constraints=[(rows, 0, np.inf), (is_unit, len(chosen), len(chosen))],
            options={"node_limit": _MAX_NODES},
        )
        if result.x is None:  # there is no better choice, or none was found within the nodes
            return chosen
        found = np.argsort(-result.x[:units], kind="stable")[: len(chosen)]
        chosen = max(chosen, found, key=lambda choice: _weakest(gains, choice))
        if _weakest(gains, chosen) < 0.99 * _RANGE * level:
            return chosen
