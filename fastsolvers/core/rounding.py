"""Between a problem with phase shifters and the same problem with free weights."""

import numpy as np

from fastsolvers.core.arrays import ComplexArray
from fastsolvers.core.feasibility import fixed_amplitudes
from fastsolvers.core.power import PerAntennaPower
from fastsolvers.core.problem import Problem
from fastsolvers.core.variations import changed


def with_free_weights(problem: Problem) -> Problem:
    """The tightest problem without phase shifters in which all of their beamformers are feasible.

    Each antenna may send up to its fixed amplitude. Sites that are chosen whole keep their limits.
    """
    if problem.weights is None:
        return problem
    if problem.active_sites is not None:
        return changed(problem, weights=None)
    return changed(problem, weights=None, power=PerAntennaPower(fixed_amplitudes(problem) ** 2))


def rounded_at_best_rotation(problem: Problem, w: ComplexArray) -> ComplexArray:
    """Round the vector w to the phase shifters, after the common rotation that loses least.

    As the rotation grows to one step, the K phases move up by a step one after the other. So there
    are only K roundings to compare.
    """
    assert problem.weights is not None
    rounded = problem.nearest_feasible(w)
    if problem.weights.bits is None:
        return rounded
    antennas = np.flatnonzero(rounded)
    order = antennas[np.argsort(-np.angle(w[antennas] * rounded[antennas].conj()), kind="stable")]
    step = np.exp(2j * np.pi / 2**problem.weights.bits)
    terms = problem.channel[:, 0][:, :, order] * rounded[order]
    moved = np.cumsum(terms, axis=2)
    z = moved[:, :, -1:] + (step - 1) * (moved - terms)
    count = int(np.argmax(problem.objective((z.real**2 + z.imag**2).sum(axis=1))))
    rounded[order[:count]] *= step
    return problem.nearest_feasible(rounded)
