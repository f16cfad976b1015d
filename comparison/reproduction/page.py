"""The page that shows the figures."""

import re
from collections.abc import Sequence
from pathlib import Path

from comparison.reproduction.catalogue import FIGURES
from comparison.reproduction.drawing import Drawing

_PIXELS_PER_INCH = 120
_HEAD = Path(__file__).with_name("page_head.md").read_text(encoding="utf-8")


def write_page(folder: Path, drawings: Sequence[Drawing], note: str) -> Path:
    """Sections of figures that were drawn earlier stay. Someone else's README is left alone."""
    path = folder / "README.md"
    mark = _HEAD.partition("\n")[0]
    if path.exists() and not path.read_bytes().startswith(mark.encode()):
        path = folder / "beamselect_figures.md"
    earlier = path.read_text(encoding="utf-8").split("\n## ")[1:] if path.exists() else []
    sections = {found[1]: text for text in earlier if (found := re.search(r'"(\w+)\.png"', text))}
    for drawing in drawings:
        stem, title = drawing.entry.stem, drawing.entry.title
        width = round(_PIXELS_PER_INCH * drawing.figure.get_figwidth())
        sections[stem] = (
            f'{title}\n\n<img src="{stem}.png" width="{width}" alt="{title}">\n\n'
            f"{(note + ' ' + drawing.caption).strip()}\n\n[PDF]({stem}.pdf) · [table]({stem}.csv)\n"
        )
    shown = [sections[stem] for each in FIGURES.values() if (stem := each.stem) in sections]
    path.write_text("\n## ".join([_HEAD, *shown]), encoding="utf-8")
    return path
