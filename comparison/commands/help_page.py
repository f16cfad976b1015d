"""A command's --help in plain text: its flags in groups, and examples at the end."""

from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand

# The headings, in order. A flag names its own as its `rich_help_panel`.
_GROUPS = ("Arguments", "Problem", "Channel file", "Method", "Running", "Output", "Options")
_FEWEST_FLAGS_TO_GROUP = 12


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        groups: dict[str, list[tuple[str, str]]] = {title: [] for title in _GROUPS}
        for parameter in parameters:
            title = "Arguments" if parameter.param_type_name == "argument" else "Options"
            if title == "Options" and len(parameters) >= _FEWEST_FLAGS_TO_GROUP:
                title = getattr(parameter, "rich_help_panel", None) or title
            if record := parameter.get_help_record(ctx):
                usage, text = record
                # Typer adds an argument's Python type, such as <list[Path]>.
                groups.setdefault(title, []).append((usage.partition(" <list")[0], text))
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write(self.epilog or "")  # unfolded, so that an example can be pasted


def examples_text(examples: Sequence[str]) -> str:
    lines = "".join(f"  beamselect {example}\n" for example in examples)
    return lines and f"\nExamples:\n{lines}"
