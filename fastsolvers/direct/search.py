"""The search in single precision: which move to make next, and when more would not help."""

import math

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, SingleArray, report_progress
from fastsolvers.direct.moves import Moves
from fastsolvers.direct.plans import Plan
from fastsolvers.direct.population import Climber, Population
from fastsolvers.kernels.lanes import WIDTH

_ENTRIES_OF_A_PLAN = 10_000
_SAME_SCORE = 5e-4  # two starts this close have almost surely found the same optimum
_WORTHWHILE = 0.006  # 0.05 dB
_PATIENCE = 1.5  # times the work at the last worthwhile gain
_VAST = 20.0  # antennas or users for each chain: past this, close rivals say less and less
_CROWDED = 30  # users for each chain
_FEW_SUBSETS, _MANY_SUBSETS = 4.0, 16.0  # logarithms, between which the least work grows
_ELITE, _RIVALS = 64, 5
_CALL, _SHORTEST_TURN, _TURN_SHARE = 5e5, 1e6, 0.05  # work; the last is of all so far
_PARENT_RANKS = {"shake": (0.5, 12.0), "swap": (25.0, 25.0), "cover": (1.0, 25.0)}


class Search:
    """Holds the best distinct beamformers. `leaders` has each that was the best in its time."""

    def __init__(self, climber: Climber, plan: Plan, seed: int) -> None:
        self._plan, self._rng = plan, np.random.default_rng([seed, 4])
        self._moves = moves = Moves(climber, plan, self._rng)
        self._unit = 1e6 * max(1.0, moves.users * moves.n / _ENTRIES_OF_A_PLAN)
        # With few chains an antenna is a large part of the beam, and slopes say little about it.
        self._shares = {"explore": 4.0, "shake": min(max(moves.k / 4, 1.5), 6.0)}
        if moves.k < moves.n:
            self._shares["swap"] = 12 / (1 + (moves.k / 3.5) ** 3)
        if moves.coverage_matters():
            self._shares["cover"] = 3.0
        elif moves.users > _CROWDED * moves.k and moves.k > 4:  # good answers have poor neighbours
            self._shares["explore"] *= 3.5
        self._work = dict.fromkeys(self._shares, 0.0)
        self._rivals: SingleArray = np.zeros(0, np.float32)
        self.starts, self._improved_at = 0, 0.0
        self.leaders: list[ComplexArray] = []

    def run(self, warm_start: ComplexArray | None) -> Population:
        """The best beamformers, best first, each on K antennas."""
        plan, moves = self._plan, self._moves
        batches = max(1, round(plan.opening * self._unit / moves.cost("explore")))
        elite = self._admit(None, moves.explore(batches), independent=True)
        self._charge("explore", batches)
        if "cover" in self._shares:
            elite = self._admit(elite, moves.cover(_filled(elite), afresh=True), independent=True)
            self._charge("cover", 1)
        if warm_start is not None:
            elite = self._admit(elite, moves.resume(warm_start))

        while self._work_done() < plan.most and not self._settled(elite):
            report_progress("starts", self.starts)
            elite = self._take_turn(elite)
        return self._admit(None, moves.finish(_filled(elite))) if plan.most else elite

    def _work_done(self) -> float:
        return sum(self._work.values()) / self._unit

    def _settled(self, elite: Population) -> bool:
        """Whether more starts are unlikely to help."""
        plan, moves, work = self._plan, self._moves, self._work_done()
        n, k = moves.n, moves.k
        subsets = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)  # their log
        least = plan.least * min(max(subsets, _FEW_SUBSETS), _MANY_SUBSETS) / _MANY_SUBSETS
        if work < max(least, _PATIENCE * self._improved_at) or self._untried():
            return False
        ruggedness = 1 + (max(n, moves.users) / k / _VAST) ** 3
        last = float(self._rivals[0])
        return elite.scores[0] <= last * 10 ** (plan.impatience * work / ruggedness / 20)

    def _take_turn(self, elite: Population) -> Population:
        """Make the move that is furthest behind its share of the work."""
        moves, done = self._moves, self._work
        move = self._untried() or min(
            done, key=lambda name: (done[name] + moves.cost(name)) / self._shares[name]
        )
        work = max(_SHORTEST_TURN, _TURN_SHARE * sum(done.values()))
        batches = max(round(work / moves.cost(move)), 3 if move == "explore" else 1)
        self._charge(move, batches)
        if move == "explore":
            return self._admit(elite, moves.explore(batches), independent=True)
        parents = elite.take(self._ranks(*_PARENT_RANKS[move], WIDTH * batches) % len(elite.W))
        children = getattr(moves, move)(parents)
        # Reaching the best from elsewhere counts as one more independent start that found it.
        best = (1 - _SAME_SCORE) * elite.scores[0]
        arrived = children.scores[(children.scores >= best) & (parents.scores < best)]
        self._rival(np.sort(arrived)[:1])
        return self._admit(elite, children)

    def _untried(self) -> str | None:
        """Random starts can all agree on a wrong answer, so every main move gets a turn."""
        return next(
            (m for m, share in self._shares.items() if share >= 1 and not self._work[m]), None
        )

    def _ranks(self, low: float, high: float, count: int) -> IntArray:
        """Random ranks, whose typical size is itself drawn between `low` and `high`."""
        return self._rng.exponential(low * (high / low) ** self._rng.random(count)).astype(np.int64)

    def _charge(self, move: str, batches: int) -> None:
        self._work[move] += batches * self._moves.cost(move) + _CALL
        self.starts += WIDTH * batches

    def _admit(
        self, elite: Population | None, found: Population, independent: bool = False
    ) -> Population:
        """Keep the best of each group of equal scores."""
        if independent:
            self._rival(found.scores)
        found = found if elite is None else elite.join(found)
        order = found.ranked()
        scores = found.scores[order]
        distinct = np.append(True, scores[1:] < (1 - _SAME_SCORE) * scores[:-1])
        if elite is not None and scores[0] > (1 + _WORTHWHILE) * elite.scores[0]:
            self._improved_at = self._work_done()
        if elite is None or scores[0] > elite.scores[0]:
            self.leaders.append(found.take(order[:1]).spread(self._moves.n)[0].astype(complex))
        return found.take(order[distinct][:_ELITE])

    def _rival(self, scores: SingleArray) -> None:
        """Keep the scores of the best few independent starts."""
        self._rivals = np.sort(np.append(self._rivals, scores))[-_RIVALS:]


def _filled(elite: Population) -> Population:
    """One batch of the best."""
    return elite.take(np.arange(WIDTH) % len(elite.W))
