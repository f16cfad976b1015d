"""Problems made from another: on some of its antennas, with another channel, or another K."""

from typing import Any

import numpy as np

from fastsolvers.core.arrays import ComplexArray, IntArray, frozen
from fastsolvers.core.problem import Problem, selection_limits

_KEPT = ("power", "rf_chains", "active_sites", "is_wideband", "groups", "group_labels", "demands")


def derived(problem: Problem, H: ComplexArray, **changes: Any) -> Problem:
    """The problem with the whitened channel H, which it keeps, and other changes, all unchecked."""
    new = object.__new__(Problem)
    vars(new).update({name: vars(problem)[name] for name in _KEPT if name in vars(problem)})
    vars(new).update(changes)
    vars(new).update(H=frozen(H), whitened=H, noise=frozen(np.ones(len(H))))
    return new


def restricted(problem: Problem, antennas: IntArray) -> Problem:
    """The problem on a subset of the antennas, all of them usable. A user may hear none of them."""
    return derived(
        problem,
        np.ascontiguousarray(problem.whitened[..., antennas]),
        power=problem.power.restrict(antennas),
        rf_chains=len(antennas),
        active_sites=None,
    )


def embedded(w: ComplexArray, antennas: IntArray, n_antennas: int) -> ComplexArray:
    """Undo `restricted` for a beamformer."""
    full = np.zeros((n_antennas, *w.shape[1:]), dtype=np.complex128)
    full[antennas] = w
    return full


def with_max_units(problem: Problem, count: int) -> Problem:
    """The same problem with another limit on its antennas, or on its sites if those are chosen."""
    chains, sites = (count, None) if problem.active_sites is None else (None, count)
    limits = selection_limits(problem.power, problem.n_antennas, chains, sites)
    return derived(problem, problem.whitened, **limits)


def ungrouped(problem: Problem) -> Problem:
    """The same users, all in one group, whose beamformer is a vector."""
    plain = object.__new__(Problem)
    vars(plain).update(vars(problem), groups=None, group_labels=None)
    vars(plain).pop("demands", None)
    return plain


def on_subcarrier(problem: Problem, subcarrier: int) -> Problem:
    """One subcarrier of a band as a problem of its own, with the whole budget."""
    H = np.ascontiguousarray(problem.whitened[:, subcarrier])
    return derived(problem, H, is_wideband=False)
