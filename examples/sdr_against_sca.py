"""Compare SDR, SCA and the direct method on the same channels, against the proven optimum."""

import matplotlib.pyplot as plt
import pandas as pd

from comparison import Study, run_study
from comparison.reporting import add_legend, draw_lines, method_styles, paired_gaps, summarize


def main(trials: int = 10) -> pd.DataFrame:
    study = Study(
        methods=["branch-and-bound", "direct", "sca-primal-dual", "sdr"],
        selection="rescaled",  # the rule by which SCA selects its antennas
        antennas=8,
        users=16,
        rf_chains=[2, 4, 6],
        sum_power=10,
        trials=trials,
    )
    run = run_study(study, "runs/sdr_against_sca")  # a second call resumes this folder
    gaps = paired_gaps(run.rows, reference="branch-and-bound")
    print(gaps[["rf_chains", "method", "gap_db", "gap_db_low", "gap_db_high"]].round(2))

    summary = summarize(run.rows, study)
    styles = method_styles(study.entries)
    figure, (quality, time) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    draw_lines(quality, summary, x="rf_chains", y="min_snr_db", styles=styles)
    draw_lines(time, summary, x="rf_chains", y="seconds", styles=styles)
    add_legend(figure, styles, summary)
    figure.savefig("sdr_against_sca.png", dpi=110)
    return gaps


if __name__ == "__main__":
    main()
