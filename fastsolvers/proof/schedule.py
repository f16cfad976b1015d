"""What to work on next, so that a proof wastes little and any stop leaves a good bound.

A depth-first search proves nothing until it ends. So beside the main search there are auxiliary
searches at higher thresholds, each far cheaper than the next, and there is the relaxation.
"""

import math
from time import perf_counter

from fastsolvers.core import report_progress
from fastsolvers.proof.incumbent import Incumbent
from fastsolvers.proof.layout import tree_problem
from fastsolvers.proof.search import Map, TreeSearch
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.planned import PlannedBound

# Shares of the limit.
_MAIN_SEARCH_ALONE = 0.1
_AUXILIARY_SHARE = 0.15
_RELAXATION_SHARE = 0.6

_RELAXATION_UNDER_A_NODE_CAP = 2.5  # seconds, or a microsecond a node if that is more
_TURNS_BETWEEN_FORECASTS = 10
_FORECAST_SLACK = 10.0  # forecasts are too long, since a search begins where the good answers are
_AUXILIARY_POSITION = 0.55  # of the way up to the bound, in dB
_NO_NODE_CAP = 2**62


class Proof:
    """`bound` is a value that nothing exceeds, in the incumbent's unit, and `source` proved it."""

    def __init__(
        self,
        incumbent: Incumbent,
        threads: int,
        deadline: float,
        time_limit: float,
        max_nodes: int | None,
    ) -> None:
        self._incumbent = incumbent
        self._threads = threads
        self._began = perf_counter()
        self._deadline = deadline
        self._max_nodes = max_nodes
        lifted = Lifted.of(incumbent.problem)
        self.bound = incumbent.value_of_snr(lifted.single_user_bound())
        self.source = "the weakest user served alone"
        self.nodes = 0

        seconds = _RELAXATION_SHARE * time_limit
        if max_nodes is not None:
            seconds = min(seconds, max(_RELAXATION_UNDER_A_NODE_CAP, 1e-6 * max_nodes))
        self._relaxation: PlannedBound | None = PlannedBound(lifted, seconds)  # until it has run
        self._relaxation_seconds = self._relaxation.cost()
        self._tree = tree_problem(incumbent.scaled)
        self._main = self._search_at(0.0)
        self._auxiliary: TreeSearch | None = None
        self._too_low = 0.0  # a search at this threshold would not end, or rounding stopped it
        self._turns = 0
        self._main_will_end = True
        self._timed_out = False

    def run(self, map_over: Map) -> str:
        """Work until the gap is closed or a limit is reached. Returns the status."""
        while self.bound > self._incumbent.target:
            capped = self._max_nodes is not None and self.nodes >= self._max_nodes
            if self._timed_out or perf_counter() > self._deadline:
                return "time_limit"
            if self._relaxation is not None and (capped or self._relaxation_is_due()):
                self._relax(self._relaxation)
            elif capped:
                return "max_iterations"
            elif (search := self._next_search()) is None:
                return "stalled"
            else:
                self._take_turn(search, map_over)
        return "optimal"

    def _search_at(self, threshold: float) -> TreeSearch:
        return TreeSearch(self._tree, self._incumbent, threshold, self._threads)

    def _take_turn(self, search: TreeSearch, map_over: Map) -> None:
        before = search.nodes
        nodes_left = (self._max_nodes or _NO_NODE_CAP) - self.nodes
        search.take_turn(min(nodes_left, _NO_NODE_CAP), map_over)
        self.nodes += search.nodes - before
        if search.finished:
            self._tighten(search.threshold, "branch and bound")
        elif search.stuck:
            self._too_low = max(self._too_low, search.threshold)
        if search is self._auxiliary and (search.finished or search.stuck):
            self._auxiliary = None
        gap = 20 * math.log10(self.bound / self._incumbent.value)
        report_progress(f"nodes, with a gap of {gap:.2f} dB", self.nodes, self._max_nodes)

    def _share_spent(self) -> float:
        """The share of the limit that is gone. Under a node cap the clock has no say."""
        if self._max_nodes is not None:
            return self.nodes / self._max_nodes
        return (perf_counter() - self._began) / (self._deadline - self._began)

    def _relaxation_is_due(self) -> bool:
        """Once the search has cost as much as the relaxation would."""
        return (
            self._main.stuck
            or self._main.work >= self._relaxation_seconds
            or self._share_spent() >= _MAIN_SEARCH_ALONE
        )

    def _relax(self, relaxation: PlannedBound) -> None:
        incumbent = self._incumbent
        self._relaxation = None
        outcome = relaxation.run(self._deadline, enough=incumbent.snr_of(incumbent.target))
        self._timed_out = outcome.timed_out
        self._tighten(incumbent.value_of_snr(outcome.bound), "the relaxation")

    def _next_search(self) -> TreeSearch | None:
        main, incumbent = self._main, self._incumbent
        if not main.stuck and self._share_spent() < _MAIN_SEARCH_ALONE:
            return main
        if self._turns % _TURNS_BETWEEN_FORECASTS == 0:
            self._main_will_end = self._will_end(main, slack=1.0)
            if self._auxiliary is not None and not self._will_end(self._auxiliary, _FORECAST_SLACK):
                self._too_low = self._auxiliary.threshold
                self._auxiliary = None
        self._turns += 1
        is_behind = main.nodes < (1 - _AUXILIARY_SHARE) * self.nodes
        if not main.stuck and self._main_will_end and is_behind:
            return main
        if self._auxiliary is None:
            low = max(incumbent.value, self._too_low)
            threshold = low * (self.bound / low) ** _AUXILIARY_POSITION
            if threshold < low * max((incumbent.target / incumbent.value) ** 3, 1.0001):
                return None if main.stuck else main
            self._auxiliary = self._search_at(threshold)
        return self._auxiliary

    def _will_end(self, search: TreeSearch, slack: float) -> bool:
        """Whether its pace so far would end it within `slack` times what is left of the limit."""
        spent = self._share_spent()
        used = spent * search.nodes / max(self.nodes, 1)
        if used < _MAIN_SEARCH_ALONE / 4:  # too early to tell
            return True
        left = search.share_left()
        return used * left <= slack * (1 - spent) * (1 - left)

    def _tighten(self, bound: float, source: str) -> None:
        if bound < self.bound:
            self.bound = bound
            self.source = source
