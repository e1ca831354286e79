"""A stop's preferred vehicles, as a soft rule: any other vehicle serves the stop at a cost.

A row is a stop's index in the instance, with the depots first.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError, list_errors, number_between, unknown_name_error
from jaxvrp.problem.model.arrays import LARGEST, item_per_stop
from jaxvrp.problem.model.vehicle import Vehicle, names_in

if TYPE_CHECKING:
    from jaxvrp.problem.model.base_instance import BaseInstance


class Preferences(NamedTuple):
    """Which vehicle types each stop prefers, and what it costs to send another."""

    # For each row, the names of the vehicle types that it prefers. With none, any type is free.
    vehicles: tuple[tuple[str, ...], ...]
    cost: float  # the extra cost of each stop that another vehicle type serves

    @classmethod
    def from_json(cls, stored: Any) -> "Preferences":
        """Restore the stored form, which has lists in place of tuples."""
        vehicles, cost = stored
        return cls(tuple(map(tuple, vehicles)), float(cost))

    def cost_of(self, row: int, vehicle_name: str) -> float:
        """Return the cost of serving a stop with the vehicle type of this name."""
        preferred = self.vehicles[row]
        return self.cost if preferred and vehicle_name not in preferred else 0.0

    def costs(self, fleet: Sequence[Vehicle]) -> np.ndarray:
        """Return the cost of serving each stop with each vehicle type, as [rows, types]."""
        names = np.array([vehicle.name for vehicle in fleet])
        # Many stops have the same preference, so each distinct one is worked out only once.
        costs_by_preference = {}
        for preferred in set(self.vehicles):
            cost = self.cost if preferred else 0.0
            costs_by_preference[preferred] = np.where(np.isin(names, preferred), 0.0, cost)
        return np.array([costs_by_preference[preferred] for preferred in self.vehicles])


def build_preferences(
    preferred: Any, cost: Any, fleet: Sequence[Vehicle], instance: "BaseInstance"
) -> Preferences | None:
    """Return the preferences that `Instance` was given, or None if there are none.

    A stop may name drivers or vehicle types. The result names only vehicle types.
    """
    if preferred is None and cost is None:
        return None
    if preferred is None:
        raise InputError("preference_cost needs each stop's usual vehicle; give preferred too")
    if cost is None:
        raise InputError("preferred needs the cost of another vehicle; give preference_cost too")
    cost = number_between("preference_cost", cost, 0, LARGEST)

    # The names of the vehicle types that a driver's name, or a type's own name, stands for.
    types_by_name: dict[str, list[str]] = {}
    for vehicle in fleet:
        for name in filter(None, [vehicle.driver, vehicle.name]):
            types_by_name.setdefault(name, []).append(vehicle.name)
    preferred_types: list[tuple[str, ...]] = [()] * instance.depots
    errors = []
    names_by_row = item_per_stop("preferred", preferred, len(instance.ids))
    for row in instance.customer_rows:
        names = names_in("preferred", names_by_row[row])
        for name in names:
            if name not in types_by_name:
                # This reads "unknown driver or vehicle 'Ann'; choose from ...".
                unknown_name = unknown_name_error("driver or vehicle", name, types_by_name)
                errors.append(f"{instance.label(row)} prefers an {unknown_name}")
        type_names = {type_name for name in names for type_name in types_by_name.get(name, [])}
        preferred_types.append(tuple(sorted(type_names)))
    if errors:
        raise InputError(list_errors(errors))
    return Preferences(tuple(preferred_types), cost)
