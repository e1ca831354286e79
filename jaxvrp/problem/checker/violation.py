"""A broken rule, as a sentence that also carries its facts."""

from enum import StrEnum
from typing import Any, Self


class Cause(StrEnum):
    """The rule that a violation breaks. A member equals its string, which is what files store."""

    # One route breaks these.
    LOAD = "load"  # the load exceeds the capacity
    LATE = "late"  # a stop, a depot or the route's end is reached too late
    FORBIDDEN_ARC = "forbidden_arc"  # a leg has an infinite distance or travel time
    SKILLS = "skills"  # the vehicle lacks a skill for a stop, or is not allowed there
    RELOAD = "reload"  # the vehicle reloads at a depot where it may not
    EMPTY_TRIP = "empty_trip"  # a trip from a depot serves no stop
    SHIPMENT = "shipment"  # a shipment is not picked up and then delivered on one trip
    END_EMPTY = "end_empty"  # a vehicle that must end empty still has pickups on board
    BREAK_LATE = "break_late"  # a break starts outside its window
    BREAK_LOAD = "break_load"  # more is on board during a break than the break allows

    # A route exceeds a vehicle's limit. Each value is the name of that field of `Vehicle`.
    MAX_DAY = "max_day"  # the route's duration
    MAX_DRIVING = "max_driving"
    MAX_DISTANCE = "max_distance"
    MAX_STOPS = "max_stops"
    MAX_RELOADS = "max_reloads"

    # A whole plan breaks these.
    COUNT = "count"  # too many vehicles of one type
    FLEET = "fleet"  # too many vehicles in all
    UNKNOWN_STOP = "unknown_stop"  # a route has a stop that the instance lacks
    UNSERVED = "unserved"  # a required stop is on no route
    REPEATED = "repeated"  # a stop is served more than once

    # Only a re-planned day can break these, since it states its own times and goods.
    GOODS = "goods"  # the vehicle does not have a stop's goods, or has the wrong amount
    BREAK_MISSING = "break_missing"  # a required break is skipped or cut short
    CLOSED = "closed"  # service starts while the stop is closed
    RELEASE = "release"  # goods are loaded before their release time
    SHIFT = "shift"  # the route does not begin or end as the vehicle's shift requires
    TRAVEL = "travel"  # a leg's distance or travel time differs from the instance's
    OVERLAP = "overlap"  # the times leave no room for a drive or a service
    OUT_OF_SERVICE = "out_of_service"  # a vehicle that is out of service still serves or reloads

    def __repr__(self) -> str:
        return repr(self.value)  # a cause prints as the string that it equals


class Violation(str):
    """A sentence that describes a broken rule, with the same facts as attributes.

    Attributes:
        cause: The rule that is broken.
        route: The number of the route, from 1 as in the sentence. None if no single route is
            to blame.
        stop: The stop at which the rule is broken, as its index in the instance (depots first).
            None if no single stop is to blame.
        amount: By how much a limit is exceeded, in that limit's unit. It is 1 where nothing is
            measured.

    >>> violation = Violation("route 1 carries 12, but a vehicle holds 10", Cause.LOAD, 1, amount=2)
    >>> violation.amount, violation.cause == "load"
    (2, True)
    """

    cause: Cause
    route: int | None
    stop: int | None
    amount: float

    def __new__(
        cls,
        text: str,
        cause: Cause | str,
        route: int | None = None,
        stop: int | None = None,
        amount: float = 1,
    ) -> Self:
        violation = super().__new__(cls, text)
        violation.cause = Cause(cause)
        violation.route = route
        violation.stop = stop
        violation.amount = amount
        return violation

    def __reduce__(self) -> tuple[Any, ...]:
        """Let `pickle` and `copy` pass all the facts to `__new__`, and not just the text."""
        return type(self), (str(self), self.cause, self.route, self.stop, self.amount)

    def of_route(self, number: int) -> "Violation":
        """Return a copy with a route as its subject: "carries 12" becomes "route 1 carries 12"."""
        return Violation(f"route {number} {self}", self.cause, number, self.stop, self.amount)

    @property
    def without_subject(self) -> str:
        """The text before `of_route` was applied, so that a report can name the vehicle instead."""
        return self.removeprefix(f"route {self.route} ")
