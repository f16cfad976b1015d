"""The flags of `compare` that tune some of a study's methods."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from comparison.commands.method_options import spelled
from comparison.methods import CONIC_SDR, PRINTED_SCA, PROOF, slowness_notice

if TYPE_CHECKING:
    from comparison.sweep import Study


def tuned(
    study: "Study", search: dict[str, Any], sdr_solver: str | None, stop: str | None
) -> "Study":
    """The study with these options, where a method does not set its own."""
    names = {entry.name for entry in study.entries}
    for flag in () if PROOF in names else search:
        if flag != "time_limit":
            raise ValueError(f"{spelled(flag)} is for {PROOF}, which is not among the methods")
        if not study.bound:
            raise ValueError(
                f"--time-limit is for --bound and {PROOF}; to stop another method, use --timeout"
            )
    if study.bound and "time_limit" in search:
        study = replace(study, bound=search["time_limit"])
    if sdr_solver is not None:
        if names.isdisjoint(CONIC_SDR):
            raise ValueError("--sdr-solver is for sdr and sdr-sca, which are not among the methods")
        study = _with_options(study, CONIC_SDR, {"solver": sdr_solver.upper()})
    if stop is not None:
        if names.isdisjoint(PRINTED_SCA):
            raise ValueError(
                f"--stop is for {' and '.join(PRINTED_SCA)}, which are not among the methods"
            )
        study = _with_options(study, PRINTED_SCA, {"stop": stop})
    return _with_options(study, (PROOF,), search) if search else study


def _with_options(study: "Study", names: Collection[str], options: dict[str, Any]) -> "Study":
    methods = [
        replace(entry, options=options | entry.options) if entry.name in names else entry
        for entry in study.methods
    ]
    return replace(study, methods=methods)


def slowness_notices(study: "Study") -> Iterator[str]:
    antennas = max(case.antennas for case in study.all_cases)
    notices = (slowness_notice(entry.name, entry.options, antennas) for entry in study.entries)
    return filter(None, dict.fromkeys(notices))
