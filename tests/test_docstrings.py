"""Every public name documents its parameters, is in the API reference, and has true examples."""

import dataclasses
import doctest
import enum
import importlib
import inspect
import re
import sys
from pathlib import Path

import pytest

PACKAGES = ("fastsolvers", "baselines", "comparison")
PUBLIC = {
    f"{package}.{name}": getattr(importlib.import_module(package), name)
    for package in PACKAGES
    for name in importlib.import_module(package).__all__
}


def sections(member):
    """The text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"(?m)^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(member) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def documented_names(member):
    text = "".join(sections(member).get(heading, "") for heading in ("Parameters", "Attributes"))
    entries = re.findall(r"(?m)^(\S[^:\n]*)", text)
    return {name.strip("\\* ") for entry in entries for name in entry.split(",")}


def parameters(member):
    if inspect.isclass(member):
        has_own_arguments = dataclasses.is_dataclass(member) or "__init__" in vars(member)
        is_interface = getattr(member, "_is_protocol", False) or issubclass(member, enum.Enum)
        if is_interface or not (has_own_arguments or issubclass(member, tuple)):
            return set()
    return {name for name in inspect.signature(member).parameters if not name.startswith("_")}


def examples(name):
    member = PUBLIC[name]
    finder = doctest.DocTestFinder()
    found = finder.find(member, name, module=sys.modules[member.__module__])
    return [test for test in found if test.examples]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_parameters_and_the_result_are_documented(name):
    member = PUBLIC[name]
    assert member.__doc__
    assert parameters(member) <= documented_names(member)
    if inspect.isfunction(member) and member.__annotations__["return"] not in (None, "None"):
        assert {"Returns", "Yields"} & set(sections(member))


def test_the_api_reference_lists_exactly_the_public_names():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    assert set(re.findall(rf"`((?:{'|'.join(PACKAGES)})\.\w+)`", page)) == set(PUBLIC)


def test_at_least_fifteen_names_have_an_example():
    assert sum(bool(examples(name)) for name in PUBLIC) >= 15


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples(name)])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not any(runner.run(test).failed for test in examples(name))
