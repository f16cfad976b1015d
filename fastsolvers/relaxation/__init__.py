"""The semidefinite relaxations, by our own solvers. `baselines` has the same ones in CVXPY."""

from fastsolvers.relaxation.bound import upper_bound
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.group_certificate import GroupLifted
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.reweighted import FastRelaxation
from fastsolvers.relaxation.site_subsets import bound_by_subsets
from fastsolvers.relaxation.users import gains
from fastsolvers.relaxation.whitened import WhitenedBudget

__all__ = [
    "FastRelaxation",
    "GroupLifted",
    "Lifted",
    "LiftedBudget",
    "WhitenedBudget",
    "bound_by_subsets",
    "gains",
    "upper_bound",
]
