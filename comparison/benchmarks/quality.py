"""Quality against time, for every method."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

from comparison.benchmarks.instances import Instance
from comparison.benchmarks.results import Results
from comparison.methods import METHOD_NAMES, build_method, warm_up
from fastsolvers import Solution, SolverFailure, solve, watch_progress
from fastsolvers.core import report_progress

_CONTINUATION = "+continuation"
ALL_METHODS = (*METHOD_NAMES[:6], f"sca-primal-dual{_CONTINUATION}", *METHOD_NAMES[6:])
_SMALL = 16
_ONLY_WHEN_SMALL = ("sca-paper-admm", "sdr", "sdr-sca", "exhaustive")  # minutes a run, or refused
_BEATEN_DB = 0.005


@dataclass(frozen=True)
class _Trial:
    instance: Instance
    snr_db: float
    seconds: float
    met_k: bool | None


def quality(
    instances: Sequence[Instance], names: Sequence[str] | None, seed: int, seconds_each: float
) -> list[Results]:
    """Without `names`, every method that suits a family's size."""
    rows, beaten = [], []
    for family in dict.fromkeys(instance.family for instance in instances):
        members = [instance for instance in instances if instance.family == family]
        small = all(member.problem.n_antennas <= _SMALL for member in members)
        chosen = names or [name for name in ALL_METHODS if small or name not in _ONLY_WHEN_SMALL]
        trials = {name: _run(name, members, seed, seconds_each) for name in chosen}
        every = [trial for runs in trials.values() for trial in runs]
        for member in members:
            best = max((t for t in every if t.instance is member), key=_snr, default=None)
            if best and member.known_db is not None and best.snr_db > member.known_db + _BEATEN_DB:
                beaten.append({"instance": member.name, "dB above": best.snr_db - member.known_db})
        rows += [_row(name, family, len(members), runs, every) for name, runs in trials.items()]
    known = instances[0].known_db is not None
    method = (
        f"Shortfall is in dB below the best {'known value' if known else 'answer of these methods'}"
        f", and time is the median of the whole solve call. A method leaves a family after "
        f"{seconds_each:g} s, and a row over fewer instances is not comparable with the rest."
    )
    if not names:
        method += f" {', '.join(_ONLY_WHEN_SMALL)} run only up to N={_SMALL}."
    tables = [Results("Quality against time", method, rows)]
    return tables + [Results("Above the best known value", "By the best method.", beaten)] * bool(
        beaten
    )


def _snr(trial: _Trial) -> float:
    return trial.snr_db


def build(name: str) -> Any:
    plain = name.removesuffix(_CONTINUATION)
    return build_method(plain, **({} if plain == name else {"selection": "continuation"}))


def _run(name: str, members: list[Instance], seed: int, seconds_each: float) -> list[_Trial]:
    method = build(name)
    trials: list[_Trial] = []
    warm_up(method, members[0].problem)
    for done, member in enumerate(members):
        if sum(trial.seconds for trial in trials) > seconds_each:
            break
        report_progress(f"{name} on {member.family}", done, len(members))
        try:
            with watch_progress(None):
                found = solve(member.problem, method, seed)
            checked = Solution.from_beamformer(member.problem, found.w)
        except (ValueError, SolverFailure) as error:
            raise type(error)(f"{name} on {member.name}: {error}") from error
        trials.append(_Trial(member, checked.min_snr_db, found.seconds, found.met_k))
    return trials


def _row(
    name: str, family: str, size: int, trials: list[_Trial], every: list[_Trial]
) -> dict[str, Any]:
    def best_db(instance: Instance) -> float:
        if instance.known_db is not None:
            return instance.known_db
        return max(trial.snr_db for trial in every if trial.instance is instance)

    shortfalls = [best_db(trial.instance) - trial.snr_db for trial in trials]
    met = [trial.met_k for trial in trials if trial.met_k is not None]
    return {
        "method": name,
        "family": family,
        "instances": f"{len(trials)}/{size}",
        "mean shortfall dB": fmean(shortfalls),
        "worst dB": max(shortfalls),
        "met K": f"{sum(met)}/{len(met)}" if met else None,
        "ms": 1e3 * median(trial.seconds for trial in trials),
    }
