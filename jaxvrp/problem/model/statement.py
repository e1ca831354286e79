"""From what a user states to a `Model`. Whatever contradicts itself is refused by name."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, listing, printable, quoted, unknown
from jaxvrp.problem.model.arrays import LARGEST, TOLERANCE, by_row, column, numbers
from jaxvrp.problem.model.attributes import Model, Names, Window
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.lateness import stated_lateness
from jaxvrp.problem.model.preferences import stated_preferences
from jaxvrp.problem.model.shipments import stated_shipments
from jaxvrp.problem.model.sizes import require_few
from jaxvrp.problem.model.spans import common, joined
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle, names_in

HIGHEST_PRIORITY = 100


def stated_model(
    stops: Stops,
    *,
    delivery: np.ndarray,
    capacity: Any = None,
    fleet: Iterable[Vehicle] | Vehicle | None = None,
    pickup: Any = None,
    windows: Any = None,
    skills: Any = None,
    allowed: Any = None,
    prize: Any = None,
    priority: Any = None,
    shipments: Any = None,
    release: Any = None,
    places: Any = None,
    late_cost: Any = None,
    max_late: Any = None,
    preferred: Any = None,
    preference_cost: Any = None,
) -> Model:
    """The keywords are those of `Instance`. `delivery` is [rows, loads]."""
    rows, loads = delivery.shape
    require_few("kinds of load", loads)
    model = Model(
        fleet=_fleet(fleet, capacity, stops, loads),
        delivery=delivery,
        pickup=np.zeros_like(delivery) if pickup is None else _pickups(pickup, delivery.shape),
        windows=_windows(stops, windows),
        skills=_names("skills", skills, rows),
        allowed=_names("allowed", allowed, rows),
        prize=column("prize", prize, 0, rows),
        priority=column("priority", priority, 0, rows),
        release=_releases(stops, release),
        places=_places(stops, places),
        lateness=stated_lateness(late_cost, max_late, rows, stops.depots),
        shipments=()
        if shipments is None
        else stated_shipments(shipments, stops.customer_rows, loads, stops.label),
    )
    require_few("skills", len(set().union(*model.skills, *(kind.skills for kind in model.fleet))))
    if faults := _faults_of_stops(stops, model):
        raise InputError(listing(faults))
    for ends in (list(each[:2]) for each in model.shipments):
        model.prize[ends], model.priority[ends] = (
            model.prize[ends].mean(),
            model.priority[ends].max(),
        )
    return dataclasses.replace(
        model,
        tolled=any(vehicle.tolls is not None for vehicle in model.fleet),
        preferences=stated_preferences(preferred, preference_cost, model.fleet, stops),
    )


def default_model(stops: Stops) -> Model:
    """That of an instance which states only demands, windows and a capacity."""
    return stated_model(stops, delivery=stops.demand[:, None], capacity=stops.capacity)


def _fleet(stated: Any, capacity: Any, stops: Stops, loads: int) -> tuple[Vehicle, ...]:
    depots = stops.depots
    if stated is None:
        stated = [Vehicle(str(stops.ids[row]) * (depots > 1), start=row) for row in range(depots)]
    fleet = list(stated) if isinstance(stated, Iterable) else [stated]
    if not fleet or not all(isinstance(kind, Vehicle) for kind in fleet):
        raise InputError(f"fleet must list one jaxvrp.Vehicle or more, not {quoted(stated)}")
    require_few("kinds of vehicle", len(fleet))
    fleet = [
        dataclasses.replace(
            kind,
            name=kind.name or f"kind {number}" * (len(fleet) > 1),
            end=kind.start if kind.end == "start" else kind.end,
            capacity=kind.capacity or ((math.inf,) * loads if capacity is None else capacity),
        )
        for number, kind in enumerate(fleet, 1)
    ]
    faults = [
        f"{times} kinds of vehicle are called {quoted(name)}; give each its own name"
        for name, times in Counter(kind.name for kind in fleet).items()
        if times > 1
    ]
    for kind in fleet:
        if len(kind.capacity) != loads:
            faults.append(
                f"{kind.label} has {len(kind.capacity)} capacities, but there are {loads} kinds of "
                "load; give one for each, inf if it has no limit"
            )
        faults += [
            f"{kind.label} has its {end} in row {row}, but the depots are rows 0 to {depots - 1}; "
            "give one of those, or raise depots"
            for end, row in (
                ("start", kind.start),
                ("end", kind.end),
                *product(["reload"], kind.reloads),
            )
            if (row or 0) >= depots
        ]
        require_few("breaks of one vehicle", len(kind.breaks))
        faults += [
            f"a break of {kind.label} has {len(each.max_load)} figures in max_load, but there are "
            f"{loads} kinds of load; give one for each"
            for each in kind.breaks
            if each.max_load is not None and len(each.max_load) != loads
        ]
    if all(kind.count == 0 for kind in fleet):
        faults.append("the fleet has no vehicles; give a kind a count above 0")
    if faults:
        raise InputError(listing(faults))
    return tuple(fleet)


def _pickups(stated: Any, shape: tuple[int, ...]) -> np.ndarray:
    pickup = numbers("pickup", stated)
    if pickup.shape not in (shape, shape[:1] if shape[1] == 1 else shape):
        raise InputError(
            f"pickup has shape {pickup.shape}, but {shape[0]} stops with {shape[1]} kinds of load "
            "need the shape of demand"
        )
    return pickup.reshape(shape)


def _releases(stops: Stops, stated: Any) -> np.ndarray:
    """One that is no later than the first depot opens cannot bind."""
    listed = by_row("release", stated, len(stops.ids))
    release = column(
        "release", [-math.inf if each is None else each for each in listed], 0, len(listed)
    )
    for row in np.flatnonzero(~(release <= LARGEST)).tolist():
        raise InputError(f"{stops.label(row)} has release {release[row]:g}; give a time, or None")
    release[: stops.depots] = -math.inf
    return np.where(release > stops.ready[: stops.depots].min(), release, -math.inf)


def _places(stops: Stops, stated: Any) -> tuple[int, ...]:
    if stated is None:
        stated = range(len(stops.ids)) if stops.coordinates is None else stops.coordinates.tolist()
    first: dict[str, int] = {}
    listed = by_row("places", stated, len(stops.ids))
    return tuple(first.setdefault(str(each), row) for row, each in enumerate(listed))


def _names(name: str, stated: Any, rows: int) -> tuple[Names, ...]:
    if stated is None:
        return ((),) * rows
    return tuple(names_in(name, each) for each in by_row(name, stated, rows))


def _windows(stops: Stops, stated: Any) -> tuple[tuple[Window, ...], ...]:
    """Each row's own, within its ready and due times."""
    bounds = list(zip(stops.ready.tolist(), stops.due.tolist(), strict=True))
    if stated is None:
        return tuple((window,) for window in bounds)
    found, faults = [], []
    show = stops.legend.clock.show
    for row, own in enumerate(by_row("windows", stated, len(bounds))):
        ready, due = bounds[row]
        pairs = numbers(f"the windows of {stops.label(row)}", [] if own is None else own)
        if pairs.size and pairs.shape[-1:] != (2,):
            raise InputError(f"the windows of {stops.label(row)} must be pairs (ready, due)")
        spans = pairs.reshape(-1, 2).tolist() or [[ready, due]]
        require_few("windows at one stop", len(spans))
        faults += [
            f"{stops.label(row)} has a window from {show(a)} to {show(b)}; "
            "it cannot close before it opens"
            for a, b in spans
            if not a <= b or a > LARGEST
        ]
        found.append(tuple(common(joined(spans), [(ready or -math.inf, due)])))
        if not (found[-1] or faults):
            faults.append(
                f"{stops.label(row)} has no window between its ready and due times; "
                "drop those or widen them"
            )
        if row < stops.depots and len(found[-1]) > 1:
            faults.append(
                f"{stops.label(row)} has several windows; give a depot one, and the vehicles shifts"
            )
    if faults:
        raise InputError(listing(faults))
    return tuple(found)


def _faults_of_stops(stops: Stops, model: Model) -> list[str]:
    faults, kinds = [], [kind.name for kind in model.fleet]
    amounts = {"demand": model.delivery, "pickup": model.pickup, "prize": model.prize[:, None]}
    for name, values in (amounts | {"priority": model.priority[:, None]}).items():
        valid, wanted = (values >= 0) & (values <= LARGEST), "a finite number, 0 or more"
        if name == "priority":
            valid = np.isin(values, range(HIGHEST_PRIORITY + 1))
            wanted = f"a whole number from 0 to {HIGHEST_PRIORITY}"
        valid[: stops.depots] = values[: stops.depots] == 0
        faults += [
            f"{stops.label(row)} has {name} {values[row, load]:g}; "
            f"give {wanted if row >= stops.depots else 'a depot 0'}"
            for row, load in np.argwhere(~valid).tolist()
        ]
    faults += [
        f"{stops.label(row)} is an end of a shipment, but has a demand or a pickup as well; give "
        "that a row of its own"
        for row in model.partners
        if model.delivery[row].any() or model.pickup[row].any()
    ]
    for row, allowed in enumerate(model.allowed):
        faults += [
            f"{stops.label(row)} allows an {unknown('vehicle', name, kinds)}"
            for name in allowed
            if name not in kinds and len(faults) < 100
        ]
    return faults


def faults_of_shifts(stops: Stops) -> list[str]:
    """Of kinds that could never leave."""
    faults, show = [], stops.legend.clock.show
    for kind in stops.model.fleet:
        day = hours(stops, kind)
        if day.begin > min(day.leave_by, day.end):
            faults.append(
                f"{kind.label} cannot start before {show(day.begin)}, but its depot or its shift "
                f"ends at {show(min(day.leave_by, day.end))}; "
                "move the shift, or widen the depot's hours"
            )
        time = day.begin + day.loading
        for each in (each for each in kind.breaks if not each.optional):
            starts = [max(time, ready) for ready, due in each.windows if time <= due + TOLERANCE]
            if not starts or (time := starts[0] + each.length) > day.end + TOLERANCE:
                faults.append(
                    f"{kind.label} works from {show(day.begin)} to {show(day.end)}, and cannot "
                    f"take its {printable(each.name)} within that; move or shorten the break, "
                    "or make it optional"
                )
                break
    return faults
