"""Names beside the points of a plot, in place of a legend."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

_DISTANCES = (5, 11, 18, 26, 36, 48, 62)  # in points; beyond the first, a line leads to the name
_ANGLES = (0, 180, 90, 270, 30, 330, 150, 210, 60, 300, 120, 240)
_MARKER_RADIUS = 3.5
_FONT_SIZE = 6.5


def label_points(ax: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    """Give each name the nearest place that is free. Call it once the figure's layout is final."""
    pixels = ax.figure.dpi / 72
    centres = {name: ax.transData.transform(point) for name, point in points.items()}
    reach = _MARKER_RADIUS * pixels
    markers = {name: Bbox([at - reach, at + reach]) for name, at in centres.items()}
    taken: list[Bbox] = []
    leaders: list[np.ndarray] = []
    for name in sorted(
        points, key=lambda n: -markers[n].padded(4 * reach).count_overlaps(list(markers.values()))
    ):
        text = ax.text(0, 0, name, size=_FONT_SIZE, parse_math=False)
        size = np.add(text.get_window_extent().size, pixels)
        text.remove()
        others = [*taken, *(box.padded(reach) for other, box in markers.items() if other != name)]
        places = []
        for distance, angle in itertools.product(_DISTANCES, map(math.radians, _ANGLES)):
            heading = np.array([math.cos(angle), math.sin(angle)])
            end = centres[name] + distance * pixels * heading
            middle = end + np.sign(heading.round(6)) * size / 2
            box = Bbox([middle - size / 2, middle + size / 2])
            leader = np.linspace(centres[name], end, 30)
            is_outside = ax.bbox.count_contains(box.corners()) < 4
            crossings = sum(each.count_contains(leader) > 0 for each in taken)
            crossings += sum(box.count_contains(each) > 0 for each in leaders)
            cost = 300 * (is_outside + box.count_overlaps(others)) + 100 * crossings + distance
            places.append((cost, distance, middle, end, box, leader))
        _, distance, middle, end, box, leader = min(places, key=lambda place: place[0])
        taken.append(box)
        leaders.append(leader)
        in_data = ax.transData.inverted().transform
        x, y = in_data(middle)
        ax.text(x, y, name, size=_FONT_SIZE, ha="center", va="center", parse_math=False)
        if distance > _DISTANCES[0]:
            line = np.transpose([points[name], in_data(end)])
            ax.plot(*line, color="#777777", linewidth=0.4, scalex=False, scaley=False)
