"""A command's --help in plain text: its flags in groups, and examples at the end."""

from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand

# The groups in order, with their parameters. Any other goes by its `rich_help_panel`.
_GROUPS = {
    "Arguments": "",
    "Problem": "antennas users rf_chains sum_power antenna_power antenna_limits noise model",
    "Channel file": "channels var axes imag imag_var conjugate pick_users pick_antennas "
    "pick_trials drop_missing drop_zero labels",
    "Method": "method methods subsolver tol seed bound time_limit selection bracket threads "
    "max_bisection_steps max_sca_steps warm_start sdr_solver max_memory_gb max_subsets "
    "stop gap_db max_nodes",
    "Running": "trials timeout workers scheduler",
    "Output": "out plot as_json title",
    "Options": "",
}
_FEWEST_FLAGS_TO_GROUP = 12


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        listed = {name: title for title, names in _GROUPS.items() for name in names.split()}
        groups: dict[str, list[tuple[str, str]]] = {title: [] for title in _GROUPS}
        for parameter in parameters:
            title = "Arguments" if parameter.param_type_name == "argument" else "Options"
            if title == "Options" and len(parameters) >= _FEWEST_FLAGS_TO_GROUP:
                panel = getattr(parameter, "rich_help_panel", None)
                title = listed.get(parameter.name or "") or panel or title
            if record := parameter.get_help_record(ctx):
                groups.setdefault(title, []).append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write(self.epilog or "")  # unfolded, so that an example can be pasted


def examples_text(examples: Sequence[str]) -> str:
    lines = "".join(f"  beamselect {example}\n" for example in examples)
    return lines and f"\nExamples:\n{lines}"
