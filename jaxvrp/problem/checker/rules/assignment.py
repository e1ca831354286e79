"""Rules on which vehicle may serve which stop, and reload at which depot.

A row is a location's index in the instance, in which the depots come first.
"""

import math
from collections.abc import Iterator

from jaxvrp.errors import printable
from jaxvrp.problem.checker.cost_terms import Charge, CostTerm
from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.rules.base import Rule
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.vehicle import Vehicle


class CompatibilityRule(Rule):
    """A vehicle serves only stops for which it is qualified, and reloads only at its depots."""

    def violations(self, driven: DrivenRoute) -> Iterator[Violation]:
        vehicle = self.vehicle
        label_of = self.instance.label
        depot_count = self.instance.depots
        may_serve = self.model.fits  # [rows, vehicle types]
        for row in driven.route:
            is_reload = row < depot_count
            if is_reload:
                if row not in vehicle.reloads:
                    text = f"reloads at {label_of(row)}, but {vehicle.label} may not"
                    yield Violation(text, Cause.RELOAD, stop=row)
            elif not may_serve[row, self.vehicle_type]:
                text = f"serves {label_of(row)}, but {vehicle.label} {self._why_unfit(row)}"
                yield Violation(text, Cause.SKILLS, stop=row)

    def _why_unfit(self, row: int) -> str:
        """Return why the vehicle may not serve a stop, in words that follow the vehicle's name."""
        missing = [skill for skill in self.model.skills[row] if skill not in self.vehicle.skills]
        if missing:
            return f"lacks the skill {', '.join(map(printable, missing))}"
        return "is not allowed there"


class UsualVehicleRule(Rule):
    """A stop costs extra unless its usual vehicle serves it.

    The usual vehicle is one that the stop prefers, or the one that had it before a re-plan.
    """

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        return model.surcharges is not None

    def charges(self, driven: DrivenRoute) -> Iterator[Charge]:
        surcharges = self.model.surcharges
        assert surcharges is not None
        rows = [call.row for call in driven.calls if call.row is not None]  # None is an open end
        total = math.fsum(surcharges.item(row, self.vehicle_type) for row in rows)
        yield CostTerm.PREFERENCES, total
