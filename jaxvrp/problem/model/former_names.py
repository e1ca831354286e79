"""Recognising stored files that still call a table's vehicles by their former names.

Where a table has a column of types before its column of ids, version 0.1.0 named the
vehicles by type, as "van" and "van (2)". Its plans, checkpoints and studies hold those names.
A fingerprint is the hash by which those files identify their instance, and it covers the names.
"""

import dataclasses

from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.instance import Instance


def current_name(instance: BaseInstance, name: str) -> str:
    """Return the current name of the vehicle that has this name in a stored plan."""
    former_by_current = instance.legend.former_names
    if name in former_by_current:  # it is a current name already
        return name
    for current, former in former_by_current.items():
        if former == name:
            return current
    return name


def known_fingerprints(instance: Instance) -> list[str]:
    """Return the instance's fingerprint, followed by any under which it was formerly stored."""
    model = instance.model
    former_by_current = instance.legend.former_names
    if not former_by_current:
        return [instance.fingerprint()]
    fleet = tuple(
        vehicle.changed(name=former_by_current.get(vehicle.name, vehicle.name))
        for vehicle in model.fleet
    )
    allowed = tuple(  # for each stop, the names of the vehicles that may serve it
        tuple(sorted(former_by_current.get(name, name) for name in names))
        for names in model.allowed
    )
    as_formerly_read = instance.with_model(dataclasses.replace(model, fleet=fleet, allowed=allowed))
    return [instance.fingerprint(), as_formerly_read.fingerprint()]


def fingerprint_to_compare(instance: Instance, stored: str | None) -> str:
    """Return the stored fingerprint if it is one of this instance's, and else the current one."""
    current, *former = known_fingerprints(instance)
    return stored if stored is not None and stored in former else current
