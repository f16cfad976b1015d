"""A figure that a notebook shows by itself."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """A notebook shows a plain `Figure` only after pyplot has been used, and we never use it."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()
