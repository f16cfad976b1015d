"""Methods and subsolvers by name, as commands and study files give them."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import fastsolvers
from comparison.channels.models import draw_channel
from comparison.errors import describe_error
from fastsolvers import Feature, Method, Problem, watch_progress
from fastsolvers.core import SUM_OR_ANTENNA_POWER, Features, method_like, require_served, served_by


def _made(path: str, **fixed: Any) -> Callable[..., Any]:
    """A maker of `package.Class` that imports it on use: numba and CVXPY are slow to load."""
    package, _, name = path.rpartition(".")
    return lambda **options: getattr(importlib.import_module(package), name)(**fixed, **options)


def _sca(subsolver: str) -> Callable[..., Any]:
    return lambda **options: _build_sca(subsolver, **options)


def _around_a_method(path: str, **fixed: Any) -> Callable[..., Any]:
    """As `_made`, for a class whose `method` may be given by name."""

    def make(method_options: Mapping[str, Any] | None = None, **options: Any) -> Any:
        if isinstance(options.get("method"), str):
            options["method"] = build_method(options["method"], **(method_options or {}))
        elif method_options:
            raise ValueError("method_options are the arguments of the method `method`; name one")
        return _made(path, **fixed)(**options)

    return make


def _max_min_gain(**options: Any) -> Any:
    """The rule gives SCA no start, and one descent from a random point can lose a decibel."""
    if "method" not in options:
        options["method"] = fastsolvers.Restarts(fastsolvers.SCA(fastsolvers.PrimalDual()), 8)
    return _around_a_method("fastsolvers.SelectThenSolve", rule="max-min-gain")(**options)


PROOF = "branch-and-bound"
PROOF_SECONDS = 60.0  # the method's default time limit
BOUND_SECONDS = 10.0  # that of --bound
CONIC_SDR = ("sdr", "sdr-sca")
# The share of a run that loading or compiling kernels may take before the run is timed again.
TOLERATED_COMPILING = 0.01
_SLOW_SDR_ANTENNAS = 130
PRINTED_SCA = ("sca-paper-mirror-prox", "sca-paper-admm")
_SLOW_PRINTED_ADMM_ANTENNAS = 50

_SUBSOLVERS = {
    "mirror-prox": _made("fastsolvers.MirrorProx"),
    "admm": _made("fastsolvers.ConsensusADMM"),
    "primal-dual": _made("fastsolvers.PrimalDual"),
    "paper-mirror-prox": _made("fastsolvers.PaperMirrorProx"),
    "paper-admm": _made("fastsolvers.PaperADMM"),
    "clarabel": _made("baselines.Conic", solver="CLARABEL"),
    "scs": _made("baselines.Conic", solver="SCS"),
}
_AROUND_A_METHOD = {
    **{
        rule: _around_a_method("fastsolvers.SelectThenSolve", rule=rule)
        for rule in ("random", "strongest", "greedy", "backward")
    },
    "max-min-gain": _max_min_gain,
    "strongest-users": _around_a_method("fastsolvers.StrongestUsers"),
    "deflation": _around_a_method("fastsolvers.Deflation"),
    "rounded": _around_a_method("baselines.Rounded"),
}
_METHODS = {
    "direct": _made("fastsolvers.Direct", effort="default"),
    "direct-fast": _made("fastsolvers.Direct", effort="fast"),
    "direct-thorough": _made("fastsolvers.Direct", effort="thorough"),
    **{f"sca-{name}": _sca(name) for name in _SUBSOLVERS},
    "sdr": _made("baselines.SDR"),
    "sdr-sca": _made("baselines.SDRThenSCA"),
    "exhaustive": lambda **options: _build_exhaustive(**options),
    PROOF: _made("fastsolvers.BranchAndBound"),
    "sdr-fast": _made("baselines.SDR", solver="FAST"),
    "sca-restarts": _made("fastsolvers.Restarts"),
    "mu-sla": _made("fastsolvers.MUSLA"),
    **_AROUND_A_METHOD,
}
METHOD_NAMES = tuple(_METHODS)
RULE_NAMES = tuple(_AROUND_A_METHOD)
SCA_NAMES = tuple(f"sca-{name}" for name in _SUBSOLVERS)
SELECTIONS = ("bisection", "continuation", "rescaled")


def build_method(name: str, **options: Any) -> Method:
    """The method of that name, or a user's own as `module:name`.

    The methods `sca-SUBSOLVER` take `selection`, `bracket`, `max_bisection_steps`, `max_sca_steps`
    and their subsolver's arguments. `final_subsolver` names another subsolver for the last solve,
    with the arguments `final_options`. `exhaustive` takes the name of the method for each subset
    as `inner`, with `inner_options`. A rule, such as `backward`, `deflation` or `rounded`, takes
    that name as `method`, with `method_options`.
    Every other method takes the arguments of its class.
    """
    if ":" in name:
        method = load_solver(name, **options)
        method_like(name, method)
        return method
    check_method_name(name)
    build = _METHODS.get(name) or _sca(name.removeprefix("sca-"))
    try:
        return build(**options)
    except TypeError as error:
        raise ValueError(f"method {name} does not take the options given: {error}") from None


def check_method_name(name: str, kind: str = "method") -> None:
    """Raise ValueError unless `build_method` knows the name, or it is a `module:name`."""
    if ":" in name or name in METHOD_NAMES:
        return
    also = ""
    if listed_name(name) in SCA_NAMES:
        if name.removeprefix("sca-") in installed_cvxpy_solvers():
            return
        also = f", sca- and an installed CVXPY solver ({', '.join(installed_cvxpy_solvers())})"
    raise ValueError(
        f"unknown {kind} {name!r}; choose from {', '.join(METHOD_NAMES)}{also}, or give module:name"
    )


def listed_name(name: str) -> str:
    """The method of `METHOD_NAMES` whose options it takes: sca-mosek takes sca-clarabel's."""
    is_unlisted_sca = name.startswith("sca-") and ":" not in name and name not in METHOD_NAMES
    return "sca-clarabel" if is_unlisted_sca else name


def installed_cvxpy_solvers() -> list[str]:
    """Their names, in lower case."""
    import cvxpy  # here, since it is slow to load

    return [solver.lower() for solver in cvxpy.installed_solvers()]


def build_subsolver(name: str, **options: Any) -> Any:
    """A built-in subsolver, an installed CVXPY solver in lower case, or a user's `module:name`."""
    if ":" in name:
        return load_solver(name, **options)
    if name in _SUBSOLVERS:
        return _SUBSOLVERS[name](**options)
    if name in installed_cvxpy_solvers():
        return _made("baselines.Conic", solver=name.upper())(**options)
    names = dict.fromkeys([*_SUBSOLVERS, *installed_cvxpy_solvers()])
    raise ValueError(
        f"unknown subsolver {name!r}; choose from {', '.join(names)}, or give module:name"
    )


def _build_sca(
    subsolver: str,
    selection: str = "bisection",
    bracket: tuple[float, float] | None = None,
    max_bisection_steps: int | None = None,
    max_sca_steps: int | None = None,
    final_subsolver: str | None = None,
    final_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> Method:
    if selection not in SELECTIONS:
        raise ValueError(f"selection must be one of {', '.join(SELECTIONS)}, not {selection!r}")
    if selection != "bisection" and bracket is not None:
        raise ValueError(f"a bracket belongs to the selection bisection, not to {selection}")
    rule = getattr(fastsolvers, selection.capitalize())
    return fastsolvers.SCA(
        build_subsolver(subsolver, **options),
        rule(**_given(bracket=bracket, max_steps=max_bisection_steps)),
        **_given(max_steps=max_sca_steps, max_final_steps=max_sca_steps),
        final_subsolver=_build_final_subsolver(final_subsolver, final_options),
    )


def _build_final_subsolver(name: str | None, options: Mapping[str, Any] | None) -> Any:
    if name is None:
        if options:
            raise ValueError("final_options are the arguments of a final_subsolver; name one")
        return None
    if not isinstance(name, str) or (":" not in name and name not in _SUBSOLVERS):
        raise ValueError(
            f"final_subsolver must be one of {', '.join(_SUBSOLVERS)} or module:name, not {name!r}"
        )
    return build_subsolver(name, **(options or {}))


def _build_exhaustive(inner_options: Mapping[str, Any] | None = None, **options: Any) -> Any:
    if isinstance(options.get("inner"), str):
        options["inner"] = build_method(options["inner"], **(inner_options or {}))
    elif inner_options:
        raise ValueError("inner_options are the arguments of the method `inner`; name one")
    return _made("baselines.Exhaustive")(**options)


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def load_solver(reference: str, **options: Any) -> Any:
    """Import `module:name`: an object with a `solve` method, or a class or function that makes one.

    The module may be installed or lie in the current folder.
    """
    module_name, _, attribute = reference.partition(":")
    if module_name.endswith(".py") and os.path.isfile(module_name):
        raise ValueError(
            f"{reference} names a file; from its folder, write {Path(module_name).stem}:{attribute}"
        )
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        solver = getattr(importlib.import_module(module_name), attribute)
        if inspect.isclass(solver) or (callable(solver) and not hasattr(solver, "solve")):
            solver = solver(**options)
        elif options:
            raise TypeError("it is a ready-made object, so it takes no options")
    except Exception as error:  # a user's module can raise anything
        raise ValueError(f"cannot load {reference}: {describe_error(error)}") from error
    if not callable(getattr(solver, "solve", None)):
        raise ValueError(f"{reference} has no solve method")
    return solver


def slowness_notice(name: str, options: Mapping[str, Any], antennas: int) -> str | None:
    """What to tell someone who is about to wait for a slow method on a large array."""
    is_slow_admm = name == "sca-paper-admm" and options.get("stop", "gap") == "gap"
    if is_slow_admm and antennas >= _SLOW_PRINTED_ADMM_ANTENNAS:
        return (
            f"Note: {name} can take minutes a channel at N={antennas}, since it stops on a duality "
            'gap. With --stop change (in a study file, stop = "change") it takes seconds.'
        )
    is_conic = name in CONIC_SDR and str(options.get("solver")).upper() != "FAST"
    if not is_conic or antennas < _SLOW_SDR_ANTENNAS:
        return None
    ours = "The method sdr-fast" if name == "sdr" else "--sdr-solver fast, the solver of sdr-fast,"
    return (
        f"Note: {name} can take minutes a channel at N={antennas}. {ours} runs the same procedure "
        "in seconds."
    )


def declared_features() -> dict[str, Features]:
    """What each built-in method serves, with its default options."""
    return {name: served_by(build_method(name)) for name in METHOD_NAMES}


def methods_serving(features: Iterable[Feature]) -> list[str]:
    """The built-in methods that serve a problem with all of these features."""
    needed = frozenset(features)
    return [name for name, serves in declared_features().items() if needed <= serves]


def require_method(label: str, method: Method, features: Iterable[Feature]) -> None:
    """Raise ValueError unless the method serves these features, naming each one that does."""
    require_served(method, features, name=label, others=declared_features)


def is_provable(problem: Problem) -> bool:
    """Whether branch and bound serves the problem. If not, its bound is the relaxation's."""
    is_plain = problem.features <= SUM_OR_ANTENNA_POWER  # so a plain solve loads no proof code
    return is_plain or problem.features <= served_by(build_method(PROOF))


def warm_up(method: Method, problem: Problem) -> None:
    """Run a tiny problem with the same features, so that a timed run compiles nothing."""
    with watch_progress(None):
        method.solve(_tiny_problem_like(problem), seed=0)


def _tiny_problem_like(problem: Problem) -> Problem:
    """Two users and three antennas, with two of whatever else the problem has several of."""
    first, last = problem.blocks.order[[0, -1]]
    power = problem.power.restrict(np.array([first, first, last])).unit()
    subcarriers = min(problem.n_subcarriers, 2)
    rows = min(problem.n_rows, 2)
    H = draw_channel(3, 2 * subcarriers * rows, "rayleigh").reshape(2, subcarriers, rows, 3)
    limit: dict[str, Any] = {"active_sites": 1} if problem.active_sites else {"rf_chains": 2}
    if problem.is_wideband:
        return Problem.wideband(H, power, **limit)
    if Feature.SERVED_USERS in problem.features:
        H, limit["served_users"] = np.concatenate([H, H[:1].conj()]), 2
    if problem.weights is not None and Feature.SITE_POWER in problem.features:
        limit.pop("rf_chains", None)  # a site's phase shifters are all in use
    limit["weights"] = problem.weights
    limit["caps"] = [fastsolvers.ProtectedReceivers([[1, 1j, -1]], 0.1)] if problem.caps else []
    groups = None if problem.groups is None else min(problem.n_groups, 2)
    return Problem(H[:, 0], power, groups=groups, **limit)
