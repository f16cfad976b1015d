"""Array type aliases, and the checks that turn a caller's argument into a clean value."""

import inspect
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

ComplexArray = NDArray[np.complex128]
FloatArray = NDArray[np.float64]
SingleArray = NDArray[np.float32]
IntArray = NDArray[np.int64]

_Array = TypeVar("_Array", bound=np.ndarray)


def frozen(array: _Array) -> _Array:
    """Mark an array that we own as read-only."""
    array.flags.writeable = False
    return array


def nine_digits(values: FloatArray) -> FloatArray:
    """Round to 30 bits, so that rescaled copies of a channel become the same bits once normalized.

    A search that amplifies rounding then still takes the same path on them.
    """
    split = values * (2.0**23 + 1)
    return split - (split - values)


def numeric(name: str, value: Any) -> NDArray[Any]:
    """View `value` as an array of numbers."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; drop or fill them first")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype} values")
    return array


def real_values(name: str, value: ArrayLike, *, zero_allowed: bool = False) -> FloatArray:
    """Copy a positive, finite scalar or vector."""
    array = numeric(name, value)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, not complex")
    if array.ndim == 2 and 1 in array.shape:  # MATLAB's rows and columns
        array = array.ravel() if array.size != 1 else array.reshape(())
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a number or a vector, not of shape {array.shape}")
    values = np.array(array, dtype=np.float64)
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0 if zero_allowed else values <= 0))
    if bad.size:
        place = f"entry {bad[0]} is" if values.ndim else "it is"
        sign = "zero or positive" if zero_allowed else "positive"
        raise ValueError(f"{name} must be {sign} and finite, but {place} {values.flat[bad[0]]:g}")
    return frozen(values)


def one_each(name: str, values: FloatArray, count: int, of: str) -> FloatArray:
    """Repeat a scalar `count` times, or check that a vector has that length."""
    if values.ndim == 1 and values.size != count:
        raise ValueError(
            f"{name} has {values.size} values but there are {count} {of}; "
            "give one value, or one for each"
        )
    return frozen(np.array(np.broadcast_to(values, count)))


def beamformer(name: str, value: ArrayLike, length: int | None = None) -> ComplexArray:
    """Copy a finite complex vector."""
    w = np.array(numeric(name, value), dtype=np.complex128)
    if w.ndim != 1 or (length is not None and w.size != length):
        count = "" if length is None else f" ({length})"
        raise ValueError(
            f"{name} must be a vector with one entry for each antenna{count}, "
            f"not of shape {w.shape}"
        )
    if not np.isfinite(w).all():
        raise ValueError(f"{name} has NaN or infinite entries")
    return w


def beamformers(name: str, value: ArrayLike, shape: tuple[int, ...] | None) -> ComplexArray:
    """Copy a finite complex vector, or a matrix of beamformers, of this shape.

    A vector also serves as a matrix of one column.
    """
    array = numeric(name, value)
    if shape is None:
        shape = array.shape if array.ndim == 2 else (array.size,)
    if len(shape) == 1:
        return beamformer(name, array, shape[0])
    if array.shape != shape and (*array.shape, 1) != shape:
        raise ValueError(
            f"{name} must have a row for each antenna and a column for each group "
            f"or subcarrier ({shape[0]} × {shape[1]}), not the shape {array.shape}"
        )
    return beamformer(name, array.ravel()).reshape(shape)


def antenna_sizes(w: ComplexArray | FloatArray) -> FloatArray:
    """Each antenna's amplitude: |w_n|, or the norm of row n where w has several columns."""
    return np.abs(w) if w.ndim == 1 else np.hypot.reduce(np.abs(w), axis=1)


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def solver_like(name: str, value: Any, method: str = "solve") -> None:
    if isinstance(value, type):
        raise ValueError(f"{name} must be an object, not a class: write {value.__name__}()")
    if not callable(getattr(value, method, None)):
        raise ValueError(f"{name} must be an object with a {method} method, not {value!r}")


def method_like(name: str, value: Any) -> None:
    solver_like(name, value)
    try:
        inspect.signature(value.solve).bind(None, seed=0)
    except ValueError:  # native code may have no signature
        return
    except TypeError:
        raise ValueError(
            f"{name} must have solve(problem, seed); if it is a subsolver, wrap it: "
            f"SCA({type(value).__name__}())"
        ) from None


def subsolver_like(name: str, value: Any) -> None:
    solver_like(name, value)
    wanted = getattr(value.solve, "__annotations__", {}).get("problem")
    if getattr(wanted, "__name__", wanted) == "Problem":
        raise ValueError(
            f"{name} must solve one SCA step, as PrimalDual() does, but {type(value).__name__} "
            "is a whole method"
        )
