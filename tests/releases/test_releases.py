"""Every program that was written against a release keeps working."""

import importlib.util
import runpy
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

from comparison.solutions import SavedSolution

HERE = Path(__file__).parent
interface = runpy.run_path(str(HERE / "interface.py"))
RELEASES = {path.stem: interface["read"](path) for path in sorted(HERE.glob("*.txt"))}
# One signature cannot show both releases' orders, so the last test below makes both calls.
IN_EITHER_ORDER = {
    f"comparison.solutions.SavedSolution: {name} is no longer argument {place}"
    for name, place in [("settings", 12), ("seed", 13), ("bound", 14)]
}


@pytest.fixture(scope="module")
def present():
    return interface["describe_interface"]()


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_argument_field_or_flag_is_lost_or_moved(release, present):
    broken = set(interface["breaks"](RELEASES[release], present))
    assert broken == (IN_EITHER_ORDER if release == "0a83df7" else set())


def test_new_arguments_and_fields_of_released_names_are_keyword_only(present):
    released = {}
    for release in RELEASES.values():
        for name, promise in release.items():
            if "positional" in promise:
                released[name] = max(released.get(name, 0), len(promise["positional"]))
    now = {name: present.get(name, {}).get("positional", []) for name in released}
    assert {name: now[name][n:] for name, n in released.items() if now[name][n:]} == {}


def test_the_released_module_that_runs_as_a_program_is_there():
    assert importlib.util.find_spec("comparison.sweep.benchmark")


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda b, a=1, *, c=2: None, "a is no longer argument 1"),
        (lambda a, *, b=1, c=2: None, "b is no longer argument 2"),
        (lambda a, b=1: None, "it no longer takes c"),
        (lambda a, b, *, c=2: None, "b is no longer optional"),
        (lambda a, b=3, *, c=2: None, "the default of b was 1 and is 3"),
        (lambda a, b=1, *, c=2, d: None, "it now needs d"),
        (7, "it can no longer be called"),
    ],
)
def test_the_comparison_finds_each_kind_of_break(changed, fault):
    describe = interface["describe_value"]
    released = describe("f", lambda a, b=1, *, c=2: None)
    assert f"f: {fault}" in interface["breaks"](released, describe("f", changed))
    extended = describe("f", lambda a, b=1, *, c=2, d=3: None)
    assert not list(interface["breaks"](released, extended))


def test_the_comparison_finds_a_lost_field_and_a_changed_flag():
    @dataclass
    class Before:
        a: int = 0
        b: int = field(default=0, init=False)

    @dataclass
    class After:
        a: int = 0

    released = interface["describe_value"]("C", Before) | {"--k": {"takes_value": True}}
    changed = interface["describe_value"]("C", After) | {"--k": {"takes_value": False}}
    assert list(interface["breaks"](released, changed)) == [
        "C: fields lost b",
        "--k: whether it takes a value has changed",
    ]


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("by_position", range(11, 18))
def test_a_saved_solution_takes_its_arguments_in_each_releases_order(release, by_position):
    promise = RELEASES[release]["comparison.solutions.SavedSolution"]
    names = [entry.partition("=")[0] for entry in promise["positional"]]
    values = {name: object() for name in names}
    values |= {"w": np.ones(2), "settings": {"k": 1}, "seed": 3, "bound": 4.0}
    saved = SavedSolution(
        *(values[name] for name in names[:by_position]),
        **{name: values[name] for name in names[by_position:]},
    )
    assert [name for name in names if getattr(saved, name) is not values[name]] == []
