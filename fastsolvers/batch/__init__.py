"""Solving a stack of channels in one call."""

from fastsolvers.batch.solutions import Solutions
from fastsolvers.batch.solving import solve_batch

__all__ = ["Solutions", "solve_batch"]
