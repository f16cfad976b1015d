"""A row or a column of numbers from a file, where a table may have labels and other columns."""

from pathlib import Path

import numpy as np

from comparison.channels.formats import detect_format, naming_faults, open_file
from comparison.channels.stored.contents import Array, Node, UnreadableFile, shape_text
from comparison.channels.stored.partners import words
from comparison.channels.stored.variables import choose_variable, list_variables
from fastsolvers.core import FloatArray

_TABLES = ("text", "Excel")


def read_values(path: Path, variable: str | None, purpose: str) -> tuple[FloatArray, str]:
    """The values, and the names and headings around them, which may mention a unit.

    In a table, `variable` may be a column's heading. Without one, a heading that has the last word
    of `purpose` chooses among several columns of values.
    """
    try:
        with open_file(path) as file, naming_faults(path):
            return _values(path, file.root, variable)
    except ValueError as as_one_matrix:
        with naming_faults(path):
            is_table = path.is_file() and detect_format(path).startswith(_TABLES)
        if not is_table:
            raise
        with open_file(path, by_columns=True) as file, naming_faults(path):
            columns = list_variables(file.root)
            if len(columns) > 1:
                named = [
                    heading
                    for heading, column in columns.items()
                    if isinstance(column, Array) and words(purpose)[-1] in words(heading)
                ]
                chosen = named[0] if variable is None and len(named) == 1 else variable
                return _values(path, file.root, chosen)
        raise as_one_matrix from None


def _values(path: Path, root: Node, variable: str | None) -> tuple[FloatArray, str]:
    name, array = choose_variable(root, variable, f"{path}:NAME")
    if array.long_axes > 1 or array.is_complex:
        raise UnreadableFile(
            f"{name or 'it'} is {'complex' if array.is_complex else 'a matrix'} "
            f"({shape_text(array.shape)}); give one row or column of real numbers"
        )
    return array.read_all().astype(np.float64).ravel(), f"{name} {array.heading} {path.stem}"
