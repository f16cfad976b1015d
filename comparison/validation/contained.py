"""A user's own subsolver in a process of its own, so that one that hangs or crashes is stopped."""

import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

from comparison.methods import load_solver
from comparison.sweep.running.sandbox import NoAnswer, Sandbox
from comparison.sweep.study.own_code import OwnCode, search_path
from fastsolvers.core import positive_number

DEFAULT_TIMEOUT = 60.0


class Contained:
    """Stands for the subsolver `module:name` in `validate`, which closes it."""

    def __init__(self, reference: str, timeout: float = DEFAULT_TIMEOUT) -> None:
        from fastsolvers.sca.serving import served_by_subsolver  # loads numba, so not for --help

        self._timeout = positive_number("timeout", timeout)
        self._source: str | bytes = reference
        solver = load_solver(reference)  # here too, so that a wrong name is refused at once
        self.serves = served_by_subsolver(solver)
        if reference.startswith("__main__:"):  # a script or a notebook cannot be imported
            import cloudpickle

            self._source = cloudpickle.dumps(solver)
        self._sandbox = Sandbox(OwnCode(search_path()))
        self._lost = ""

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call `function(subsolver, *arguments)`. After one crash or timeout, fail at once."""
        if self._lost:
            raise NoAnswer(f"not tried, after {self._lost}")
        try:
            return self._sandbox.call(self._timeout, _apply, self._source, function, *arguments)
        except NoAnswer as error:
            self._lost = str(error)
            raise

    def close(self) -> None:
        self._sandbox.close()


def _apply(source: str | bytes, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(_loaded(source), *arguments)


@cache
def _loaded(source: str | bytes) -> Any:
    return load_solver(source) if isinstance(source, str) else pickle.loads(source)
