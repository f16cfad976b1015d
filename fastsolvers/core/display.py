"""A solution as a line of text, and as HTML for a notebook.

The two small plots are written as SVG here, since this package loads no plotting library.
"""

import html
from typing import TYPE_CHECKING

import numpy as np

from fastsolvers.core.arrays import FloatArray, antenna_sizes

if TYPE_CHECKING:
    from fastsolvers.core.solution import Solution

_MOST_LISTED = 12
_MOST_BARS = 300
_WIDTH, _HEIGHT = 300, 70


def solution_text(solution: "Solution") -> str:
    antennas = [str(antenna) for antenna in solution.antennas]
    if len(antennas) > _MOST_LISTED:
        antennas[_MOST_LISTED - 2 : -1] = ["…"]
    parts = [
        f"{solution.min_snr_db:.2f} dB",
        f"{len(solution.antennas)} of {len(solution.w)} antennas [{' '.join(antennas)}]",
    ]
    if solution.unserved:
        parts.append(f"{len(solution.served)} of {len(solution.user_snr)} users")
    if solution.bound:
        parts.append(f"bound {10 * np.log10(solution.bound):.2f} dB")
    parts += [solution.status, f"{solution.seconds:.3g} s"]
    return f"{type(solution).__name__}({', '.join(parts)})"


def solution_html(solution: "Solution") -> str:
    power = antenna_sizes(solution.w) ** 2
    plots = [_bars(power, 0.0, f"Power on each antenna, up to {power.max():.3g}")]
    snr_db = 10 * np.log10(np.sort(solution.user_snr[solution.user_snr > 0]))
    if len(snr_db):
        title = f"Users by SNR, from {snr_db[0]:.2f} to {snr_db[-1]:.2f} dB"
        plots.append(_bars(snr_db, snr_db[0] - max(np.ptp(snr_db) / 4, 1.0), title))
    return f"<div><p>{html.escape(solution_text(solution))}</p>{' '.join(plots)}</div>"


def _bars(values: FloatArray, floor: float, title: str) -> str:
    """Where there are too many values, a bar stands for the largest of its neighbours."""
    tops = np.array([part.max() for part in np.array_split(values, min(len(values), _MOST_BARS))])
    heights = _HEIGHT * (tops - floor) / ((tops.max() - floor) or 1.0)
    step = _WIDTH / len(tops)
    path = "".join(f"M{(i + 0.5) * step:.1f} {_HEIGHT}v-{h:.1f}" for i, h in enumerate(heights))
    return (
        f'<svg role="img" width="{_WIDTH + 20}" height="{_HEIGHT + 20}">'
        f'<path d="{path}" stroke="#0173b2" stroke-width="{min(max(0.7 * step, 1), 14):.1f}"/>'
        f'<path d="M0 {_HEIGHT}h{_WIDTH}" stroke="#777"/>'
        f'<text y="{_HEIGHT + 15}" font-size="12" fill="currentColor">{title}</text></svg>'
    )
