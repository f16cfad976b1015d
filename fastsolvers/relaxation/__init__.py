"""The semidefinite relaxations, by our own solvers. `baselines` has the same ones in CVXPY."""

from fastsolvers.relaxation.bound import upper_bound
from fastsolvers.relaxation.lifted import Lifted, unit_rows
from fastsolvers.relaxation.reweighted import FastRelaxation

__all__ = ["FastRelaxation", "Lifted", "unit_rows", "upper_bound"]
