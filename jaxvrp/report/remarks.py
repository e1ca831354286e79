"""The sentences that accompany a plan: its cost, its assumptions, and what a re-plan changed."""

from jaxvrp.problem.checker.cost_terms import CostTerm
from jaxvrp.problem.checker.logbook import restocked_orders
from jaxvrp.problem.checker.plan_costs import cost_terms_of
from jaxvrp.problem.checker.roster import with_driver
from jaxvrp.problem.checker.solution import Change, Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.report.wording import Wording, counted

NEGLIGIBLE_COST_SHARE = 1e-9  # a term that is a smaller part of the cost is a rounding error
COST_HEADINGS = {
    CostTerm.VEHICLES: "Vehicles",
    CostTerm.DISTANCE: "Distance",
    CostTerm.DRIVING: "Driving",
    CostTerm.WORKING_TIME: "Working time",
    CostTerm.OVERTIME: "Overtime",
    CostTerm.LATENESS: "Lateness",
    CostTerm.PRIZES: "Prizes forgone",
    CostTerm.PREFERENCES: "Preferences not met",
    CostTerm.SERVICE: "Service",
    CostTerm.TOLLS: "Tolls",
}


def remarks_on(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return all the sentences that are about the whole plan, apart from its violations."""
    return [
        *cost_in_words(instance, plan),
        *preferences_in_words(instance, plan),
        *restocking_in_words(instance, plan),
        *describe_delays(plan),
    ]


def cost_parts(instance: BaseInstance, plan: Solution) -> dict[str, float]:
    """Return the terms of a plan's cost by their headings, without any that are negligible."""
    negligible = TOLERANCE + NEGLIGIBLE_COST_SHARE * plan.cost
    terms = cost_terms_of(instance, plan)
    return {COST_HEADINGS[term]: cost for term, cost in terms.items() if cost > negligible}


def cost_in_words(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return a sentence that breaks the cost down, if it has more than one term."""
    money = Wording(instance).money
    parts = [f"{name.lower()} {money(cost)}" for name, cost in cost_parts(instance, plan).items()]
    if len(parts) < 2:
        return []
    return [f"The cost is {money(plan.cost)}: {', '.join(parts)}."]


def preferences_in_words(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return a sentence on how many stops get their preferred vehicle, the "usual driver"."""
    preferences = instance.model.preferences
    if not preferences:
        return []
    stops_with_preference = 0
    preferences_met = 0
    for duty, route in zip(plan.duties, plan.routes, strict=True):
        for stop in route:
            preferred_vehicles = preferences.vehicles[stop]
            stops_with_preference += bool(preferred_vehicles)
            preferences_met += duty.vehicle in preferred_vehicles
    if not stops_with_preference:
        return []
    share = preferences_met / stops_with_preference
    return [
        f"{preferences_met} of the {stops_with_preference} stops with a usual driver keep "
        f"that driver ({share:.0%})."
    ]


def restocking_in_words(instance: BaseInstance, plan: Solution) -> list[str]:
    """Return a sentence for each vehicle out of service whose goods others must load again."""
    return [
        f"Other vehicles deliver {counted(len(orders), 'order')} whose goods are still on "
        f"{with_driver(instance, name)}, which is out of service. The plan assumes that the depot "
        "has spare stock to load in their place."
        for name, orders in restocked_orders(plan.logbooks).items()
    ]


def describe_delays(plan: Solution) -> list[str]:
    """Return a sentence on the delays with which the plan was simulated, if it was."""
    return [f"Delays assumed: {plan.risk.delays}."] if plan.risk else []


def changes_in_words(instance: BaseInstance, plan: Solution) -> list[list[str]]:
    """Return a table row for each vehicle that a re-plan affects: its name, and the change."""
    return [
        [with_driver(instance, change.vehicle), describe_change(instance, plan, change)]
        for change in plan.changes or []
    ]


def describe_moved_stops(
    instance: BaseInstance, plan: Solution, change: Change
) -> tuple[list[str], list[str]]:
    """Return a text for each stop that a vehicle gains, and one for each that it loses."""
    name_by_id = dict(zip(map(str, instance.ids), customer_names(instance), strict=True))
    name_by_id |= plan.cancelled  # the names of the stops that are no longer in the instance

    def describe_stop(stop_id: str, note: str) -> str:
        id_and_name = f"{stop_id} {name_by_id.get(stop_id, '')}".strip()
        return f"{id_and_name} ({note})"

    # A source or a target is another vehicle's name, unless it is one of the words tested here.
    added = [
        describe_stop(stop, source if source == "new" else f"from {source}")
        for stop, source in change.added.items()
    ]
    removed = [
        describe_stop(stop, target if target in ("cancelled", "unserved") else f"to {target}")
        for stop, target in change.removed.items()
    ]
    return added, removed


def describe_change(
    instance: BaseInstance, plan: Solution, change: Change, names_stops: bool = True
) -> str:
    """Return what has changed for a vehicle, without a subject, such as "takes 7 (new)".

    Without `names_stops`, the stops are only counted.
    """
    added, removed = (
        ", ".join(stops) if names_stops or not stops else counted(len(stops), "stop")
        for stops in describe_moved_stops(instance, plan, change)
    )
    parts = []
    if change.is_gone:
        parts.append("is out of service")
    if added:
        parts.append(f"takes {added}")
    if removed:
        parts.append(f"drops {removed}")
    if change.reordered:
        parts.append("has a new order of stops")
    new_start_time = change.leaves
    if new_start_time is not None:
        parts.append(f"begins at {Wording(instance).moment(new_start_time)}")
    return "; ".join(parts)
