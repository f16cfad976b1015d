"""A paper's simulation section: your heuristic beside SDR, SCA and the proven optimum."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from comparison import Study, run_study, write_report
from fastsolvers import Problem, Solution, record_trace


class Mine:
    """Step towards the weakest user, and keep the K strongest antennas. Put your method here."""

    def __init__(self, step: float = 0.3) -> None:
        self.step = step

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        best = w = problem.nearest_feasible(problem.H.conj().sum(axis=0))
        for _ in range(100):
            h = problem.H[np.argmin(problem.snr(w))]
            towards = h.conj() * np.exp(1j * np.angle(h @ w)) / np.linalg.norm(h)
            w = problem.nearest_feasible(w + self.step * np.linalg.norm(w) * towards)
            best = max(best, w, key=problem.min_snr)
            record_trace(problem, w)  # the one line that a convergence plot needs
        return Solution.from_beamformer(problem, best, iterations=100)


def main(trials: int = 20) -> dict[str, Any]:
    rivals = ["direct", "sca-primal-dual", "sdr-fast"]
    common: dict[str, Any] = {
        "methods": [Mine(), *rivals],
        "selection": "rescaled",  # the rule by which SCA selects its antennas
        "antennas": 8,
        "users": 16,
        "rf_chains": 4,
        "sum_power": "40dBm",
        "trials": trials,
    }
    steps = {"name": Mine, "sweep": {"step": [0.1, 0.3, 1.0]}}
    sections = {
        "chains": {"rf_chains": [2, 4, 6], "bound": True, "traces": True},
        "step": {"methods": [steps, *rivals]},
        "error": {"csi_error": [0, 0.01, 0.1]},
        "power": {"target_snr": ["-5dB", "0dB", "5dB"]},
    }
    runs = {}
    for name, changes in sections.items():
        runs[name] = run_study(Study(**common | changes), f"runs/{name}")  # a second call resumes
        report = write_report(runs[name], f"paper/{name}", style="ieee", reference="direct")
        print(report)

    # The folder paper/ now has each figure as .pdf, and each figure and table as .tex.
    shown = (
        "chains/snr chains/trace_time_2 chains/user_snrs_2 step/snr error/rate power/least_power"
    )
    figure, panels = plt.subplots(2, 3, figsize=(10.5, 5.6), layout="constrained")
    for panel, name in zip(panels.flat, shown.split(), strict=True):
        panel.imshow(plt.imread(Path("paper", f"{name}.png")))
        panel.set_axis_off()
    figure.savefig("sdr_against_sca.png", dpi=110)
    return runs


if __name__ == "__main__":
    main()
