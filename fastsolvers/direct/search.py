"""The search for one beamformer: which move to make next, and when more would not help."""

import math

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, SingleArray, embedded, report_progress
from fastsolvers.direct.layout import Layout
from fastsolvers.direct.moves import Moves, user_weights
from fastsolvers.direct.plans import PLANS, Plan, work_unit
from fastsolvers.direct.polish import polish_on_antennas
from fastsolvers.direct.population import Ascents, Population
from fastsolvers.direct.task import Found, Task
from fastsolvers.kernels.lanes import WIDTH

_SAME_SCORE = 5e-4  # two starts this close have almost surely found the same optimum
_WORTHWHILE = 0.006  # 0.05 dB
_WORTH_POLISHING = 0.995  # of the best score
_PATIENCE = 1.5  # times the work at the last worthwhile gain
_VAST = 20.0  # units or users for each chain: past this, agreement among starts says less and less
_CROWDED = 30  # users for each chain
_LOG_SUBSETS = (4.0, 16.0)  # between these, the least work grows
_ELITE = 64
_AGREEING_STARTS = 5
_WORK_OF_A_CALL = 5e5
_SHORTEST_TURN = 1e6  # of work
_TURN_SHARE = 0.05  # of all the work so far
_PARENT_RANKS = {
    "perturb": (0.5, 12.0),
    "swap": (25.0, 25.0),
    "exchange": (0.5, 12.0),
    "cover": (1.0, 25.0),
}


def search_one_beamformer(task: Task) -> Found:
    """Search in single precision, and polish the best few in double precision."""
    plan, layout = PLANS[task.effort], Layout.of(task.scaled)
    problem = task.scaled.problem
    ascents = Ascents(layout.kernel_problem(), layout.sites, task.threads, task.executor)
    search = Search(layout, ascents, plan, task.seed)
    elite = search.run(task.start)

    finalists = np.flatnonzero(elite.scores >= _WORTH_POLISHING * elite.scores[0])[: plan.finalists]
    weights = user_weights(elite.duals, problem.n_users).astype(np.float64)
    polished = []
    for row in finalists:
        antennas, x = _on_antennas(layout, elite, row)
        result = polish_on_antennas(task.scaled, antennas, x, weights[row], plan.polish_iterations)
        polished.append((result, antennas))
    best, antennas = max(polished, key=lambda pair: pair[0].value)
    points = [*(_on_antennas(layout, each, 0) for each in search.incumbents), (antennas, best.x)]
    return Found(
        points=[embedded(x, antennas, problem.n_antennas) for antennas, x in points],
        converged=best.converged,
        iterations=ascents.iterations + sum(result.iterations for result, _ in polished),
        details={"starts": search.starts},
    )


def _on_antennas(layout: Layout, found: Population, row: int) -> tuple[IntArray, ComplexArray]:
    units = found.subsets[row] if found.subsets.size else np.arange(found.W.shape[1])
    return layout.on_antennas(units, found.W[row])


class Search:
    """Holds the best distinct beamformers. `incumbents` has each that was the best in its time."""

    def __init__(self, layout: Layout, ascents: Ascents, plan: Plan, seed: int) -> None:
        self._plan = plan
        self._rng = np.random.default_rng([seed, 4])
        self._moves = Moves(layout, ascents, plan, self._rng)
        self._work_unit = work_unit(ascents.problem)
        self._shares = _shares_of_the_work(self._moves, layout)
        self._costs = {move: self._moves.cost(move) for move in self._shares}
        self._work = dict.fromkeys(self._shares, 0.0)
        self._independent_scores: SingleArray = np.zeros(0, np.float32)
        self._improved_at = 0.0
        self.starts = 0
        self.incumbents: list[Population] = []

    def run(self, warm_start: ComplexArray | None) -> Population:
        """The best beamformers, best first, each on K units."""
        plan, moves = self._plan, self._moves
        batches = max(1, round(plan.opening_work * self._work_unit / self._costs["explore"]))
        elite = self._admit(None, moves.explore(batches), independent=True)
        self._count_work("explore", batches)
        if "cover" in self._shares:
            covers = moves.cover(_one_batch(elite), afresh=True)
            elite = self._admit(elite, covers, independent=True)
            self._count_work("cover", 1)
        if warm_start is not None:
            elite = self._admit(elite, moves.resume(warm_start))

        while self._work_done() < plan.most_work and not self._should_stop(elite):
            report_progress("starts", self.starts)
            elite = self._take_turn(elite)
        return self._admit(None, moves.finish(_one_batch(elite))) if plan.most_work else elite

    def _work_done(self) -> float:
        return sum(self._work.values()) / self._work_unit

    def _should_stop(self, elite: Population) -> bool:
        """Whether more starts are unlikely to help."""
        plan, work = self._plan, self._work_done()
        n, k = self._moves.n, self._moves.k
        log_subsets = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        few, many = _LOG_SUBSETS
        least = plan.least_work * min(max(log_subsets, few), many) / many
        if work < max(least, _PATIENCE * self._improved_at) or self._untried():
            return False
        difficulty = 1 + (max(n, self._moves.users) / k / _VAST) ** 3
        last = float(self._independent_scores[0])
        return elite.scores[0] <= last * 10 ** (plan.agreement_db * work / difficulty / 20)

    def _take_turn(self, elite: Population) -> Population:
        """Make the move that is furthest behind its share of the work."""
        moves, done = self._moves, self._work
        move = self._untried() or min(
            done, key=lambda name: (done[name] + self._costs[name]) / self._shares[name]
        )
        work = max(_SHORTEST_TURN, _TURN_SHARE * sum(done.values()))
        batches = max(round(work / self._costs[move]), 3 if move == "explore" else 1)
        self._count_work(move, batches)
        if move == "explore":
            return self._admit(elite, moves.explore(batches), independent=True)
        parents = elite.take(self._ranks(*_PARENT_RANKS[move], WIDTH * batches) % len(elite.W))
        children = getattr(moves, move)(parents)
        # Reaching the best from elsewhere counts as one more independent start that found it.
        best = (1 - _SAME_SCORE) * elite.scores[0]
        arrived = children.scores[(children.scores >= best) & (parents.scores < best)]
        self._note_independent(np.sort(arrived)[:1])
        return self._admit(elite, children)

    def _untried(self) -> str | None:
        """Random starts can all agree on a wrong answer, so every main move gets a turn."""
        main_moves = (move for move, share in self._shares.items() if share >= 1)
        return next((move for move in main_moves if not self._work[move]), None)

    def _ranks(self, low: float, high: float, count: int) -> IntArray:
        """Random ranks, whose typical size is itself drawn between `low` and `high`."""
        return self._rng.exponential(low * (high / low) ** self._rng.random(count)).astype(np.int64)

    def _count_work(self, move: str, batches: int) -> None:
        self._work[move] += batches * self._costs[move] + _WORK_OF_A_CALL
        self.starts += WIDTH * batches

    def _admit(
        self, elite: Population | None, found: Population, independent: bool = False
    ) -> Population:
        """Keep the best of each group of equal scores."""
        if independent:
            self._note_independent(found.scores)
        found = found if elite is None else elite.join(found)
        order = found.ranked()
        scores = found.scores[order]
        distinct = np.append(True, scores[1:] < (1 - _SAME_SCORE) * scores[:-1])
        if elite is not None and scores[0] > (1 + _WORTHWHILE) * elite.scores[0]:
            self._improved_at = self._work_done()
        if elite is None or scores[0] > elite.scores[0]:
            self.incumbents.append(found.take(order[:1]))
        return found.take(order[distinct][:_ELITE])

    def _note_independent(self, scores: SingleArray) -> None:
        """Keep the scores of the best few independent starts."""
        joined = np.append(self._independent_scores, scores)
        self._independent_scores = np.sort(joined)[-_AGREEING_STARTS:]


def _shares_of_the_work(moves: Moves, layout: Layout) -> dict[str, float]:
    # With a small K, one unit is a large part of the beam, and gradients say little about it.
    shares = {"explore": 4.0, "perturb": min(max(moves.k / 4, 1.5), 6.0)}
    if moves.k < moves.n and moves.depth == 1:
        shares["swap"] = 12 / (1 + (moves.k / 3.5) ** 3)
    if moves.k < moves.n and (moves.depth > 1 or layout.sites is not None):
        shares["exchange"] = 4.0
    if moves.coverage_matters():
        shares["cover"] = 3.0
    elif moves.users > _CROWDED * moves.k and moves.k > 4:  # good answers have poor neighbours
        shares["explore"] *= 3.5
    return shares


def _one_batch(elite: Population) -> Population:
    return elite.take(np.arange(WIDTH) % len(elite.W))
