"""A budget's blocks and a penalty's units, as second-order cones in CVXPY.

In both functions `rows` has a row of real entries for each antenna, in units that make every
block's limit 1.
"""

import cvxpy as cp
import numpy as np

from fastsolvers.core import Partition


def within_budget(rows: cp.Expression, blocks: Partition) -> list[cp.Constraint]:
    """The constraints that keep each block's norm at most 1."""
    return _norms_at_most(cp.Constant(np.ones(blocks.count)), rows, blocks)


def unit_norms_within_budget(
    rows: cp.Expression, blocks: Partition, units: Partition | None
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """Upper bounds on the units' norms, for a penalty, and constraints that include the budget.

    `units` is None where each antenna is a unit. Otherwise the units must be the blocks.
    """
    if units is not None and units != blocks:
        raise ValueError("subproblem.units must be the sites of its budget")
    units = units or Partition.singletons(len(blocks.labels))
    norms = cp.Variable(units.count)
    if units == blocks:
        budget = [norms <= 1]
    else:
        budget = within_budget(cp.reshape(norms, (units.count, 1), order="C"), blocks)
    return norms, [*_norms_at_most(norms, rows, units), *budget]


def _norms_at_most(
    bounds: cp.Expression, rows: cp.Expression, parts: Partition
) -> list[cp.Constraint]:
    """Limit each part's norm. Parts of one size share a constraint, which CVXPY builds faster."""
    if parts.is_singletons:
        return [cp.SOC(bounds, rows, axis=1)]
    cones: list[cp.Constraint] = []
    for size in np.unique(parts.sizes):
        alike = np.flatnonzero(parts.sizes == size)
        antennas = parts.order[parts.edges[alike, None] + np.arange(size)]
        stacked = cp.reshape(rows[antennas.ravel(), :], (len(alike), -1), order="C")
        cones.append(cp.SOC(bounds[alike], stacked, axis=1))
    return cones
