"""A run folder, read back."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from comparison.sweep.folder import manifest as files
from comparison.sweep.folder.rows import (
    BOUND_COLUMNS,
    COLUMNS,
    KEY_COLUMNS,
    SITES_COLUMN,
    Key,
    Row,
    columns_for,
    read_bounds,
    read_rows,
    row_case,
    row_key,
)
from comparison.sweep.study.cases import Case
from comparison.sweep.study.settings import Study
from fastsolvers import Problem
from fastsolvers.core import ComplexArray

if TYPE_CHECKING:
    import pandas as pd

_DTYPES = {str: "str", int: "Int64", float: "float64", bool: "boolean"}
_ROWS_AT_A_TIME = 5000


@dataclass(frozen=True, eq=False)
class Run:
    """What a run folder holds. `run_study` and `load_run` return one.

    Attributes
    ----------
    folder : pathlib.Path
    study : Study
        Every method, case and trial that any command has added to the folder.
    manifest : dict
        The content of manifest.json.
    """

    folder: Path
    study: Study
    manifest: dict[str, Any]

    @cached_property
    def rows(self) -> "pd.DataFrame":
        """results.csv as a table, sorted by case, method and trial. It is read on first use."""
        import pandas as pd

        columns = columns_for(self.study.scenario, COLUMNS)
        reader = read_rows(self.folder / files.RESULTS)
        parts = [_table(islice(reader, _ROWS_AT_A_TIME), columns)]
        while len(parts[-1]) == _ROWS_AT_A_TIME:
            parts.append(_table(islice(reader, _ROWS_AT_A_TIME), columns))
        table = pd.concat(parts, ignore_index=True)
        if (repeated := table.duplicated(list(KEY_COLUMNS))).any():
            row = table[repeated].iloc[0]
            raise ValueError(
                f"{self.folder / files.RESULTS} has two rows for {row['method']}, "
                f"{row_case(row)}, trial {row['trial']}; delete one"
            )
        return table.sort_values([*Case._fields, "method", "trial"], ignore_index=True)

    @cached_property
    def bounds(self) -> "pd.DataFrame":
        """bounds.csv. `tightest_bounds` joins it with the methods' own."""
        columns = columns_for(self.study.scenario, BOUND_COLUMNS)
        return _table(read_bounds(self.folder / files.BOUNDS), columns)

    def problem(self, row: Any) -> Problem:
        """The problem that a row's method was given.

        Parameters
        ----------
        row : mapping
            One of `rows`, as ``rows.iloc[i]`` or ``rows.to_dict("records")`` gives it.

        Returns
        -------
        Problem
        """
        return self.study.problem(row_case(row), int(row["trial"]))

    def beamformer(self, row: Any) -> ComplexArray:
        """The beamformer that a row's method returned.

        Parameters
        ----------
        row : mapping
            One of `rows`.

        Returns
        -------
        ndarray, shape (N,), (N, G) or (N, F)

        Raises
        ------
        ValueError
            If the run gave no beamformer.
        """
        key = row_key(row)
        if key not in self._beamformer_offsets:
            raise ValueError(f"no beamformer is stored for {key[0]}, {key[1]}, trial {key[2]}")
        with (self.folder / files.BEAMFORMERS).open("rb") as file:
            file.seek(self._beamformer_offsets[key])
            record = json.loads(file.readline())
        w = np.zeros((key[1].antennas, *self._beamformer_columns), dtype=np.complex128)
        if record["selected"]:
            w[record["selected"]] = np.array(record["real"]) + 1j * np.array(record["imag"])
        return w

    @cached_property
    def _beamformer_columns(self) -> tuple[int, ...]:
        return self.study.problem(self.study.all_cases[0], 0).beamformer_shape[1:]

    @cached_property
    def _beamformer_offsets(self) -> dict[Key, int]:
        offsets = {}
        offset = 0
        with (self.folder / files.BEAMFORMERS).open("rb") as file:
            for line in file:
                if line.endswith(b"\n"):
                    offsets[row_key(json.loads(line))] = offset  # a repeated run's last line counts
                offset += len(line)
        return offsets


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Read a run folder, finished or not. It may be read while a sweep writes to it.

    Parameters
    ----------
    folder : str or path-like
        A folder that `run_study` or `beamselect compare` wrote.

    Returns
    -------
    Run

    Raises
    ------
    ValueError
        If it is no run folder, is damaged, or has a later format version.
    """
    manifest, study = files.read_manifest(Path(folder))
    return Run(Path(folder).absolute(), study, manifest)


def _table(reader: Iterator[Row], columns: dict[str, type]) -> "pd.DataFrame":
    import pandas as pd

    rows = list(reader)

    def column(name: str, kind: type) -> "pd.Series":
        values = [row.get(name) for row in rows]
        if kind is str:
            values = [value or "" for value in values]
        never_empty = kind is int and name in (*KEY_COLUMNS, *SITES_COLUMN)
        return pd.Series(values, dtype="int64" if never_empty else _DTYPES[kind])

    return pd.DataFrame({name: column(name, kind) for name, kind in columns.items()})
