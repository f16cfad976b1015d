"""What all reproduced figures share: their record, their labels, and how they are saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from comparison.reporting import save_figure
from comparison.reporting.markup import to_csv

LABELS = {
    "sca-mirror-prox": "mirror-prox, tuned",
    "sca-admm": "ADMM, tuned",
    "sca-primal-dual": "primal-dual",
    "sca-paper-mirror-prox": "mirror-prox, printed",
    "sca-paper-admm": "ADMM, printed",
    "sca-clarabel": "SCA on Clarabel",
    "sca-scs": "SCA on SCS",
    "sdr": "SDR",
    "sdr-fast": "SDR (sdr-fast)",
    "branch-and-bound": "branch and bound",
    "sdr-sca": "SDR, then SCA",
}


@dataclass(frozen=True, eq=False)
class Drawing:
    """A figure, what it shows, and every number drawn in it. `other_tables` go by their stems."""

    stem: str
    title: str
    caption: str
    figure: Figure
    table: pd.DataFrame
    other_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def save(self, folder: Path, rough: bool) -> None:
        if rough:
            heading = f"ROUGH: a quick run, not for quoting\n{self.figure.get_suptitle()}"
            self.figure.suptitle(heading.strip(), color="#b2182b", size=8)
        save_figure(self.figure, folder / self.stem)
        for stem, table in {self.stem: self.table, **self.other_tables}.items():
            write_table(table.assign(rough=True) if rough else table, folder / f"{stem}.csv")


def write_table(table: pd.DataFrame, path: Path) -> None:
    rounded = table.map(lambda value: float(f"{value:.6g}") if isinstance(value, float) else value)
    path.write_text(to_csv(rounded), encoding="utf-8", newline="")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
