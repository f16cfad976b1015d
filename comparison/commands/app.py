"""The entry point: the table of subcommands, and the exit codes that they share."""

import atexit
import functools
import gc
import io
import sys
from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from comparison.commands.help_page import examples_text
from comparison.commands.repeats import CheckedCommand

# Each is `command` in the module of its name, beside its `EXAMPLES`.
COMMANDS = {
    "solve": "Choose K antennas and a beamformer for one channel.",
    "inspect": "Show what a channel file holds.",
    "compare": "Run methods on the same channels, into a folder.",
    "report": "Turn a run into plots, tables and a page.",
    "export": "Write a run's channels for MATLAB or NumPy.",
    "score": "Add beamformers made elsewhere to a run.",
    "validate": "Check subsolvers against Clarabel's optima.",
    "check": "Find out whether a solver has got worse.",
    "bench": "Measure speed and quality on this machine.",
    "reproduce": "Draw the paper's figures, and judge its claims.",
    "compile": "Compile every solver now, for later runs.",
}
_COMPILING = ("solve", "validate", "check", "bench", "reproduce")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_FAILED = 1
_BAD_INPUT = 2
_PLAIN: dict[str, Any] = {
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}


def load_command(name: str) -> Any:
    """Import the subcommand of this name, and return it as a command that Typer can run."""
    module = import_module(f"comparison.commands.{name}")
    single = typer.Typer(**_PLAIN)
    epilog = examples_text(getattr(module, "EXAMPLES", ()))
    single.command(name, cls=CheckedCommand, epilog=epilog)(_with_exit_codes(name, module.command))
    return typer.main.get_command(single)


class _LazyGroup(TyperGroup):
    """Lists stand-ins, and imports only the command that is called."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, stand_in, rest = super().resolve_command(ctx, args)
        return name, load_command(name) if name else stand_in, rest


app = typer.Typer(cls=_LazyGroup, no_args_is_help=True, **_PLAIN)
for _name, _summary in COMMANDS.items():
    app.command(_name, short_help=_summary)(lambda: None)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"beamselect {version('beamselect')}")
        raise typer.Exit


@app.callback()
def _top_level(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Choose K of N antennas and a beamformer that give the weakest user the best SNR."""


def _with_exit_codes(name: str, command: Callable[..., None]) -> Callable[..., None]:
    from comparison.commands.terminal import compile_notice
    from fastsolvers import SolverFailure

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            with compile_notice() if name in _COMPILING else nullcontext():
                command(*args, **kwargs)
        except BrokenPipeError:
            raise
        except (ValueError, OSError, MemoryError, SolverFailure) as error:
            cause = f"out of memory. {error}" if isinstance(error, MemoryError) else error
            typer.echo(f"Error: {cause}", err=True)
            raise typer.Exit(_FAILED if isinstance(error, SolverFailure) else _BAD_INPUT) from None

    return run


def main() -> None:
    """Run the `beamselect` command on the process's arguments."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page has no λ
    # Imports make many lasting objects. At its usual pace, the collector scans them
    # again and again, and once more at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    app(prog_name="beamselect")
