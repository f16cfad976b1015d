"""Tell the user when a repeated flag hides its earlier values."""

import copy
from typing import Any

import typer

from comparison.commands.help_page import GroupedHelp


class CheckedCommand(GroupedHelp):
    """The last value still counts, since scripts repeat a flag to replace their own default."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = list(args)  # parsing empties the list
        rest = super().parse_args(ctx, args)
        for flag, values in self._values_of_single_flags(ctx, given).items():
            *earlier, last = values
            if lost := [value for value in dict.fromkeys(earlier) if value != last]:
                typer.echo(
                    f"Warning: {flag} is given {len(values)} times, and only the last, {last}, "
                    f"counts; this leaves out {' and '.join(lost)}. If the flag takes a list, give "
                    "it once, with commas between the values",
                    err=True,
                )
        return rest

    def _values_of_single_flags(self, ctx: Any, args: list[str]) -> dict[str, list[str]]:
        """Parse again, with each flag that keeps one value made to keep them all."""
        parser, flags = self.make_parser(ctx), {}
        for parameter in self.get_params(ctx):
            takes_value = parameter.param_type_name == "option" and not getattr(
                parameter, "is_flag", False
            )
            if takes_value and not parameter.multiple:
                collecting = copy.copy(parameter)
                collecting.multiple = True
                collecting.add_to_parser(parser, ctx)
                flags[parameter.name] = parameter.opts[-1]
        values = parser.parse_args(args=args)[0]
        return {flags[name]: each for name, each in values.items() if name in flags}
