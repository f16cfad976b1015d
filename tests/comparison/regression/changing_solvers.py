"""A user's method and subsolver, which get worse as the environment variable CHANGE says."""

import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from fastsolvers import PrimalDual


class Method:
    """The first user's matched phases on the first K antennas."""

    def solve(self, problem, seed=0):
        change = os.environ.get("CHANGE")
        if change == "broken":
            raise RuntimeError("out of order")
        w = np.exp(-1j * np.angle(problem.H[0]))
        w[problem.rf_chains :] = 0
        w /= np.sqrt(problem.power.load(w))
        if change == "loss":
            w *= 10 ** (-0.5 / 20)
        return SimpleNamespace(w=w, iterations=(10 + seed % 90) * (2 if change == "slow" else 1))


class Subsolver:
    def solve(self, subproblem):
        change = os.environ.get("CHANGE")
        while change == "hang":
            pass
        result = PrimalDual(tol=1e-2 if change == "loss" else 1e-5).solve(subproblem)
        return replace(result, iterations=result.iterations * (2 if change == "slow" else 1))
