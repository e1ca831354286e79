"""Tables of an instance's first stops and vehicles, so that a user can see how a file was read.

A row is a location's index in the instance, in which the depots come first.
"""

import math

from jaxvrp.problem.model.base_instance import UNKNOWN_POSITION, BaseInstance
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.vehicle import MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.report.wording import UNLIMITED, Wording, rounded_text

MAX_SHOWN = 6  # the most stops, or vehicle types, in a table


def first_stops(instance: BaseInstance) -> list[list[str]]:
    """Return a table with a line for each of the first stops, and a column per field."""
    rows = range(min(MAX_SHOWN, len(instance.ids)))
    return _as_table([_describe_stop(instance, row) for row in rows])


def first_vehicles(instance: BaseInstance) -> list[list[str]]:
    """Return a table with a column for each of the first vehicle types, and a line per field."""
    vehicles = instance.model.fleet[:MAX_SHOWN]
    table = _as_table([_describe_vehicle(instance, vehicle) for vehicle in vehicles])
    return [list(column) for column in zip(*table, strict=True)]


def _as_table(records: list[dict[str, str]]) -> list[list[str]]:
    """Return a line of headings and a line for each record, without the empty columns."""
    headings = [heading for heading in records[0] if any(record[heading] for record in records)]
    lines = [[record[heading] for heading in headings] for record in records]
    return [headings, *lines]


def _describe_stop(instance: BaseInstance, row: int) -> dict[str, str]:
    model = instance.model
    wording = Wording(instance)
    # `shipped` is positive at a shipment's pickup, and negative at its delivery.
    delivery = model.delivery[row] - model.shipped[row].clip(max=0)
    pickup = model.pickup[row] + model.shipped[row].clip(min=0)
    # A shipment's two stops are each other's partners, and its pickup leads.
    starts_shipment = row in model.partners and model.first_stop_of_order[row] == row
    # UNKNOWN_POSITION is no real skill: it keeps vehicles away from a stop without coordinates.
    skills = [skill for skill in model.skills[row] if skill != UNKNOWN_POSITION]
    return {
        "Id": str(instance.ids[row]),
        "Position": _describe_position(instance, row),
        "Deliver": wording.loads(delivery.tolist()),
        "Collect": wording.loads(pickup.tolist()),
        "For": str(instance.ids[model.partners[row]]) if starts_shipment else "",
        "Window": wording.windows(row),
        "Service": wording.duration(instance.service[row]) if instance.service[row] else "",
        "Release": wording.moment(model.release[row]),
        "Needs": ", ".join(skills),
        "Only with": ", ".join(model.allowed[row]),
        "Priority": rounded_text(model.priority[row], 0) if model.priority[row] else "",
        "Prize": wording.stated_price(model.prize[row]) if model.prize[row] else "",
        "May be late": wording.lateness_allowance(row),
    }


def _describe_position(instance: BaseInstance, row: int) -> str:
    if instance.coordinates is None or not instance.has_position(row):
        return ""
    x, y = instance.coordinates[row]
    if instance.legend.geographic:
        return f"{y:.7g}, {x:.7g}"  # people write the latitude first
    return f"{x:.10g}, {y:.10g}"


def _describe_vehicle(instance: BaseInstance, vehicle: Vehicle) -> dict[str, str]:
    model = instance.model
    wording = Wording(instance)

    def depot(row: object) -> str:
        """Return a depot's id. An open route has no depot at that end."""
        return str(instance.ids[row]) if isinstance(row, int) else "at a stop"

    def duration(time: float | None) -> str:
        return wording.duration(time) if time else ""

    def time_price(cost: float) -> str:
        return wording.time_price(cost) if cost else ""

    ready = -math.inf if vehicle.ready is None else vehicle.ready
    has_loads = model.delivery.any() or model.pickup.any() or model.shipments
    # An unlimited capacity becomes 0, which `wording.loads` leaves out.
    capacities = [capacity if capacity < UNLIMITED else 0 for capacity in vehicle.capacity]
    cost_per_shown_unit = vehicle.distance_cost / wording.distance_value(1)
    distance_price = (
        f"{wording.unit_price(cost_per_shown_unit)} a {wording.distance_unit or 'unit'}"
    )
    own_array_names = [
        name for name in (*MATRICES, *SERVICE_TIMES) if getattr(vehicle, name) is not None
    ]
    return {
        "Vehicle": vehicle.name or "any",
        "Count": "any" if vehicle.count is None else str(vehicle.count),
        "Start": depot(vehicle.start),
        "End": depot(vehicle.end) if vehicle.end != vehicle.start else "",
        "Capacity": wording.loads(capacities) if has_loads else "",
        "Shift": wording.window(ready, vehicle.limit("due"), reference_time=ready, in_full=True),
        "Longest day": duration(vehicle.max_day),
        "Overtime": duration(vehicle.max_overtime),
        "Most driving": duration(vehicle.max_driving),
        "Longest route": wording.distance(vehicle.max_distance) if vehicle.max_distance else "",
        "Most stops": "" if vehicle.max_stops is None else rounded_text(vehicle.max_stops, 0),
        "Fixed cost": wording.stated_price(vehicle.fixed_cost) if vehicle.fixed_cost else "",
        "Distance cost": distance_price if model.priced else "",
        "Driving cost": time_price(vehicle.driving_cost),
        "Working cost": time_price(vehicle.working_cost),
        "Overtime cost": time_price(vehicle.overtime_cost),
        "Speed factor": f"{vehicle.speed_factor:.3g}" if vehicle.speed_factor != 1 else "",
        "Skills": ", ".join(vehicle.skills),
        "Reloads at": ", ".join(map(depot, vehicle.reloads)),
        "Most reloads": "" if vehicle.max_reloads is None else str(vehicle.max_reloads),
        "Ends empty": "yes" if vehicle.end_empty else "",
        "Breaks": "; ".join(_describe_break(wording, break_rule) for break_rule in vehicle.breaks),
        "Has its own": ", ".join(own_array_names),
    }


def _describe_break(wording: Wording, break_rule: Break) -> str:
    windows = [
        wording.window(ready, due, reference_time=ready, in_full=True)
        for ready, due in break_rule.windows
    ]
    parts = [wording.duration(break_rule.length), ", ".join(filter(None, windows))]
    if break_rule.optional:
        parts.append("optional")
    return " ".join(filter(None, parts))
