"""Choose the devices and the receive combiner for over-the-air computation.

Devices send their values at once, and a receiver with N antennas estimates their sum as cᴴy / √η.
Device m has the channel g_m and the power limit P. It inverts its gain cᴴg_m, so the weakest device
sets η = P min |cᴴg_m|². The mean squared error is then

    MSE = noise ‖c‖² / (P min |cᴴg_m|²).

That is 1 / min_snr of our problem, with row m of H equal to g_mᴴ, a sum power of P, and w = c.
"""

import matplotlib.pyplot as plt
import numpy as np

from comparison import draw_channel
from fastsolvers import Problem, StrongestUsers, SumPower, most_users, solve

ANTENNAS, DEVICES = 6, 40
POWER, NOISE = 1.0, 0.1
LIMITS_DB = [-16, -14, -12, -10, -8, -6, -4]


def simulated_error(G: np.ndarray, combiner: np.ndarray, uses: int = 100_000) -> float:
    """Send random values of power 1 over the channels G, which is devices × antennas."""
    rng = np.random.default_rng(0)
    values = np.exp(2j * np.pi * rng.random((uses, len(G))))
    noise = rng.normal(scale=np.sqrt(NOISE / 2), size=(uses, ANTENNAS, 2)) @ [1, 1j]
    gains = G @ combiner.conj()
    root_eta = np.sqrt(POWER) * np.abs(gains).min()
    received = (values * root_eta / gains) @ G + noise
    return float(np.mean(np.abs(received @ combiner.conj() / root_eta - values.sum(axis=1)) ** 2))


def main(trials: int = 10) -> tuple[np.ndarray, np.ndarray, float]:
    chosen = np.zeros((trials, len(LIMITS_DB)))
    strongest = np.zeros_like(chosen)
    for trial in range(trials):
        G = draw_channel(ANTENNAS, DEVICES, "rayleigh", seed=trial)
        problem = Problem(G.conj(), SumPower(POWER), noise=NOISE)
        for column, limit_db in enumerate(LIMITS_DB):
            chosen[trial, column] = len(most_users(problem, -limit_db).served)
            strongest[trial, column] = len(most_users(problem, -limit_db, StrongestUsers()).served)

    solution = solve(problem.replace(served_users=30))
    predicted, simulated = 1 / solution.min_snr, simulated_error(G[solution.served], solution.w)
    print(f"With the best 30 devices the MSE is {predicted:.4f}, and {simulated:.4f} if simulated")

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    axes.plot(LIMITS_DB, chosen.mean(axis=0), "o-", label="chosen with the combiner")
    axes.plot(LIMITS_DB, strongest.mean(axis=0), "s--", label="the strongest devices")
    axes.set(xlabel="Largest mean squared error (dB)", ylabel=f"Mean devices used, of {DEVICES}")
    axes.legend()
    figure.savefig("over_the_air.png", dpi=110)
    return chosen, strongest, simulated / predicted


if __name__ == "__main__":
    main()
