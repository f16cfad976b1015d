"""Record a baseline for a method of your own, make the method worse, and see the check fail."""

import os

import matplotlib.pyplot as plt
import numpy as np

from comparison.regression import Finding, compare_baselines, measure, measure_again, save_baseline
from fastsolvers import Problem, Solution


class MyMethod:
    """Keep the K strongest antennas, and then steer towards the weakest user again and again."""

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        steps = int(os.environ.get("MY_METHOD_STEPS", "200"))  # stands in for an edit of the code
        H = problem.whitened
        chosen = np.argsort(-np.linalg.norm(H, axis=0))[: problem.rf_chains]
        w = np.zeros(problem.n_antennas, complex)
        w[chosen] = 1
        for step in range(steps):
            received = H @ w
            weakest = np.abs(received).argmin()
            direction = H[weakest, chosen].conj() * received[weakest]
            w[chosen] += direction / np.linalg.norm(direction) / np.sqrt(step + 1)
        return Solution.from_beamformer(problem, w / np.sqrt(problem.power.load(w)))


def main() -> list[Finding]:
    before = measure(methods=["regression_check:MyMethod"])
    save_baseline(before, "my_baseline.json")  # commit this file beside your code

    os.environ["MY_METHOD_STEPS"] = "5"
    after = measure_again(before)
    del os.environ["MY_METHOD_STEPS"]
    worse = [finding for finding in compare_baselines(before, after) if finding.is_worse]
    for finding in worse:
        print(f"{finding.instances}: {finding.measure} went from {finding.before} to {finding.now}")

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    old = np.concatenate([result.min_snr_db for result in before.methods])
    new = np.concatenate([result.min_snr_db for result in after.methods])
    axes.plot(old, new, "o", label="one channel of the suite")
    axes.axline((0, 0), slope=1, color="grey", label="no change")
    axes.set(xlabel="Weakest SNR in the baseline (dB)", ylabel="After the change (dB)")
    axes.legend()
    figure.savefig("regression_check.png", dpi=110)
    return worse


if __name__ == "__main__":
    main()
