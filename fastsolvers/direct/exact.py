"""The problems whose optimum has a closed form: one antenna in use, or one user with one row."""

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    Partition,
    Problem,
    Scaled,
    embedded,
)


def has_closed_form(problem: Problem) -> bool:
    if problem.caps:
        return False
    one_antenna = problem.max_units == 1 and problem.units.is_singletons
    return problem.n_columns == 1 and (one_antenna or problem.n_users == problem.n_rows == 1)


def closed_form(scaled: Scaled) -> ComplexArray | None:
    """The optimal point of `scaled`, or None if a search is needed."""
    problem = scaled.problem
    if not has_closed_form(problem):
        return None
    if problem.max_units == 1 and problem.units.is_singletons:
        amplitudes = np.hypot.reduce(np.abs(scaled.channel), axis=1)
        best = np.argmax(problem.objective(amplitudes))
        return embedded(np.ones(1, np.complex128), np.array([best]), problem.n_antennas)
    h = scaled.rows[0, 0]
    if problem.units.is_singletons:
        antennas = _best_antennas(np.abs(h), problem.blocks, problem.max_units)
    else:
        strongest_first = np.argsort(-problem.units.norms(h), kind="stable")
        antennas = problem.units.members(strongest_first[: problem.max_units])
    matched = embedded(h[antennas].conj(), antennas, problem.n_antennas)
    norms = problem.blocks.norms(matched)
    return matched / np.where(norms > 0, norms, 1.0)[problem.blocks.labels]


def _best_antennas(sizes: FloatArray, blocks: Partition, count: int) -> IntArray:
    """Maximise Σ_b ‖h_b‖ greedily. That is optimal, since each antenna adds less to its block."""
    order = np.lexsort((-sizes, blocks.labels))
    increases = [
        np.diff(np.hypot.accumulate(block), prepend=0.0)
        for block in np.split(sizes[order], blocks.edges[1:-1])
    ]
    return order[np.argsort(-np.concatenate(increases), kind="stable")[:count]]
