"""Proving the optimum, by branch and bound on the antennas and on the users' phases."""

from fastsolvers.proof.method import BranchAndBound

__all__ = ["BranchAndBound"]
