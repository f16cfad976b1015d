"""Check a first-order solver of your own against Clarabel, on one subproblem of SCA."""

import matplotlib.pyplot as plt
import numpy as np

from baselines import Conic
from comparison import draw_channel
from fastsolvers import (
    Feature,
    PerAntennaPower,
    Problem,
    Subproblem,
    SubproblemResult,
    linearize,
    record_trace,
)


def project_on_simplex(y: np.ndarray) -> np.ndarray:
    descending = np.sort(y)[::-1]
    shifts = (np.cumsum(descending) - 1) / np.arange(1, len(y) + 1)
    return np.maximum(y - shifts.max(), 0)


class PlainPrimalDual:
    """The primal-dual hybrid gradient method with fixed steps. Put your own solver here."""

    serves = frozenset({Feature.SUM_POWER, Feature.ANTENNA_POWER})

    def __init__(self, iterations: int = 3000) -> None:
        self.iterations = iterations

    def solve(self, sub: Subproblem) -> SubproblemResult:
        # The steps follow the sizes of G and w, so that the solver works in any units.
        norm = np.linalg.norm(sub.G, 2)
        radius = np.linalg.norm(sub.start)
        primal_step = 3 * radius / norm
        dual_step = 0.3 / (radius * norm)
        w = sub.start
        y = np.full(len(sub.b), 1 / len(sub.b))
        for _ in range(self.iterations):
            moved = w - primal_step * (y @ sub.G).conj()
            magnitudes = np.maximum(np.abs(moved) - primal_step * sub.penalty, 0)
            new_w = sub.power.project(magnitudes * np.exp(1j * np.angle(moved)))
            y = project_on_simplex(y + dual_step * ((sub.G @ (2 * new_w - w)).real + sub.b))
            w = new_w
            record_trace(sub, w)  # for `beamselect validate --plot`
        value = sub.value(w)
        bound = sub.lower_bound(y)
        is_certified = value - bound <= 1e-5 * sub.gap_scale(value, bound)
        status = "converged" if is_certified else "max_iterations"
        return SubproblemResult(w, value, bound, self.iterations, status)


def main() -> tuple[list[float], list[float]]:
    problem = Problem(draw_channel(antennas=32, users=16, seed=1), PerAntennaPower(1.0))
    point = np.exp(2j * np.pi * np.random.default_rng(0).random(32))
    sub = linearize(problem, point, penalty=0.5)
    optimum = Conic("CLARABEL", tol=1e-9).solve(sub).value

    counts = [1, 3, 10, 30, 100, 200, 400, 800, 1600]
    results = [PlainPrimalDual(count).solve(sub) for count in counts]
    errors = [(result.value - optimum) / abs(optimum) for result in results]
    gaps = [(result.value - result.lower_bound) / abs(optimum) for result in results]
    print(f"After {counts[-1]} iterations: error {errors[-1]:.1e}, duality gap {gaps[-1]:.1e}")

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    axes.loglog(counts, gaps, "s--", label="duality gap, which needs no reference")
    axes.loglog(counts, np.abs(errors), "o-", label="error against Clarabel's optimum")
    axes.set(xlabel="Iterations", ylabel="Relative to the optimum")
    axes.legend()
    figure.savefig("validate_your_solver.png", dpi=110)
    return errors, gaps


if __name__ == "__main__":
    main()
