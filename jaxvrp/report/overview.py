"""An instance's first stops and vehicles, in its planner's own units."""

import math

from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.stops import UNKNOWN_POSITION, Stops
from jaxvrp.problem.model.vehicle import MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.report.wording import Wording, amount, unit_price

SHOWN = 6


def first_stops(stops: Stops) -> list[list[str]]:
    """The heading, and a row for each. No column is empty."""
    return _without_empty_columns(
        [_of_stop(stops, row) for row in range(min(SHOWN, len(stops.ids)))]
    )


def first_vehicles(stops: Stops) -> list[list[str]]:
    """A column for each, since they have many figures."""
    rows = _without_empty_columns([_of_vehicle(stops, kind) for kind in stops.model.fleet[:SHOWN]])
    return list(map(list, zip(*rows, strict=True)))


def _without_empty_columns(records: list[dict[str, str]]) -> list[list[str]]:
    names = [name for name in records[0] if any(record[name] for record in records)]
    return [names, *([record[name] for name in names] for record in records)]


def _of_stop(stops: Stops, row: int) -> dict[str, str]:
    model, wording = stops.model, Wording(stops)
    east, north = (math.nan, math.nan) if stops.coordinates is None else stops.coordinates[row]
    place = f"{north:.7g}, {east:.7g}" if stops.legend.geographic else f"{east:.10g}, {north:.10g}"
    is_pickup = model.lead[row] == row and row in model.partners
    return {
        "Id": str(stops.ids[row]),
        "Position": place if stops.has_position(row) else "",
        "Deliver": wording.loads((model.delivery[row] - model.shipped[row].clip(max=0)).tolist()),
        "Collect": wording.loads((model.pickup[row] + model.shipped[row].clip(min=0)).tolist()),
        "For": str(stops.ids[model.partners[row]]) if is_pickup else "",
        "Window": wording.windows(row),
        "Service": wording.span(stops.service[row]) if stops.service[row] else "",
        "Release": wording.moment(model.release[row]),
        "Needs": ", ".join(skill for skill in model.skills[row] if skill != UNKNOWN_POSITION),
        "Only with": ", ".join(model.allowed[row]),
        "Priority": amount(model.priority[row], 0) if model.priority[row] else "",
        "Prize": amount(model.prize[row], 2) if model.prize[row] else "",
        "May be late": wording.lateness_terms(row),
    }


def _of_vehicle(stops: Stops, kind: Vehicle) -> dict[str, str]:
    wording = Wording(stops)

    def depot(row: object) -> str:
        return str(stops.ids[row]) if isinstance(row, int) else "at a stop"

    def span(time: float | None) -> str:
        return wording.span(time) if time else ""

    def by_time(cost: float) -> str:
        return wording.rate(cost) if cost else ""

    shift = (-math.inf if kind.ready is None else kind.ready), kind.limit("due")
    unit = stops.legend.distance_unit or "unit"
    has_loads = stops.model.delivery.any() or stops.model.pickup.any() or stops.model.shipments
    capacities = [capacity if capacity < 1e20 else 0 for capacity in kind.capacity]
    return {
        "Vehicle": kind.name or "any",
        "Count": "any" if kind.count is None else str(kind.count),
        "Start": depot(kind.start),
        "End": depot(kind.end) if kind.end != kind.start else "",
        "Capacity": wording.loads(capacities) if has_loads else "",
        "Shift": wording.window(*shift, shift[0], True),
        "Longest day": span(kind.max_day),
        "Overtime": span(kind.max_overtime),
        "Most driving": span(kind.max_driving),
        "Longest route": wording.length(kind.max_distance) if kind.max_distance else "",
        "Most stops": amount(most, 0) if (most := kind.most("stops")) < math.inf else "",
        "Fixed cost": amount(kind.fixed_cost, 2) if kind.fixed_cost else "",
        "Distance cost": f"{unit_price(kind.distance_cost)} a {unit}" if stops.model.priced else "",
        "Driving cost": by_time(kind.driving_cost),
        "Working cost": by_time(kind.working_cost),
        "Overtime cost": by_time(kind.overtime_cost),
        "Speed factor": f"{kind.speed_factor:.3g}" if kind.speed_factor != 1 else "",
        "Skills": ", ".join(kind.skills),
        "Reloads at": ", ".join(map(depot, kind.reloads)),
        "Most reloads": "" if kind.max_reloads is None else str(kind.max_reloads),
        "Ends empty": "yes" if kind.end_empty else "",
        "Breaks": "; ".join(_break(wording, each) for each in kind.breaks),
        "Has its own": ", ".join(
            n for n in (*MATRICES, *SERVICE_TIMES) if getattr(kind, n) is not None
        ),
    }


def _break(wording: Wording, own: Break) -> str:
    windows = (wording.window(first, last, first, True) for first, last in own.windows)
    words = wording.span(own.length), ", ".join(filter(None, windows)), "optional" * own.optional
    return " ".join(filter(None, words))
