"""A design that is robust to an error in the channel, beside one that trusts its estimate."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from comparison import Study, run_study
from fastsolvers import Direct, Problem, Solution


class Robust:
    """Maximise the worst amplitude |h w| − ε‖w‖, where ε grows with the user's gain."""

    def solve(self, problem: Problem, seed: int = 0, csi_error: float = 0.0) -> Solution:
        # A study gives the level of its error to a method that has the argument `csi_error`.
        H = problem.whitened
        sizes = 1.5 * np.sqrt(csi_error * np.mean(np.abs(H) ** 2, axis=1))
        w = Direct().solve(problem, seed).w
        for _ in range(4):
            losses = sizes * np.linalg.norm(w)
            worst = max(np.min(np.abs(H @ w) - losses), 0.0)
            # A user then needs the amplitude `worst` plus its loss, as if that were its noise.
            w = Direct().solve(problem.replace(H=H, noise=(worst + losses) ** 2), seed, start=w).w
        return Solution.from_beamformer(problem, w)


def main(trials: int = 200) -> pd.DataFrame:
    study = Study(
        methods=["direct", Robust()],
        model="distributed",
        antennas=16,
        users=8,
        rf_chains=8,
        antenna_power=1,
        csi_error=[0, 0.003, 0.01, 0.03],
        trials=trials,
    )
    rows = run_study(study, "runs/robust_design").rows
    outage = rows.groupby(["csi_error", "method"])["min_snr_db"].quantile(0.05).unstack()
    print(outage.round(2))

    ax = outage.plot(marker="o", figsize=(5, 3.4), grid=True)
    ax.set(xlabel="Variance of the channel error", ylabel="5 % point of the weakest SNR (dB)")
    plt.savefig("robust_design.png", dpi=110, bbox_inches="tight")
    return outage


if __name__ == "__main__":
    main()
