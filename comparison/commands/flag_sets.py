"""Sets of flags that are declared once, and reach each command as one object.

A set is a frozen dataclass that derives from `FlagSet`, with a field for each flag. A command
under `@with_flag_sets` takes it as one parameter, and the user sees its flags.
"""

import copy
import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, get_args, get_origin

import typer


def option(
    flag: str,
    metavar: str | None,
    text: str,
    minimum: int | None = None,
    *,
    short: str | None = None,
    help_group: str | None = None,
) -> Any:
    """One flag. `help_group` is its heading in --help; in a set, the set gives it."""
    return typer.Option(
        *filter(None, (short, flag)),
        metavar=metavar,
        help=text,
        min=minimum,
        show_default=False,
        rich_help_panel=help_group,
    )


def spelled(name: str) -> str:
    """A field's name as the user types it."""
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class FlagSet:
    """Each field is `Annotated[type, option(...)]`, with None or False as its default."""

    help_group: ClassVar[str]

    def given(self) -> dict[str, Any]:
        """The flags that the user gave, by the names of their fields."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value
            for name, value in values.items()
            if value is not None and value is not False
        }


class Without:
    """In `Annotated[SomeSet, Without("a", "b")]`, the flags that this command does not offer."""

    def __init__(self, *names: str) -> None:
        self.names = names

    def offers(self, name: str) -> bool:
        return name not in self.names


class Only(Without):
    """In `Annotated[SomeSet, Only("a", "b")]`, the flags that this command offers."""

    def offers(self, name: str) -> bool:
        return name in self.names


def with_flag_sets(command: Callable[..., None]) -> Callable[..., None]:
    """Give the command a signature in which each set is spread into its flags, for Typer."""
    flat: list[inspect.Parameter] = []
    sets: dict[str, tuple[type[FlagSet], list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind, *marks = _type_and_marks(parameter.annotation)
        if inspect.isclass(kind) and issubclass(kind, FlagSet):
            flags = list(_flags(kind, marks[0] if marks else Without()))
            sets[name] = kind, [flag.name for flag in flags]
            flat += flags
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def gathered(*arguments: Any, **values: Any) -> None:
        objects = {
            name: kind(**{flag: values.pop(flag) for flag in flags if flag in values})
            for name, (kind, flags) in sets.items()
        }
        command(*arguments, **values, **objects)

    by_keyword = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in flat]
    vars(gathered)["__signature__"] = inspect.Signature(by_keyword)
    gathered.__annotations__ = {each.name: each.annotation for each in flat}
    return gathered


def _type_and_marks(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)


def _flags(flag_set: type[FlagSet], choice: Without) -> Iterator[inspect.Parameter]:
    declared = {field.name: field for field in fields(flag_set)}
    if unknown := set(choice.names) - set(declared):
        raise TypeError(f"{flag_set.__name__} has no flag {unknown.pop()}")
    for name in filter(choice.offers, declared):
        kind, shared_info = get_args(declared[name].type)
        info = copy.copy(shared_info)
        info.rich_help_panel = info.rich_help_panel or flag_set.help_group
        yield inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=declared[name].default,
            annotation=Annotated[kind, info],
        )
