"""What to work on next, so that a proof wastes little and any stop leaves a good bound.

A depth-first search proves nothing until it ends. So beside the main search there are auxiliary
searches at higher thresholds, each far cheaper than the next, and there is the relaxation.
"""

import math
from time import perf_counter

from fastsolvers.core import Problem, record_trace, report_progress
from fastsolvers.proof.incumbent import Incumbent
from fastsolvers.proof.layout import tree_problem
from fastsolvers.proof.search import Map, TreeSearch
from fastsolvers.relaxation.bound import bound_over_sites
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.planned import PlannedBound
from fastsolvers.relaxation.served_bound import ServedBound

# Shares of the limit.
_MAIN_SEARCH_ALONE = 0.1
_AUXILIARY_SHARE = 0.15
_RELAXATION_SHARE = 0.6

_RELAXATION_UNDER_A_NODE_CAP = 2.5  # seconds, or a microsecond a node if that is more
_TURNS_BETWEEN_FORECASTS = 10
_FORECAST_SLACK = 10.0  # a search begins in its hardest part, so its forecasts are too long
_AUXILIARY_POSITION = 0.55  # of the way up to the bound, in dB
_NO_NODE_CAP = 2**62
_ROUNDING = 1e-12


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
        self.nodes = 0

        # A slow first answer must not take the relaxation's time, so that has its own deadline.
        self._relaxation_deadline = self._began + time_limit
        self._relaxes_first = max_nodes is None and _proof_is_unlikely(incumbent.problem)
        chooses_sites = incumbent.problem.active_sites is not None
        is_the_best_hope = self._relaxes_first and not chooses_sites
        seconds = time_limit if is_the_best_hope else _RELAXATION_SHARE * time_limit
        if max_nodes is not None:
            seconds = min(seconds, max(_RELAXATION_UNDER_A_NODE_CAP, 1e-6 * max_nodes))
        drops_users = incumbent.problem.n_served < incumbent.problem.n_users
        self._relaxation: PlannedBound | ServedBound | None  # until it has run
        if drops_users:
            self._relaxation = ServedBound(incumbent.problem, seconds)
            alone = self._relaxation.single_user_bound()
        else:
            self._relaxation = PlannedBound(Lifted.of(incumbent.problem), seconds)
            alone = self._relaxation.lifted.single_user_bound()
        self.bound = incumbent.value_of_snr(alone)
        self.source = "the weakest user served alone"
        self._relaxation_seconds = self._relaxation.cost()
        self._sites_wait = chooses_sites and max_nodes is None and not drops_users
        self._tree = tree_problem(incumbent.scaled)
        self._main = self._search_at(0.0)
        self._auxiliary: TreeSearch | None = None
        self._too_low = 0.0  # a threshold at which a search was too slow, or got stuck
        self._turns = 0
        self._main_will_end = True
        self._timed_out = False

    def run(self, map_over: Map) -> str:
        """Work until the gap is closed or a limit is reached. Returns the status."""
        self._record(0)
        while self.bound > self._incumbent.target:
            capped = self._max_nodes is not None and self.nodes >= self._max_nodes
            is_late = self._timed_out or perf_counter() > self._deadline
            if self._relaxation is not None and (capped or is_late or self._relaxation_is_due()):
                self._relax(self._relaxation)
            elif self._sites_wait and (is_late or self._main_search_had_its_turn()):
                self._relax_subsets_of_sites()
            elif is_late:
                return "time_limit"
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
        self._record(search.nodes - before)
        gap = 20 * math.log10(self.bound / self._incumbent.value)
        report_progress(f"nodes, with a gap of {gap:.2f} dB", self.nodes, self._max_nodes)

    def _share_spent(self) -> float:
        """The share of the limit that is gone. A node cap counts nodes and not time."""
        if self._max_nodes is not None:
            return self.nodes / self._max_nodes
        return (perf_counter() - self._began) / (self._deadline - self._began)

    def _relaxation_is_due(self) -> bool:
        """The relaxation waits until the search has cost as much, since a proof may come first."""
        is_cheaper = self._main.work >= self._relaxation_seconds
        return self._relaxes_first or is_cheaper or self._main_search_had_its_turn()

    def _main_search_had_its_turn(self) -> bool:
        return self._main.stuck or self._share_spent() >= _MAIN_SEARCH_ALONE

    def _relax(self, relaxation: PlannedBound | ServedBound) -> None:
        incumbent = self._incumbent
        self._relaxation = None
        outcome = relaxation.run(self._relaxation_deadline, incumbent.snr_of(incumbent.target))
        self._timed_out = outcome.timed_out
        self._tighten(incumbent.value_of_snr(outcome.bound), "the relaxation")

    def _relax_subsets_of_sites(self) -> None:
        incumbent, deadline = self._incumbent, self._relaxation_deadline
        self._sites_wait = False
        if not self._relaxes_first:  # the main search may still end, so it keeps some time
            deadline -= (1 - _RELAXATION_SHARE) * max(min(deadline - perf_counter(), 1e9), 0)
        known = incumbent.snr_of(self.bound)
        bound = bound_over_sites(incumbent.problem, known, deadline - perf_counter(), deadline)
        if bound < known:
            self._tighten(incumbent.value_of_snr(bound), "the relaxation")

    def _next_search(self) -> TreeSearch | None:
        main, incumbent = self._main, self._incumbent
        if not self._main_search_had_its_turn():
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
            self._record(0)

    def _record(self, nodes: int) -> None:
        incumbent = self._incumbent
        bound = incumbent.snr_of(max(self.bound, incumbent.value)) * (1 + _ROUNDING)
        record_trace(incumbent.problem, incumbent.w, nodes, bound=bound)


def _proof_is_unlikely(problem: Problem) -> bool:
    """Whether the problem is past the sizes that `beamselect bench proofs` proves in seconds."""
    users = problem.n_users
    return users >= 2000 or (users >= 30 and (problem.rf_chains - 4) * users >= 200)
