"""The plots and tables of a simulation section: options, targets, traces, units and print."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from comparison import Study, run_study, write_report
from comparison.reporting import method_styles, paper_style
from comparison.reporting.contents import Contents
from comparison.reporting.curves import draw_progress
from comparison.reporting.figures import Plotter
from comparison.reporting.intervals import share_interval
from comparison.reporting.markup import to_latex
from comparison.reporting.notes import cautions, settings
from comparison.reporting.tables import summary_table
from comparison.reporting.times_table import times_by_size
from fastsolvers import Feature, Solution, record_trace

# One user and one antenna, whose gain in the three trials is 1, 4 and 100.
GAINS = np.array([1.0, 4.0, 100.0])
ONE_LINK = Study(channels=np.sqrt(GAINS)[:, None, None], sum_power="30dBm")


@pytest.fixture(scope="module")
def Backoff():
    class Backoff:
        serves = frozenset(Feature)

        def __init__(self, share=1.0):
            self.share = share

        def solve(self, problem, seed=0):
            record_trace(problem, [0.1])
            return Solution.from_beamformer(
                problem, self.share**0.5 * problem.nearest_feasible([1])
            )

    return Backoff


def axes_of(run, for_print=False, **options):
    with paper_style():
        plots = Plotter(Contents.of(run, **options), None, for_print).plots()
        return {plot.name: plot.figure.axes[0] for plot in plots}


def test_a_swept_option_is_a_curve_and_the_other_methods_are_level(Backoff, tmp_path):
    swept = {"name": Backoff, "sweep": {"share": [0.1, 0.5]}}
    run = run_study(replace(ONE_LINK, methods=["direct-fast", swept], traces=True), tmp_path)
    axes, full = axes_of(run, against="share"), np.mean(10 * np.log10(GAINS))
    lines = [line for line in axes["snr"].lines if line.get_linestyle() != "None"]
    assert lines[0].get_ydata() == pytest.approx([full, full])
    curve = lines[-1]
    assert curve.get_xydata() == pytest.approx(np.array([[0.1, full - 10], [0.5, full - 3.0103]]))
    assert method_styles(run.study.entries)["Backoff (share=0.5)"].linestyle == (0, ())
    assert curve.get_zorder() > lines[0].get_zorder()
    assert axes["rate"].lines[0].get_ydata()[0] == pytest.approx(np.mean(np.log2(1 + GAINS)))
    assert axes["snr"].get_title() == "N = 1, M = 1, K = 1, P = 30 dBm"
    # The median trial has the gain 4, and the last method sends at half of the power.
    assert axes["trace_iterations"].lines[-1].get_ydata()[-1] == pytest.approx(10 * np.log10(2))
    shares = set(axes["user_snrs"].lines[0].get_ydata().round())
    assert shares == {0, 33, 67, 100}


def test_the_power_is_in_dbm_and_missed_targets_are_counted_and_told(Backoff, tmp_path):
    study = replace(ONE_LINK, methods=[Backoff()], target_snr=["-3dB", "10dB"])
    contents = Contents.of(run := run_study(study, tmp_path))
    table = summary_table(contents.summary, contents.layout, contents.measure)
    cells = [dict(zip(table.header, row, strict=True)) for row in table.cells]
    assert [(row["T (dB)"], row["Target met"]) for row in cells] == [
        ("−3", "100 %"),
        ("10", "33 %"),
    ]
    assert cells[1]["Least power (dBm)"] == "20.00"  # 10 over the gain 100, in watts
    assert "2 of 6 runs did not meet the target" in next(cautions(contents))
    assert set(axes_of(run)) == {"least_power", "target_met", "time"}


def test_the_noise_and_a_list_of_limits_are_shown_in_dbm_too(tmp_path):
    study = Study(antennas=2, users=1, antenna_limits="20dBm,25dBm", noise="-90dBm", trials=1)
    run = run_study(study, tmp_path)
    shown = dict(settings(run, run.rows))
    assert shown["Noise variance"] == "-90 dBm"
    assert shown["Antenna limits (P is their mean)"] == "20, 25 dBm"


def test_a_share_has_wilsons_interval():
    assert tuple(share_interval(10, 10)) == pytest.approx((1, 10 / (10 + 1.95996**2), 1), abs=1e-5)


def test_progress_is_the_median_of_each_runs_last_value():
    curves = [(np.array([1.0, 10.0]), np.array([0.0, top])) for top in (1.0, 2.0)]
    curves.append((np.array([100.0]), np.array([9.0])))
    ax = Figure().subplots()
    draw_progress(ax, {"direct": curves}, method_styles(["direct"]), before=-np.inf)
    x, y = ax.lines[0].get_data()
    assert [set(y[x < 10]), set(y[(x >= 10) & (x < 100)]), y[-1]] == [{0}, {1}, 2]


def test_many_sizes_go_on_below_in_a_table_of_one_column(Backoff, tmp_path):
    study = replace(ONE_LINK, methods=[Backoff()], sum_power=[f"{p}dBm" for p in range(20, 26)])
    contents = Contents.of(run_study(study, tmp_path))
    table = times_by_size(contents.summary, contents.layout)
    assert table.header == ["Method", "P=20", "P=21", "P=22", "P=23"]
    assert table.cells[1] == ["Method", "P=24", "P=25", "", ""]
    assert float(table.cells[0][1]) == pytest.approx(
        1000 * contents.summary["seconds"][0], rel=0.01
    )
    assert r"\begin{table}" in to_latex(table, "run")


def test_the_ieee_style_fills_a_column_and_labels_differ_between_runs(Backoff, tmp_path, request):
    study = replace(ONE_LINK, methods=["direct-fast", Backoff(), "direct"], target_snr=0.5)
    runs = [run_study(study, tmp_path / parent / "run") for parent in "ab"]
    report = write_report(runs[0], style="ieee", methods=["direct", "Backoff"], on_top="direct")
    assert [row[0] for row in report.tables[0].cells] == ["direct", "Backoff"]
    pdf = (report.page.parent / "least_power.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)  # 3.5 inches
    assert b"STIXGeneral" in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert axes_of(runs[0], for_print=True)["time"].get_title() == ""
    request.getfixturevalue("without_plots")
    texts = [
        (each.page.parent / "summary.tex").read_text() for each in (report, write_report(runs[1]))
    ]
    assert len({re.search(r"\\label\{.*\}", text)[0] for text in texts}) == 2
    with pytest.raises(ValueError, match="no method 'sdr'; choose from direct-fast, Backoff"):
        write_report(runs[0], methods=["sdr"])
