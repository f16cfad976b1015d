"""The feasible set of a problem: the one test of a beamformer, and the way onto the set."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastsolvers.core.arrays import ComplexArray, FloatArray, antenna_sizes
from fastsolvers.core.caps import Cap, ProtectedReceivers, with_nulls
from fastsolvers.core.features import Feature
from fastsolvers.core.power import fill_budget
from fastsolvers.core.weights import nearest_phasors, wrong_weight

if TYPE_CHECKING:
    from fastsolvers.core.problem import Problem

# This lets single-precision answers through. The excess is scaled away, so it earns no SNR.
BUDGET_SLACK = 1e-6
# A load this close to 1 is on the budget, and its beamformer is left to the bit.
BUDGET_ROUNDING = 1e-9


class Feasibility(NamedTuple):
    """`w` is the given beamformer, with any rounding removed after its load was taken."""

    w: ComplexArray
    budget_load: float
    active_antennas: int
    active_units: int
    violation: str | None


def check(problem: "Problem", w: ComplexArray) -> Feasibility:
    """Test w, which is finite and has the problem's shape, against every limit."""
    with np.errstate(over="ignore", invalid="ignore"):
        budget_load, *cap_loads = (_load(limit, w) for limit in (problem.power, *problem.caps))
        in_use = antenna_sizes(w) > 0
    units = int(np.count_nonzero(problem.units.sums(in_use)))
    largest = max([budget_load, *cap_loads])
    violation = None
    if units > problem.max_units:
        limit = "rf_chains" if problem.active_sites is None else "active_sites"
        violation = f"w uses {units} {problem.unit_name}, but {limit} is {problem.max_units}"
    elif problem.weights is not None:
        violation = _too_few_shifters(problem, in_use, units)
        violation = violation or wrong_weight(w, problem.weights, fixed_amplitudes(problem))
        if violation is None:
            exact = nearest_feasible(problem, w)
            w = w if np.allclose(w, exact, rtol=BUDGET_ROUNDING / 2, atol=0) else exact
    elif budget_load > 1 + BUDGET_SLACK:
        violation = f"w uses {budget_load:.7g} times the power budget"
    elif largest > 1 + BUDGET_SLACK:
        violation = _broken_cap(problem.caps[int(np.argmax(cap_loads))], w)
    elif largest > 1 + BUDGET_ROUNDING:
        w = w / math.sqrt(largest)
    return Feasibility(w, budget_load, int(np.count_nonzero(in_use)), units, violation)


def load(problem: "Problem", w: ComplexArray) -> float:
    """The largest share that w uses of any limit. It is infinite if a null is not met."""
    return max(_load(limit, w) for limit in (problem.power, *problem.caps))


def fixed_amplitudes(problem: "Problem") -> FloatArray:
    """The amplitude at which each antenna sends, if it is in use and has a phase shifter."""
    whole_block = problem.power.amplitudes(problem.n_antennas)
    if problem.power.feature == Feature.SUM_POWER:
        return whole_block / math.sqrt(problem.rf_chains)
    return whole_block / np.sqrt(problem.blocks.sizes[problem.blocks.labels])


def nearest_feasible(problem: "Problem", w: ComplexArray) -> ComplexArray:
    """Keep the K strongest units of w. Then round it, or steer its nulls and scale it."""
    strongest = np.argsort(-problem.units.norms(w), kind="stable")[: problem.max_units]
    kept, result = problem.units.members(strongest), np.zeros_like(w)
    if problem.weights is not None:
        phasors = nearest_phasors(w[kept], problem.weights)
        result[kept] = (phasors.T * fixed_amplitudes(problem)[kept]).T
        return result
    result[kept] = w[kept]
    return fill_limits(problem, result)


def fill_limits(problem: "Problem", w: ComplexArray) -> ComplexArray:
    """Steer the nulls of w, and scale it, up or down, until it meets the tightest limit."""
    if not problem.caps or not w.any():
        return fill_budget(problem.power, w)
    w = with_nulls(problem.caps, w / np.abs(w).max())  # so that the squares stay in range
    largest = load(problem, w)
    return w / math.sqrt(largest) if largest > 0 else w


def _load(limit: Cap, w: ComplexArray) -> float:
    share = limit.load(w)
    return math.inf if math.isnan(share) else share


def _too_few_shifters(problem: "Problem", in_use: np.ndarray, units: int) -> str | None:
    if units < problem.max_units:
        return (
            f"w uses {units} {problem.unit_name}, but with phase shifters exactly "
            f"{problem.max_units} send"
        )
    silent = problem.units.sums(in_use)[problem.units.labels] & ~in_use
    if silent.any():
        return f"antenna {np.argmax(silent)} is off, but all antennas of a site in use must send"
    return None


def _broken_cap(cap: Cap, w: ComplexArray) -> str:
    with np.errstate(over="ignore", invalid="ignore"):
        loads = cap.block_loads(w)
    worst = int(np.argmax(loads))
    if not isinstance(cap, ProtectedReceivers):
        return f"w uses {loads[worst]:.7g} times the cap on {cap.feature}"
    if cap.limits[worst] == 0:
        return f"protected receiver {worst} gets the power {cap.powers(w)[worst]:.3g}, not a null"
    return f"protected receiver {worst} gets {loads[worst]:.7g} times its limit"
