"""A user's numbers as float64 arrays of the right shape, or a clear error."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError, number_between

LARGEST = 1e20  # sums of larger numbers could overflow float32 on the device
# Of time and of load. It covers float64's rounding of seconds since 1970, which is 2.4e-7.
TOLERANCE = 5e-7


def numbers(name: str, values: Any) -> np.ndarray:
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("dates, durations and complex numbers have no plain value")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers in rows of equal length: {error}") from None


def shaped(name: str, values: ArrayLike, *shape: int) -> np.ndarray:
    array = numbers(name, values)
    if array.shape != shape:
        raise InputError(
            f"{name} has shape {array.shape}, but the {shape[0]} stops (the depot first) "
            f"need {shape}"
        )
    return array


def column(name: str, values: ArrayLike | None, default: float, rows: int) -> np.ndarray:
    return np.full(rows, float(default)) if values is None else shaped(name, values, rows)


def amounts(name: str, values: Any, most: float = math.inf) -> tuple[float, ...]:
    """One number, or one for each kind of load."""
    listed = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(number_between(name, each, 0, most) for each in (values if listed else [values]))


def by_row(name: str, stated: Any, rows: int) -> list[Any]:
    """Return a list with an entry for each row. If nothing is stated, every entry is None."""
    if stated is None:
        return [None] * rows
    is_listed = isinstance(stated, Iterable) and not isinstance(stated, str | dict)
    if not is_listed or len(stated := list(stated)) != rows:
        raise InputError(f"{name} must have an entry for each of the {rows} stops, depots first")
    return stated
