"""`beamselect compile`: build every kernel ahead, for a container image or a cluster's nodes."""

from typing import Annotated

import typer

from comparison.commands.terminal import progress_display

EXAMPLES = ("compile", "compile --only direct,proof --workers 2")


def command(
    only: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Only these parts, such as direct, proof or admm."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; one for each core if unset.")
    ] = None,
) -> None:
    """Compile every solver now, so that no later run waits for it.

    The kernels fit this processor. They are stored in NUMBA_CACHE_DIR if that is set.
    """
    from comparison.compiling import PARTS, compile_parts, usable_cores
    from fastsolvers.kernels.cache import cache_folders, writable_folder
    from fastsolvers.kernels.compiled import is_compiling

    names = list(PARTS if only is None else dict.fromkeys(map(str.strip, only.split(","))))
    for name in names:
        if name not in PARTS:
            raise ValueError(f"unknown part {name!r}; choose from {', '.join(PARTS)}")
    if not is_compiling():
        raise ValueError("NUMBA_DISABLE_JIT is set, so nothing is compiled; unset it")
    if (folder := writable_folder()) is None:
        raise OSError(
            f"cannot write to any of {', '.join(map(str, cache_folders()))}; "
            "set NUMBA_CACHE_DIR to a folder that can be written"
        )
    with progress_display(lasting=True) as show:
        show("compiling", 0, len(names), "")
        finished = compile_parts(names, min(workers or usable_cores(), len(names)))
        for done, name in enumerate(finished, start=1):
            show("compiling", done, len(names), f"{name} is ready")
    typer.echo(f"The kernels are in {folder}.")
