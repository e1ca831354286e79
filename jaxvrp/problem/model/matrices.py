"""Checking the matrices of an instance, and the arrays that its vehicle types have of their own.

Each array has one row for each stop, and the depots come first.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError
from jaxvrp.problem.model.arrays import LARGEST, array_of_shape
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.geometry import euclidean, great_circle, rounded
from jaxvrp.problem.model.vehicle import MATRICES, SERVICE_TIMES, Vehicle


def distance_matrix(instance: BaseInstance, given: ArrayLike | None) -> np.ndarray:
    """Return the given distances, or else those between the coordinates, before any rounding."""
    if given is not None:
        return checked_matrix(instance, "distance", given)
    if instance.coordinates is None:
        raise InputError("an instance needs coordinates or a distance matrix")
    if instance.legend.geographic:
        return great_circle(instance.coordinates)
    return euclidean(instance.coordinates)


def checked_matrix(instance: BaseInstance, name: str, values: ArrayLike) -> np.ndarray:
    """Return a float64 matrix of [stops, stops] with a zero diagonal, or raise `InputError`.

    `name` is what the error calls the matrix, such as "distance".
    """
    stop_count = len(instance.ids)
    if _can_be_shared(values, stop_count):
        matrix = np.asarray(values)
    else:
        matrix = array_of_shape(name, values, stop_count, stop_count)
        np.fill_diagonal(matrix, 0)

    # An entry must not be negative, NaN or huge. It may be infinite, which forbids the arc.
    is_invalid = ~(matrix >= 0) | ((matrix > LARGEST) & (matrix < np.inf))
    if is_invalid.any():
        origin, target = np.unravel_index(is_invalid.argmax(), is_invalid.shape)
        other_error_count = is_invalid.sum() - 1
        remark = f" ({other_error_count} more are wrong)" if other_error_count else ""
        raise InputError(
            f"the {name} from {instance.label(int(origin))} to {instance.label(int(target))} is "
            f"{matrix[origin, target]:g}{remark}; give a number from 0 to {LARGEST:g}, "
            "or inf to forbid the arc"
        )
    return matrix


def with_checked_arrays(instance: BaseInstance, fleet: Sequence[Vehicle]) -> tuple[Vehicle, ...]:
    """Return the fleet with its matrices, service times and setup times checked and converted.

    Vehicle types that were given the same array still share one afterwards.
    """
    converted: dict[tuple[int, bool], np.ndarray] = {}
    checked_fleet = []
    for vehicle in fleet:
        arrays: dict[str, Any] = {}
        for name in (*MATRICES, *SERVICE_TIMES):
            values = getattr(vehicle, name)
            if values is None:
                continue
            # One array may be given for two purposes. Tolls are not rounded as other matrices are,
            # and setup times differ from service times at the depots, so they need their own copy.
            needs_own_copy = name in ("tolls", "setup")
            key = id(values), needs_own_copy
            if key not in converted:
                converted[key] = _checked_vehicle_array(instance, vehicle, name)
            arrays[name] = converted[key]
        checked_fleet.append(dataclasses.replace(vehicle, **arrays))
    return tuple(checked_fleet)


def _checked_vehicle_array(instance: BaseInstance, vehicle: Vehicle, name: str) -> np.ndarray:
    """Return the checked and converted array in the field `name` of a vehicle type."""
    values = getattr(vehicle, name)
    description = f"{name} of {vehicle.label}"
    if name in SERVICE_TIMES:  # "service" or "setup"
        times = _checked_times(instance, description, values)
        # Loading at a depot takes every vehicle the same time, and needs no setup.
        times[: instance.depots] = instance.service[: instance.depots] if name == "service" else 0
        return times

    matrix = checked_matrix(instance, description, values)
    if name != "tolls":
        return rounded(matrix, instance.rounding)
    if np.isinf(matrix).any():
        raise InputError(f"the {description} hold inf; forbid an arc in its distance instead")
    return matrix


def _checked_times(instance: BaseInstance, description: str, values: ArrayLike) -> np.ndarray:
    times = array_of_shape(description, values, len(instance.ids))
    is_invalid = ~((times >= 0) & (times <= LARGEST))
    if is_invalid.any():
        row = int(is_invalid.argmax())
        raise InputError(
            f"the {description} at {instance.label(row)} is {times[row]:g}; give 0 or more"
        )
    return times


def _can_be_shared(matrix: Any, stop_count: int) -> bool:
    """Return whether a matrix is read-only and usable as it is.

    It then needs no copy, which would take 800 MB for 10,000 stops.
    """
    return (
        type(matrix) is np.ndarray
        and matrix.shape == (stop_count, stop_count)
        and matrix.dtype == np.float64
        and matrix.flags.owndata
        and matrix.flags.c_contiguous
        and not matrix.flags.writeable
        and not matrix.diagonal().any()
    )
