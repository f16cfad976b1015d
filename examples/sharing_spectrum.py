"""Serve ten users in a band that belongs to three primary receivers."""

import matplotlib.pyplot as plt
import numpy as np

from comparison import draw_channel
from fastsolvers import Problem, ProtectedReceivers, SumPower, solve

LIMITS_DB = np.arange(-30, 11, 5)  # over the noise, at each primary receiver


def main(trials: int = 10) -> dict[str, np.ndarray]:
    names = "caps in the search", "nulls on given antennas", "backing off"
    snr_db = {name: np.zeros(len(LIMITS_DB)) for name in names}
    for trial in range(trials):
        H, G = np.split(draw_channel(24, 13, "rayleigh", seed=trial), [10])
        alone = Problem(H, SumPower(10.0), rf_chains=6)
        blind = solve(alone)
        nulls = [ProtectedReceivers(G[:, blind.antennas], 0)]
        nulled = solve(Problem(H[:, blind.antennas], alone.power, caps=nulls))
        for i, limit_db in enumerate(LIMITS_DB):
            shared = alone.replace(caps=[ProtectedReceivers(G, 10 ** (limit_db / 10))])
            backed_off = blind.min_snr / shared.load(blind.w)
            found = solve(shared).min_snr, nulled.min_snr, backed_off
            for name, snr in zip(names, found, strict=True):
                snr_db[name][i] += 10 * np.log10(snr) / trials

    _, ax = plt.subplots(figsize=(5.5, 3.6))
    for (name, values), marker in zip(snr_db.items(), "os^", strict=True):
        print(f"{name}: {values.round(1)}")
        ax.plot(LIMITS_DB, values, marker=marker, label=name)
    ax.set(xlabel="Interference limit over the noise (dB)", ylabel="Weakest SNR (dB)", ylim=(0, 15))
    ax.legend(loc="lower left")
    ax.grid()
    plt.savefig("sharing_spectrum.png", dpi=110, bbox_inches="tight")
    return snr_db


if __name__ == "__main__":
    main()
