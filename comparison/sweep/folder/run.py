"""A run folder, read back."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from comparison.channels.channels import counted
from comparison.solutions.details import restored_details, restored_trace
from comparison.sweep.folder import manifest as files
from comparison.sweep.folder.rows import (
    BOUND_COLUMNS,
    COLUMNS,
    KEY_COLUMNS,
    Key,
    Row,
    case_columns,
    columns_for,
    read_bounds,
    read_rows,
    row_key,
    setting_columns,
)
from comparison.sweep.study.cases import SWEPT, case_of
from comparison.sweep.study.settings import Study
from fastsolvers import Problem, Trace
from fastsolvers.core import ComplexArray

if TYPE_CHECKING:
    import pandas as pd

_DTYPES = {str: "str", int: "Int64", float: "float64", bool: "boolean"}
_ROWS_AT_A_TIME = 5000


@dataclass(frozen=True, eq=False, repr=False)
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

    def __repr__(self) -> str:
        study = self.study
        labels = ", ".join(dict.fromkeys(entry.family or entry.label for entry in study.entries))
        sizes = f"{counted(len(study.all_cases), 'case')}, {counted(study.trials or 0, 'trial')}"
        return f"Run({self.folder}: {labels or 'no method'}; {sizes})"

    def _repr_html_(self) -> str:
        # Reports are built on runs, so only a notebook's call may load them from here.
        return import_module("comparison.reporting.notebook").run_html(self)

    @cached_property
    def rows(self) -> "pd.DataFrame":
        """results.csv as a table, sorted by case, method and trial. It is read on first use.

        A swept option of a method is a column too, which is empty for the other methods.
        """
        import pandas as pd

        columns = columns_for(self.study, COLUMNS)
        reader = read_rows(self.folder / files.RESULTS)
        parts = [_table(islice(reader, _ROWS_AT_A_TIME), columns)]
        while len(parts[-1]) == _ROWS_AT_A_TIME:
            parts.append(_table(islice(reader, _ROWS_AT_A_TIME), columns))
        table = pd.concat(parts, ignore_index=True)
        if (repeated := table.duplicated([*KEY_COLUMNS, *setting_columns(table)])).any():
            row = table[repeated].iloc[0]
            raise ValueError(
                f"{self.folder / files.RESULTS} has two rows for {row['method']}, "
                f"{case_of(row)}, trial {row['trial']}; delete one"
            )
        table = table.sort_values([*case_columns(table), "method", "trial"], ignore_index=True)
        return with_option_columns(table, self.study)

    @cached_property
    def bounds(self) -> "pd.DataFrame":
        """bounds.csv. `tightest_bounds` joins it with the methods' own."""
        columns = columns_for(self.study, BOUND_COLUMNS)
        return _table(read_bounds(self.folder / files.BOUNDS), columns)

    def problem(self, row: Any) -> Problem:
        """The problem that a row was judged on.

        Parameters
        ----------
        row : mapping
            One of `rows`, as ``rows.iloc[i]`` or ``rows.to_dict("records")`` gives it.

        Returns
        -------
        Problem
        """
        return self.study.problem(case_of(row), int(row["trial"]))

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
        record = self._stored_answer(row)
        w = np.zeros((record["antennas"], *self._beamformer_columns), dtype=np.complex128)
        if record["selected"]:
            w[record["selected"]] = np.array(record["real"]) + 1j * np.array(record["imag"])
        return w

    def has_beamformer(self, row: Any) -> bool:
        """Whether the folder holds a beamformer for the row."""
        return row_key(row) in self._beamformer_offsets

    def details(self, row: Any) -> dict[str, Any]:
        """The `details` of the solution that a row's method returned. Arrays come back whole."""
        return restored_details(self._stored_answer(row).get("details", {}))

    def trace(self, row: Any) -> Trace | None:
        """The trace of a row's run, or None if it ran without `traces`."""
        record = self._stored_answer(row).get("trace")
        return record and restored_trace(record)

    def _stored_answer(self, row: Any) -> dict[str, Any]:
        key = row_key(row)
        if key not in self._beamformer_offsets:
            raise ValueError(f"no beamformer is stored for {key[0]}, {key[1]}, trial {key[2]}")
        with (self.folder / files.BEAMFORMERS).open("rb") as file:
            file.seek(self._beamformer_offsets[key])
            return json.loads(file.readline())

    @cached_property
    def _beamformer_columns(self) -> tuple[int, ...]:
        return self.study.problem(self.study.all_cases[0], 0).beamformer_shape[1:]

    @cached_property
    def _beamformer_offsets(self) -> dict[Key, int]:
        offsets = {}
        offset = 0
        with suppress(FileNotFoundError), (self.folder / files.BEAMFORMERS).open("rb") as file:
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


def option_columns(study: Study) -> dict[str, dict[str, Any]]:
    """For each swept option's column, the value that each label has."""
    taken = {*columns_for(study, COLUMNS), *SWEPT}
    columns: dict[str, dict[str, Any]] = {}
    for entry in study.entries:
        for option, value in entry.swept_options.items():
            name = f"option_{option}" if option in taken else option
            is_plain = isinstance(value, str | int | float)
            columns.setdefault(name, {})[entry.label] = value if is_plain else json.dumps(value)
    return columns


def with_option_columns(table: "pd.DataFrame", study: Study) -> "pd.DataFrame":
    """The table, which has a column `method`, with one more for each swept option."""
    columns = option_columns(study).items()
    return table.assign(**{name: table["method"].map(values) for name, values in columns})


def _table(reader: Iterator[Row], columns: dict[str, type]) -> "pd.DataFrame":
    import pandas as pd

    rows = list(reader)

    def column(name: str, kind: type) -> "pd.Series":
        values = [row.get(name) for row in rows]
        if kind is str:
            values = [value or "" for value in values]
        never_empty = kind is int and name in (*KEY_COLUMNS, *setting_columns(columns))
        return pd.Series(values, dtype="int64" if never_empty else _DTYPES[kind])

    return pd.DataFrame({name: column(name, kind) for name, kind in columns.items()})
