"""What is said beside a plan: its faults, its changes, what it costs, and whom it leaves out."""

import math
from collections.abc import Callable
from functools import cache
from itertools import starmap
from typing import NamedTuple

import numpy as np

from jaxvrp.problem import reasons
from jaxvrp.problem.judge.logbook import restocked
from jaxvrp.problem.judge.roster import with_driver
from jaxvrp.problem.judge.solution import Change, Solution
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.report.steps import Step, steps_of
from jaxvrp.report.wording import Wording, amount, figure

PREFERENCES = "Preferences not met"


def remarks_on(stops: Stops, plan: Solution) -> list[str]:
    """Sentences on the whole of it."""
    faults = [f"Fault: {fault}." for fault in plan.faults if not fault.route]
    costs = cost_in_words(stops, plan) + preferences_in_words(stops, plan)
    return faults + costs + restocking_in_words(stops, plan) + assumptions(plan)


def cost_in_words(stops: Stops, plan: Solution) -> list[str]:
    parts = [f"{name.lower()} {figure(cost)}" for name, cost in cost_parts(stops, plan).items()]
    return [f"The cost is {figure(plan.cost)}: {', '.join(parts)}."] if len(parts) > 1 else []


def preferences_in_words(stops: Stops, plan: Solution) -> list[str]:
    """Return a sentence on how many stops keep their usual driver, if any has one."""
    preferences = stops.model.preferences
    if not preferences:
        return []
    kept = [
        duty.vehicle in preferences.vehicles[row]
        for duty, route in zip(plan.duties, plan.routes, strict=True)
        for row in route
        if preferences.vehicles[row]
    ]
    if not kept:
        return []
    share = sum(kept) / len(kept)
    return [
        f"{sum(kept)} of the {len(kept)} stops with a usual driver keep that driver ({share:.0%})."
    ]


def assumptions(plan: Solution) -> list[str]:
    return [f"Delays assumed: {plan.risk.delays}."] if plan.risk else []


def fault_in_words(stops: Stops, fault: Violation, steps: list[Step], vehicle: Vehicle) -> str:
    """In the planner's clock and units. It completes a sentence about the vehicle."""
    wording = Wording(stops)
    calls = [step for step in steps if step.row == fault.stop and step.action != "break"]
    if fault.cause == "late" and calls and " begins at " not in fault:
        return _lateness_in_words(stops, fault, calls)
    if fault.cause == "load":
        excess = np.max([step.loads for step in steps], axis=0) - vehicle.capacity
        is_it = np.arange(len(excess)) == np.abs(excess - fault.amount).argmin()
        over, most = (np.where(is_it, each, 0).tolist() for each in (excess, vehicle.capacity))
        return f"is overloaded by {wording.loads(over)}; it holds {wording.loads(most) or 'none'}"
    if fault.cause in ("max_day", "max_driving"):
        verb, total = ("works", "day") if fault.cause == "max_day" else ("drives", "driving")
        limit = wording.span(vehicle.most(total))
        return f"{verb} {wording.lateness(fault.amount)} more than its {limit}"
    return fault.removeprefix(f"route {fault.route} ")


def _lateness_in_words(stops: Stops, fault: Violation, calls: list[Step]) -> str:
    """`calls` are those at the place, of which a depot may have several."""
    wording = Wording(stops)
    due = stops.due.item(fault.stop or 0)
    reloads = (call for call in calls if abs(call.start - fault.amount - due) <= 4 * TOLERANCE)
    call = next(reloads, calls[-1])
    verb = "ends" if fault.stop is None else f"reaches {stops.ids[fault.stop]}"
    arrives = f"{verb} at {wording.moment(call.start)}"
    excess = wording.lateness(fault.amount)
    if call.late <= fault.amount + 4 * TOLERANCE:
        return f"{arrives}, {excess} late (due {wording.moment(call.start - fault.amount)})"
    after = f"{wording.lateness(call.late)} after {wording.moment(due)}"
    return f"{arrives}, {after}, which is {excess} more than allowed"


def changes_in_words(stops: Stops, plan: Solution) -> list[list[str]]:
    """Return each vehicle whose driver needs a call, with what has changed for it."""
    return [
        [with_driver(stops, change.vehicle), change_in_words(stops, plan, change)]
        for change in plan.changes or []
    ]


def restocking_in_words(stops: Stops, plan: Solution) -> list[str]:
    """Return a sentence for each vehicle out of service whose deliveries others load again."""
    return [
        f"The goods for {len(orders)} stop{'s' * (len(orders) > 1)} are still on "
        f"{with_driver(stops, name)}, which is out of service. The plan assumes that the depot has "
        "spare stock to load in their place."
        for name, orders in restocked(plan.logbooks).items()
    ]


def change_in_words(stops: Stops, plan: Solution, change: Change) -> str:
    """Return what has changed, so that it completes a sentence about the vehicle."""
    names = dict(zip(map(str, stops.ids), customer_names(stops), strict=True)) | plan.cancelled

    def listed(verb: str, moves: dict[str, str], word: str, plain: tuple[str, ...]) -> list[str]:
        parts = [
            f"{stop} {names.get(stop, '')}".strip()
            + f" ({where if where in plain else word + where})"
            for stop, where in moves.items()
        ]
        return [f"{verb} {', '.join(parts)}"] if parts else []

    parts = ["is out of service"] if change.is_gone else []
    parts += listed("takes", change.added, "from ", ("new",))
    parts += listed("drops", change.removed, "to ", ("cancelled", "unserved"))
    parts += ["has a new order of stops"] if change.reordered else []
    if change.leaves is not None:
        parts.append(f"begins at {Wording(stops).moment(change.leaves)}")
    return "; ".join(parts)


def cost_parts(stops: Stops, plan: Solution) -> dict[str, float]:
    """Those that are not 0."""
    model = stops.model
    own = [(model.fleet[duty.kind], duty) for duty in plan.duties]
    visits = [visit for route in plan.timetable for visit in route] if model.lateness else []
    prices = model.lateness.cost if model.lateness else ()
    parts = {
        "Vehicles": sum(kind.fixed_cost for kind, _ in own),
        "Distance": sum(kind.distance_cost * duty.distance for kind, duty in own),
        "Driving": sum(kind.driving_cost * duty.driving for kind, duty in own),
        "Working time": sum(kind.working_cost * duty.working_day for kind, duty in own),
        "Overtime": sum(kind.overtime_cost * kind.overtime(duty.working_day) for kind, duty in own),
        "Lateness": sum(prices[v.stop] * model.late_by(v.stop, v.start) for v in visits),
        "Prizes forgone": float(model.prize[list(plan.unserved)].sum()),
    }
    if plan.logbooks:
        entries = [entry for logbook in plan.logbooks for entry in logbook.entries]
        parts["Lateness"] = sum(entry.lateness_cost for entry in entries)
        parts[PREFERENCES] = sum(entry.preference_cost for entry in entries)
    elif preferences := model.preferences:
        routes = zip(plan.duties, plan.routes, strict=True)
        served = ((row, duty.vehicle) for duty, route in routes for row in route)
        parts[PREFERENCES] = sum(starmap(preferences.cost_of, served))
    parts["Service and tolls"] = plan.cost - math.fsum(parts.values())
    return {name: cost for name, cost in parts.items() if cost > TOLERANCE + 1e-9 * plan.cost}


class LeftOut(NamedTuple):
    row: int
    reason: str
    load: str
    window: str
    figures: str  # behind the reason


def left_out_of(stops: Stops, plan: Solution) -> list[LeftOut]:
    model, wording = stops.model, Wording(stops)
    loads = model.delivery + model.pickup + np.abs(model.shipped)
    peaks = cache(lambda route: np.max([s.loads for s in steps_of(stops, plan, route)], axis=0))
    found = []
    for row, reason in plan.unserved.items():
        figures = plan.details.get(row, "")
        if not figures and reason == reasons.NOT_WORTH:
            figures = f"serving it would cost more than its prize of {amount(model.prize[row], 2)}"
        elif not figures and reason == reasons.NO_ROOM:
            figures = _room_for(stops, plan, row, loads[row], peaks)
        found.append(
            LeftOut(row, reason, wording.loads(loads[row].tolist()), wording.windows(row), figures)
        )
    return found


def _room_for(
    stops: Stops, plan: Solution, row: int, load: np.ndarray, peaks: Callable[[int], np.ndarray]
) -> str:
    model = stops.model
    own = [at for at, duty in enumerate(plan.duties) if model.fits[row, duty.kind]]
    if not own:
        return "no vehicle of this plan may serve it"
    full = 0
    for at in own:
        peak = peaks(at)
        full += bool(
            (peak + load > np.add(model.fleet[plan.duties[at].kind].capacity, TOLERANCE)).any()
        )
    counts = (full, "too full"), (len(own) - full, "short of time or at a limit")
    return "vehicles that may serve it: " + ", ".join(f"{n} {words}" for n, words in counts if n)
