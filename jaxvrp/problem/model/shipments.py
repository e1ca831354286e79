"""Shipments: a pickup, then its delivery, on one trip of one vehicle; both or neither."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, listing, quoted, whole_number
from jaxvrp.problem.model.arrays import LARGEST, amounts


class Shipment(NamedTuple):
    pickup: int  # rows
    delivery: int
    amount: tuple[float, ...]  # of each kind of load


def stated_shipments(
    stated: Any, rows: range, loads: int, label: Callable[[int], str]
) -> tuple[Shipment, ...]:
    """`rows` are the customers'."""
    if not isinstance(stated, Iterable):
        raise InputError(f"shipments must list (pickup, delivery, amount), not {quoted(stated)}")
    shipments = []
    for number, each in enumerate(stated, 1):
        if not isinstance(each, Iterable) or len(each := tuple(each)) != 3:
            raise InputError(
                f"shipment {number} is {quoted(each)}; give (pickup, delivery, amount)"
            )
        pickup, delivery = (
            whole_number(f"the {end} row of shipment {number}", row, rows.start, rows.stop - 1)
            for end, row in zip(("pickup", "delivery"), each, strict=False)
        )
        amount = amounts(f"the amount of shipment {number}", each[2], LARGEST)
        if len(amount) != loads:
            raise InputError(
                f"shipment {number} has {len(amount)} amounts, but there are {loads} kinds of "
                "load; give one for each"
            )
        shipments.append(Shipment(pickup, delivery, amount))
    used = Counter(row for each in shipments for row in each[:2])
    if faults := [
        f"{label(row)} is {times} ends of shipments; give each pickup and each delivery its own row"
        for row, times in used.items()
        if times > 1
    ]:
        raise InputError(listing(faults))
    return tuple(shipments)


def astray(partners: dict[int, int], lead: Sequence[int], trip: list[int]) -> Iterator[int]:
    """The stops of a trip whose partner is not where it must be."""
    places = {stop: place for place, stop in enumerate(trip)}
    for place, stop in enumerate(trip):
        if stop in partners:
            other = places.get(partners[stop])
            if other is None or (lead[stop] != stop and other > place):
                yield stop
