"""Checks of arguments, so that a bad one gets a ValueError, TypeError or MemoryError that names it."""

import math
import numbers
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._memory import check_room

FEWEST_SIDES = 3
MOST_SIDES = 1_000_000
LARGEST_SEED = 2**64 - 1
# The limit of numpy's RandomState.
_LARGEST_RANDOM_STATE = 2**32 - 1

Values = np.float64 | NDArray[np.float64]


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return an integer within the limits. A float such as 1e6 will do if it is whole."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    number = operator.index(value) if isinstance(value, numbers.Integral) else int(float(value))
    if not least <= number <= most:
        limits = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {limits}, not {number}")
    return number


def number_of_sides(value: Any) -> int:
    """Return the argument `sides` as an integer from 3 to 1,000,000."""
    return whole("sides", value, FEWEST_SIDES, MOST_SIDES)


def real(name: str, value: Any) -> float:
    """Return a real number as a float. It may be NaN or infinite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large") from None


def reals(values: ArrayLike) -> NDArray[np.float64]:
    """Return the values as an array that the native code can read."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        array = np.array([real("each value", value) for value in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "biuf":  # Booleans, signed and unsigned integers, and floats.
        raise TypeError(f"the values must be real numbers, not {array.dtype}")
    check_room(array.size)
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def tail_outside(confidence: ArrayLike) -> NDArray[np.float64]:
    """Read the argument of `interval`, and return the probability that lies on each side of it."""
    tail = (1 - reals(confidence)) / 2
    if np.any((tail < 0) | (tail > 0.5)):
        raise ValueError("confidence must be from 0 to 1")
    return tail


def shape_of(size: Any) -> tuple[int, ...]:
    """Read the `size` of `rvs`: nothing, a length, or any sequence of lengths."""
    lengths = [] if size is None else np.atleast_1d(np.array(size, dtype=object)).tolist()
    return tuple(whole("size", length, 0) for length in lengths)


def uniforms(size: Any, random_state: Any) -> NDArray[np.float64]:
    """Draw numbers from 0 to 1. Both arguments are read as `scipy.stats` reads them."""
    shape = shape_of(size)
    # The variates that are made from these numbers need as much room again.
    check_room(2 * math.prod(shape))
    if random_state is None or random_state is np.random:
        return np.asarray(np.random.random(shape))
    if not isinstance(random_state, np.random.Generator | np.random.RandomState):
        seed = whole("random_state", random_state, 0, _LARGEST_RANDOM_STATE)
        random_state = np.random.RandomState(seed)
    return np.asarray(random_state.random(shape))


def plain(values: ArrayLike) -> float | NDArray[np.float64]:
    """Return one value as a float, and several as an array."""
    array = np.asarray(values, dtype=np.float64)
    return float(array) if array.ndim == 0 else array
