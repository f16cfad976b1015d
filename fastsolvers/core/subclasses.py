"""A user's subclass of `Problem` may mean another problem, about which we can prove nothing."""

import inspect
from dataclasses import fields

from fastsolvers.core.problem import Problem

_FREE_TO_OVERRIDE = {"from_covariances", "wideband", "replace", "unit_name"}
_FIELDS = {each.name for each in fields(Problem)}
_DEFINING = [
    name
    for name in vars(Problem)
    if not name.startswith("_") and name not in _FREE_TO_OVERRIDE | _FIELDS
]


def overridden_member(problem: Problem) -> str | None:
    """Name a member with which a subclass may have changed the objective or the feasible set."""
    kind = type(problem)
    if kind is not Problem:
        for name in _DEFINING:
            if inspect.getattr_static(kind, name) is not vars(Problem)[name]:
                return f"{kind.__name__}.{name}"
    return problem._overridden


def require_known_objective(problem: Problem, name: str) -> None:
    """Raise ValueError where a proof or a bound would be about another problem than the user's."""
    if member := overridden_member(problem):
        raise ValueError(
            f"{name} holds only for the objective and the limits of Problem itself, and {member} "
            "overrides them. Pose it with Problem's own arguments, or use a method that proves "
            "nothing, such as direct"
        )
