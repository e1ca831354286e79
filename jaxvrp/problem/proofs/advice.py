"""Advice on what to relax when no plan was found. It names only rules that the instance has."""

import numpy as np

from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import LIMITS

SKIP_BREAKS = "move the breaks (with --optional-breaks a short day skips them)"
ALLOW_LATENESS = "allow lateness at a price with --late-cost"


def has_hard_windows(instance: Instance) -> bool:
    """Return whether some customer has a due time, and no customer may be served late."""
    return _has_due_times(instance) and not instance.model.lateness


def suggest_remedies(instance: Instance) -> str:
    """Return advice that can end a sentence, such as "add vehicles, or raise the capacity"."""
    remedies = []
    if _may_lack_vehicles(instance):
        remedies.append("add vehicles")
    if _may_lack_capacity(instance):
        remedies.append("raise the capacity")
    if _has_due_times(instance):
        remedies.append("widen the windows")
    if _has_end_of_day(instance):
        remedies.append("end the day later")
    if limits := _limits_in_use(instance):
        remedies.append(f"raise {' or '.join(limits)}")
    if _has_required_breaks(instance):
        remedies.append(SKIP_BREAKS)
    if has_hard_windows(instance):
        remedies.append(ALLOW_LATENESS)
    if _has_forbidden_arcs(instance):
        remedies.append("open more arcs")

    *earlier, last = remedies or ["add vehicles"]
    return f"{', '.join(earlier)}, or {last}" if earlier else last


def _may_lack_vehicles(instance: Instance) -> bool:
    """Return whether the fleet, or any one type in it, has fewer vehicles than customers."""
    count_by_type = instance.stock
    return bool(min(count_by_type.min(), instance.fleet_limit) < instance.customers)


def _may_lack_capacity(instance: Instance) -> bool:
    """Return whether some vehicle type could not carry all the goods of the instance at once."""
    model = instance.model
    shipment_pickups = model.shipped.clip(0)  # a shipment's delivery has a negative amount
    total_load = (model.delivery + model.pickup + shipment_pickups).sum(axis=0)
    return any((total_load > vehicle.capacity).any() for vehicle in model.fleet)


def _has_due_times(instance: Instance) -> bool:
    customer_due_times = instance.due[instance.depots :]  # the depots come first
    return bool(np.isfinite(customer_due_times).any())


def _has_end_of_day(instance: Instance) -> bool:
    """Return whether any depot closes, or any shift ends."""
    depot_closes = bool(np.isfinite(instance.due[: instance.depots]).any())
    return depot_closes or any(vehicle.due is not None for vehicle in instance.model.fleet)


def _limits_in_use(instance: Instance) -> list[str]:
    """Return the names of the limits, such as `max_day`, that some vehicle type has."""
    fleet = instance.model.fleet
    return [name for name in LIMITS if any(getattr(vehicle, name) is not None for vehicle in fleet)]


def _has_required_breaks(instance: Instance) -> bool:
    fleet = instance.model.fleet
    return any(not driver_break.optional for vehicle in fleet for driver_break in vehicle.breaks)


def _has_forbidden_arcs(instance: Instance) -> bool:
    matrices = [instance.distance]
    if not instance.pace:  # the travel times are not just a multiple of the distances
        matrices.append(instance.duration)
    for vehicle in instance.model.fleet:
        matrices += [vehicle.distance, vehicle.duration]
    return any(matrix is not None and np.isinf(matrix).any() for matrix in matrices)
