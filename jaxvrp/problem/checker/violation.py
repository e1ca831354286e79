"""A broken rule, as a sentence that also carries its facts."""

from enum import StrEnum
from typing import Any, Self


class Cause(StrEnum):
    """The rule that a violation breaks. A member equals its string, which is what files store."""

    # Of one route.
    LOAD = "load"
    LATE = "late"
    FORBIDDEN_ARC = "forbidden_arc"
    SKILLS = "skills"
    RELOAD = "reload"
    EMPTY_TRIP = "empty_trip"
    SHIPMENT = "shipment"
    END_EMPTY = "end_empty"
    BREAK_LATE = "break_late"
    BREAK_LOAD = "break_load"

    # Of a vehicle's limits. Each value is the name of a field of `Vehicle`.
    MAX_DAY = "max_day"
    MAX_DRIVING = "max_driving"
    MAX_DISTANCE = "max_distance"
    MAX_STOPS = "max_stops"
    MAX_RELOADS = "max_reloads"

    # Of a whole plan.
    COUNT = "count"  # too many vehicles of one type
    FLEET = "fleet"  # too many vehicles in all
    UNKNOWN_STOP = "unknown_stop"
    UNSERVED = "unserved"
    REPEATED = "repeated"

    # Only of a day that was re-planned.
    GOODS = "goods"
    BREAK_MISSING = "break_missing"
    CLOSED = "closed"
    RELEASE = "release"
    SHIFT = "shift"
    TRAVEL = "travel"
    OVERLAP = "overlap"
    OUT_OF_SERVICE = "out_of_service"

    def __repr__(self) -> str:
        return repr(self.value)  # a cause prints as the string that it equals


class Violation(str):
    """A sentence that describes a broken rule, with the same facts as attributes.

    Attributes:
        cause: The rule that is broken.
        route: The number of the route, from 1 as in the sentence. None if no single route is
            to blame.
        stop: The row at which the rule is broken, or None if there is no such row.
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
        return type(self), (str(self), self.cause, self.route, self.stop, self.amount)

    def of_route(self, number: int) -> "Violation":
        """Return a copy with a route as its subject: "carries 12" becomes "route 1 carries 12"."""
        return Violation(f"route {number} {self}", self.cause, number, self.stop, self.amount)

    @property
    def without_subject(self) -> str:
        """The text before `of_route` was applied, so that a report can name the vehicle instead."""
        return self.removeprefix(f"route {self.route} ")
