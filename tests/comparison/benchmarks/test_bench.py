"""That `bench` computes what it says. No test here judges a time."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from comparison import draw_channel
from comparison.benchmarks import groups, proofs, ranking, sca_runs, sites_and_bands
from comparison.benchmarks.instances import load_instances
from comparison.benchmarks.results import Extent
from comparison.commands.app import app
from comparison.methods import methods_serving
from fastsolvers import Feature, PerAntennaPower, Problem, Solution, SumPower, linearize

HEADER = "name,family,rf_chains,power,budget,best_known_db\n"


def bench(*arguments):
    return CliRunner().invoke(app, ["bench", *map(str, arguments)])


@pytest.fixture
def known(tmp_path):
    """One user, so the optimum is known: `a` is stated 1 dB too high, and `b` 2 dB too low."""
    h = draw_channel(5, 1)
    np.savez(tmp_path / "channels.npz", a=h, b=h, a_w=h[0])
    best = 10 * np.log10(3 * np.sort(np.abs(h[0]) ** 2)[-2:].sum())
    (tmp_path / "known.csv").write_text(
        HEADER + f"a,[x],2,sum,3,{best + 1}\nb,[x],2,sum,3,{best - 2}\n"
    )
    return tmp_path


@pytest.mark.parametrize("member", ["known.csv", "channels.npz", "."])
def test_shortfall_is_measured_from_the_known_values(known, member):
    result = bench(
        "--instances", known / member, "--methods", "direct,sca-admm+continuation", "--json"
    )
    quality, beaten = json.loads(result.stdout)["tables"]
    assert [row["mean shortfall dB"] for row in quality["rows"]] == pytest.approx(
        [-0.5] * 2, abs=1e-3
    )
    assert quality["rows"][0]["worst dB"] == pytest.approx(1)
    assert beaten["rows"] == [{"instance": "b", "dB above": pytest.approx(2)}]


def test_proofs_are_counted_and_a_bound_below_a_known_value_is_shown(known):
    result = bench("--instances", known, "--methods", "branch-and-bound,direct", "--json")
    quality, _, false = json.loads(result.stdout)["tables"]
    assert [row["proven"] for row in quality["rows"]] == ["2/2", None]
    assert quality["rows"][0]["total s"] == pytest.approx(2e-3 * quality["rows"][0]["ms"])
    assert [row["instance"] for row in false["rows"]] == ["a"]


def test_a_kind_is_judged_by_a_proof_and_a_hopeless_channel_counts_against_nobody(monkeypatch):
    apart = {"channels": np.eye(3), "rf_chains": 2, "antenna_power": 1}
    monkeypatch.setattr(ranking, "PROVABLE", {"apart": apart})
    monkeypatch.setattr(ranking, "UNPROVABLE", {})
    plan = ranking.kinds_plan([ranking.named_entry(name) for name in ("direct", "mu-sla")], 1, 0)
    (table,) = ranking.rank(plan, {}, 5.0)
    assert [(row["method"], row["worst dB"], row["proven"]) for row in table.rows] == [
        ("direct", 0, None),
        ("branch-and-bound", 0, "1/1"),
    ]


def test_the_kinds_table_shows_the_rival_with_the_least_shortfall(monkeypatch):
    far_user = {"antennas": 4, "users": 2, "rf_chains": 2, "antenna_power": 1}
    far_user["channels"] = np.array([[9, 8, 0, 0], [0, 0, 0.1, 0.2]])
    monkeypatch.setattr(ranking, "PROVABLE", {})
    monkeypatch.setattr(ranking, "UNPROVABLE", {"far user": far_user})
    monkeypatch.setattr(ranking, "_ON_KINDS", ("direct",))
    monkeypatch.setattr(ranking, "_RIVALS", ("strongest", "max-min-gain"))
    (row,) = ranking.shortfall_on_kinds(Extent(quick=True)).rows
    assert (row["which is"], row["best other"], row["direct"]) == (
        "max-min-gain",
        *["0.00 (0.00)"] * 2,
    )


def test_the_map_tries_nothing_beyond_a_failure(monkeypatch):
    def prove(problem, extent):
        status = "optimal" if problem.n_users * problem.rf_chains <= 100 else "time_limit"
        return Solution(np.ones(1), np.ones(1), status, seconds=1.0, bound=10.0)

    monkeypatch.setattr(proofs, "_prove", prove)
    rows = [list(row.values())[1:] for row in proofs.proof_map(Extent()).rows]
    assert [row.index("(10.00 dB)") for row in rows] == [5, 3, 2, 1, 0]
    assert [row.count(None) for row in rows] == [1, 3, 4, 5, 6]


def test_the_long_parts_run_at_a_small_size():
    result = bench("proven-share", "bound", "sdr", "--quick", "--seconds-each", 0.05, "--json")
    share, bound, gaps, sdr = (table["rows"] for table in json.loads(result.stdout)["tables"])
    assert len(share) == 18
    assert all(row["widest gap dB"] <= 0.01001 for row in share if row["proven"] == "1/1")
    assert abs(bound[0]["dB above sdr_bound"]) < 0.02
    assert all(0 <= row["dB above direct"] < 5 for row in gaps)
    assert abs(sdr[0]["dB above sdr"]) < 1


def test_instances_may_have_groups(tmp_path):
    """Two users who do not interfere, with gains 1 and 4, get 4 each from a power of 5."""
    np.savez(tmp_path / "set.npz", a=np.diag([1, 2]))
    (tmp_path / "set.csv").write_text(f"groups,{HEADER}2,a,x,2,sum,5,{10 * np.log10(4)}\n")
    (study,) = (each.study for each in load_instances(tmp_path))
    assert study.groups == 2
    plan = ranking.instance_plan([], load_instances(tmp_path), 0)
    assert [label for _, label in plan] == methods_serving({Feature.GROUPS})
    result = bench("--instances", tmp_path, "--methods", "direct-fast", "--json")
    assert json.loads(result.stdout)["tables"][0]["rows"][0]["worst dB"] == pytest.approx(
        0, abs=0.01
    )
    assert "serves one group only" in bench("--instances", tmp_path, "--methods", "greedy").stderr


def test_the_groups_part_races_like_answers(monkeypatch):
    monkeypatch.setattr(groups, "_RACES", [(6, 3, 3, SumPower(10.0))])  # convex: one user a group
    monkeypatch.setattr(groups, "_SELECTIONS", [(6, 3, 3, 4, 0.0)])
    speed, growth, selection = (
        t["rows"] for t in json.loads(bench("groups", "--quick", "--json").stdout)["tables"]
    )
    assert speed[0]["mean dB"] == pytest.approx(0, abs=0.02)
    assert speed[0]["times faster"] == pytest.approx(1e3 * speed[0]["Clarabel s"] / speed[0]["ms"])
    assert [row["G"] for row in growth] == [3, 5]
    assert [(row["K"], row["call"]) for row in selection] == [(4, "least_power, 0 dB")]
    assert all(8 <= row["bytes an entry"] <= 400 for row in growth)


def test_a_method_that_runs_out_of_time_says_how_far_it_came(known):
    result = bench("--instances", known, "--methods", "direct", "--seconds-each", 1e-9)
    assert "1/2" in result.stdout
    assert "[x]" in result.stdout


def test_the_timed_parts_time_certified_solves():
    speed, growth = json.loads(bench("subsolvers", "growth", "--quick", "--json").stdout)["tables"]
    ours = [row for row in speed["rows"] if row["target"]]
    assert [row["certified"] for row in ours] == ["9/9"] * 3
    assert max(row["worst error"] for row in ours) <= 3e-5
    generic = [row for row in speed["rows"] if not row["target"] and " the " not in row["solver"]]
    (in_loop,) = (row for row in generic if row["solver"] == "clarabel in our loop")
    generic.remove(in_loop)
    assert in_loop["than clarabel in our loop"] == 1
    assert in_loop["worst error"] <= 1e-4
    assert {"clarabel", "clarabel at 1e-5"} <= {row["solver"] for row in generic}
    assert min(generic, key=lambda row: row["ms"])["than the fastest generic"] == 1
    assert all(8 <= row["bytes an entry"] <= 200 for row in growth["rows"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name\na\n", "columns"),
        (HEADER + "a,x,2,total,3,0\n", "row 1: power"),
        (HEADER + "a,x,2,sum,3,0\nc,x,2,sum,3,0\n", "row 2"),
        (HEADER + "a,x,2,sum,3,nan\n", "finite"),
    ],
)
def test_a_bad_set_is_refused_with_its_place(known, text, cause):
    (known / "known.csv").write_text(text)
    result = bench("--instances", known)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_the_part_for_phase_shifters_sets_the_search_beside_rounding():
    (table,) = json.loads(bench("phases", "--quick", "--json").stdout)["tables"]
    (row,) = table["rows"]
    assert 0 < row["loss dB"] < row["rounding's loss dB"]


def test_the_parts_for_sites_and_bands_give_ratios_of_their_times(monkeypatch):
    monkeypatch.setattr(sites_and_bands, "_SITE_CASES", [(4, 2, 3, {"active_sites": 2})])
    tables = json.loads(bench("sites", "band", "--quick", "--json").stdout)["tables"]
    (sites,), (proof,), bands = (table["rows"] for table in tables)
    assert sites["times as long"] == pytest.approx(sites["ms"] / sites["per antenna ms"])
    assert (proof["chosen"], proof["proven"]) == ("2 sites", "1/1")
    assert [row["budget"] for row in bands] == ["sum", "antenna"]
    assert bands[0]["times as long"] == pytest.approx(bands[0]["s"] / bands[0]["F narrowband s"])


def test_the_part_sca_counts_what_is_active_at_the_optimum(monkeypatch):
    """Three users on an antenna each all bind. Two antennas are below their limit."""
    problem = Problem(np.diag([1.0, 2.0, 3.0]), PerAntennaPower(1.0))
    users, directions, condition = sca_runs.active_set(linearize(problem, [1, 1, 1], 0.01))
    assert (users, directions) == (3, 3 + 2)
    assert condition >= 1
    monkeypatch.setattr(sca_runs, "_RUNS", [(12, 8, 4, sca_runs.Rescaled)])
    speed, optimum = (
        t["rows"] for t in json.loads(bench("sca", "--quick", "--json").stdout)["tables"]
    )
    assert [row["solver"] for row in speed] == ["primal-dual", "mirror-prox", "admm"]
    assert 1 <= optimum[0]["active users"] <= 8


def test_instances_may_have_sites_rows_and_subcarriers(tmp_path):
    """One user each: two sites of norms 5 and 13; rows of largest gain 4; gains 1 and 4."""
    sites = {"s": [[[3, 4, 1, 1, 5, 12]]], "s_site": [7, 7, 1, 1, 4, 4]}
    np.savez(tmp_path / "a.npz", **sites, r=[np.diag([1, 2j])], r_site=[0, 0])
    np.savez(tmp_path / "b.npz", f=[np.diag([1, 2j])])
    (tmp_path / "a.csv").write_text(
        "name,k,k_counts,site_budget,best_known_db\n"
        f"s,2,sites,1,{20 * np.log10(18)}\nr,1,antennas,3,{10 * np.log10(12)}\n"
    )
    (tmp_path / "b.csv").write_text(f"{HEADER}f,x,2,sum,5,{10 * np.log10(4)}\n")
    for name in ("a.csv", "b.csv"):
        result = bench("--instances", tmp_path / name, "--methods", "direct-fast", "--json")
        (row,) = json.loads(result.stdout)["tables"][0]["rows"]
        assert [row["worst dB"], row["mean shortfall dB"]] == pytest.approx([0, 0], abs=0.01)
    assert (
        "per-site power" in bench("--instances", tmp_path / "a.csv", "--methods", "mu-sla").stderr
    )


def test_the_part_for_caps_sets_the_search_beside_a_proof():
    (table,) = json.loads(bench("caps", "--quick", "--json").stdout)["tables"]
    (row,) = table["rows"]
    assert 0 <= row["gap dB"] < 0.1 < row["loss if antennas come first dB"]
