"""Set the phases of a reconfigurable surface that helps a multicast."""

import matplotlib.pyplot as plt
import numpy as np

from baselines import Rounded
from comparison import draw_channel
from fastsolvers import Direct, PerAntennaPower, PhaseShifters, Problem, solve

ELEMENTS = 64
USERS = 12
BITS = [1, 2, 3, None]
REFLECTED_AMPLITUDE = 0.1  # of the path through one element, where the direct path has 1


def cascaded_channel(seed: int) -> np.ndarray:
    """A column for the path through each element, and a last one for the direct path."""
    to_surface = draw_channel(ELEMENTS, 1, "line-of-sight", 3 * seed)
    to_users = draw_channel(ELEMENTS, USERS, "multipath", 3 * seed + 1)
    direct = draw_channel(1, USERS, "rayleigh", 3 * seed + 2)
    return np.hstack([REFLECTED_AMPLITUDE * to_users * to_surface, direct])


def main(trials: int = 20) -> dict[str, np.ndarray]:
    methods = {"direct": Direct(), "rounded": Rounded()}
    snr_db = {name: np.zeros((trials, len(BITS))) for name in methods}
    without_surface = np.zeros(trials)
    for trial in range(trials):
        H = cascaded_channel(trial)
        without_surface[trial] = 20 * np.log10(np.abs(H[:, -1]).min())
        for column, bits in enumerate(BITS):
            problem = Problem(H, PerAntennaPower(1.0), weights=PhaseShifters(bits))
            for name, method in methods.items():
                w = solve(problem, method).w
                # The direct path cannot be turned. A common rotation undoes its phase, and keeps
                # the elements' phases on their steps.
                reflections = w[:-1] / w[-1]
                received = H[:, :-1] @ reflections + H[:, -1]
                snr_db[name][trial, column] = 20 * np.log10(np.abs(received).min())
    print(f"Without the surface, the weakest SNR is {without_surface.mean():.1f} dB on average")

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    labels = ["any phase" if bits is None else str(bits) for bits in BITS]
    axes.plot(labels, snr_db["direct"].mean(axis=0), "o-", label="direct")
    axes.plot(labels, snr_db["rounded"].mean(axis=0), "s--", label="the ideal answer, rounded")
    axes.set(xlabel="Bits of phase", ylabel="Mean weakest SNR (dB)")
    axes.legend()
    figure.savefig("reflecting_surface.png", dpi=110)
    return snr_db | {"without": without_surface}


if __name__ == "__main__":
    main()
