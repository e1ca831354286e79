"""The named terms into which a cost is broken down."""

import math
from collections import defaultdict
from collections.abc import Iterable
from enum import StrEnum


class CostTerm(StrEnum):
    """A part of a plan's cost. Reports list the terms in this order."""

    VEHICLES = "vehicles"  # the fixed costs of the vehicles in use
    DISTANCE = "distance"
    DRIVING = "driving"  # for the time spent driving
    WORKING_TIME = "working_time"  # for the whole duration of each route
    OVERTIME = "overtime"
    LATENESS = "lateness"
    PRIZES = "prizes"  # the prizes that are lost by leaving stops out
    PREFERENCES = "preferences"  # the surcharges for stops that do not get their usual vehicle
    SERVICE = "service"  # for the time spent serving stops
    TOLLS = "tolls"

    def __repr__(self) -> str:
        """Show the term as a plain string, as users see it among the keys of a cost breakdown."""
        return repr(self.value)


Charge = tuple[CostTerm, float]  # an amount to pay, and the term to which it belongs


def sum_by_term(charges: Iterable[Charge]) -> dict[CostTerm, float]:
    """Return the total of each term, without the terms that are 0.

    >>> sum_by_term([(CostTerm.TOLLS, 2), (CostTerm.DISTANCE, 5), (CostTerm.TOLLS, 1)])
    {'distance': 5.0, 'tolls': 3.0}
    """
    amounts = defaultdict(list)
    for term, amount in charges:
        if amount:
            amounts[term].append(amount)
    return {term: math.fsum(amounts[term]) for term in CostTerm if term in amounts}
