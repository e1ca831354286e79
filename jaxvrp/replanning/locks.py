"""Locks: stops that must stay on their vehicles, and vehicles that must keep their routes."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, quoted, unknown
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.vehicles import names_of_vehicles, vehicle_called


class Locks(NamedTuple):
    stops: dict[int, str]  # by row, the name of its vehicle
    vehicles: list[Itinerary]  # an idle one has an empty route


def locks_of(day: Instance, itineraries: Sequence[Itinerary], names: Sequence[str]) -> Locks:
    """Return what the names lock. "stop 7" and "vehicle 7" tell two things of one name apart."""
    routes = {halt.id: itinerary for itinerary in itineraries for halt in itinerary.halts}
    stops = (routes.keys() | day.row_by_id.keys()) - set(map(str, day.ids[: day.depots]))
    locks = Locks({}, [])
    for name in names:
        vehicle = vehicle_called(day, itineraries, name)
        stop = name if name in stops else None
        if vehicle is None and stop is None:
            word, _, rest = name.partition(" ")
            vehicle = vehicle_called(day, itineraries, rest) if word == "vehicle" else None
            stop = rest if word == "stop" and rest in stops else None
        if vehicle is not None and stop is not None:
            raise InputError(
                f"the lock {quoted(name)} names both a stop and a vehicle; write "
                f"{quoted(f'stop {name}')} or {quoted(f'vehicle {name}')}"
            )
        if vehicle is not None:
            _require_in_service(name, vehicle)
            locks.vehicles.append(vehicle)
        elif stop is not None:
            locks.stops.update(_locked_rows(day, stop, routes.get(stop)))
        else:
            known = names_of_vehicles(day, itineraries)
            raise InputError(f"{unknown('lock', name, known)}, or give the id of a stop")
    return locks


def require_their_goods(day: Instance, locks: Locks, orders: OpenOrders) -> None:
    """Refuse a lock that ties a stop to one vehicle while its goods are on another."""
    for row, name in locks.stops.items():
        carrier = orders.carriers.get(row)
        if carrier is not None and carrier.name != name:
            raise InputError(
                f"{quoted(day.ids[row])} is locked to {printable(name)}, but its goods are already "
                f"on {printable(carrier.name)}; drop the lock"
            )


def _locked_rows(day: Instance, stop: str, itinerary: Itinerary | None) -> dict[int, str]:
    """A lock on one end of a shipment holds for both."""
    if itinerary is None:
        raise InputError(
            f"{quoted(stop)} is locked, but the plan gives it to no vehicle; add its row to a "
            "route in the workbook, or drop the lock"
        )
    _require_in_service(stop, itinerary)
    row = day.row_by_id.get(stop)
    if row is None:  # it was delivered or cancelled
        return {}
    return dict.fromkeys([row, day.model.partners.get(row, row)], itinerary.name)


def _require_in_service(lock: str, itinerary: Itinerary) -> None:
    if itinerary.is_gone:
        raise InputError(
            f"{quoted(lock)} is locked, but {printable(itinerary.name)} is out of service; "
            "drop the lock"
        )
