"""Locks: stops that must stay on their vehicles, and vehicles that must keep their routes.

An itinerary is one vehicle's route in the old plan, and a halt is one of its visits. A row is a
location's index in today's instance. The user states each lock as the name of a stop or a vehicle.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, quoted, unknown_name_error
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.pending import depot_ids
from jaxvrp.replanning.vehicles import find_vehicle, vehicle_and_driver_names


class Locks(NamedTuple):
    """What the dispatcher has locked."""

    stops: dict[int, str]  # by row, the name of the vehicle that must serve it
    vehicles: list[Itinerary]  # the routes of the locked vehicles; an idle one's is empty


def resolve_locks(
    instance: Instance, itineraries: Sequence[Itinerary], names: Sequence[str]
) -> Locks:
    """Return the stops and the vehicles that these names lock, or raise `InputError`."""
    itinerary_by_stop = {
        halt.id: itinerary for itinerary in itineraries for halt in itinerary.halts
    }
    # A stop of the old plan may be locked even if it has since left the instance.
    stop_ids = (itinerary_by_stop.keys() | instance.row_by_id.keys()) - depot_ids(instance)
    locks = Locks(stops={}, vehicles=[])
    for name in names:
        target = _find_target(instance, itineraries, stop_ids, name)
        if isinstance(target, Itinerary):  # a vehicle; otherwise it is the id of a stop
            _require_in_service(name, target)
            locks.vehicles.append(target)
        else:
            locks.stops.update(_lock_stop(instance, target, itinerary_by_stop.get(target)))
    return locks


def require_goods_on_locked_vehicles(instance: Instance, locks: Locks, orders: OpenOrders) -> None:
    """Raise `InputError` if a stop is locked to one vehicle while its goods are on another."""
    for row, vehicle_name in locks.stops.items():
        carrier = orders.carriers.get(row)  # the vehicle that has its goods on board
        if carrier is not None and carrier.name != vehicle_name:
            raise InputError(
                f"{quoted(instance.ids[row])} is locked to {printable(vehicle_name)}, but its "
                f"goods are already on {printable(carrier.name)}; drop the lock"
            )


def _find_target(
    instance: Instance, itineraries: Sequence[Itinerary], stop_ids: Container[str], name: str
) -> Itinerary | str:
    """Return the route of the vehicle that a lock names, or the id of the stop.

    If a stop and a vehicle have the same name, "stop 7" and "vehicle 7" tell them apart.
    """
    vehicle = find_vehicle(instance, itineraries, name)
    if vehicle is not None and name in stop_ids:
        raise InputError(
            f"the lock {quoted(name)} names both a stop and a vehicle; write "
            f"{quoted(f'stop {name}')} or {quoted(f'vehicle {name}')}"
        )
    if vehicle is not None:
        return vehicle
    if name in stop_ids:
        return name

    # The whole text names nothing, so it may have one of the two prefixes.
    prefix, _, bare_name = name.partition(" ")
    if prefix == "stop" and bare_name in stop_ids:
        return bare_name
    if prefix == "vehicle":
        vehicle = find_vehicle(instance, itineraries, bare_name)
        if vehicle is not None:
            return vehicle
    known = vehicle_and_driver_names(instance, itineraries)
    raise InputError(f"{unknown_name_error('lock', name, known)}, or give the id of a stop")


def _lock_stop(instance: Instance, stop: str, itinerary: Itinerary | None) -> dict[int, str]:
    """Return the entries of `Locks.stops` for a locked stop, which is on `itinerary` in the plan.

    Locking one end of a shipment locks the other too.
    """
    if itinerary is None:
        raise InputError(
            f"{quoted(stop)} is locked, but the plan gives it to no vehicle; add its row to a "
            "route in the workbook, or drop the lock"
        )
    _require_in_service(stop, itinerary)
    row = instance.row_by_id.get(stop)
    if row is None:  # it was delivered or cancelled
        return {}
    shipment_partner = instance.model.partners.get(row, row)  # the row itself, if it has none
    return {row: itinerary.name, shipment_partner: itinerary.name}


def _require_in_service(lock: str, itinerary: Itinerary) -> None:
    if itinerary.is_out_of_service:
        raise InputError(
            f"{quoted(lock)} is locked, but {printable(itinerary.name)} is out of service; "
            "drop the lock"
        )
