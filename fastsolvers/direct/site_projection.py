"""The projection where antennas are chosen under site budgets, on sixteen starts at once.

Antenna n has an occupancy θ_n between |w_n| and 1, and the occupancies add up to K. Each site keeps
Σ |w_n|² / θ_n ≤ 1. With a multiplier λ for K and μ_b for site b, an antenna is lowered by
max(λ, √(λ μ_b)), and by at least the factor 1 + μ_b. Each μ_b is estimated from the last step, and
√λ is searched for. When K = N, this is the exact projection onto the budget.
"""

import numpy as np

from fastsolvers.core import IntArray, SingleArray
from fastsolvers.direct.projection import HALVINGS, SECANT_STEPS, next_trial
from fastsolvers.kernels.compiled import leaf
from fastsolvers.kernels.lanes import WIDTH, Lanes, every, larger, load, smaller, sqrt, store


@leaf
def mark_sites(sites: IntArray, units: SingleArray, same_site: SingleArray) -> None:
    """Set same_site (P, WIDTH) to 1 where an antenna is at the site of the one before it."""
    for j in range(1, len(same_site)):
        for lane in range(WIDTH):
            this, previous = np.int64(units[j, lane]), np.int64(units[j - 1, lane])
            same_site[j, lane] = sites[this] == sites[previous]


@leaf
def project_onto_sites(
    k: int,
    same_site: SingleArray,
    v: SingleArray,
    before: SingleArray,
    after: SingleArray,
    multiplier_roots: SingleArray,
    site_powers: SingleArray,
) -> None:
    """Do what `project` does, for antennas sorted by site. The last two arrays are scratch."""
    count = before.shape[0]
    selecting = 1.0 if k < count else 0.0
    highest = every(1e-12)
    for j in range(count):
        re, im = load(v, 2 * j), load(v, 2 * j + 1)
        size = sqrt(re * re + im * im + 1e-24)
        growth = size - load(after, j)
        store(before, j, size)
        store(multiplier_roots, j, growth * load(after, j) * selecting)
        highest = larger(highest, growth)
    _add_up_sites(same_site, multiplier_roots)
    for j in range(count):
        highest = larger(highest, load(multiplier_roots, j))
        store(multiplier_roots, j, sqrt(larger(load(multiplier_roots, j), 0)))
    root = every(1e-20)
    if selecting:
        root += _find_root(before, multiplier_roots, k, sqrt(highest))

    for j in range(count):
        size, site_root = load(before, j), load(multiplier_roots, j)
        threshold = root * larger(root, site_root)
        size = smaller(larger(size - threshold, 0), size / (1 + site_root * site_root))
        store(after, j, size)
        fully_occupied_from = selecting * root / larger(root, site_root)
        store(site_powers, j, size * larger(size, fully_occupied_from))
    _add_up_sites(same_site, site_powers)
    for j in range(count):
        site_root = load(multiplier_roots, j)
        # A site inside its ball had no multiplier after all, so it gets its damping back.
        scale = smaller(1 / sqrt(load(site_powers, j) + 1e-30), 1 + site_root * site_root)
        store(after, j, scale * load(after, j))
        factor = load(after, j) / load(before, j)
        store(v, 2 * j, load(v, 2 * j) * factor)
        store(v, 2 * j + 1, load(v, 2 * j + 1) * factor)


@leaf
def _add_up_sites(same_site: SingleArray, values: SingleArray) -> None:
    """Replace each antenna's value by the sum over its site."""
    for j in range(1, len(values)):
        store(values, j, load(values, j) + load(same_site, j) * load(values, j - 1))
    for j in range(len(values) - 1, 0, -1):
        same = load(same_site, j)
        store(values, j - 1, same * load(values, j) + (1 - same) * load(values, j - 1))


@leaf
def _find_root(sizes: SingleArray, multiplier_roots: SingleArray, k: int, high: Lanes) -> Lanes:
    """The √λ at which the occupancies add up to k."""
    bracket = (every(0), every(len(sizes) - k), high, every(-k))
    root = 0.5 * high
    for step in range(1, HALVINGS + SECANT_STEPS + 1):
        inverse = 1 / (root + 1e-20)
        excess = every(-k)
        for j in range(len(sizes)):
            steepness = larger(root, load(multiplier_roots, j))
            occupancy = (load(sizes, j) - root * steepness) * steepness * inverse
            excess += smaller(larger(occupancy, 0), 1)
        root, bracket = next_trial(bracket, root, excess, step)
    return root
