"""The `note` of an exported file: its axes and conventions, in words."""

from collections.abc import Iterator

from comparison.exchange.parts import IDENTITY, Part
from comparison.posing import SETTINGS
from comparison.posing.words import snr_in_matlab
from comparison.sweep.study.scenario import PLAIN_AXES

_MATLAB_H = "reshape(H(t,:,:), size(H,2), []) * "
_BUDGETS = {
    "sum": "power limits the sum of abs(w)^2",
    "antenna": "power limits each antenna's sum of abs(w)^2",
    "site": "sites gives each antenna's site, as an index into power and site_labels, and power "
    "limits each site's sum of abs(w)^2",
}


def export_note(part: Part, *, for_matlab: bool) -> str:
    scenario = part.study.scenario
    if scenario.axes == PLAIN_AXES:
        snr = _plain_snr(part, for_matlab)
    else:
        snr = f"In one trial, {snr_in_matlab(part.settings.record(), scenario.axes)}"
    limit = "K antennas" if part.problem.active_sites is None else "active_sites sites"
    further = "".join(f"{sentence} " for sentence in _further_sentences(part))
    return (
        f"H is {' x '.join(('trials', *scenario.axes))}. {snr} At most {limit} may have nonzero "
        f"weights. The budget is {part.case.budget}: {_BUDGETS[part.case.budget]}. {further}"
        "trials holds the numbers in results.csv, from 0. w_NAME and snr_db_NAME are the answers "
        "of the method in method_names and method_labels, NaN where it has none. To score your "
        f"own, add w ({' x '.join(part.beamformer_axes)}) and optionally seconds, keep H and "
        f"{IDENTITY}, save, and run: beamselect score RUN FILE --label NAME"
    )


def _further_sentences(part: Part) -> Iterator[str]:
    for name in part.settings.given():
        if sentence := SETTINGS[name].export_note:
            yield sentence
    for name in part.settings.budgets[1:]:
        yield f"{name} is a second budget, which must hold too."
    if part.study.traces:
        yield "A row of trace_NAME is the trial, seconds, iterations, the best SNR and the bound."


def _plain_snr(part: Part, for_matlab: bool) -> str:
    m = "(m)" if for_matlab else "[m]"
    if part.problem.groups is None:
        w = "w(t,:).'"
        snr = f"user m's SNR is its squared magnitude over noise{m}"
    else:
        w = "reshape(w(t,:,:), size(H,3), [])"
        snr = (
            f"user m's SINR is the squared magnitude in row m and column groups{m}, over those in "
            f"the rest of the row plus noise{m}. group_labels names the columns"
        )
    received = _MATLAB_H + w if for_matlab else "H[t] @ w[t]"
    return f"In trial t the users receive {received}, with no conjugate, and {snr}."
