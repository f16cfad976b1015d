"""An upper bound for a band, by dual decomposition: one narrowband relaxation a subcarrier.

Let each block have a limit of 1, and give its power a price D_b > 0. K units lie in at most K
blocks, so Σ_f w_fᴴ D w_f is at most C, the sum of the K largest prices. If no beamformer with
wᴴ D w ≤ 1 gives subcarrier f more than γ_f, then the SNR t costs it at least t / γ_f. So

    t ≤ C / Σ_f 1 / γ_f

for any prices. Each γ_f is the bound of a sum-power problem, whose channel is H_f D^(−1/2). The
prices then move towards those at which the relaxed beamformers keep to the limits.

Each subcarrier's relaxation may use its own K units, so with selection the bound is looser than a
narrowband one.
"""

from time import perf_counter

import numpy as np

from fastsolvers.core import (
    FloatArray,
    Problem,
    Scaled,
    derived,
    on_subcarrier,
    report_progress,
    watch_progress,
)
from fastsolvers.relaxation import interior
from fastsolvers.relaxation.budget import LiftedBudget
from fastsolvers.relaxation.lifted import Lifted
from fastsolvers.relaxation.planned import PlannedBound

_MAX_ROUNDS = 20
_USEFUL_SECONDS = 1.0
_TOLERANCE = 5e-3  # of a block's limit
_ROUNDS_WITHOUT_GAIN = 6
_LEAST_GAIN = 1.001
_STEP_DECAY = 0.85  # after a round that gains nothing
_WEIGHT_OF_NEW_LOADS = 0.3
_LOWEST_PRICE = 1e-8  # of the highest
_LARGEST_CHANGE = 10.0  # of a price in one round


def band_bound(problem: Problem, deadline: float) -> float:
    """A linear SNR that no feasible beamformers exceed. Less time only makes it looser."""
    scaled = Scaled.of(problem)
    budget = LiftedBudget.of(scaled)
    prices = best_prices = np.ones(budget.blocks.count)
    exponent = 0.5  # a block's power falls with the square of its price
    bounds: list[float] = []
    for done in range(_MAX_ROUNDS):
        share = 0.5 if budget.n_limits else 1.0  # the rest is for other prices
        seconds_each = share * (deadline - perf_counter()) / problem.n_subcarriers
        bound, loads = _at_prices(scaled, budget, prices, seconds_each, deadline)
        if bound < min(bounds, default=np.inf):
            best_prices = prices
        else:
            exponent *= _STEP_DECAY
        bounds.append(bound)
        earlier = min(bounds[:-_ROUNDS_WITHOUT_GAIN], default=np.inf)
        if loads is None or loads.max() <= 1 + _TOLERANCE or earlier <= min(bounds) * _LEAST_GAIN:
            break
        # The loads can jump with the prices, so the volume algorithm follows their average.
        if done < 2:
            mean_loads = loads
        mean_loads = mean_loads + _WEIGHT_OF_NEW_LOADS * (loads - mean_loads)
        prices = _next_prices(best_prices, mean_loads, budget, exponent)
    return min(bounds)


def _at_prices(
    scaled: Scaled, budget: LiftedBudget, prices: FloatArray, seconds_each: float, deadline: float
) -> tuple[float, FloatArray | None]:
    """The bound, and each block's power in the relaxed beamformers if there was time for all."""
    problem = scaled.problem
    H = problem.whitened * (scaled.amplitudes / np.sqrt(prices[budget.blocks.labels]))
    priced = derived(problem, H, power=scaled.power)
    subcarriers = problem.n_subcarriers
    # Each subcarrier's bound if it had the whole trace, at first from serving each user alone.
    alone = budget.pooled().single_link_gains(H.reshape(-1, problem.n_rows, problem.n_antennas))
    snrs = alone.reshape(-1, subcarriers).min(axis=0)
    spending = np.zeros(budget.blocks.count)  # on each block, for an SNR of 1 on every subcarrier
    solved = 0
    while solved < subcarriers and perf_counter() < deadline:
        report_progress("subcarriers of the bound", solved, subcarriers)
        lifted = Lifted.of(on_subcarrier(priced, solved)).pooled()
        # A useful bound on some subcarriers is worth more than a poor one on all.
        useful = min(interior.seconds(lifted.rows.shape, lifted.budget.blocks), _USEFUL_SECONDS)
        seconds = max(seconds_each, useful)
        with watch_progress(None):
            relaxed, _, powers = PlannedBound(lifted, seconds).run(deadline)
        if powers is None:
            break
        snrs[solved] = min(snrs[solved], relaxed)
        shares = budget.blocks.sums(powers())
        spending += budget.trace / snrs[solved] * shares / shares.sum()
        solved += 1
    bound = np.sort(prices)[-budget.max_units :].sum() / np.sum(budget.trace / snrs)
    loads = bound * spending / prices if solved == subcarriers else None
    return float(bound) * (1 + 1e-12 + 1e-15 * subcarriers), loads


def _next_prices(
    prices: FloatArray, loads: FloatArray, budget: LiftedBudget, exponent: float
) -> FloatArray:
    """Raise the prices of the overloaded blocks, and lower the others.

    Only the K largest prices are charged for, so the rest are raised to a common floor. It is the
    one at which the blocks' loads, each capped at 1, are expected to add up to K.
    """
    factors = np.clip(loads**exponent, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
    wanted = prices * factors  # the price at which the block's load would be 1
    floor = _LOWEST_PRICE * wanted.max()
    if budget.max_units < budget.blocks.count:
        low, high = floor, wanted.max() * budget.blocks.count
        for _ in range(60):
            floor = np.sqrt(low * high)
            expected = np.sum(np.minimum(wanted / floor, 1) ** (1 / exponent))
            low, high = (floor, high) if expected > budget.max_units else (low, floor)
    return np.maximum(wanted, floor) / max(wanted.max(), floor)
