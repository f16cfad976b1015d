"""Choosing K units by the plain search's ascent on all units, with the caps' rows added to it."""

import numpy as np

from fastsolvers.core import Budget, ComplexArray, Scaled, changed
from fastsolvers.direct.ascent import Schedule
from fastsolvers.direct.caps.candidates import Candidates, SubsetAscents
from fastsolvers.direct.layout import UnitLayout
from fastsolvers.direct.population import Ascents, all_units, gaussian


class HullSelection:
    """Ascends within the hull of one budget. The other budgets wait for the ascent on a subset."""

    def __init__(self, subsets: SubsetAscents, budget: Budget) -> None:
        capped = subsets.capped
        self._subsets, self._budget = subsets, budget
        scaled = Scaled.of(changed(capped.problem, power=budget, caps=()))
        self._amplitudes = scaled.amplitudes
        self._layout = layout = UnitLayout.of(scaled)

        # A receiver's rows share its limit in proportion to their gains.
        G = capped.G * (scaled.amplitudes / capped.amplitudes)
        norms = np.linalg.norm(G, axis=1)
        self._radii = np.linalg.norm(capped.G, axis=1) / norms / capped.depths
        rows = layout.on_places(G / norms[:, None]).astype(np.complex64)
        plain = layout.kernel_problem()
        H = np.vstack([plain.H.view(np.complex64), rows])
        adjoint = np.conjugate(H.T, order="C").view(np.float32)
        problem = plain._replace(H=H.view(np.float32), adjoint=adjoint)
        self.ascents = Ascents(problem, layout.sites, subsets.threads, subsets.executor)

    def select(
        self,
        schedules: list[Schedule],
        W: ComplexArray,
        noise: float,
        power_of: ComplexArray,
        rng: np.random.Generator,
    ) -> Candidates:
        """From the beamformers W with some noise, to K units each.

        Where the caps keep the power below the budget, a hull of the budget's size would choose
        nothing. So it is shrunk to the size of the good beamformer `power_of`.
        """
        layout, subsets = self._layout, self._subsets
        size = min(np.sqrt(self._budget.load(power_of)), 1.0) or 1.0
        unit = size * self._amplitudes
        X = np.moveaxis(layout.arranged((W / unit).T), -1, 0)
        spread = noise * np.sqrt(layout.blocks_in_use / (2 * W.shape[1]))
        X = X + spread * gaussian(rng, *X.shape) * (layout.antennas >= 0)
        radii = np.tile(np.minimum(self._radii / size, 1e6).astype(np.float32), (len(X), 1))
        for schedule in schedules:
            found = self.ascents.run(schedule, X, all_units(len(X)), radii)
            X = found.W
        places = np.argsort(-found.priorities, axis=1, kind="stable")[:, : subsets.k]
        antennas = layout.antennas[places]
        X = np.take_along_axis(X, places[..., None], axis=1)
        X = np.nan_to_num(X) * (unit / subsets.capped.amplitudes)[antennas]
        return Candidates.unscored(subsets.units.labels[antennas[..., 0]], X)
