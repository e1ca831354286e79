"""VROOM's names for an instance's rows and vehicles, and routes that are written in them."""

from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.vroom.keys import Record, shown
from jaxvrp.problem.judge.roster import with_driver
from jaxvrp.problem.model.stops import Stops

TASKS = "job", "pickup", "delivery"


def names_of(stops: Stops) -> Record:
    """As `Legend.vroom`. Other stops go by their ids if those are numbers, and else by row."""
    if stops.legend.vroom:
        return stops.legend.vroom
    ends = {
        r: kind
        for each in stops.model.shipments
        for r, kind in zip(each[:2], TASKS[1:], strict=True)
    }
    numbered = all(isinstance(each, int) and each >= 0 for each in stops.ids[stops.depots :])
    rows: list[Record] = [
        {"type": ends.get(row, "job") if row >= stops.depots else "depot", "location_index": row}
        | ({"id": own} if numbered else {"id": row, "description": str(own)})
        for row, own in enumerate(stops.ids)
    ]
    if stops.coordinates is not None:
        for row, position in enumerate(stops.coordinates.tolist()):
            if stops.has_position(row):
                rows[row]["location"] = position
    fleet = stops.model.fleet
    vehicles = [
        {"id": number}
        | ({"description": name} if (name := with_driver(stops, fleet[kind].name).strip()) else {})
        | {"breaks": [{"id": n} for n, _ in enumerate(fleet[kind].breaks, 1)]}
        for number, kind in enumerate(stops.roster() or [0] * stops.customers, 1)
    ]
    return {"rows": rows, "vehicles": vehicles, "loads": stops.model.loads, "distances": True}


def routes_of(records: list[Record], rows: list[Record]) -> list[list[int]]:
    """From the steps of routes, or of vehicles. Breaks are placed anew."""
    known = {(each["type"], each["id"]): row for row, each in enumerate(rows)}
    routes: list[list[int]] = []
    for record in records:
        routes.append([])
        for step in record.get("steps", []):
            task = step.get("type"), step.get("id", step.get("job"))
            if task[0] in TASKS and type(task[1]) is int and task in known:
                routes[-1].append(known[task])
            elif task[0] not in ("start", "end", "break"):
                raise InputError(
                    f"a step has the type {shown(task[0])} and the id {shown(task[1])}, but no "
                    "task has those; mend it or delete it"
                )
    return routes


def plan_of(document: Record, stops: Stops) -> tuple[list[list[int]], list[int] | None]:
    """Of VROOM's output, or of a problem's steps: the routes, and their kinds if clear."""
    if document.get("code"):
        raise InputError(f"it holds VROOM's error {shown(document.get('error'))}, and no plan")
    names, key = names_of(stops), "vehicle" if "routes" in document else "id"
    records = document["routes" if "routes" in document else "vehicles"]
    kinds: dict[Any, list[int]] = {}
    roster = stops.roster() or [0] * len(names["vehicles"])
    for vehicle, kind in zip(names["vehicles"], roster, strict=True):
        kinds.setdefault(vehicle["id"], []).append(kind)
    used = [record[key] for record in records]
    for own in used:
        if used.count(own) > len(kinds.get(own, [])):
            raise InputError(
                f"it has {used.count(own)} routes for vehicle {shown(own)}, but the fleet has "
                f"{len(kinds.get(own, []))} of that id; is it a plan of another day?"
            )
    clear = all(len(set(kinds[own])) == 1 for own in used)
    return routes_of(records, names["rows"]), [kinds[own][0] for own in used] if clear else None
