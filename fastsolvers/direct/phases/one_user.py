"""The optimum for one user with one row.

At the optimum the user receives a signal of some direction θ. Each phase is then the allowed one
that turns its antenna nearest to θ, and the units in use are the K that add the most along θ.
"""

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray
from fastsolvers.direct.phases.shifters import ShifterArray

RELATIVE_ERROR = 1e-6  # of the SNR: more than the directions that are left out can hold
_TOLERANCE = 1e-13
_MOST_DIRECTIONS = 4096  # that are kept; only exact ties between answers reach this
_ENTRIES_AT_ONCE = 2**18


def best_for_one_user(array: ShifterArray) -> ComplexArray:
    """Halve the ranges of θ that could hold a better answer, until none is left."""
    half_width = 0.0 if array.bits is None else np.pi / 2**array.bits
    middles, best, best_direction = np.zeros(1), -1.0, 0.0
    batch = max(1, _ENTRIES_AT_ONCE // array.units.size)
    while len(middles):
        parts = np.split(middles, range(batch, len(middles), batch))
        z = np.concatenate([_aligned(array, part)[2] for part in parts])
        if np.abs(z).max() > best:
            best, best_direction = np.abs(z).max(), middles[np.argmax(np.abs(z))]
        # No signal whose direction is within the half width of a middle is stronger than this.
        bounds = (z * np.exp(-1j * middles)).real / max(np.cos(half_width), 1e-9)
        kept = np.argsort(-bounds, kind="stable")[:_MOST_DIRECTIONS]
        kept = kept[bounds[kept] > best * (1 + _TOLERANCE)] if half_width < 1 else kept
        half_width /= 2
        middles = np.concatenate([middles[kept] - half_width, middles[kept] + half_width])
        if half_width == 0:
            break
    units, phasors, _ = _aligned(array, np.array([best_direction]))
    return array.beamformer(array.units[units[0]].ravel(), phasors[0, units[0]].ravel())


def _aligned(
    array: ShifterArray, directions: FloatArray
) -> tuple[IntArray, ComplexArray, ComplexArray]:
    """For each direction: the best units, every unit's phasors, and what the user receives."""
    h = array.columns[array.units, 0, 0]
    phases = directions[:, None, None] - np.angle(h)
    if array.bits is not None:
        step = 2 * np.pi / 2**array.bits
        phases = step * np.rint(phases / step)
    phasors = np.exp(1j * phases)
    signals = (h * phasors).sum(axis=2)
    along = (signals * np.exp(-1j * directions)[:, None]).real
    units = np.argsort(-along, axis=1, kind="stable")[:, : array.problem.max_units]
    return units, phasors, np.take_along_axis(signals, units, axis=1).sum(axis=1)
