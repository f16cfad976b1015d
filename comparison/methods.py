"""Methods and subsolvers by name, as commands and study files give them."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import fastsolvers
from comparison.channels.models import draw_channel
from comparison.errors import describe_error
from fastsolvers import Method, PerAntennaPower, Problem, SumPower, watch_progress
from fastsolvers.core import Power, check_size, method_like


def _made(path: str, **fixed: Any) -> Callable[..., Any]:
    """A maker of `package.Class` that imports it on use: numba and CVXPY are slow to load."""
    package, _, name = path.rpartition(".")
    return lambda **options: getattr(importlib.import_module(package), name)(**fixed, **options)


def _sca(subsolver: str) -> Callable[..., Any]:
    return lambda **options: _build_sca(subsolver, **options)


PROOF = "branch-and-bound"
PROOF_SECONDS, BOUND_SECONDS = 60.0, 10.0  # the method's default limit, and that of --bound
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
    **{
        rule: _made("fastsolvers.SelectThenSolve", rule=rule)
        for rule in ("random", "strongest", "greedy")
    },
}
METHOD_NAMES = tuple(_METHODS)
SCA_NAMES = tuple(f"sca-{name}" for name in _SUBSOLVERS)
SUM_POWER_ONLY = ("mu-sla",)
SEVERAL_GROUPS = ("direct", "direct-fast", "direct-thorough", "sca-clarabel", "sca-scs", "sdr")
SELECTIONS = ("bisection", "continuation", "rescaled")


def build_method(name: str, **options: Any) -> Method:
    """The method of that name, or a user's own as `module:name`.

    The methods `sca-SUBSOLVER` take `selection`, `bracket`, `max_bisection_steps`, `max_sca_steps`
    and their subsolver's arguments. `final_subsolver` names another subsolver for the last solve,
    with the arguments `final_options`. `exhaustive` takes the name of the method for each subset
    as `inner`, with `inner_options`. Every other method takes the arguments of its class.
    """
    if ":" in name:
        method = load_solver(name, **options)
        method_like(name, method)
        return method
    if name not in METHOD_NAMES:
        raise ValueError(
            f"unknown method {name!r}; choose from {', '.join(METHOD_NAMES)}, or give module:name"
        )
    try:
        return _METHODS[name](**options)
    except TypeError as error:
        raise ValueError(f"method {name} does not take the options given: {error}") from None


def build_subsolver(name: str, **options: Any) -> Any:
    """The subsolver of that name, or a user's own as `module:name`."""
    return load_solver(name, **options) if ":" in name else _SUBSOLVERS[name](**options)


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


def warm_up(method: Method, problem: Problem) -> None:
    """Run a tiny problem with like budget and groups, so that a timed run compiles nothing."""
    power = SumPower(1.0) if isinstance(problem.power, SumPower) else PerAntennaPower(1.0)
    groups = None if problem.groups is None else min(problem.n_groups, 2)
    with watch_progress(None):
        method.solve(_tiny_problem(power, 2, groups), seed=0)


def check_serves_groups(label: str, method: Method) -> None:
    """Raise ValueError if several groups alone, and no size or budget, make the method refuse."""
    try:
        check_size(method, _tiny_problem(SumPower(1.0), 3, None))
    except ValueError:
        return
    try:
        check_size(method, _tiny_problem(SumPower(1.0), 3, 2))
    except ValueError as error:
        said = str(error).replace(", and the problem has 2", "")
        raise ValueError(said if said.startswith(f"{label} ") else f"{label}: {said}") from None


def _tiny_problem(power: Power, rf_chains: int, groups: int | None) -> Problem:
    return Problem(draw_channel(3, 2, "rayleigh"), power, rf_chains, groups=groups)
