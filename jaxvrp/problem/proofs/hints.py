"""Hints at a wrong unit, for instances in which most stops cannot be served."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.model.instance import Instance

LATEST_HOUR = 48  # if no time in the instance is above this, the times may be hours of the day
HOURS_PER_DAY = 24
SLIGHT_SPEEDUP = 1.5  # stops that come within reach at this speedup are merely far away
# Kilograms mistaken for tonnes make the largest demand between these multiples of the capacity.
MIN_SUSPECT_LOAD_RATIO = 10
KILOGRAMS_PER_TONNE = 1000


class UnitMistake(NamedTuple):
    """A mistake in units that may explain why stops are out of reach."""

    # Correcting the mistake divides the travel times and the service times by these.
    travel_divisor: float
    service_divisor: float
    advice: str  # completes "they would fit if ..."


HOURS_AS_MINUTES = UnitMistake(
    travel_divisor=60,
    service_divisor=60,
    advice="the windows were in hours; set --time-unit hours, or --clock-times",
)
METRES_AS_KILOMETRES = UnitMistake(
    travel_divisor=1000,
    service_divisor=1,
    advice="the distances were in metres; set --distance-unit m",
)
TRAVEL_IN_SECONDS = UnitMistake(
    travel_divisor=60,
    service_divisor=1,
    advice="the travel times were in seconds; set --duration-unit seconds, or --time-unit seconds "
    "if the table's numbers are seconds too",
)
SERVICE_IN_SECONDS = UnitMistake(
    travel_divisor=1,
    service_divisor=60,
    advice="the service times were in seconds; set --time-unit seconds, "
    "or use the heading 'service (s)'",
)
BOTH_IN_SECONDS = UnitMistake(
    travel_divisor=60,
    service_divisor=60,
    advice="travel and service times were in seconds; set --time-unit seconds",
)


def load_unit_hint(instance: Instance, too_heavy_count: int) -> str | None:
    """Return a hint if the stops that fit no vehicle suggest that loads have different units."""
    if not _suggests_wrong_unit(too_heavy_count, instance) or not instance.capacity:
        return None
    largest_ratio = instance.demand[1:].max() / instance.capacity  # index 0 is the depot
    if not MIN_SUSPECT_LOAD_RATIO < largest_ratio <= KILOGRAMS_PER_TONNE:
        return None
    return "Most demands exceed the capacity. Are they in kilograms, and the capacity in tonnes?"


def limit_unit_hint(instance: Instance, beyond_limits_count: int) -> str | None:
    """Return a hint if a limit on the working day looks like hours that were read as minutes."""
    is_in_minutes = instance.legend.clock.unit == 60  # the unit is in seconds
    if not (is_in_minutes and _suggests_wrong_unit(beyond_limits_count, instance)):
        return None
    for vehicle in instance.model.fleet:
        if vehicle.max_day is not None and vehicle.max_day <= HOURS_PER_DAY:
            limit = f"{vehicle.max_day:g}"
            return f"The working day is limited to {limit} minutes. For hours, write {limit}h."
    return None


def time_unit_hint(instance: Instance, unreachable_count: int) -> str | None:
    """Return a hint if another unit would bring nine in ten unreachable stops within reach."""
    if not _suggests_wrong_unit(unreachable_count, instance):
        return None
    count_if_faster = _count_unreachable(instance, SLIGHT_SPEEDUP, SLIGHT_SPEEDUP)
    are_merely_far = 2 * count_if_faster < unreachable_count  # a slight speedup reaches over half
    for mistake in _possible_mistakes(instance):
        # Windows in hours can be told from their small numbers, so that mistake is always tried.
        if are_merely_far and mistake is not HOURS_AS_MINUTES:
            continue
        count_if_corrected = _count_unreachable(
            instance, mistake.travel_divisor, mistake.service_divisor
        )
        if count_if_corrected <= unreachable_count // 10:
            return (
                f"{unreachable_count} of {instance.customers} stops are out of reach, but they "
                f"would fit if {mistake.advice}."
            )
    return None


def _possible_mistakes(instance: Instance) -> Iterator[UnitMistake]:
    """Yield the mistakes that the form of this instance allows, in the order to try them."""
    legend = instance.legend
    has_bare_times = legend.clock.kind == "number"  # such as 480, and not 08:00
    seconds_per_unit = legend.clock.unit
    is_in_minutes = seconds_per_unit == 60
    has_duration_matrix = instance.pace is None  # else travel time is distance times pace
    # A benchmark has abstract units, in which time equals distance.
    has_real_units = legend.geographic or instance.pace != 1 or not has_bare_times
    times = np.append(instance.ready, instance.due)
    may_be_hours = times[np.isfinite(times)].max() <= LATEST_HOUR

    if has_real_units and is_in_minutes and has_bare_times and may_be_hours:
        yield HOURS_AS_MINUTES
    if has_real_units and not has_duration_matrix and not legend.distance_unit:
        yield METRES_AS_KILOMETRES
    if is_in_minutes and has_duration_matrix:
        yield TRAVEL_IN_SECONDS
    if is_in_minutes and has_real_units:
        yield SERVICE_IN_SECONDS
    if is_in_minutes and has_duration_matrix:
        yield BOTH_IN_SECONDS


def _suggests_wrong_unit(count: int, instance: Instance) -> bool:
    """Return whether so many stops suggest a wrong unit: at least half of all, and at least two.

    A single customer counts too, if it is the only one and has geographic coordinates.
    """
    is_only_customer = count == instance.customers == 1 and instance.legend.geographic
    return is_only_customer or count >= max(instance.customers / 2, 2)


def _count_unreachable(instance: Instance, travel_divisor: float, service_divisor: float) -> int:
    """Return how many stops a direct trip cannot serve in time, after dividing the times."""
    # Index 0 is the depot.
    outward = instance.durations(0) / travel_divisor
    homeward = instance.durations(np.s_[:, 0]) / travel_divisor
    service = instance.service / service_divisor
    start = np.maximum(instance.ready[0] + service[0] + outward, instance.ready)
    back_at_depot = start + service + homeward
    is_late = (start > instance.due) | (back_at_depot > instance.due[0]) | np.isinf(back_at_depot)
    return int(is_late[1:].sum())
