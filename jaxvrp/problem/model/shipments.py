"""Shipments: goods that are picked up at one stop and delivered to another.

Both stops are on the same trip of one vehicle, with the pickup first. Either both are served, or
neither is. A row is a stop's index in the instance, and a trip is a route's part between depots.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, list_errors, quoted, whole_number
from jaxvrp.problem.model.arrays import LARGEST, amounts


class Shipment(NamedTuple):
    """The rows of a pickup and of its delivery, and the amount in each load dimension."""

    pickup: int
    delivery: int
    amount: tuple[float, ...]


def build_shipments(
    given: Any, customer_rows: range, dimensions: int, label: Callable[[int], str]
) -> tuple[Shipment, ...]:
    """Return the shipments that `Instance` was given. `label` names a row in error messages."""
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise InputError(f"shipments must list (pickup, delivery, amount), not {quoted(given)}")
    shipments = tuple(
        _checked_shipment(fields, f"shipment {number}", customer_rows, dimensions)
        for number, fields in enumerate(given, 1)
    )
    uses = Counter(row for shipment in shipments for row in (shipment.pickup, shipment.delivery))
    errors = [
        f"{label(row)} is used {count} times in shipments; give each pickup and each delivery its "
        "own row"
        for row, count in uses.items()
        if count > 1
    ]
    if errors:
        raise InputError(list_errors(errors))
    return shipments


def misplaced_shipment_stops(
    partners: dict[int, int], first_stop_of_order: Sequence[int], trip: list[int]
) -> Iterator[int]:
    """Yield the rows of a trip's pickups and deliveries that are misplaced.

    A stop is misplaced if the other stop of its shipment is not on this trip. A delivery is also
    misplaced if it comes before its pickup.

    Args:
        partners: By the row of either stop of a shipment, the row of the other.
        first_stop_of_order: By row, the row of a delivery's pickup, or else the row itself.
        trip: The rows of the trip's stops, in order.
    """
    positions = {stop: position for position, stop in enumerate(trip)}
    for position, stop in enumerate(trip):
        if stop not in partners:
            continue
        partner_position = positions.get(partners[stop])
        is_delivery = first_stop_of_order[stop] != stop
        if partner_position is None or (is_delivery and partner_position > position):
            yield stop


def _checked_shipment(fields: Any, name: str, customer_rows: range, dimensions: int) -> Shipment:
    if isinstance(fields, Iterable):
        fields = tuple(fields)
    if not isinstance(fields, tuple) or len(fields) != len(Shipment._fields):
        raise InputError(f"{name} is {quoted(fields)}; give (pickup, delivery, amount)")
    pickup, delivery, amount = fields
    first_row = customer_rows.start
    last_row = customer_rows.stop - 1
    shipment = Shipment(
        pickup=whole_number(f"the pickup row of {name}", pickup, first_row, last_row),
        delivery=whole_number(f"the delivery row of {name}", delivery, first_row, last_row),
        amount=amounts(f"the amount of {name}", amount, LARGEST),
    )
    if len(shipment.amount) != dimensions:
        raise InputError(
            f"{name} has {len(shipment.amount)} amounts, but there are {dimensions} kinds of "
            "load; give one for each"
        )
    return shipment
