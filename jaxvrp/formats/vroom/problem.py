"""A VROOM problem as the draft of an instance. The vehicles' ends are its depots."""

import re
from collections import Counter
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, listing
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.travel import EPOCH_LIKE
from jaxvrp.formats.vroom.fleet import Fleet, breaks_in_order, place_of
from jaxvrp.formats.vroom.keys import TIMED, Checker, Record, loaded
from jaxvrp.formats.vroom.plans import routes_of
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.sizes import require_few, require_size
from jaxvrp.problem.model.stops import Legend

OPENING = re.compile(r'\s*\{\s*"')
OWN_KEYS = re.compile(r'"(?:jobs|shipments)"\s*:\s*\[')
ECHOED = "type", "id", "description", "location", "location_index", "service", "service_per_type"


def recognises(text: str) -> bool:
    return bool(OPENING.match(text) and OWN_KEYS.search(text))


def parse(text: str, options: Options) -> Draft:
    if options.breaks or options.reloads is not None:
        raise InputError("a VROOM file states its own breaks and has no reloads; drop the options")
    if options.time_unit or (options.duration_unit and not options.matrices):
        raise InputError("VROOM's times are seconds, so drop --time-unit and --duration-unit")
    draft = Draft("VROOM's JSON", {}, settled={"time_unit": "seconds", "partial": True})
    problem = Checker(options).checked(loaded(text), draft.warnings)
    vehicles, tasks = problem.get("vehicles", []), _tasks(problem)
    require_size(len(tasks))
    _require_ids(vehicles, tasks)
    ends = {place_of(v, end): _depot(v, end) for v in vehicles for end in ("start", "end")}
    depots = {place: depot for place, depot in ends.items() if place is not None}
    rows = [*depots.values(), *tasks]
    loads = _count_loads(vehicles, tasks)

    opening = min(vehicle.get("time_window", [0])[0] for vehicle in vehicles)
    windows = [[[opening, np.inf]]] * len(depots) + [task.get("time_windows") for task in tasks]
    fields = draft.fields
    fields["ids"] = [*(f"D{n}" for n in range(1, len(depots) + 1)), *map(_id, tasks)]
    for name, key in ("demand", "delivery"), ("pickup", "pickup"):
        fields[name] = [row.get(key) or [0] * max(loads, 1) for row in rows]
    for name, otherwise in ("service", 0), ("priority", 0), ("skills", None):
        fields[name] = [row.get(name, otherwise) for row in rows]
    fields |= {"depots": len(depots), "windows": windows, "places": [place_of(r) for r in rows]}
    fields["shipments"] = [
        (at, at + 1, row.get("amount") or [0] * max(loads, 1))
        for at, row in enumerate(rows)
        if row["type"] == "pickup"
    ]
    fleet = Fleet(problem, rows, list(depots), draft, options)
    numbered = [fleet.add(vehicle) for vehicle in vehicles]

    if placed := all("location" in row for row in rows):
        fields["coordinates"] = np.array([row["location"] for row in rows], float)
    on_earth = placed and (np.abs(fields["coordinates"]) <= [180, 90]).all()
    latest = max([opening, *(own[0][0] for own in windows if own)])
    descriptions = [row.get("description", "") for row in rows]
    echo = {
        "rows": [{key: row[key] for key in ECHOED if key in row} for row in rows],
        "vehicles": list(map(_echoed, vehicles)),
        "loads": loads,
        "distances": fleet.has_distances,
    }
    draft.legend = Legend(
        geographic=bool(on_earth or (placed and "duration" not in fields)),
        clock=Clock("timestamp", 1, 0) if latest > EPOCH_LIKE else Clock("time", 1),
        columns={"description": descriptions} if any(descriptions) else {},
        numbered=numbered,
        vroom=echo,
        routes=_given_routes(vehicles, rows, draft),
    )
    return draft


def _tasks(problem: Record) -> list[Record]:
    """A shipment's two follow each other."""
    tasks = []
    for job in problem.get("jobs", []):
        old = {} if job.keys() & {"delivery", "pickup"} else {"delivery": job.get("amount")}
        tasks.append(job | old | {"type": "job"})
    for number, shipment in enumerate(problem.get("shipments", [])):
        shared = {key: shipment[key] for key in shipment.keys() - {"pickup", "delivery"}}
        for end in "pickup", "delivery":
            if end not in shipment:
                raise InputError(f"shipments[{number}] has no {end}; give it both ends")
            tasks.append(shipment[end] | shared | {"type": end})
    return tasks


def _require_ids(vehicles: list[Record], tasks: list[Record]) -> None:
    if not vehicles:
        raise InputError('it has no vehicles; list them under "vehicles"')
    breaks = [each for vehicle in vehicles for each in vehicle.get("breaks", [])]
    faults = [
        f"{count} of its {what} lack an id; give each one"
        for what, records in (("vehicles", vehicles), ("tasks", tasks), ("breaks", breaks))
        if (count := sum("id" not in each for each in records))
    ]
    used = Counter((task["type"], task["id"]) for task in tasks if "id" in task)
    faults += [
        f"{times} tasks are {kind} {own}; give each its own id"
        for (kind, own), times in used.items()
        if times > 1
    ]
    faults += [
        f"vehicle {vehicle.get('id')} has neither a start nor an end; give one"
        for vehicle in vehicles
        if place_of(vehicle, "start") is None and place_of(vehicle, "end") is None
    ]
    if faults:
        raise InputError(listing(faults))


def _id(task: Record) -> str | int:
    return task["id"] if task["type"] == "job" else f"{task['type']} {task['id']}"


def _depot(vehicle: Record, end: str) -> Record:
    own = {"location": vehicle.get(end), "location_index": vehicle.get(f"{end}_index")}
    named = {"type": f"the {end} of vehicle", "id": vehicle["id"]}
    return named | {key: value for key, value in own.items() if value is not None}


def _count_loads(vehicles: list[Record], tasks: list[Record]) -> int:
    loads = len(vehicles[0].get("capacity", []))
    require_few("kinds of load", loads)
    stated = [(f"vehicle {v['id']}", "capacity", v.get("capacity", [])) for v in vehicles]
    stated += [
        (f"{task['type']} {task['id']}", key, task[key])
        for task in tasks
        for key in ("amount", "delivery", "pickup")
        if task.get(key)
    ]
    if faults := [
        f"{whose} has {len(amounts)} numbers in its {key}, but the capacity of vehicle "
        f"{vehicles[0]['id']} has {loads}; give all as many"
        for whose, key, amounts in stated
        if len(amounts) != loads
    ]:
        raise InputError(listing(faults))
    return loads


def _echoed(vehicle: Record) -> Record:
    """Its breaks come in the order in which they are taken."""
    breaks = breaks_in_order(vehicle)
    kept = {key: vehicle[key] for key in ("id", "description", "type") if key in vehicle}
    return kept | {"breaks": [{k: b[k] for k in ("id", "description") if k in b} for b in breaks]}


def _given_routes(vehicles: list[Record], rows: list[Record], draft: Draft) -> list[list[int]]:
    steps: list[Any] = [step for vehicle in vehicles for step in vehicle.get("steps", [])]
    if timed := [key for key in TIMED if any(key in step for step in steps)]:
        draft.warnings.append(f"{timed[0]} binds only in VROOM's plan mode, and is not used")
    if routes := [route for route in routes_of(vehicles, rows) if route]:
        draft.notes.append("the search starts from the vehicles' steps (--ignore steps drops them)")
    return routes
