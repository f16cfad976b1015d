"""The page that shows the figures."""

import re
from collections.abc import Sequence
from pathlib import Path

from comparison.reproduction.catalogue import FIGURES
from comparison.reproduction.drawing import Drawing

_HEAD = """<!-- Written by `beamselect reproduce`. -->
# Figures

The eight figures of arXiv 2003.02240, and some of our own. Unless a caption names another model,
channels follow (54)–(55) with entries of variance 1. The noise is 1. This draws them all, and
resumes if it is stopped:

    beamselect reproduce --out figures --workers 2

- Within a panel, every curve is over the same channels. SNRs are averaged in dB, and the bars on a
  mean are its 95 % interval.
- Mirror-prox, ADMM, primal-dual and Clarabel are subsolvers of SCA. "Printed" is the paper's
  subsolver and "tuned" ours. "Bisection" is the paper's Algorithm 6, and "rescaled" our reading of
  it that ends.
- A method's time is the CPU time of the whole call, warm, on one thread, with any modelling. The
  methods of a panel took turns on each channel, so they shared any other load on the machine.
  Compare times within a panel, and not across panels.
- Each figure's table holds the numbers drawn. `trials/` has one row for each run, and
  `verdicts.csv` judges the paper's claims from those rows.
"""


def write_page(folder: Path, drawings: Sequence[Drawing], note: str) -> Path:
    """Sections of figures that were drawn earlier stay. Someone else's README is left alone."""
    path, mark = folder / "README.md", _HEAD.partition("\n")[0]
    if path.exists() and not path.read_bytes().startswith(mark.encode()):
        path = folder / "beamselect_figures.md"
    earlier = path.read_text(encoding="utf-8").split("\n## ")[1:] if path.exists() else []
    sections = {found[1]: text for text in earlier if (found := re.search(r'"(\w+)\.png"', text))}
    for drawing in drawings:
        stem = drawing.stem
        sections[stem] = (
            f'{drawing.title}\n\n<img src="{stem}.png" width="460" alt="{drawing.title}">\n\n'
            f"{(note + ' ' + drawing.caption).strip()}\n\n[PDF]({stem}.pdf) · [table]({stem}.csv)\n"
        )
    shown = [sections[stem] for each in FIGURES.values() if (stem := each.stem) in sections]
    path.write_text("\n## ".join([_HEAD, *shown]), encoding="utf-8")
    return path
