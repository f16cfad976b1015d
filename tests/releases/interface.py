"""What a version of beamselect offers to programs, as plain data.

To record a release, run this in its checkout and keep the output beside this file:

    python tests/releases/interface.py > tests/releases/COMMIT.txt

Each line is a name and what is promised about it, in JSON. A parameter or a flag is written as
"name" if it must be given, and as "name=default" otherwise.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import textwrap

PACKAGES = ("fastsolvers", "baselines", "comparison")
PARTS = ("channels", "exchange", "regression", "reporting", "solutions", "sweep")
MODULES = (*PACKAGES, *(f"comparison.{part}" for part in PARTS))


def describe_interface():
    found = {}
    for module_name in MODULES:
        try:
            module = importlib.import_module(module_name)
        except ModuleNotFoundError:
            continue
        for name in module.__all__:
            found |= describe_value(f"{module_name}.{name}", getattr(module, name))
    methods = importlib.import_module("comparison.methods").METHOD_NAMES
    return found | describe_commands() | {f"--method {name}": {} for name in methods}


def describe_value(name, value):
    if not inspect.isclass(value):
        return {name: _signature(value) if inspect.isroutine(value) else {}}
    own = [base for base in value.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    bases = [base.__name__ for base in value.__mro__[1:-1] if issubclass(base, BaseException)]
    builds = inspect.isfunction(value.__init__) and not getattr(value, "_is_protocol", False)
    builds = builds or hasattr(value, "_fields")
    found = {name: (_signature(value) if builds else {}) | ({"caught_as": bases} if bases else {})}
    if dataclasses.is_dataclass(value):
        found[name]["fields"] = [field.name for field in dataclasses.fields(value)]
    for member in sorted({member for base in own for member in _members(base)}):
        attribute = getattr(value, member, None)
        if not member.startswith("_") or member in ("__len__", "__iter__", "__getitem__"):
            found[f"{name}.{member}"] = _signature(attribute) if _is_method(attribute) else {}
    return found


def _is_method(attribute):
    return inspect.isfunction(attribute) or inspect.ismethod(attribute)


def _members(cls):
    """Also the attributes that its methods set."""
    yield from vars(cls)
    yield from inspect.get_annotations(cls)
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and getattr(node.value, "id", None) == "self":
            yield node.attr


def _signature(function):
    groups = {"positional": [], "keyword": [], "more": []}
    for each in inspect.signature(function).parameters.values():
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            groups["more"].append("*" if each.kind == each.VAR_POSITIONAL else "**")
        elif each.name != "self":
            default = "" if each.default is each.empty else f"={_literal(each.default)}"
            kind = "keyword" if each.kind == each.KEYWORD_ONLY else "positional"
            groups[kind].append(each.name + default)
    return {kind: names for kind, names in groups.items() if names or kind == "positional"}


def _literal(value):
    plain = value is None or isinstance(value, bool | int | float | str | tuple)
    return repr(value) if plain else "..."


def describe_commands():
    import typer

    from comparison.commands.app import app

    group = typer.main.get_command(app)
    context = group.make_context("beamselect", ["solve"], resilient_parsing=True)
    commands = {"beamselect": group}
    for name in group.list_commands(context):
        commands[f"beamselect {name}"] = group.resolve_command(context, [name])[1]
    found = {}
    for name, command in commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] = {
            "arguments": [each.required for each in arguments],
            "required": [
                each.opts[0] for each in command.params if each.required and each not in arguments
            ],
        }
        for option in command.params:
            if option not in arguments:
                for flag in option.opts + option.secondary_opts:
                    found[f"{name} {flag}"] = {
                        "takes_value": not option.is_flag,
                        "repeats": option.multiple,
                    }
    return found


def breaks(released, present):
    """What a program written against `released` would miss in `present`, one sentence each."""
    for name, promise in released.items():
        if name not in present:
            yield f"{name} is gone"
        else:
            yield from (f"{name}: {fault}" for fault in _faults(promise, present[name]))


def _faults(old, new):
    if ("positional" in old) != ("positional" in new):
        if old:
            yield "it can no longer be called"
    elif "positional" in old:
        yield from _call_faults(old, new)
    for kind in ("fields", "caught_as"):
        yield from (f"{kind} lost {x}" for x in old.get(kind, ()) if x not in new.get(kind, ()))
    if "arguments" in old:
        if len(new["arguments"]) < len(old["arguments"]):
            yield "it takes fewer arguments"
        if sum(new["arguments"]) > sum(old["arguments"]):
            yield "it needs more arguments"
        yield from (f"it now needs {x}" for x in new["required"] if x not in old["required"])
    if old.get("takes_value") != new.get("takes_value"):
        yield "whether it takes a value has changed"
    if old.get("repeats") and not new["repeats"]:
        yield "it can no longer be repeated"


def _call_faults(old, new):
    before, now = _defaults(old), _defaults(new)
    order = [entry.partition("=")[0] for entry in new["positional"]]
    for place, entry in enumerate(old["positional"]):
        name = entry.partition("=")[0]
        if order[place : place + 1] != [name]:
            yield f"{name} is no longer argument {place + 1}"
    for name, default in before.items():
        if name not in now:
            yield f"it no longer takes {name}"
        elif default and not now[name]:
            yield f"{name} is no longer optional"
        elif default and now[name] != default:
            yield f"the default of {name} was {default} and is {now[name]}"
    yield from (f"it now needs {name}" for name in now if name not in before and not now[name])
    yield from (f"it lost {x}" for x in old.get("more", ()) if x not in new.get("more", ()))


def _defaults(signature):
    entries = signature["positional"] + signature.get("keyword", [])
    return {entry.partition("=")[0]: entry.partition("=")[2] for entry in entries}


def read(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return {name: json.loads(data) for name, data in (line.split("\t") for line in lines)}


if __name__ == "__main__":
    for key, description in describe_interface().items():
        print(f"{key}\t{json.dumps(description)}")
