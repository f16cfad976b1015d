"""Choose which access points of a cell-free network to switch on."""

import matplotlib.pyplot as plt
import numpy as np

from comparison import draw_channel, site_labels
from fastsolvers import PerSitePower, Problem, solve

SITES = 8
ANTENNAS = 4 * SITES
USERS = 10
ACTIVE = [1, 2, 3, 4, 6, 8]


def on_strongest_sites(H: np.ndarray, sites: np.ndarray, count: int) -> float:
    """The usual rule: keep the sites with the largest total gain, and optimise on them."""
    gains = np.bincount(sites, weights=np.sum(np.abs(H) ** 2, axis=0))
    kept = np.isin(sites, np.argsort(-gains)[:count])
    return solve(Problem(H[:, kept], PerSitePower(1.0, sites[kept]))).min_snr_db


def main(trials: int = 20) -> tuple[np.ndarray, np.ndarray]:
    sites = site_labels(ANTENNAS, SITES)
    optimised = np.zeros((trials, len(ACTIVE)))
    strongest = np.zeros_like(optimised)
    for trial in range(trials):
        H = draw_channel(ANTENNAS, USERS, model="sites", seed=trial, sites=SITES)
        for column, count in enumerate(ACTIVE):
            problem = Problem(H, PerSitePower(1.0, sites), active_sites=count)
            optimised[trial, column] = solve(problem).min_snr_db
            strongest[trial, column] = on_strongest_sites(H, sites, count)
    for count, gain in zip(ACTIVE, np.mean(optimised - strongest, axis=0), strict=True):
        print(f"{count} active: choosing the sites gains {gain:.1f} dB")

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    axes.plot(ACTIVE, optimised.mean(axis=0), "o-", label="sites chosen by direct")
    axes.plot(ACTIVE, strongest.mean(axis=0), "s--", label="the strongest sites")
    axes.set(xlabel=f"Active sites, of {SITES}", ylabel="Mean weakest SNR (dB)")
    axes.legend()
    figure.savefig("cell_free.png", dpi=110)
    return optimised, strongest


if __name__ == "__main__":
    main()
