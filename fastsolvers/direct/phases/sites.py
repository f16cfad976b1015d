"""Where whole sites are chosen, each chain anneals the phases on a subset of its own."""

import numpy as np

from fastsolvers.core import ComplexArray, IntArray, SingleArray
from fastsolvers.kernels.lanes import WIDTH

_REPEATED = 3  # of the best subsets get another run
_TYPICAL_RANK = 2.0  # of the subset in which a site is exchanged
_ATTEMPTS = 128  # in each run, at finding subsets that are new


class SiteSubsets:
    """The best answer on each subset so far. `units` has the antennas of each site."""

    def __init__(self, units: IntArray, rng: np.random.Generator) -> None:
        self._units, self._rng = units, rng
        self._site_of = {int(first): site for site, first in enumerate(units[:, 0])}
        self._answers: dict[frozenset[int], tuple[float, list[int], ComplexArray]] = {}

    def starts(self, antennas: IntArray, phasors: ComplexArray) -> tuple[IntArray, ComplexArray]:
        """Slots × chains: this start, the best answers, and those with one site exchanged."""
        given = self._sites(antennas), phasors
        ranked = sorted(self._answers.values(), key=lambda answer: -answer[0])
        parents = [answer[1:] for answer in ranked] or [given]
        chains = [given, *parents[:_REPEATED]]
        seen = {*self._answers, frozenset(given[0])}
        ranks = self._rng.exponential(_TYPICAL_RANK, _ATTEMPTS).astype(np.int64) % len(parents)
        exchanges = self._rng.integers([len(given[0]), len(self._units)], size=(_ATTEMPTS, 2))
        for rank, (place, site) in zip(ranks.tolist(), exchanges.tolist(), strict=True):
            sites, own_phasors = parents[rank]
            child = [*sites[:place], site, *sites[place + 1 :]]
            if len(chains) < WIDTH and site not in sites and frozenset(child) not in seen:
                seen.add(frozenset(child))
                chains.append((child, own_phasors))
        chains += [parents[rank] for rank in ranks[len(chains) : WIDTH]]
        all_sites, all_phasors = zip(*chains, strict=True)
        all_antennas = self._units[np.array(all_sites)].reshape(WIDTH, -1)
        return np.ascontiguousarray(all_antennas.T), np.column_stack(all_phasors)

    def note(self, values: SingleArray, antennas: IntArray, phasors: ComplexArray) -> None:
        """Keep each chain's record, unless its subset has a better one."""
        for value, own, own_phasors in zip(values.tolist(), antennas.T, phasors.T, strict=True):
            subset = frozenset(sites := self._sites(own))
            if subset not in self._answers or value > self._answers[subset][0]:
                self._answers[subset] = value, sites, own_phasors

    def _sites(self, antennas: IntArray) -> list[int]:
        return [self._site_of[first] for first in antennas[:: self._units.shape[1]].tolist()]
