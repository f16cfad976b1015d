"""The seeded points from which the methods start."""

import numpy as np

from fastsolvers.core.arrays import ComplexArray, whole_number
from fastsolvers.core.cap_rows import steered
from fastsolvers.core.feasibility import fill_limits
from fastsolvers.core.power import fill_budget
from fastsolvers.core.problem import Problem
from fastsolvers.core.scaling import Scaled


def starting_point(problem: Problem, seed: int) -> ComplexArray:
    """The random point, on the budget, from which every SCA method starts for this seed."""
    # A stream of its own, since the channel may have been drawn with the same seed.
    rng = np.random.default_rng([whole_number("seed", seed, minimum=0), 1])
    if problem.n_groups > 1:
        return start_within_caps(problem, ZeroForcing(problem).draw(rng))
    phases = np.exp(2j * np.pi * rng.random(problem.beamformer_shape))
    sizes, blocks = problem.power.amplitudes(problem.n_antennas), problem.blocks
    if not blocks.is_whole:  # so that small and large sites all use their whole limit
        sizes = sizes / np.sqrt(blocks.sizes[blocks.labels])
    return start_within_caps(problem, fill_budget(problem.power, (phases.T * sizes).T))


def start_within_caps(problem: Problem, w: ComplexArray) -> ComplexArray:
    """w scaled to the caps. It is first steered from the protected receivers, if that gains."""
    if not problem.caps:
        return w
    choices = fill_limits(problem, w), fill_limits(problem, steered(problem, w))
    return max(choices, key=problem.min_snr)


class ZeroForcing:
    """Starting points for several groups: regularised zero-forcing, to random phases."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._scaled = scaled = Scaled.of(problem)
        norms = np.where(scaled.norms > 0, scaled.norms, 1.0)
        self._wanted = np.sqrt(problem.demands) * (norms.min() / norms)
        u, s, vh = np.linalg.svd(scaled.rows[:, 0], full_matrices=False)
        noise = np.sum(norms**-2.0) / problem.blocks.count + (1e-13 * s[0]) ** 2
        self._inverse = (vh.conj().T * (s / (s**2 + noise))) @ u.conj().T

    def draw(self, rng: np.random.Generator) -> ComplexArray:
        problem, users = self._problem, self._problem.n_users
        wanted = np.zeros((users, problem.n_groups), dtype=np.complex128)
        wanted[np.arange(users), problem.groups] = self._wanted * np.exp(
            2j * np.pi * rng.random(users)
        )
        return fill_budget(problem.power, self._scaled.beamformer(self._inverse @ wanted))
