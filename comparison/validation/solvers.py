"""The subsolvers that a validation runs."""

from collections.abc import Iterable

from comparison.methods import build_subsolver
from fastsolvers import Subsolver

REFERENCE = "clarabel"
CONIC = (REFERENCE, "scs")
TUNED = ("primal-dual", "mirror-prox", "admm")
PRINTED = ("paper-mirror-prox", "paper-admm")

_CONIC_ACCURACY = 1e-9  # at its defaults SCS is up to 5e-4 off


def standard_solvers(tol: float = 1e-5) -> dict[str, Subsolver]:
    """Clarabel and SCS at a tight tolerance, and the three tuned solvers at `tol`."""
    clarabel = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _CONIC_ACCURACY)
    scs = dict.fromkeys(("eps_abs", "eps_rel"), _CONIC_ACCURACY)
    return {
        REFERENCE: build_subsolver(REFERENCE, tol=tol, options=clarabel, refine_near_zero=True),
        "scs": build_subsolver("scs", tol=tol, options=scs, refine_near_zero=True),
        **{name: build_subsolver(name, tol=tol) for name in TUNED},
    }


def named_solvers(names: Iterable[str], tol: float) -> dict[str, Subsolver]:
    """Installed CVXPY solvers, as `qoco` or `sca-qoco`. Those that always run are left out."""
    wanted = [name.removeprefix("sca-") for name in names]
    always = (*CONIC, *TUNED, *PRINTED)
    return {name: build_subsolver(name, tol=tol) for name in wanted if name not in always}
