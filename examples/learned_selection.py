"""Make labels, train a simple predictor of the antennas, and score it on a test split."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from comparison import Study, export_run, run_study, score_run, write_report
from comparison.reporting import add_legend, draw_lines, method_styles, summarize


def features(H: np.ndarray) -> np.ndarray:
    """Trials × antennas × features: each antenna's sorted share of the weakest users' gains."""
    shares = np.abs(H) ** 2 / np.sum(np.abs(H) ** 2, axis=2, keepdims=True)
    weakest_first = np.argsort(np.linalg.norm(H, axis=2), axis=1)
    by_user = np.take_along_axis(shares, weakest_first[:, :, None], axis=1)
    return np.sqrt(np.concatenate([by_user, np.sort(shares, axis=1)], axis=1)).swapaxes(1, 2)


def main(trials: int = 1000) -> pd.DataFrame:
    study = Study(
        methods=["direct", "strongest"],
        antennas=16,
        users=6,
        rf_chains=[2, 4],
        sum_power=1,
        trials=trials,
    )
    run = run_study(study, "runs/labels")
    split = 4 * trials // 5
    for path in export_run(run, "labels", format="npz"):
        data = np.load(path)
        x, labels = features(data["H"]), data["mask_direct"]
        # A linear model stands for your network. It gives each antenna a score.
        train = x[:split].reshape(-1, x.shape[-1])
        weights = np.linalg.lstsq(train, labels[:split].ravel().astype(float))[0]
        identity = data["beamselect_id"]  # says which case this is
        np.savez("scores.npz", mask=x[split:] @ weights, beamselect_id=identity)
        run = score_run(
            run, "scores.npz", "learned", trials=slice(split, None), project=True, replace=True
        )

    report = write_report(run, reference="direct", only_common_trials=True)
    agreement = next(table.data for table in report.tables if table.name == "antennas")
    print(agreement[["rf_chains", "method", "same_antennas", "shared_antennas"]].round(2))

    summary, styles = summarize(run.rows.query("trial >= @split")), method_styles(run.study.entries)
    figure, ax = plt.subplots(figsize=(5, 3.2), layout="constrained")
    draw_lines(ax, summary, x="rf_chains", y="min_snr_db", styles=styles)
    add_legend(figure, styles)
    figure.savefig("learned_selection.png", dpi=110)
    return agreement


if __name__ == "__main__":
    main()
