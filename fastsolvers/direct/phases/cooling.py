"""Runs of the annealing: the chains' starts, the falling temperature, and which chains survive."""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import ComplexArray, FloatArray, IntArray, SingleArray, is_tracing
from fastsolvers.direct.phases.annealing import DRAWS, Chains, Draws, Stage, Workspace, anneal
from fastsolvers.direct.phases.shifters import BestAnswer, ShifterArray
from fastsolvers.direct.phases.sites import SiteSubsets
from fastsolvers.kernels.lanes import WIDTH

_SWAPS_FOR_EACH_VISIT = 12
_REPLACED = 2  # chains of the highest energy, after each stage
_LARGEST_ENTRY = 1e3  # times the level: a larger one would swamp single precision when it leaves
_MOVES_OF_A_SMALL_ARRAY = 30  # in the weakest user's amplitude


class Cooling(NamedTuple):
    """Each pair runs from its first value to its second, in units of one move's typical effect.

    The users' target lies `margins` above the best amplitude so far.
    """

    temperatures: tuple[float, float]
    margins: tuple[float, float]


class Annealer:
    """Sixteen chains on phases of `bits` bits, or on any phases if that is None.

    `move_size` is the amplitude by which a move typically changes a weak user's signal, and `level`
    about the amplitude that the weakest user can get.
    """

    def __init__(
        self,
        array: ShifterArray,
        best: BestAnswer,
        rng: np.random.Generator,
        bits: int | None,
        move_size: float,
        level: float,
    ) -> None:
        problem = array.problem
        self._array, self._best, self._rng, self._bits = array, best, rng, bits
        self._move_size = move_size
        self._swaps_antennas = problem.selects and array.units.shape[1] == 1
        swaps_sites = problem.selects and not self._swaps_antennas
        self._sites = SiteSubsets(array.units, rng) if swaps_sites else None
        columns = _compressed(array.columns / level) * (level / move_size)
        if self._swaps_antennas:
            columns = columns[:-1]
        elif not problem.selects:
            columns = columns[array.units.ravel()]
        self._columns = columns.astype(np.complex64).reshape(len(columns), -1).view(np.float32)
        self._gains = (
            np.square(self._columns).reshape(len(columns), problem.n_users, -1).sum(axis=2)
        )
        slots, parts = problem.max_units * array.units.shape[1], self._columns.shape[1]
        self._work = Workspace(
            z=np.zeros((parts, WIDTH), np.float32),
            own=np.zeros((slots * problem.selects, parts, WIDTH), np.float32),
            in_use=np.zeros((len(columns), WIDTH), np.float32),
            turned=np.zeros((parts, WIDTH), np.float32),
            shortfalls=np.zeros((problem.n_users, WIDTH), np.float32),
            lanes=np.zeros((2, WIDTH), np.float32),
        )
        self._draws = _draws(rng, bits)
        self._level = 0.0  # the best amplitude of any chain, in moves

    def run(
        self, w: ComplexArray, cooling: Cooling, moves: float, stages: int
    ) -> list[ComplexArray]:
        """Anneal from w, with so many moves for each chain. Returns their records, best first."""
        chains = self._chains_at(w)
        records = Chains(chains.antennas.copy(), chains.phasors.copy(), chains.values.copy())
        swaps = _SWAPS_FOR_EACH_VISIT * self._swaps_antennas
        visits = max(1, round(moves / stages / (1 + swaps)))
        # A stage with no moves finds what the users receive.
        self._anneal(chains, records, np.ones(self._target_shape), Stage(0.0, 0, 0, False, 0))
        self._level = max(self._level, np.sqrt(self._array.problem.objective(self._powers()).max()))
        for done in np.linspace(0, 1, stages):
            # On a large array a step of one move in each stage would climb too slowly.
            scale = max(1.0, self._level / _MOVES_OF_A_SMALL_ARRAY)
            temperature, margin = (first * (last / first) ** done for first, last in cooling)
            target = self._level + scale * margin
            temperature *= scale * (target + self._level) ** 2
            stage = Stage(
                float(temperature), visits, swaps, self._bits != 1, int(self._rng.integers(2**31))
            )
            self._anneal(chains, records, target**2 * self._served(1 - done), stage)
            self._best.iterations += WIDTH * visits * (1 + swaps)
            self._level = max(self._level, float(np.sqrt(records.values.max())))
            if self._sites is None:
                order = np.argsort(self._work.lanes[1], kind="stable")
                for array in (chains.antennas, chains.phasors, self._work.z):
                    array[:, order[-_REPLACED:]] = array[:, order[:_REPLACED]]
            chains.phasors[:] = _as_lanes(self._allowed(_from_lanes(chains.phasors)))
            if is_tracing():
                self._best.record(self._beamformer(records, int(records.values.argmax())))
        if self._sites is not None:
            self._sites.note(records.values[0], records.antennas, _from_lanes(records.phasors))
        lanes = np.unique(-records.values[0], return_index=True)[1]
        return [self._beamformer(records, lane) for lane in lanes]

    @property
    def _target_shape(self) -> tuple[int, int]:
        return self._array.problem.n_users, WIDTH

    def _anneal(self, chains: Chains, records: Chains, targets: FloatArray, stage: Stage) -> None:
        anneal(
            self._columns,
            self._gains,
            targets.astype(np.float32),
            stage,
            self._draws,
            self._work,
            chains,
            records,
        )

    def _powers(self) -> FloatArray:
        """Users × chains."""
        squares = np.square(self._work.z, dtype=np.float64)
        return squares.reshape(self._array.problem.n_users, -1, WIDTH).sum(axis=1)

    def _served(self, noise: float) -> np.ndarray:
        """Users × chains: whom each chain tries to serve. The noise lets it try other users."""
        problem = self._array.problem
        if problem.n_served == problem.n_users:
            return np.ones(self._target_shape)
        spreads = noise**2 * np.linspace(0, 2, WIDTH)
        powers = self._powers() * np.exp(spreads * self._rng.standard_normal(self._target_shape))
        return np.argsort(np.argsort(-powers, axis=0, kind="stable"), axis=0) < problem.n_served

    def _chains_at(self, w: ComplexArray) -> Chains:
        """Each chain rounds its start after a rotation of its own."""
        antennas, phasors = self._array.slots(w)
        if self._sites is None:
            antennas, phasors = np.repeat(antennas[:, None], WIDTH, axis=1), phasors[:, None]
        else:
            antennas, phasors = self._sites.starts(antennas, phasors)
        rotations = np.exp(2j * np.pi / 2 ** (self._bits or 0) * np.arange(WIDTH) / WIDTH)
        phasors = self._allowed(phasors * rotations)
        return Chains(antennas, _as_lanes(phasors), np.zeros((1, WIDTH), np.float32))

    def _allowed(self, phasors: ComplexArray) -> ComplexArray:
        if self._bits is None:
            return phasors / np.abs(phasors)
        step = 2 * np.pi / 2**self._bits
        phases = step * np.rint(np.angle(phasors) / step)
        return np.cos(phases) + 1j * np.sin(phases)

    def _beamformer(self, chains: Chains, lane: int) -> ComplexArray:
        antennas: IntArray = chains.antennas[:, lane]
        return self._array.beamformer(antennas, _from_lanes(chains.phasors[:, lane]))


def _draws(rng: np.random.Generator, bits: int | None) -> Draws:
    shape = (DRAWS, WIDTH)
    if bits is None:
        turns, phases = rng.normal(0, 0.08, shape), rng.random(shape)
    else:
        turns = rng.choice([-1, 1], shape) / 2**bits
        phases = rng.integers(2**bits, size=shape) / 2**bits
    return Draws(
        turns=_as_lanes(np.exp(2j * np.pi * turns)),
        phasors=_as_lanes(np.exp(2j * np.pi * phases)),
        tolerances=rng.standard_exponential(shape, np.float32),
    )


def _compressed(columns: ComplexArray) -> ComplexArray:
    """Huge entries are made smaller. Equal ones stay equal, so that they can still cancel."""
    excess = np.maximum(np.abs(columns) / _LARGEST_ENTRY, 1)
    return columns * ((1 + np.log(excess)) / excess)


def _as_lanes(values: ComplexArray) -> SingleArray:
    return np.stack([values.real, values.imag], axis=1, dtype=np.float32).reshape(-1, WIDTH)


def _from_lanes(parts: SingleArray) -> ComplexArray:
    return parts[::2] + 1j * parts[1::2]
