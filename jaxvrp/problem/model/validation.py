"""Checks of the stops' ids and numbers. Each check lists all its errors in one `InputError`.

A row is a stop's index in the instance, with depots first. `rows` is the number of stops.
"""

import numbers
from collections.abc import Iterable, Iterator

import numpy as np

from jaxvrp.errors import InputError, list_errors, quoted, unknown_name_error
from jaxvrp.problem.model.arrays import LARGEST, is_list_like
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.base_instance import BaseInstance

# The error for an unknown vehicle suggests the closest name, which is slow. So the search for such
# errors stops once there are this many errors of any kind.
MAX_SUGGESTIONS = 100


def checked_ids(ids: Iterable[str | int] | None, rows: int) -> tuple[str | int, ...]:
    """Return one id for each stop, as a Python int or str. The default is the row number."""
    if ids is None:
        return tuple(range(rows))
    if not is_list_like(ids):
        raise InputError(f"ids must list one id for each stop, not {quoted(ids)}")
    converted = tuple(
        int(stop_id) if isinstance(stop_id, numbers.Integral) else str(stop_id) for stop_id in ids
    )
    if len(converted) != rows:
        raise InputError(
            f"there are {len(converted)} ids for {rows} stops; give one each, the depot's first"
        )
    return converted


def require_valid_stops(instance: BaseInstance) -> None:
    """Raise `InputError` for any invalid id, demand, time or coordinate."""
    errors = [
        *_repeated_ids(instance),
        *_invalid_numbers(instance),
        *_reversed_windows(instance),
        *_invalid_coordinates(instance),
    ]
    if errors:
        raise InputError(list_errors(errors))


def require_valid_attributes(instance: BaseInstance, model: Model, highest_priority: int) -> None:
    """Raise `InputError` for any invalid amount, prize, priority or allowed vehicle type."""
    errors = [
        *_invalid_amounts(instance, "demand", model.delivery),
        *_invalid_amounts(instance, "pickup", model.pickup),
        *_invalid_amounts(instance, "prize", model.prize[:, None]),
        *_invalid_priorities(instance, model.priority[:, None], highest_priority),
    ]
    for row in model.partners:  # the pickups and deliveries of shipments
        if model.delivery[row].any() or model.pickup[row].any():
            errors.append(
                f"{instance.label(row)} is an end of a shipment, but has a demand or a pickup as "
                "well; give that a row of its own"
            )
    type_names = [vehicle.name for vehicle in model.fleet]
    for row, allowed in enumerate(model.allowed):
        if len(errors) >= MAX_SUGGESTIONS:
            break
        errors += [  # "customer 7 allows an unknown vehicle ..."
            f"{instance.label(row)} allows an {unknown_name_error('vehicle', name, type_names)}"
            for name in allowed
            if name not in type_names
        ]
    if errors:
        raise InputError(list_errors(errors))


def _repeated_ids(instance: BaseInstance) -> Iterator[str]:
    first_rows: dict[str, int] = {}
    for row, stop_id in enumerate(instance.ids):
        first_row = first_rows.setdefault(str(stop_id), row)
        if first_row != row:
            yield (
                f"the id {quoted(stop_id)} is repeated, in rows {first_row} and {row}; "
                "give each stop its own"
            )


def _invalid_numbers(instance: BaseInstance) -> Iterator[str]:
    # With one depot, a demand in the first row suggests that the user left the depot out.
    if instance.depots == 1 and 0 < instance.demand[0] <= LARGEST:
        yield (
            f"{instance.label(0)} has demand {instance.demand[0]:g}; the first row is the depot, "
            "and its demand must be 0"
        )
    for name, values, minimum, requirement in (
        ("demand", instance.demand, 0, "a finite number, 0 or more"),
        ("service", instance.service, 0, "a finite number, 0 or more"),
        ("ready", instance.ready, -LARGEST, "a finite number"),
    ):
        is_valid = (values >= minimum) & (values <= LARGEST)
        for row in np.flatnonzero(~is_valid).tolist():
            yield f"{instance.label(row)} has {name} {values[row]:g}; give {requirement}"


def _reversed_windows(instance: BaseInstance) -> Iterator[str]:
    show = instance.legend.clock.show
    is_invalid = np.isnan(instance.due) | (instance.due < instance.ready)
    for row in np.flatnonzero(is_invalid).tolist():
        yield (
            f"{instance.label(row)} is ready at {show(instance.ready[row])} but due at "
            f"{show(instance.due[row])}; a window cannot close before it opens"
        )


def _invalid_coordinates(instance: BaseInstance) -> Iterator[str]:
    if instance.coordinates is None:
        return
    if instance.legend.geographic:
        axis_names = "longitude", "latitude"
        limits = 180.0, 90.0
        advice = "latitude and longitude may be swapped"
    else:
        axis_names = "x", "y"
        limits = LARGEST / 4, LARGEST / 4  # so that no distance exceeds LARGEST
        advice = "coordinates must be finite"
    is_valid = np.abs(instance.coordinates) <= limits
    for row, axis in np.argwhere(~is_valid).tolist():
        yield (
            f"{instance.label(row)} has {axis_names[axis]} {instance.coordinates[row, axis]:g}, "
            f"outside ±{limits[axis]:g}; {advice}"
        )


def _invalid_amounts(instance: BaseInstance, name: str, values: np.ndarray) -> Iterator[str]:
    is_valid = (values >= 0) & (values <= LARGEST)
    return _invalid_cells(instance, name, values, is_valid, "a finite number, 0 or more")


def _invalid_priorities(instance: BaseInstance, values: np.ndarray, highest: int) -> Iterator[str]:
    is_valid = np.isin(values, range(highest + 1))
    requirement = f"a whole number from 0 to {highest}"
    return _invalid_cells(instance, "priority", values, is_valid, requirement)


def _invalid_cells(
    instance: BaseInstance, name: str, values: np.ndarray, is_valid: np.ndarray, requirement: str
) -> Iterator[str]:
    """Yield an error for each invalid value of a [rows, columns] array.

    `is_valid` decides only for the customers. A depot's values must be 0.
    """
    is_valid[: instance.depots] = values[: instance.depots] == 0
    for row, column in np.argwhere(~is_valid).tolist():
        advice = requirement if row >= instance.depots else "a depot 0"
        yield f"{instance.label(row)} has {name} {values[row, column]:g}; give {advice}"
