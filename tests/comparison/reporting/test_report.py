import csv
import html
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from typer.testing import CliRunner

from comparison.commands.app import app
from comparison.reporting import write_report
from comparison.reporting.markup import latex_text, markdown_text
from comparison.sweep import Study

SAMPLE_RUN = Path(__file__).parents[1] / "sweep" / "samples" / "run_v1"
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_plot_and_table_is_written_in_each_format(awkward_report):
    folder = awkward_report.page.parent
    for name in ("snr", "time", "bisection_steps", "quality_time", "below_best"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (folder / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert b"/Type3" not in pdf
    for name in ("summary", "gaps", "times", "failures", "shortfalls"):
        rows = len(read_csv(folder / f"{name}.csv"))
        assert MARKDOWN.render((folder / f"{name}.md").read_text("utf-8")).count("<tr>") == rows + 1
        assert (folder / f"{name}.tex").read_text("utf-8").count(" \\\\\n") == rows + 1


def test_the_tables_hold_the_known_gap_and_mark_a_bounded_time(awkward_report):
    summary, gaps, _, failures, *_ = awkward_report.tables
    assert "averaged in dB" in summary.caption
    assert summary.cells[0][:4] == ["2", "direct", "4/4", "3.50 [1.45, 5.55]"]
    assert summary.cells[2][4].startswith("≥ 9.25")
    assert gaps.cells[1][2:] == ["3/4", "−1.00 [−1.00, −1.00]", "3.00 [3.00, 3.00]"]
    assert gaps.cells[2][2:] == ["0/4", "–", "–"]
    assert "10 of 32 runs did not end ok: 8 failed, 2 timeout" in failures.caption


def test_labels_and_reasons_stay_text_in_a_spreadsheet(awkward_report):
    for path in awkward_report.page.parent.glob("*.csv"):
        assert "'=1+1" in {row["method"] for row in read_csv(path)}
    rows = read_csv(awkward_report.page.parent / "failures.csv")
    assert any(row["first_reason"].startswith("'@SUM(1); <img") for row in rows)
    gaps = read_csv(awkward_report.page.parent / "gaps.csv")
    assert float(gaps[0]["gap_db"]) == -1


@given(st.text("\\`*_[]()<>|~&#!;:/.aw1", min_size=1))
def test_any_text_comes_out_of_a_markdown_table_as_it_went_in(text):
    rendered = MARKDOWN.render(f"| a |\n| --- |\n| {markdown_text(text)} |\n")
    (cell,) = re.findall("<td>(.*)</td>", rendered)
    assert "<" not in cell
    assert html.unescape(cell) == text


def test_latex_gets_no_command_from_a_label():
    assert latex_text(r"[a]_b & 5% \input{x} $ρ--Λ#") == (
        r"{[}a{]}\_b \& 5\% \textbackslash{}input\{x\} "
        r"\$\ensuremath{\rho}-{}-\ensuremath{\Lambda}\#"
    )


def test_the_command_reports_on_the_sample_run_and_clears_only_its_own_old_files(tmp_path):
    run = shutil.copytree(SAMPLE_RUN, tmp_path / "run")
    (run / "report").mkdir()
    (run / "report/report.html").write_text('<meta name="generator" content="beamselect">')
    for name in ("snr_2.png", "mine.png"):
        (run / "report" / name).touch()
    flags = ["--mean", "linear", "--reference", "short search", "--common-trials"]
    result = CliRunner().invoke(app, ["report", str(run), *flags])
    assert result.exit_code == 0, result.output
    assert "averaged in linear terms" in result.output
    assert "against short search" in result.output
    assert "2 more, on trials that a method lacks, are unused" in result.output
    assert [row["runs"] for row in read_csv(run / "report/summary.csv")] == ["2"] * 4
    assert (run / "report/mine.png").exists()
    assert not (run / "report/snr_2.png").exists()


def test_an_unfinished_run_with_no_good_row_still_gets_a_report(tmp_path, store_run):
    study = Study(methods=["sdr", "direct"], antennas=8, users=4, sum_power=1, trials=2)
    run = store_run(tmp_path, study, lambda m, *_: {"status": "crashed"} if m == "direct" else None)
    report = write_report(run)
    assert report.outcomes == "2 of 2 runs did not end ok: 2 crashed."
    assert "2 of its runs have not been made" in " ".join(report.cautions)
    assert [row[:2] for row in report.tables[0].cells] == [["sdr", "0/0"], ["direct", "0/2"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([SAMPLE_RUN.parent], "is not a run folder"),
        ([SAMPLE_RUN, "--reference", "sdr"], "the reference 'sdr' has no rows"),
        ([SAMPLE_RUN, "--against", "noise"], "against must be one of"),
        ([SAMPLE_RUN, "--mean", "median"], "mean must be db or linear"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, message):
    result = CliRunner().invoke(app, ["report", "--out", str(tmp_path), *map(str, arguments)])
    assert result.exit_code == 2
    assert message in result.output
    assert not any(tmp_path.iterdir())
