"""What SCA serves: whatever its subsolvers do."""

from typing import Any

from fastsolvers.core import SUM_OR_ANTENNA_POWER, Feature, Features, served_by

# Several rows a user leave the subproblem's form as it is, so every subsolver serves them.
_UNDECLARED = SUM_OR_ANTENNA_POWER | {Feature.ROWS}


def served_by_subsolver(subsolver: Any) -> Features:
    """Give the features that it declares. One that declares none serves no sites and no band."""
    groups = {Feature.GROUPS} if getattr(subsolver, "serves_groups", False) else set()
    return served_by(subsolver, undeclared=_UNDECLARED | groups)


def how_to_declare(subsolver: Any) -> str | None:
    """What to add to a refusal, for a subsolver that declares nothing."""
    if getattr(subsolver, "serves", None) is not None:
        return None
    return (
        f"If {type(subsolver).__name__} can solve such subproblems, give it the attribute "
        "`serves`: a set of fastsolvers.Feature, such as {Feature.SUM_POWER, Feature.SITE_POWER}"
    )
