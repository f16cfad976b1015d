"""From a caller's channel or covariances to a clean array, with the antennas on its last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastsolvers.core.arrays import ComplexArray, FloatArray, frozen, numeric

# Squares of squares of an amplitude in this range still fit a double.
_AMPLITUDE_RANGE = (1e-70, 1e70)
_DOUBLE_ROUNDING = float(np.finfo(np.float64).eps)
_SINGLE_ROUNDING = 16 * float(np.finfo(np.float32).eps)  # of a matrix's norm


def checked_channel(H: ArrayLike, *, wideband: bool, silent_links: bool = False) -> ComplexArray:
    """Copy users × [subcarriers ×] [rows ×] antennas. An axis of one row is dropped.

    A link that receives nothing is refused, unless `silent_links` allows it.
    """
    least_axes = 3 if wideband else 2
    array = numeric("H", padded_rows(H, least_axes))
    if array.ndim not in (least_axes, least_axes + 1) or array.size == 0:
        wanted = (
            "users × subcarriers × antennas, or users × subcarriers × receive × antennas"
            if wideband
            else "a users × antennas matrix, or users × rows × antennas"
        )
        hint = "for subcarriers, use Problem.wideband" if array.ndim == 4 else None
        hint = hint or "one user is an axis of length 1"
        raise ValueError(f"H must be {wanted}, not of shape {array.shape} ({hint})")
    if array.ndim > least_axes and array.shape[-2] == 1:
        array = array[..., 0, :]
    channel = np.array(array, dtype=np.complex128, order="C")
    finite = np.isfinite(channel)
    if not finite.all():
        user, *_, antenna = np.argwhere(~finite)[0]
        raise ValueError(f"H has a NaN or infinite entry at user {user}, antenna {antenna}")
    heard = channel.reshape(*channel.shape[: least_axes - 1], -1).any(axis=-1)
    if not (heard.all() or silent_links):
        raise ValueError(_silence(np.asarray(heard)))
    return frozen(channel)


def check_enough_heard(channel: ComplexArray, served: int, *, wideband: bool) -> None:
    """Raise ValueError if fewer than `served` users receive something on every subcarrier."""
    links = channel if wideband else channel[:, None]
    heard = np.asarray(links.reshape(*links.shape[:2], -1).any(axis=2))
    count = int(heard.all(axis=1).sum())
    if served == len(channel) > count:
        raise ValueError(_silence(heard if wideband else heard[:, 0]))
    if count < served:
        raise ValueError(
            f"H is all zero for {len(channel) - count} of the {len(channel)} users, so at most "
            f"{count} can be served, but served_users is {served}"
        )


def _silence(heard: np.ndarray) -> str:
    user, *subcarrier = np.argwhere(~heard)[0]
    where, drop = f"user {user}", "that user"
    if subcarrier and not heard[:, subcarrier[0]].any():
        where, drop = f"every user on subcarrier {subcarrier[0]}", "that subcarrier"
    elif subcarrier and heard[user].any():
        where, drop = f"user {user} on subcarrier {subcarrier[0]}", "that user or subcarrier"
    return f"H is all zero for {where}, so every beamformer gives SNR 0; drop {drop}"


def padded_rows(H: Any, user_axes: int, name: str = "H") -> Any:
    """A list of users with different numbers of rows, as one array: zero rows receive nothing."""
    is_list = isinstance(H, list | tuple) or (isinstance(H, np.ndarray) and H.dtype == object)
    if not is_list or (isinstance(H, np.ndarray) and H.ndim != 1):
        return H
    users = [numeric(name, user) for user in H]
    if len({user.shape for user in users}) <= 1:
        return users
    users = [user[..., None, :] if user.ndim == user_axes - 1 else user for user in users]
    others = [(user.ndim, user.shape[:-2], user.shape[-1:]) for user in users]
    for index, user in enumerate(users):
        if user.ndim != user_axes or others[index] != others[0]:
            raise ValueError(
                f"{name} is not a rectangular array: user 0 has the shape {np.shape(H[0])} and "
                f"user {index} has {np.shape(H[index])}. Users may differ only in their number of "
                "rows"
            )
    rows = max(user.shape[-2] for user in users)
    padded = np.zeros((len(users), *users[0].shape[:-2], rows, users[0].shape[-1]), np.complex128)
    for index, user in enumerate(users):
        padded[index, ..., : user.shape[-2], :] = user
    return padded


def with_fewest_rows(H: ComplexArray) -> ComplexArray:
    """Matrices (..., rows, N) with the same ‖H w‖ for every w, on as many rows as the top rank."""
    peaks = np.abs(H).max(axis=-2, keepdims=True)  # so that a weak antenna is not taken for noise
    left, values, _ = np.linalg.svd(H / np.where(peaks > 0, peaks, 1.0), full_matrices=False)
    significant = values > values[..., :1] * max(H.shape[-2:]) * _DOUBLE_ROUNDING
    rank = max(int(significant.sum(axis=-1).max()), 1)
    if rank == H.shape[-2]:
        return H
    basis = left[..., :rank] * significant[..., None, :rank]
    return np.ascontiguousarray(basis.conj().swapaxes(-1, -2) @ H)


def covariance_factors(R: ArrayLike, *, silent_users: bool = False) -> list[ComplexArray]:
    """For each user a matrix H_m with H_mᴴ H_m = R_m, with as many rows as R_m's rank."""
    array = numeric("R", R)
    if array.ndim != 3 or array.shape[1] != array.shape[2] or array.size == 0:
        raise ValueError(
            f"R must be users × antennas × antennas, not of shape {array.shape} "
            "(one user is an axis of length 1)"
        )
    silent = np.zeros((1, array.shape[1]), np.complex128)
    return [
        silent if silent_users and not matrix.any() else _factor(user, matrix.astype(np.complex128))
        for user, matrix in enumerate(array)
    ]


def _factor(user: int, R: ComplexArray) -> ComplexArray:
    name = f"the covariance of user {user}"
    if not np.isfinite(R).all():
        raise ValueError(f"{name} has a NaN or infinite entry")
    peak = np.abs(R).max()
    if peak == 0:
        raise ValueError(f"{name} is all zero, so every beamformer gives SNR 0; drop that user")
    R = R / peak
    rounding = _SINGLE_ROUNDING * np.linalg.norm(R)
    if np.linalg.norm(R - R.conj().T) > rounding:
        raise ValueError(f"{name} is not Hermitian; check that the axes are users × N × N")
    R = (R + R.conj().T) / 2
    values = np.linalg.eigvalsh(R)
    if values[0] < -rounding:
        raise ValueError(
            f"{name} is not positive semidefinite: it has the eigenvalue {values[0] * peak:.3g}, "
            f"and its largest is {values[-1] * peak:.3g}"
        )
    # With a diagonal of ones, antennas 100 dB apart keep their digits, and exact zeros stay.
    sizes = np.sqrt(np.maximum(R.diagonal().real, 0.0))
    divisors = np.where(sizes > 0, sizes, np.inf)
    values, vectors = np.linalg.eigh(R / divisors / divisors[:, None])
    if values[0] < -_SINGLE_ROUNDING * np.linalg.norm(values):  # the weak antennas are rounding
        sizes = (sizes > 0).astype(np.float64)
        values, vectors = np.linalg.eigh(R)
    # A negative eigenvalue shows how large the rounding is, among the positive ones too.
    kept = values > max(-2 * values[0], len(R) * _DOUBLE_ROUNDING * values[-1])
    return (np.sqrt(peak * values[kept]) * vectors[:, kept]).conj().T * sizes


def check_range(H: ComplexArray, noise: FloatArray, amplitudes: FloatArray) -> None:
    """Raise ValueError if the SNRs are too large or too small to compute. H is users × links × …"""
    low, high = _AMPLITUDE_RANGE
    with np.errstate(over="ignore", under="ignore"):
        parts = H.view(np.float64).reshape(*H.shape[:2], -1)
        largest = np.abs(parts).max(axis=2)
        peaks = (largest / np.sqrt(noise)[:, None])[largest > 0]  # an unserved user may be silent
        sizes = np.concatenate([peaks, amplitudes, peaks * amplitudes.max()])
    if sizes.min() < low or sizes.max() > high:
        raise ValueError(
            f"H, noise and power give SNRs or gains outside {low**2:g} to {high**2:g}, "
            "which double precision cannot work with; check their units"
        )
