"""The loop that all tuned subsolvers share: iterate on working sets, check the whole, revise.

Only the check decides that a subproblem is solved, and it takes every user and antenna, in double
precision. So a poor working set or a rounded product can cost time, but never a result.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastsolvers.core import FloatArray
from fastsolvers.kernels.compiled import inlined, kernel
from fastsolvers.sca.subsolvers.objective import Terms
from fastsolvers.sca.subsolvers.products import Operator
from fastsolvers.sca.subsolvers.real_form import check_iterate, real_form, write_answer
from fastsolvers.sca.subsolvers.restriction import Restriction, move_origin, restrict, take_answer
from fastsolvers.sca.subsolvers.steps import Progress
from fastsolvers.sca.subsolvers.working_sets import revise_sets

Round = Callable[[Restriction, Any, Progress, int, int], Progress]
Kernel = Callable[[FloatArray, FloatArray, Terms, FloatArray, FloatArray, float, int], int]

# A round does at least the work of this many iterations on the whole subproblem, so that the check
# after it costs little. An iteration and a check each have a fixed cost too, in matrix entries.
_LEAST_WORK = 6
_ITERATION_OVERHEAD = 4_000
_CHECK_OVERHEAD = 10_000
_SHORTEST_ROUND = 16
# A subproblem that takes longer than this is too ill-conditioned for three digits.
_HALF_PRECISION_ITERATIONS = 256


@inlined
def _nothing_to_prepare(A: Operator) -> int:
    return A.norms.size


def in_rounds(run_round: Round, prepare: Callable[[Operator], Any] = _nothing_to_prepare) -> Kernel:
    """The kernel that solves a whole subproblem by rounds of one first-order method.

    `run_round(part, prepared, progress, round_end, max_iterations)` iterates until the gap of
    `part` closes, or until its first restart from the iteration `round_end` on. `prepared` is
    `prepare(part.A)`, which is computed once for each pair of working sets.

    The kernel takes the arguments of `real_form`, and the cap on iterations. It overwrites w and
    the user weights with its answer, and returns the number of iterations.
    """

    def solve(
        G: FloatArray,
        radii: FloatArray,
        terms: Terms,
        w: FloatArray,
        dual: FloatArray,
        tol: float,
        max_iterations: int,
    ) -> int:
        form = real_form(G, radii, terms, w, dual, tol)
        progress = Progress(iterations=0, step_size=0.0, primal_weight=0.0, damped=False)
        users = antennas = form.terms.block_of[:0]
        gap_at_shrink = np.inf
        packed = False
        while not check_iterate(form, progress.iterations) and progress.iterations < max_iterations:
            iterations = progress.iterations
            # The sets shrink only after progress, so they cannot cycle.
            gap = form.best.bounds[1] - form.best.bounds[0]
            before = (users.size, antennas.size)
            users, antennas, shrunk = revise_sets(form, users, antennas, gap < gap_at_shrink / 2)
            if shrunk:
                gap_at_shrink = gap
                progress = Progress(iterations, 0.0, progress.primal_weight, progress.damped)
            may_pack = iterations < _HALF_PRECISION_ITERATIONS
            if (
                iterations == 0
                or before != (users.size, antennas.size)
                or (packed and not may_pack)
            ):
                part = restrict(form, users, antennas, may_pack)
                prepared = prepare(part.A)
                packed = part.A.packed.size > 0

            move_origin(form, part)
            check_cost = (G.size + _CHECK_OVERHEAD) / (part.A.rows.size + _ITERATION_OVERHEAD)
            length = max(int(_LEAST_WORK * check_cost), _SHORTEST_ROUND, iterations)
            progress = run_round(part, prepared, progress, iterations + length, max_iterations)
            take_answer(form, part)
        write_answer(form, w, dual)
        return progress.iterations

    return kernel(solve)
