"""What all reproduced figures share: their record, their labels, and how they are saved."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from comparison.methods import PROOF
from comparison.reporting import save_figure
from comparison.reporting.markup import to_csv
from comparison.reproduction.catalogue import FigureEntry
from comparison.reproduction.readings import DRAWN_ADMM, DRAWN_MIRROR_PROX

LABELS = {
    DRAWN_MIRROR_PROX: "mirror-prox (gap)",
    DRAWN_ADMM: "ADMM (change)",
    "sca-mirror-prox": "SCA on tuned mirror-prox",
    "sca-admm": "SCA on tuned ADMM",
    "sca-primal-dual": "SCA on primal-dual",
    "sca-paper-mirror-prox": "SCA on printed mirror-prox",
    "sca-paper-admm": "SCA on printed ADMM",
    "sca-clarabel": "SCA on Clarabel",
    "sca-scs": "SCA on SCS",
    "sdr": "SDR",
    "exhaustive": "exhaustive search",
    PROOF: "optimum",
}


@dataclass(frozen=True, eq=False)
class Drawing:
    """A figure, the sentences of its caption, and every number drawn in it."""

    entry: FigureEntry
    notes: Sequence[str]
    figure: Figure
    table: pd.DataFrame

    @property
    def caption(self) -> str:
        return " ".join(filter(None, self.notes))

    def save(self, folder: Path, rough: bool) -> None:
        if rough:
            heading = f"ROUGH: a quick run, not for quoting\n{self.figure.get_suptitle()}"
            self.figure.suptitle(heading.strip(), color="#b2182b", size=8)
        save_figure(self.figure, folder / self.entry.stem)
        table = self.table.assign(rough=True) if rough else self.table
        write_table(table, folder / f"{self.entry.stem}.csv")


def write_table(table: pd.DataFrame, path: Path) -> None:
    rounded = table.map(lambda value: float(f"{value:.6g}") if isinstance(value, float) else value)
    path.write_text(to_csv(rounded), encoding="utf-8", newline="")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
