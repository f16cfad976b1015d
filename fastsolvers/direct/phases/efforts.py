"""What each effort does for phase shifters. The constants were tuned on generated channels."""

from typing import NamedTuple

from fastsolvers.direct.phases.shifters import ShifterArray

_OVERHEAD_IN_USERS = 8  # what a move costs beside its pass over the users
_MORE_FOR_SELECTION = 4


class PhaseEffort(NamedTuple):
    """A run makes `work` / (M + 8) moves in each chain, within the range `sweeps` times N."""

    runs: int
    stages: int
    work: float
    sweeps: tuple[float, float]
    most_nodes: int  # of the exact search, which is tried up to five times as many leaves
    finalists: int
    polish_iterations: int


EFFORTS = {
    "fast": PhaseEffort(1, 8, 7.5e4, (8, 100), 30_000, finalists=1, polish_iterations=100),
    "default": PhaseEffort(3, 12, 5.5e5, (25, 1200), 10**6, finalists=3, polish_iterations=400),
    "thorough": PhaseEffort(20, 32, 7.5e6, (100, 8000), 10**8, finalists=8, polish_iterations=3000),
}


def fitted(effort: PhaseEffort, array: ShifterArray) -> tuple[PhaseEffort, float]:
    """The effort for this problem, and the moves of each chain in a run."""
    problem = array.problem
    moves = effort.work / (problem.n_users * problem.n_rows + _OVERHEAD_IN_USERS)
    fewest, most = (problem.n_antennas * sweeps for sweeps in effort.sweeps)
    if not problem.selects:
        return effort, min(max(moves, fewest), most)
    if array.units.shape[1] == 1:
        return effort, min(_MORE_FOR_SELECTION * max(moves, fewest), most)
    # Only a new run tries other sites, so there are more runs, and shorter ones.
    shorter = effort._replace(
        runs=_MORE_FOR_SELECTION * effort.runs,
        stages=effort.stages // 3,
        finalists=max(effort.finalists // 2, 1),
    )
    return shorter, min(max(moves / 3, effort.sweeps[0] * problem.rf_chains), most)
