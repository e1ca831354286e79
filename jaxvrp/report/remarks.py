"""What is said beside a plan: its faults, its changes, what it costs, and whom it leaves out."""

import math
from typing import NamedTuple

import numpy as np

from jaxvrp.problem import reasons
from jaxvrp.problem.judge.solution import Change, Solution
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.report.steps import Step
from jaxvrp.report.wording import Wording, amount, figure


def remarks_on(stops: Stops, plan: Solution) -> list[str]:
    """Sentences on the whole of it."""
    faults = [f"Fault: {fault}." for fault in plan.faults if not fault.route]
    return faults + cost_in_words(stops, plan) + assumptions(plan)


def cost_in_words(stops: Stops, plan: Solution) -> list[str]:
    parts = [f"{name.lower()} {figure(cost)}" for name, cost in cost_parts(stops, plan).items()]
    return [f"The cost is {figure(plan.cost)}: {', '.join(parts)}."] if len(parts) > 1 else []


def assumptions(plan: Solution) -> list[str]:
    return [f"Delays assumed: {plan.risk.delays}."] if plan.risk else []


def fault_in_words(stops: Stops, fault: Violation, steps: list[Step], vehicle: Vehicle) -> str:
    """In the planner's clock and units. It completes a sentence about the vehicle."""
    wording = Wording(stops)
    calls = [step for step in steps if step.row == fault.stop and step.action != "break"]
    if fault.cause == "late" and calls and " begins at " not in fault:
        at, due = (wording.moment(calls[-1].start - each) for each in (0, fault.amount))
        verb = "ends" if fault.stop is None else f"reaches {stops.ids[fault.stop]}"
        return f"{verb} at {at}, {wording.lateness(fault.amount)} late (due {due})"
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


def change_in_words(stops: Stops, change: Change) -> str:
    def listed(verb: str, own: dict[str, str], word: str, plain: tuple[str, ...]) -> list[str]:
        parts = (f"{id_} ({'' if at in plain else word}{at})" for id_, at in own.items())
        return [f"{verb} {', '.join(parts)}"] if own else []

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
    found = []
    for row, reason in plan.unserved.items():
        figures = plan.details.get(row, "")
        if not figures and reason == reasons.NOT_WORTH:
            figures = f"serving it would cost more than its prize of {amount(model.prize[row], 2)}"
        elif not figures and reason == reasons.NO_ROOM:
            figures = _room_for(stops, plan, row, loads[row])
        found.append(
            LeftOut(row, reason, wording.loads(loads[row].tolist()), wording.windows(row), figures)
        )
    return found


def _room_for(stops: Stops, plan: Solution, row: int, load: np.ndarray) -> str:
    model = stops.model
    own = [at for at, duty in enumerate(plan.duties) if model.fits[row, duty.kind]]
    if not own:
        return "no vehicle of this plan may serve it"
    full = 0
    for at in own:
        peak = model.on_board(plan.routes[at], stops.depots).max(axis=0)
        full += bool(
            (peak + load > np.add(model.fleet[plan.duties[at].kind].capacity, TOLERANCE)).any()
        )
    counts = (full, "too full"), (len(own) - full, "short of time or at a limit")
    return "vehicles that may serve it: " + ", ".join(f"{n} {words}" for n, words in counts if n)
