"""The ways to read what the paper leaves open: when a subsolver stops, and how λ is sought."""

from dataclasses import dataclass

# Labels of the printed studies. The figures draw these two, and docs/paper.md says why.
DRAWN_MIRROR_PROX = "MP, gap"
DRAWN_ADMM = "ADMM, change"
ADMM_ONE_STEP = "ADMM, gap, one step"


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The labels of the rows that stand for the paper's two methods."""

    mirror_prox: str
    admm: str
    admm_one_step: str | None = None


def under_rescaled(label: str) -> str:
    return f"{label}, rescaled"


_STOPS = {
    "gap": ("MP, gap", "ADMM, gap"),
    "change": ("MP, change", "ADMM, change"),
    "mixed": (DRAWN_MIRROR_PROX, DRAWN_ADMM),
}
PRINTED_READINGS = {
    f"Algorithm 6, {stop}": Reading(
        mirror_prox=mirror_prox, admm=admm, admm_one_step=ADMM_ONE_STEP if stop == "gap" else None
    )
    for stop, (mirror_prox, admm) in _STOPS.items()
} | {
    f"rescaled, {stop}": Reading(mirror_prox=under_rescaled(mirror_prox), admm=under_rescaled(admm))
    for stop, (mirror_prox, admm) in _STOPS.items()
}
TUNED = "tuned solvers"
READINGS = PRINTED_READINGS | {TUNED: Reading(mirror_prox="sca-mirror-prox", admm="sca-admm")}
