"""The two readings of the paper's "accuracy of 1e-5", for which it gives no test."""

from fastsolvers.kernels.compiled import inlined

STOPS = ("gap", "change")


def check_stop(stop: object) -> None:
    if not isinstance(stop, str) or stop not in STOPS:
        raise ValueError(f"stop must be one of {', '.join(STOPS)}, not {stop!r}")


@inlined
def barely_changed(value: float, previous: float, tol: float) -> bool:
    return abs(value - previous) < tol * abs(previous)
