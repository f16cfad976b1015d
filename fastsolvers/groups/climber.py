"""One answer on one subset of the antennas, and the ways to change it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastsolvers.core import (
    ComplexArray,
    FloatArray,
    IntArray,
    PerAntennaPower,
    Problem,
    SumPower,
    ZeroForcing,
    derived,
    embedded,
    nine_digits,
    restricted,
)
from fastsolvers.groups.ascent import Stages, ascend
from fastsolvers.kernels.scratch import for_writing

_ROUND_UP_TO = 1e5  # of an amplitude; beyond it, nine digits of H would leak interference


def stages(*each: tuple[float, int, bool], tol: float) -> Stages:
    """From (sharpness, most steps, whether to refit the metric) for each stage."""
    sharpness, steps, refit = zip(*each, strict=True)
    return Stages(
        np.array(sharpness, float), np.array(steps, np.int64), np.array(refit, np.int64), tol
    )


@dataclass(frozen=True, eq=False)
class Point:
    """W has a row for each of `antennas`, and any scale. `score` estimates the weakest log SINR."""

    antennas: IntArray
    W: ComplexArray
    user_weights: FloatArray
    antenna_weights: FloatArray
    costs: FloatArray
    score: float = -math.inf
    evaluations: int = 0
    settled: bool = False


class Climber:
    """Works on the problem with each antenna measured in its budget's amplitude.

    Under sum power on all antennas only the span of the users' channels matters. With fewer users
    than antennas, the climber's antennas are then a basis of that span.
    """

    def __init__(self, problem: Problem) -> None:
        self._unit = problem.power.amplitudes(problem.n_antennas)[:, None]
        self.per_antenna = isinstance(problem.power, PerAntennaPower)
        H = problem.whitened * self._unit.T
        if np.abs(H).max() < _ROUND_UP_TO:
            H = nine_digits(H.view(np.float64)).view(np.complex128)
        power = PerAntennaPower(1.0) if self.per_antenna else SumPower(1.0)
        k, self._basis = problem.rf_chains, None
        if not self.per_antenna and problem.n_users < k == problem.n_antennas:
            self._basis, triangle = np.linalg.qr(H.conj().T)
            H, k = np.ascontiguousarray(triangle.conj().T), problem.n_users
        self.problem = derived(problem, H, power=power, rf_chains=k)
        self._H = np.stack([H.real, H.imag], axis=1)
        self._groups, self._demands = np.array(problem.groups), np.array(problem.demands)
        self._heard = (np.abs(H) / np.sqrt(self._demands)[:, None]) ** (
            1 if self.per_antenna else 2
        )

    def at(self, antennas: IntArray, W: ComplexArray) -> Point:
        users, n = self.problem.n_users, len(antennas)
        return Point(antennas, W, np.full(users, 1 / users), np.full(n, 1 / n), np.zeros(n))

    def starts(self, antennas: IntArray) -> ZeroForcing:
        return ZeroForcing(restricted(self.problem, antennas))

    def beamformer(self, point: Point) -> ComplexArray:
        """In the problem's own units, at any scale."""
        W = embedded(point.W, point.antennas, self.problem.n_antennas)
        return self._unit * (W if self._basis is None else self._basis @ W)

    def inward(self, w: ComplexArray) -> ComplexArray:
        """Undo `beamformer`."""
        return w / self._unit if self._basis is None else self._basis.conj().T @ (w / self._unit)

    def climb(self, point: Point, schedule: Stages) -> Point:
        (n, count), peak = point.W.shape, np.abs(point.W).max()
        if not (peak > 0 and self._heard[:, point.antennas].any(axis=1).all()):
            return replace(point, score=-math.inf)
        parts = np.stack([point.W.real.T, point.W.imag.T], axis=1) / peak
        W = for_writing(parts.ravel()).reshape(count, 2, n)
        written = [for_writing(a) for a in (point.user_weights, point.antenna_weights, point.costs)]
        H = np.ascontiguousarray(self._H[:, :, point.antennas])
        chains = self.problem.rf_chains if n > self.problem.rf_chains else 0
        score, evaluations, settled = ascend(
            H, self._groups, self._demands, self.per_antenna, chains, schedule, W, *written
        )
        if not (math.isfinite(score) and np.isfinite(W).all()):
            return replace(point, score=-math.inf)
        found, total = (W[:, 0] + 1j * W[:, 1]).T, point.evaluations + evaluations
        return Point(
            point.antennas, found, written[0], written[1], written[2], score, total, settled
        )

    def reach(self, sums: FloatArray) -> FloatArray:
        """The SNR of a user served alone, from its sum over `heard`."""
        return np.maximum(sums**2 if self.per_antenna else sums, 1e-300)

    def without(self, point: Point, count: int, noise: FloatArray | float = 1.0) -> Point:
        """Drop the `count` cheapest antennas, or just one if a user would hear too little."""
        heard, level = self._heard[:, point.antennas], math.exp(min(point.score, 600))
        sums = heard.sum(axis=1, keepdims=True)
        # The kernel's costs are quadratic, and miss a user who hangs on one antenna.
        with np.errstate(over="ignore"):
            needed = level / self.reach(np.maximum(sums - heard, 0)) - level / self.reach(sums)
            order = np.argsort(noise * point.costs + needed.max(axis=0), kind="stable")
        if count > 1 and (heard[:, order[count:]].sum(axis=1) < 0.25 * sums[:, 0]).any():
            count = 1
        kept = np.sort(order[count:])
        return replace(
            point,
            antennas=point.antennas[kept],
            W=point.W[kept],
            antenna_weights=point.antenna_weights[kept],
            costs=point.costs[kept],
        )

    def widened(self, point: Point, added: IntArray) -> Point:
        """With more antennas, silent so far."""
        even = np.full(len(added), 1 / len(point.antennas))
        return replace(
            point,
            antennas=np.concatenate([point.antennas, added]),
            W=np.vstack([point.W, np.zeros((len(added), point.W.shape[1]))]),
            antenna_weights=np.concatenate([point.antenna_weights, even]),
            costs=np.concatenate([point.costs, even]),
        )

    def pulls(self, point: Point) -> FloatArray:
        """How hard the users pull on each of the N antennas."""
        H, own = self.problem.H, (np.arange(self.problem.n_users), self._groups)
        z = H[:, point.antennas] @ point.W
        powers = z.real**2 + z.imag**2
        signal, powers[own] = powers[own] + 1e-300, 0
        disturbance = powers.sum(axis=1) + self.problem.power.load(point.W)
        wishes = -z / disturbance[:, None]
        wishes[own] = z[own] / signal
        return np.linalg.norm(H.conj().T @ (point.user_weights[:, None] * wishes), axis=1)

    def covering(self, rng: np.random.Generator) -> IntArray:
        """K antennas that every user hears well: from a random set, swaps lower Σ_m 1/reach."""
        n, k = self.problem.n_antennas, self.problem.rf_chains
        # The floor ranks subsets that miss users by how many they miss.
        heard = self._heard / self._heard.max(axis=1).min() + 1e-12
        chosen = rng.choice(n, k, replace=False)
        for place in [*range(k)] * 2:
            rest = np.delete(chosen, place)
            totals = (1 / self.reach(heard[:, rest].sum(axis=1, keepdims=True) + heard)).sum(axis=0)
            totals[rest] = np.inf
            chosen[place] = np.argmin(totals)
        return np.sort(chosen)
