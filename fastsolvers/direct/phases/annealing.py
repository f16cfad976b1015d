"""Simulated annealing of the phases and the antennas, on sixteen chains at once.

A chain holds K antennas in K slots, each with a phasor, and what the users receive: z = H w. A move
turns one slot's phasor, or puts an unused antenna into the slot, so it costs M operations. A
chain's energy is Σ_m (target_m − ‖z_m‖²)₊².

Complex numbers lie in two adjacent rows, with the real part first.
"""

from typing import NamedTuple

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.kernels.compiled import inlined, kernel, leaf
from fastsolvers.kernels.lanes import (
    WIDTH,
    Lanes,
    every,
    if_greater,
    larger,
    largest,
    load,
    smaller,
    store,
)

DRAWS = 509  # rows of random numbers, which the moves use again in random order
_NEVER = 1e30
_ONE = np.uint64(1)  # an unsigned index needs no test for counting from the end
_SLOTS_FOR_EACH_RECORD = 64  # a record copies every slot, so a large array makes fewer


class Chains(NamedTuple):
    """The last axis runs over the chains."""

    antennas: IntArray  # (K, WIDTH)
    phasors: SingleArray  # (2K, WIDTH)
    values: SingleArray  # (1, WIDTH): the least power of any user who has a target


class Draws(NamedTuple):
    turns: SingleArray  # (2 · DRAWS, WIDTH): what a phasor is multiplied by
    phasors: SingleArray  # (2 · DRAWS, WIDTH): for a new antenna
    tolerances: SingleArray  # (DRAWS, WIDTH): the rise in energy that is accepted at temperature 1


class Workspace(NamedTuple):
    z: SingleArray  # (2M · rows, WIDTH)
    own: SingleArray  # (K, 2M · rows, WIDTH): each slot's column. Empty if slot n is antenna n
    in_use: SingleArray  # (N, WIDTH): 1 or 0
    turned: SingleArray  # (2M · rows, WIDTH): 2z over the phasor that new antennas are tried at
    shortfalls: SingleArray  # (M, WIDTH): target − ‖z‖²
    lanes: SingleArray  # (2, WIDTH): the chains' new antennas, and their energies


class Stage(NamedTuple):
    """Each visit to a slot tries one other phase, and then `swaps` other antennas.

    A new antenna is tried at a phase and at its opposite. With `quarters`, it is also tried at the
    two phases in between, since those share most of the work.
    """

    temperature: float
    visits: int
    swaps: int
    quarters: bool
    seed: int


@kernel
def anneal(
    columns: SingleArray,
    gains: SingleArray,
    targets: SingleArray,
    stage: Stage,
    draws: Draws,
    work: Workspace,
    chains: Chains,
    records: Chains,
) -> None:
    """Advance the chains in place, and keep each one's best state in `records`.

    `columns` is N × 2M · rows, `gains` (N × M) their squared norms for each user, and `targets`
    M × WIDTH. What the users receive is left in `work.z`.
    """
    z, own, slots = work.z, work.own, len(chains.antennas)
    _load_chains(columns, chains, work)
    random = stage.seed
    slot, next_record = random % slots, 0
    energy = _energy(z, targets, columns, own, slot, every(0), every(0))
    for visit in range(stage.visits):
        slot = slot + 1 if slot + 1 < slots else 0
        random, draw = _draw(random, DRAWS)
        # z holds the slot's column times this phasor.
        held_re, held_im = load(chains.phasors, 2 * slot), load(chains.phasors, 2 * slot + 1)
        a, b = load(draws.turns, 2 * draw), load(draws.turns, 2 * draw + 1)
        re, im = held_re * a - held_im * b, held_re * b + held_im * a
        new = _energy(z, targets, columns, own, slot, re - held_re, im - held_im)
        limit = energy + stage.temperature * load(draws.tolerances, draw)
        re, im = if_greater(limit, new, re, held_re), if_greater(limit, new, im, held_im)
        energy, moved = if_greater(limit, new, new, energy), if_greater(limit, new, 1, 0)
        if stage.swaps:
            _add(z, columns, own, slot, 0 - held_re, 0 - held_im)
            held_re = held_im = every(0)
            a, b = load(draws.phasors, 2 * draw), load(draws.phasors, 2 * draw + 1)
            _prepare_swaps(targets, work, a, b)
            newcomer = every(-1)
            for _ in range(stage.swaps):
                random, draw = _draw(random, DRAWS)
                random, antenna = _draw(random, len(columns))
                new, x, y = _best_phase(columns[antenna], gains[antenna], work, stage.quarters)
                limit = energy + stage.temperature * load(draws.tolerances, draw)
                limit = if_greater(load(work.in_use, antenna), 0, -1, limit)
                re = if_greater(limit, new, a * x - b * y, re)
                im = if_greater(limit, new, a * y + b * x, im)
                newcomer = if_greater(limit, new, antenna, newcomer)
                energy = if_greater(limit, new, new, energy)
            if largest(newcomer) >= 0:
                moved = every(1)
                store(work.lanes, 0, newcomer)
                _replace_antennas(columns, chains, work, slot)
        any_moved = largest(moved) > 0
        if any_moved or stage.swaps:
            store(chains.phasors, 2 * slot, re)
            store(chains.phasors, 2 * slot + 1, im)
            _add(z, columns, own, slot, re - held_re, im - held_im)
        if (any_moved and visit >= next_record) or visit == stage.visits - 1:
            store(chains.values, 0, _weakest(z, targets))
            if largest(load(chains.values, 0) - load(records.values, 0)) > 0:
                _record(chains, records)
                next_record = visit + slots // _SLOTS_FOR_EACH_RECORD
    store(work.lanes, 1, energy)


@inlined
def _draw(state: int, count: int) -> tuple[int, int]:
    """The next state of a linear congruential generator, and a number below `count`."""
    state = (state * 1103515245 + 12345) & 0x7FFFFFFF
    return state, (state * count) >> 31


@inlined
def _prepare_swaps(targets: SingleArray, work: Workspace, re: Lanes, im: Lanes) -> None:
    parts = len(work.z) // len(targets)
    re, im = 2 * re, 2 * im
    for m in range(len(targets)):
        shortfall = load(targets, m)
        for i in range(m * parts, (m + 1) * parts, 2):
            x, y = load(work.z, i), load(work.z, i + 1)
            shortfall = shortfall - x * x - y * y
            store(work.turned, i, x * re + y * im)
            store(work.turned, i + 1, y * re - x * im)
        store(work.shortfalls, m, shortfall)


@inlined
def _best_phase(
    column: SingleArray, gains: SingleArray, work: Workspace, quarters: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """The least energy with this antenna added, and the factor ±1 or ±i that gives it."""
    parts = len(column) // len(gains)
    east = west = north = south = every(0)
    for m in range(len(gains)):
        i = np.uint64(m * parts)
        a, b = column[i], column[i + _ONE]
        x, y = load(work.turned, i), load(work.turned, i + _ONE)
        along, across = a * x + b * y, a * y - b * x
        for j in range(m * parts + 2, (m + 1) * parts, 2):
            x, y = load(work.turned, j), load(work.turned, j + 1)
            along += column[j] * x + column[j + 1] * y
            across += column[j] * y - column[j + 1] * x
        shortfall = load(work.shortfalls, m) - gains[m]
        x, y = larger(shortfall - along, 0), larger(shortfall + along, 0)
        east, west = east + x * x, west + y * y
        if quarters:
            x, y = larger(shortfall - across, 0), larger(shortfall + across, 0)
            north, south = north + x * x, south + y * y
    real, re = smaller(east, west), if_greater(east, west, -1, 1)
    if not quarters:
        return real, re, every(0)
    imag, im = smaller(north, south), if_greater(north, south, -1, 1)
    return smaller(real, imag), if_greater(real, imag, 0, re), if_greater(real, imag, im, 0)


@leaf
def _load_chains(columns: SingleArray, chains: Chains, work: Workspace) -> None:
    """Work out z afresh, which also removes the rounding errors of earlier moves."""
    for i in range(len(work.z)):
        store(work.z, i, 0)
    for antenna in range(len(work.in_use)):
        store(work.in_use, antenna, 0)
    for slot in range(len(chains.antennas)):
        if len(work.own):
            for lane in range(WIDTH):
                _place(columns, work, slot, lane, chains.antennas[slot, lane])
        re, im = load(chains.phasors, 2 * slot), load(chains.phasors, 2 * slot + 1)
        _add(work.z, columns, work.own, slot, re, im)


@leaf
def _replace_antennas(columns: SingleArray, chains: Chains, work: Workspace, slot: int) -> None:
    """Put each chain's new antenna, which is in `work.lanes` or else −1 there, into the slot."""
    for lane in range(WIDTH):
        antenna = int(work.lanes[0, lane])
        if antenna >= 0:
            work.in_use[chains.antennas[slot, lane], lane] = 0
            chains.antennas[slot, lane] = antenna
            _place(columns, work, slot, lane, antenna)


@leaf
def _place(columns: SingleArray, work: Workspace, slot: int, lane: int, antenna: int) -> None:
    work.in_use[antenna, lane] = 1
    own, column = work.own[slot], columns[antenna]
    for i in range(len(column)):
        own[i, lane] = column[i]


@leaf
def _record(chains: Chains, records: Chains) -> None:
    for lane in range(WIDTH):
        if chains.values[0, lane] > records.values[0, lane]:
            records.values[0, lane] = chains.values[0, lane]
            for slot in range(len(chains.antennas)):
                records.antennas[slot, lane] = chains.antennas[slot, lane]
                records.phasors[2 * slot, lane] = chains.phasors[2 * slot, lane]
                records.phasors[2 * slot + 1, lane] = chains.phasors[2 * slot + 1, lane]


@inlined
def _entry(columns: SingleArray, own: SingleArray, slot: int, i: int) -> tuple[Lanes, Lanes]:
    """The complex entry in rows i and i + 1 of each chain's column in the slot."""
    if len(own):
        return load(own, slot * own.shape[1] + i), load(own, slot * own.shape[1] + i + 1)
    return every(columns[slot, np.uint64(i)]), every(columns[slot, np.uint64(i + 1)])


@inlined
def _add(
    z: SingleArray, columns: SingleArray, own: SingleArray, slot: int, re: Lanes, im: Lanes
) -> None:
    """Add re + i·im times the slot's column to z."""
    for i in range(0, len(z), 2):
        a, b = _entry(columns, own, slot, i)
        store(z, i, load(z, i) + a * re - b * im)
        store(z, i + 1, load(z, i + 1) + a * im + b * re)


@inlined
def _energy(
    z: SingleArray,
    targets: SingleArray,
    columns: SingleArray,
    own: SingleArray,
    slot: int,
    re: Lanes,
    im: Lanes,
) -> Lanes:
    """The energy that `_add` with the same arguments would give."""
    energy, parts = every(0), len(z) // len(targets)
    for m in range(len(targets)):
        a, b = _entry(columns, own, slot, m * parts)
        x, y = load(z, m * parts) + a * re - b * im, load(z, m * parts + 1) + a * im + b * re
        shortfall = load(targets, m) - x * x - y * y
        for i in range(m * parts + 2, (m + 1) * parts, 2):
            a, b = _entry(columns, own, slot, i)
            x, y = load(z, i) + a * re - b * im, load(z, i + 1) + a * im + b * re
            shortfall = shortfall - x * x - y * y
        shortfall = larger(shortfall, 0)
        energy += shortfall * shortfall
    return energy


@leaf
def _weakest(z: SingleArray, targets: SingleArray) -> Lanes:
    weakest, parts = every(_NEVER), len(z) // len(targets)
    for m in range(len(targets)):
        x, y = load(z, m * parts), load(z, m * parts + 1)
        power = if_greater(load(targets, m), 0, x * x + y * y, _NEVER)
        for i in range(m * parts + 2, (m + 1) * parts):
            power += load(z, i) * load(z, i)
        weakest = smaller(weakest, power)
    return weakest
