"""Building a `Model`, which holds an instance's fleet and rules, from the keywords of `Instance`.

A *row* is a stop's index in the instance, where the depots come first. A parameter called `given`
is what the user passed, and has not been checked yet. Errors name the stop that causes them.
"""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, list_errors
from jaxvrp.problem.model.arrays import LARGEST, float_array, item_per_stop, number_per_stop
from jaxvrp.problem.model.attributes import Model, Names
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.fleet import build_fleet
from jaxvrp.problem.model.lateness import build_lateness
from jaxvrp.problem.model.preferences import build_preferences
from jaxvrp.problem.model.shipments import build_shipments
from jaxvrp.problem.model.sizes import require_within_limit
from jaxvrp.problem.model.spans import Span, intersection, union
from jaxvrp.problem.model.validation import require_valid_attributes
from jaxvrp.problem.model.vehicle import Vehicle, names_in

HIGHEST_PRIORITY = 100


def build_model(
    instance: BaseInstance,
    *,
    delivery: np.ndarray,
    capacity: Any = None,
    fleet: Iterable[Vehicle] | Vehicle | None = None,
    pickup: Any = None,
    windows: Any = None,
    skills: Any = None,
    allowed: Any = None,
    prize: Any = None,
    priority: Any = None,
    shipments: Any = None,
    release: Any = None,
    places: Any = None,
    late_cost: Any = None,
    max_late: Any = None,
    preferred: Any = None,
    preference_cost: Any = None,
) -> Model:
    """Return the model that these keywords of `Instance` describe, or raise `InputError`.

    `delivery` is the demand, with the shape [rows, load dimensions].
    """
    row_count, dimensions = delivery.shape
    require_within_limit(
        "kinds of load", dimensions
    )  # raises if there are more than the solver supports
    model = Model(
        fleet=build_fleet(fleet, capacity, instance, dimensions),
        delivery=delivery,
        pickup=_pickup_amounts(pickup, delivery),
        windows=_time_windows(instance, windows),
        skills=_names_per_stop("skills", skills, row_count),
        allowed=_names_per_stop("allowed", allowed, row_count),
        prize=number_per_stop("prize", prize, 0, row_count),
        priority=number_per_stop("priority", priority, 0, row_count),
        release=_release_times(instance, release),
        places=_location_numbers(instance, places),
        lateness=build_lateness(late_cost, max_late, row_count, instance.depots),
        shipments=build_shipments(shipments, instance.customer_rows, dimensions, instance.label),
    )
    vehicle_skills = (vehicle.skills for vehicle in model.fleet)
    require_within_limit("skills", len(set().union(*model.skills, *vehicle_skills)))
    require_valid_attributes(instance, model, HIGHEST_PRIORITY)

    # The two stops of a shipment are served or left out together, so they share one prize
    # equally, and both have the higher priority.
    for shipment in model.shipments:
        both_rows = [shipment.pickup, shipment.delivery]
        model.prize[both_rows] = model.prize[both_rows].mean()
        model.priority[both_rows] = model.priority[both_rows].max()
    return dataclasses.replace(
        model,
        tolled=any(vehicle.tolls is not None for vehicle in model.fleet),
        preferences=build_preferences(preferred, preference_cost, model.fleet, instance),
    )


def default_model(instance: BaseInstance) -> Model:
    """Return the model of a classic VRPTW, which has only demands, windows and a capacity."""
    return build_model(instance, delivery=instance.demand[:, None], capacity=instance.capacity)


def _pickup_amounts(given: Any, delivery: np.ndarray) -> np.ndarray:
    """Return the pickups in the shape of the deliveries."""
    if given is None:
        return np.zeros_like(delivery)
    row_count, dimensions = delivery.shape
    pickup = float_array("pickup", given)
    if dimensions == 1 and pickup.shape == (row_count,):
        return pickup.reshape(delivery.shape)
    if pickup.shape != delivery.shape:
        raise InputError(
            f"pickup has shape {pickup.shape}, but {row_count} stops with {dimensions} kinds of "
            "load need the shape of demand"
        )
    return pickup


def _release_times(instance: BaseInstance, given: Any) -> np.ndarray:
    """Return each row's release time, or -inf where it has none or it can have no effect."""
    row_count = len(instance.ids)
    times = [
        -math.inf if time is None else time for time in item_per_stop("release", given, row_count)
    ]
    release = number_per_stop("release", times, 0, row_count)
    is_invalid = ~(release <= LARGEST)  # too large or NaN
    if is_invalid.any():
        row = int(is_invalid.argmax())
        raise InputError(
            f"{instance.label(row)} has release {release[row]:g}; give a time, or None"
        )
    release[: instance.depots] = -math.inf  # only customers have goods to release
    # No trip is loaded before any depot is open, so an earlier release has no effect.
    first_opening = instance.ready[: instance.depots].min()
    return np.where(release > first_opening, release, -math.inf)


def _location_numbers(instance: BaseInstance, labels: Any) -> tuple[int, ...]:
    """Return for each row the first row at the same location.

    Stops are at the same location if their labels are equal. Without labels, their coordinates are
    compared.
    """
    row_count = len(instance.ids)
    if labels is None:
        labels = range(row_count) if instance.coordinates is None else instance.coordinates.tolist()
    first_rows: dict[str, int] = {}
    return tuple(
        first_rows.setdefault(str(label), row)
        for row, label in enumerate(item_per_stop("places", labels, row_count))
    )


def _names_per_stop(keyword: str, given: Any, row_count: int) -> tuple[Names, ...]:
    if given is None:
        return ((),) * row_count
    return tuple(names_in(keyword, names) for names in item_per_stop(keyword, given, row_count))


def _time_windows(instance: BaseInstance, given: Any) -> tuple[tuple[Span, ...], ...]:
    """Return each row's windows, merged and cut to the span from its ready to its due time."""
    ready_and_due = list(zip(instance.ready.tolist(), instance.due.tolist(), strict=True))
    if given is None:
        return tuple((window,) for window in ready_and_due)

    show_time = instance.legend.clock.show
    windows_by_row = []
    errors = []
    for row, given_windows in enumerate(item_per_stop("windows", given, len(ready_and_due))):
        label = instance.label(row)
        ready, due = ready_and_due[row]
        pairs = _window_pairs(given_windows, label) or [[ready, due]]
        for opens, closes in pairs:
            if not opens <= closes or opens > LARGEST:
                errors.append(
                    f"{label} has a window from {show_time(opens)} to {show_time(closes)}; "
                    "it cannot close before it opens"
                )
        # A ready time of 0 is the default, so it does not cut a window that opens before 0.
        windows = intersection(union(pairs), [(ready or -math.inf, due)])
        # A reversed window also leaves nothing, so this is reported only as the first error.
        if not windows and not errors:
            errors.append(
                f"{label} has no window between its ready and due times; drop those or widen them"
            )
        if row < instance.depots and len(windows) > 1:
            errors.append(f"{label} has several windows; give a depot one, and the vehicles shifts")
        windows_by_row.append(tuple(windows))
    if errors:
        raise InputError(list_errors(errors))
    return tuple(windows_by_row)


def _window_pairs(given: Any, label: str) -> list[list[float]]:
    """Return the windows given for one stop as a list of [ready, due], which may be empty."""
    times = float_array(f"the windows of {label}", [] if given is None else given)
    if times.size and times.shape[-1:] != (2,):
        raise InputError(f"the windows of {label} must be pairs (ready, due)")
    pairs = times.reshape(-1, 2).tolist()
    require_within_limit("windows at one stop", len(pairs))
    return pairs
