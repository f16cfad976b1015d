"""The panel of a solution's plot that shows how much of each limit is used."""

from typing import TYPE_CHECKING

import numpy as np

from fastsolvers import Problem, ProtectedReceivers
from fastsolvers.core import ComplexArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RECEIVER_NAMES = 16


def draw_limits(
    axes: "Axes", problem: Problem, w: ComplexArray, colors: tuple[str, str, str]
) -> None:
    """One bar for each budget's fullest block, and one for each protected receiver."""
    budget_color, receiver_color, limit_color = colors
    every_limit = problem.power, *problem.caps
    budgets = [each for each in every_limit if not isinstance(each, ProtectedReceivers)]
    receivers = [each for each in every_limit if isinstance(each, ProtectedReceivers)]
    places = np.arange(len(budgets))
    names = [str(budget.feature).replace(" ", "\n") for budget in budgets]
    axes.bar(places, [100 * budget.load(w) for budget in budgets], width=0.5, color=budget_color)
    if receivers:
        loads = 100 * np.concatenate([each.block_loads(w) for each in receivers])
        limits = np.concatenate([each.limits for each in receivers])
        width = min(1.0, _MOST_RECEIVER_NAMES / 2 / len(loads))  # so that the budgets keep room
        own = len(budgets) + width * np.arange(len(loads))
        axes.bar(own, loads, width=width / 2, color=receiver_color, label="protected receivers")
        for place in own[limits == 0]:
            axes.text(place, 3, "null", ha="center", rotation=90, color=receiver_color)
        step = -(-len(loads) // _MOST_RECEIVER_NAMES)
        places = np.append(places, own[::step])
        names += [str(number) for number in range(0, len(loads), step)]
    axes.axhline(100, color=limit_color, label="limit")
    axes.set_xticks(places, names)
    axes.set_title("The share of each limit that is used", loc="left")
    axes.set(ylabel="Share of the limit (%)", ylim=(0, 108))
