from dataclasses import dataclass
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from comparison.commands.flag_sets import FlagSet, Only, Without, option, with_flag_sets
from comparison.commands.method_options import MethodOptions
from comparison.sweep import MethodEntry, Study


@dataclass(frozen=True, kw_only=True)
class Sizes(FlagSet):
    help_group = "Problem"

    count: Annotated[int | None, option("--count", "N", "How many.", short="-n")] = None
    whole: Annotated[bool, option("--whole", None, "All of them.")] = False


def run(annotation, line):
    @with_flag_sets
    def command(name: str, *, sizes: annotation) -> None:
        print(name, sizes.given())

    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, line.split())


def test_a_command_gets_its_flags_as_one_object_and_zero_counts_as_given():
    assert run(Sizes, "a -n 0").stdout == "a {'count': 0}\n"
    assert run(Sizes, "a --whole").stdout == "a {'whole': True}\n"


@pytest.mark.parametrize("part", [Only("count"), Without("whole")])
def test_a_command_may_offer_a_part_of_a_set(part):
    assert run(Annotated[Sizes, part], "a -n 2").stdout == "a {'count': 2}\n"
    assert run(Annotated[Sizes, part], "a --whole").exit_code == 2


def test_a_misspelt_part_is_an_error():
    with pytest.raises(TypeError, match="Sizes has no flag hole"):
        run(Annotated[Sizes, Without("hole")], "a")


def test_a_method_flag_of_a_sweep_reaches_the_methods_that_it_is_for():
    own = MethodEntry("sca-admm", options={"max_sca_steps": 9})
    study = Study(methods=["direct", "sca-scs", own, "sdr"], antennas=4, users=2, sum_power=1)
    tuned = MethodOptions(max_sca_steps=3, sdr_solver="fast").applied_to(study)
    expected = [{}, {"max_sca_steps": 3}, {"max_sca_steps": 9}, {"solver": "FAST"}]
    assert [entry.options for entry in tuned.methods] == expected
    with pytest.raises(ValueError, match="--threads is for branch-and-bound, which is not among"):
        MethodOptions(threads=2).applied_to(study)
