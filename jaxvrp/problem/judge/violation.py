"""A rule that a plan breaks."""

from typing import Any, Self


class Violation(str):
    """A sentence, with the facts that it states.

    Attributes:
        cause: "load", "late", "forbidden_arc", "skills", "reload", "empty_trip", "shipment",
            "end_empty", "break_late", "break_load", the name of a vehicle's limit such as
            "max_day", "count", "fleet", "unknown_stop", "unserved" or "repeated". The audit of a
            re-planned day adds "goods", "break_missing", "closed", "release", "shift", "travel",
            "overlap" and "out_of_service".
        route: Its number, from 1 as in the sentence; None if no one route is at fault.
        stop: The row at which it happens; None if there is no such row.
        amount: By how much a limit is passed, in that limit's unit; 1 where nothing is measured.

    >>> Violation("route 1 carries 12, but a vehicle holds 10", "load", 1, amount=2).amount
    2
    """

    cause: str
    route: int | None
    stop: int | None
    amount: float

    def __new__(
        cls,
        text: str,
        cause: str,
        route: int | None = None,
        stop: int | None = None,
        amount: float = 1,
    ) -> Self:
        violation = super().__new__(cls, text)
        vars(violation).update(cause=cause, route=route, stop=stop, amount=amount)
        return violation

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.cause, self.route, self.stop, self.amount)

    def of_route(self, number: int) -> "Violation":
        """For one that is worded as what a route does."""
        return Violation(f"route {number} {self}", self.cause, number, self.stop, self.amount)
