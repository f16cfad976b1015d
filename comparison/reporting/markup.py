"""A table as Markdown, LaTeX and CSV, in which every cell stays text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from comparison.stored import csv_line

_MARKDOWN_ACTIVE = re.compile(r"[\\`*_\[\]|~$@#]|:(?=//)|(?<=www)\.", re.IGNORECASE)
_HTML_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # After a row's end, these would be read as its arguments.
    **{character: "{" + character + "}" for character in "[]*"},
    '"': r"\texttt{\char34}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": r"\ensuremath{-}",
    "≥": r"\ensuremath{\geq}",
    "≤": r"\ensuremath{\leq}",
    "×": r"\ensuremath{\times}",
    "∞": r"\ensuremath{\infty}",
    "–": r"\textendash{}",
    "…": r"\ldots{}",
}
_TEXT_COLUMNS = ("Method", "Status", "Reason")
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


@dataclass(frozen=True)
class Table:
    """`cells` are rounded for reading, under `header`; `data` holds every digit, for the CSV.

    A table that `fits_a_column` has its labels first, and may begin again with a new heading at
    each of the rows `further_headers`.
    """

    name: str
    title: str
    caption: str
    header: Sequence[str]
    cells: Sequence[Sequence[str]]
    data: pd.DataFrame
    fits_a_column: bool = field(default=False, kw_only=True)
    further_headers: tuple[int, ...] = field(default=(), kw_only=True)

    @property
    def is_text(self) -> list[bool]:
        return [
            title in _TEXT_COLUMNS or (self.fits_a_column and place == 0)
            for place, title in enumerate(self.header)
        ]


def markdown_text(text: str) -> str:
    return _MARKDOWN_ACTIVE.sub(r"\\\g<0>", text).translate(_HTML_ENTITIES)


def latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character) or _greek(character) for character in text)
    # Doubled marks would be set as one dash or one quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)


def _latex_caption(text: str) -> str:
    return latex_text(text).replace(" = ", "~=~")  # keeps a setting on one line


def _greek(character: str) -> str:
    """pdfLaTeX stops at a Greek letter, and labels such as "ρ = 0.1" are common."""
    if character not in _GREEK:
        return character
    name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
    return rf"\ensuremath{{\{name.title() if character.isupper() else name}}}"


def to_markdown(table: Table) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    rule = line("---" if is_text else "---:" for is_text in table.is_text)
    header, *body = (line(map(markdown_text, row)) for row in (table.header, *table.cells))
    return f"{markdown_text(table.caption)}\n\n{header}{rule}{''.join(body)}"


def to_latex(table: Table, tag: str) -> str:
    """`tag` goes into the label, so that the tables of several runs can share a paper."""
    header, *body = (
        " & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *table.cells)
    )
    columns = "".join(
        r"p{0.4\linewidth}" if title == "Reason" else "l" if is_text else "r"
        for title, is_text in zip(table.header, table.is_text, strict=True)
    )
    for row in table.further_headers:
        body[row] = f"\\midrule\n{body[row]}\n\\midrule"
    environment, size = "table*", r"\centering\footnotesize"
    if table.fits_a_column:
        environment, size = "table", size + r"\setlength{\tabcolsep}{4pt}"
        columns = r"p{0.32\linewidth}" + columns[1:]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{{environment}}}",
        size,
        rf"\caption{{{_latex_caption(table.caption)}}}",
        rf"\label{{tab:{tag}:{table.name}}}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        header,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def to_latex_figure(name: str, caption: str, tag: str) -> str:
    lines = [
        r"% Needs \usepackage{graphicx}, and this folder in \graphicspath.",
        r"\begin{figure}",
        r"\centering",
        rf"\includegraphics[width=\linewidth]{{{name}.pdf}}",
        rf"\caption{{{_latex_caption(caption)}}}",
        rf"\label{{fig:{tag}:{name}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines) + "\n"


def to_csv(data: pd.DataFrame) -> str:
    records = data.astype(object).where(data.notna(), None).to_numpy().tolist()
    return "".join(map(csv_line, [list(data.columns), *records]))
