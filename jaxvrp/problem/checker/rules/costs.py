"""Rules that cannot be broken, and only add to the cost.

A route's `calls` are its start, its visits and its end. A call's `row` is its location's index in
the instance, with the depots first. It is None at the open start or end of a route.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

from jaxvrp.problem.checker.cost_terms import Charge, CostTerm
from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.rules.base import Rule
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.vehicle import Vehicle


class FixedCostRule(Rule):
    """Using a vehicle at all has a price."""

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        yield CostTerm.VEHICLES, self.vehicle.fixed_cost


class TravelCostRule(Rule):
    """Distance and driving time have a price."""

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        vehicle = self.vehicle
        # A forbidden arc makes the distance infinite, which a price of 0 would turn into NaN.
        if vehicle.distance_cost:
            yield CostTerm.DISTANCE, vehicle.distance_cost * driven.totals.distance
        if vehicle.driving_cost:
            yield CostTerm.DRIVING, vehicle.driving_cost * driven.totals.driving


class ServiceCostRule(Rule):
    """The time of setup and service at the stops has a price."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return bool(vehicle.service_cost)

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        first_customer_row = self.instance.depots
        service_time = sum(
            call.service
            for call in driven.calls
            if call.row is not None and call.row >= first_customer_row
        )
        yield CostTerm.SERVICE, self.vehicle.service_cost * service_time


class TollRule(Rule):
    """Each arc has a toll."""

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return vehicle.tolls is not None

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        rows = [call.row for call in driven.calls if call.row is not None]
        yield CostTerm.TOLLS, math.fsum(self.vehicle.tolls[arc] for arc in pairwise(rows))
