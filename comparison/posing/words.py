"""The settings of a problem in words, for summaries, reports and the notes of MATLAB files."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from comparison.channels.channels import counted
from comparison.posing.settings import SETTINGS, ProblemSettings
from fastsolvers import Problem


def phrases(settings: ProblemSettings, names: Iterable[str]) -> list[str]:
    """A phrase for each of these settings that is given and has words."""
    given = settings.given() | {"noise": settings.noise}
    declared = ((SETTINGS[name].words, given[name]) for name in names if name in given)
    return [words(value) for words, value in declared if words is not None]


def describe(settings: ProblemSettings, problem: Problem) -> str:
    """One problem in one line, such as "K = 2, sum power 1, noise 1"."""
    limit = f"K = {problem.rf_chains}"
    if problem.active_sites is not None:
        limit = f"{problem.active_sites} of {counted(problem.units.count, 'site')}"
    band = " over the band" if problem.is_wideband else ""
    budgets = [phrase + band for phrase in phrases(settings, settings.budgets)]
    others = phrases(settings, (name for name in SETTINGS if name not in settings.budgets))
    others += ["a beamformer for each subcarrier"] * problem.is_wideband
    return ", ".join([limit, *(budgets or ["no power budget"]), *others])


def snr_meaning(settings: ProblemSettings, axes: Sequence[str]) -> str:
    """What a user's SNR is, where the channel has more axes than users and antennas."""
    meanings = []
    if axes.count("antennas") == 2:
        meanings.append("the mean that its covariance matrix gives")
    if "receive" in axes:
        meanings.append("added over its receive antennas")
    if settings.one_beam:
        meanings.append("the mean over the band, under one beamformer for all subcarriers")
    elif "subcarriers" in axes:
        meanings.append("that of its weakest subcarrier; the subcarriers share the power P")
    return "; ".join(meanings)


def snr_in_matlab(record: Mapping[str, Any], axes: Sequence[str]) -> str:
    """The same as a MATLAB expression, from the stored record of the settings."""
    if axes.count("antennas") == 2:
        return (
            "user m's SNR is real(w'*R*w) over its noise, where R is its antennas x antennas "
            "covariance matrix and w' is the conjugate transpose."
        )
    G = "receive x antennas matrix" if "receive" in axes else "row of antennas"
    if "subcarriers" not in axes:
        return f"user m's SNR is norm(G*w)^2 over its noise, where G is its {G}, with no conjugate."
    where = f"over its noise, where G is its {G} on subcarrier f, with no conjugate."
    if record.get("one_beam"):
        return f"user m's SNR is the mean over f of norm(G*w)^2 {where}"
    return f"user m's SNR is the least over f of norm(G*w(:,f))^2 {where}"
