"""One case of each kind of channel, as a study's settings, for `bench quality` and `check`."""

from typing import Any


def _case(model: str, antennas: int, users: int, rf_chains: int, **power: Any) -> dict[str, Any]:
    return {"model": model, "antennas": antennas, "users": users, "rf_chains": rf_chains, **power}


_OVER_40_DB = [round(10 ** (-4 * n / 15), 6) for n in range(16)]

# Branch and bound ends on these in about a second.
PROVABLE = {
    "distributed": _case("distributed", 32, 20, 4, antenna_power=1.0),
    "blocked": _case("blocked", 32, 12, 6, antenna_power=1.0),
    "sites": _case("sites", 16, 20, 4, sum_power=10.0),
    "line of sight": _case("line-of-sight", 16, 30, 4, sum_power=10.0),
    "clustered": _case("clustered", 16, 30, 4, antenna_power=1.0),
    "correlated": _case("correlated", 16, 30, 4, sum_power=10.0),
    "few chains": _case("rayleigh", 48, 60, 3, antenna_power=1.0),
    "unequal budgets": _case("multipath", 16, 30, 4, antenna_limits=_OVER_40_DB),
}
UNPROVABLE = {
    "crowded": _case("rayleigh", 24, 300, 6, sum_power=10.0),
    "wide": _case("rayleigh", 256, 50, 4, antenna_power=1.0),
}
