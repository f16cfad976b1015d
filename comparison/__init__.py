"""Channels, solution files, sweeps, reports and the `beamselect` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from comparison.channels import Channels, ChannelWarning, load_channels
    from comparison.channels.models import draw_channel, site_labels
    from comparison.exchange import export_run, score_run
    from comparison.reporting import write_report
    from comparison.solutions import load_solution, plot_solution, save_solution
    from comparison.sweep import Study, load_run, load_study, run_study

__all__ = [
    "ChannelWarning",
    "Channels",
    "Study",
    "draw_channel",
    "export_run",
    "load_channels",
    "load_run",
    "load_solution",
    "load_study",
    "plot_solution",
    "run_study",
    "save_solution",
    "score_run",
    "site_labels",
    "write_report",
]

_HOMES = {
    "channels": ("Channels", "ChannelWarning", "load_channels"),
    "channels.models": ("draw_channel", "site_labels"),
    "exchange": ("export_run", "score_run"),
    "reporting": ("write_report",),
    "solutions": ("load_solution", "plot_solution", "save_solution"),
    "sweep": ("Study", "load_run", "load_study", "run_study"),
}


def __getattr__(name: str) -> Any:
    """Import a part when asked for, so that `--help` loads no NumPy and a reader no plotting."""
    for part, names in _HOMES.items():
        if name in names or name == part:
            module = import_module(f"comparison.{part}")
            return module if name == part else getattr(module, name)
    raise AttributeError(f"module 'comparison' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
