"""What the board's page shows of a plan, as JSON. The page only lays it out.

A *lane* is the strip of one vehicle, used or idle, with a *chip* for each of its steps. A *row* is
a location's index in the instance, where the depots come first.
"""

from typing import Any

from jaxvrp.editing.editor import FleetVehicle, InsertionOption
from jaxvrp.problem.checker.roster import with_driver
from jaxvrp.problem.checker.solution import Change, Solution
from jaxvrp.problem.checker.violation import Cause
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card
from jaxvrp.report.briefing import Briefing, briefings_of
from jaxvrp.report.drawing import colour
from jaxvrp.report.headline import headline_of
from jaxvrp.report.plan_view import Timeline, roads_data
from jaxvrp.report.remarks import describe_change, describe_moved_stops, remarks_on
from jaxvrp.report.roads import RoadsByPath
from jaxvrp.report.steps import Step, path_of
from jaxvrp.report.unserved import unserved_stops
from jaxvrp.report.violations import violations_of_route
from jaxvrp.report.wording import Wording, counted

Json = dict[str, Any]
NO_COST_CHANGE = "same cost"
LEAST_COST_SHOWN = 0.005  # a smaller change would be shown as 0.00


def plan_view(
    instance: BaseInstance,
    plan: Solution,
    vehicles: list[FleetVehicle],
    cards: list[Card],
    roads: RoadsByPath,
) -> Json:
    """Return the figures, the lanes, the unserved stops, and what the map and the timeline draw."""
    wording = Wording(instance)
    briefings = briefings_of(instance, plan, cards)
    timeline = Timeline(plan)
    road_indices = {path: index for index, path in enumerate(roads)}
    lanes = []
    routes = []
    for number, vehicle in enumerate(vehicles):
        lane = _idle_lane(vehicle) | {"colour": colour(number)}
        if vehicle.route is not None:
            briefing = briefings[vehicle.route]
            lane |= _used_lane(instance, plan, wording, briefing, vehicle)
            path = path_of(plan, vehicle.route)
            routes.append(
                {
                    "name": vehicle.name,
                    "colour": lane["colour"],
                    "path": path,
                    "road": road_indices.get(path),
                    "spells": timeline.bars(briefing),
                }
            )
        lanes.append(lane)
    return {
        "headline": [figure._asdict() for figure in headline_of(instance, plan, briefings)],
        "violationCount": len(plan.faults),
        "violations": _violations_of_whole_plan(plan),
        "remarks": remarks_on(instance, plan),
        "changes": calls_view(instance, plan),
        "lanes": lanes,
        "routes": routes,
        "roads": roads_data(instance, roads),
        "ticks": timeline.ticks(wording),
        "unserved": unserved_stops(instance, plan),
    }


def calls_view(instance: BaseInstance, plan: Solution) -> list[Json]:
    """Return what each driver must be told after a re-plan."""
    return [_call(instance, plan, change) for change in plan.changes or []]


def front_view(instance: BaseInstance, front: list[Solution]) -> list[Json]:
    """Return the texts that the table of plans adds to a job's front."""
    wording = Wording(instance)
    return [
        {
            "served": f"{instance.customers - len(plan.unserved):,} of {instance.customers:,}",
            "costText": wording.money(plan.cost) if instance.model.priced else "",
            "distanceText": wording.distance(plan.distance),
            "longestDayText": wording.duration(plan.longest_day),
        }
        for plan in front
    ]


def option_view(instance: BaseInstance, option: InsertionOption) -> Json:
    """Return one of a stop's best positions."""
    wording = Wording(instance)
    is_later = option.added_lateness > 0 and wording.rounded_time(option.added_lateness)
    return {
        "vehicle": option.vehicle,
        "index": option.index,
        "change": describe_cost_change(instance, option.cost_change),
        "isSaving": option.cost_change < -LEAST_COST_SHOWN,
        "lateness": f"adds {wording.duration(option.added_lateness)} late" if is_later else "",
        "violations": option.violations,
    }


def describe_cost_change(instance: BaseInstance, change: float) -> str:
    """Return a change in cost with its sign. Without prices, the cost is the distance."""
    wording = Wording(instance)
    size = abs(change)
    if size < LEAST_COST_SHOWN:
        return NO_COST_CHANGE
    amount = wording.money(round(size, 2)) if instance.model.priced else wording.distance(size)
    return f"\N{MINUS SIGN}{amount}" if change < 0 else f"+{amount}"


def _call(instance: BaseInstance, plan: Solution, change: Change) -> Json:
    added, removed = describe_moved_stops(instance, plan, change)
    return {
        "vehicle": with_driver(instance, change.vehicle),
        "summary": describe_change(instance, plan, change, names_stops=False),
        "lines": [f"Takes {stop}" for stop in added] + [f"Drops {stop}" for stop in removed],
    }


def _idle_lane(vehicle: FleetVehicle) -> Json:
    return {
        "name": vehicle.name,
        "driver": vehicle.driver,
        "isGone": vehicle.is_out_of_service,
        "canReload": vehicle.can_reload,
        "chips": [],
        "facts": [],
        "alerts": [],
        "cost": "",
        "length": 0,
    }


def _used_lane(
    instance: BaseInstance,
    plan: Solution,
    wording: Wording,
    briefing: Briefing,
    vehicle: FleetVehicle,
) -> Json:
    chips = []
    index = 0  # the position in the plan's route, by which edits name a place
    for step in briefing.steps[1:-1]:
        chip = _chip(wording, briefing, step)
        if step.row is not None:
            chip |= {"index": index, "hasBegun": index < vehicle.begun_count}
            index += 1
        chips.append(chip)
    duty = briefing.duty
    hours = f"{wording.moment(duty.begin)}\N{EN DASH}{wording.moment(duty.end, duty.begin)}"
    facts = [counted(briefing.stop_count, "stop"), hours, wording.distance(duty.distance)]
    return {
        "chips": chips,
        "facts": [*facts, briefing.peak_load] if briefing.peak_load else facts,
        "alerts": _alerts(plan, briefing),
        "cost": wording.money(duty.cost) if instance.model.priced else "",
        "length": len(plan.routes[briefing.route]),
    }


def _chip(wording: Wording, briefing: Briefing, step: Step) -> Json:
    card = briefing.card(step)
    chip = {
        "kind": "stop" if step.serves_stop else step.action,
        "row": step.row,
        "number": step.number,
        "time": wording.moment(step.start, briefing.departure),
        "window": briefing.window(step),
        "status": briefing.status(step).replace("fault", "breaks a rule"),
        "task": briefing.task(step),
    }
    if step.row is None:  # a break, or a stop that was served and has left the orders
        chip["name"] = card.name
    return chip


def _violations_of_whole_plan(plan: Solution) -> list[str]:
    violations = [violation for violation in plan.faults if not violation.route]
    sentences = [_sentence(other) for other in violations if other.cause != Cause.UNSERVED]
    if unserved_count := len(violations) - len(sentences):
        sentences.append(
            f"The plan leaves out {counted(unserved_count, 'stop')} that must be served. To accept "
            "that, switch on “Allow unserved stops” under Import."
        )
    return sentences


def _alerts(plan: Solution, briefing: Briefing) -> list[str]:
    """Return a route's violations, with each stop called as its chip calls it."""
    step_by_row = {step.row: step for step in briefing.steps if step.serves_stop}
    alerts = []
    violations = violations_of_route(plan, briefing.route)
    for violation, text in zip(violations, briefing.violations, strict=True):
        if violation.stop is not None and (step := step_by_row.get(violation.stop)):
            card = briefing.card(step)
            before, has_id, after = text.partition(f" {card.id} ")
            if has_id:
                text = f"{before} stop {step.number}, {card.name}, {after}"
        alerts.append(_sentence(text))
    return alerts


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."
