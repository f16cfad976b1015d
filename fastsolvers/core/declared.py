"""What all of our methods do around their own work: check the problem, the seed and the start."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, beamformers, whole_number
from fastsolvers.core.coverage import why_no_signal
from fastsolvers.core.features import Feature, Features, require_served
from fastsolvers.core.problem import Problem
from fastsolvers.core.solution import Solution
from fastsolvers.core.subclasses import require_known_objective
from fastsolvers.core.variations import on_subcarrier, ungrouped


def check_method(method: Any, problem: Problem, **wording: Any) -> None:
    """Raise ValueError if the method does not serve the problem, or finds it past its limits.

    `wording` goes to `require_served`.
    """
    require_served(method, problem.features, **wording)
    check = getattr(method, "check_size", None) or getattr(method, "check_limits", None)
    if check is not None:
        check(problem)


def check_bound(name: str, serves: Features, problem: Problem) -> None:
    """Raise ValueError unless the bound called `name` is valid for this problem."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    require_known_objective(problem, name)
    if lacking := [feature for feature in Feature if feature in problem.features - serves]:
        raise ValueError(f"{name} does not serve {' or '.join(lacking)}")


def checked_start(start: ArrayLike | Solution, problem: Problem | None = None) -> ComplexArray:
    """Copy a beamformer, or a solution's, in the shape that the problem asks for."""
    w = start.w if isinstance(start, Solution) else start
    return beamformers("start", w, None if problem is None else problem.beamformer_shape)


def _with_reason(problem: Problem, found: Solution) -> Solution:
    """Say in the details why the caps have left some user nothing."""
    if not problem.caps or found.min_snr > 0 or "reason" in found.details:
        return found
    return replace(found, details=found.details | {"reason": why_no_signal(problem)})


class _Checked:
    if TYPE_CHECKING:

        @property
        def serves(self) -> Features:
            """A class attribute, or a property where it depends on the options."""

    def check_limits(self, problem: Problem) -> None:
        """Raise ValueError if the problem is too large for the method's options."""

    def check_size(self, problem: Problem) -> None:
        """Raise ValueError if the method refuses the problem, for any reason."""
        require_served(self, problem.features)
        self.check_limits(problem)

    def _run(self, solve: Callable[[Problem, int], Solution], problem: Problem, seed: int) -> Any:
        """A problem with one group or one subcarrier is solved as the plain problem that it is."""
        check_method(self, problem)
        seed = whole_number("seed", seed, minimum=0)
        if problem.beamformer_shape[1:] != (1,):
            return _with_reason(problem, solve(problem, seed))
        found = solve(
            on_subcarrier(problem, 0) if problem.is_wideband else ungrouped(problem), seed
        )
        found = _with_reason(problem, found)
        return replace(found, w=found.w[:, None], n_subcarriers=1 if problem.is_wideband else None)


class DeclaredMethod(_Checked, ABC):
    """A subclass declares `serves`, and writes `_solve`."""

    def solve(self, problem: Problem, seed: int = 0) -> Solution:
        """Choose the antennas and the beamformer.

        Parameters
        ----------
        problem : Problem
        seed : int
            Fixes every random choice.

        Returns
        -------
        Solution

        Raises
        ------
        ValueError
            If the method does not serve the problem, or the problem is past its limits.
        """
        return self._run(self._solve, problem, seed)

    @abstractmethod
    def _solve(self, problem: Problem, seed: int) -> Solution:
        """The problem is one that the method serves. With one column, its w is a vector."""


class WarmStartMethod(_Checked, ABC):
    """As `DeclaredMethod`, for a method that can start from a given beamformer."""

    def solve(
        self, problem: Problem, seed: int = 0, start: ArrayLike | Solution | None = None
    ) -> Solution:
        """Choose the antennas and the beamformer.

        Parameters
        ----------
        problem : Problem
        seed : int
            Fixes every random choice.
        start : array_like or Solution, optional
            A beamformer to start from, of the shape `problem.beamformer_shape`.

        Returns
        -------
        Solution

        Raises
        ------
        ValueError
            If the method does not serve the problem, or the problem is past its limits.
        """

        def solve_from_start(plain: Problem, seed: int) -> Solution:
            if start is None:
                return self._solve(plain, seed, None)
            w = checked_start(start, problem).reshape(plain.beamformer_shape)
            return self._solve(plain, seed, w)

        return self._run(solve_from_start, problem, seed)

    @abstractmethod
    def _solve(self, problem: Problem, seed: int, start: ComplexArray | None) -> Solution:
        """`start` is a checked copy, in the problem's shape."""
