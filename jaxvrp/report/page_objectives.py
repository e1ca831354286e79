"""The parts of the HTML report's data that only a front of chosen objectives has.

Such a front may hold hundreds of plans, so the page does not describe them all in full. An
*outline* of a plan has its map, its table of routes and its timeline, but no drivers' sheets.
"""

from itertools import pairwise
from typing import Any, NamedTuple

from jaxvrp.problem.checker.solution import Solution, Visit
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.hours import depot_opening
from jaxvrp.report.drawing import SECONDS_PER_DAY
from jaxvrp.report.objective_scales import ObjectiveScale, scales_of
from jaxvrp.report.objective_table import (
    UNLISTED_DELAY_NOTE,
    compromise_index,
    describe_constant_objectives,
    has_unlisted_delay,
    notable_indices,
)
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.wording import SECONDS_PER_MINUTE, Wording
from jaxvrp.search.result import Result

# These limits on plans times stops keep the page to a few megabytes.
MAX_STOPS_IN_FULL = 10_000
MAX_STOPS_IN_OUTLINES = 100_000
TIMELINE_UNITS = 10_000  # the length of an outline's timeline, as in parallel.js
DEFINITIONS = {
    "makespan": "Makespan is the time from the depot's opening until the last vehicle is back.",
    "waiting": "Waiting is the total time that vehicles wait for windows to open, if they all "
    "leave as the depot opens.",
    "delay": "Delay is the lateness of all stops added together.",
    "balance": "Balance is the longest route's distance minus the shortest's.",
}


class PageDetail(NamedTuple):
    """The indices of the plans that the page has in full, and of those that it can draw."""

    full: set[int]
    drawn: set[int]


def choose_detail(result: Result, first_plan: Solution, costs: Costs | None) -> PageDetail:
    """Return how much the page holds of each plan. The notable plans are always there in full."""
    every_plan = set(range(len(result.front)))
    stop_count = len(result.front) * result.stops.customers
    if not result.stops.model.objectives or stop_count <= MAX_STOPS_IN_FULL:
        return PageDetail(every_plan, every_plan)
    notable = set(notable_indices(result.front, first_plan, costs.of if costs else None))
    stride = -(-stop_count // MAX_STOPS_IN_OUTLINES)  # rounded up
    return PageDetail(notable, notable | set(range(0, len(result.front), stride)))


def describe_detail(detail: PageDetail, plan_count: int) -> str:
    """Return the sentences that say what the page leaves out, or "" if it has everything."""
    if len(detail.full) == plan_count:
        return ""
    numbers = ", ".join(str(index + 1) for index in sorted(detail.full))
    text = f"To stay small, this report has drivers' sheets only for these plans: {numbers}."
    if len(detail.drawn) == plan_count:
        return f"{text} Every plan has its map and its timeline."
    return f"{text} It has maps and timelines for {len(detail.drawn):,} of {plan_count:,} plans."


def describe_omission(detail: PageDetail, index: int) -> str:
    """Return the sentences that say how to get what the page lacks of one plan."""
    missing = "drivers' sheets" if index in detail.drawn else "routes"
    return (
        f"The {missing} of this plan are not in this report. To get them, run: "
        f"jaxvrp export RESULT plan.html --plan number={index + 1}"
    )


def parallel_data(result: Result) -> dict[str, Any]:
    """Return the axes of the parallel coordinates, in the order of the table's columns.

    Values are rounded as in the table, so that a bound that is copied from there admits its plan.
    Durations are in minutes.
    """
    scales = scales_of(result.stops)
    names = [scale.name for scale in scales]
    axes = [
        {
            "heading": scale.shown_heading,
            "isDuration": scale.is_duration,
            "opening": _opening_minute(result.stops) if scale.name == "makespan" else None,
            "values": [_axis_value(scale, plan) for plan in result.front],
        }
        for scale in scales
    ]
    return {
        "axes": axes,
        "defaultAxis": names.index("distance") if "distance" in names else 0,
        "compromise": compromise_index(result.front),
        "explanation": _explain_objectives(result),
    }


def _axis_value(scale: ObjectiveScale, plan: Solution) -> float:
    """Return a plan's value as the table shows it, without the noise of converting its unit."""
    rounded = scale.rounded(scale.of(plan))
    if scale.shown_distance_unit != scale.distance_unit:
        return float(scale.text(rounded))
    return round(scale.in_minutes(rounded), 12)


def _opening_minute(instance: BaseInstance) -> float | None:
    """Return the depot's opening in minutes from midnight, or None if times are bare numbers."""
    clock = instance.legend.clock
    if clock.kind == "number":
        return None
    seconds = depot_opening(instance) * clock.unit
    if clock.kind == "timestamp":
        seconds = (seconds + (clock.utc_offset or 0)) % SECONDS_PER_DAY
    return seconds / SECONDS_PER_MINUTE


def _explain_objectives(result: Result) -> str:
    """Return the sentences that define the table's columns, and name those that do not vary."""
    instance = result.stops
    names = instance.model.objectives or ()
    sentences = [DEFINITIONS[name] for name in names if name in DEFINITIONS]
    if "makespan" in names and _opening_minute(instance) is not None:
        opening = Wording(instance).moment(depot_opening(instance))
        sentences.append(
            f"The depot opens at {opening}. A bound on the makespan with a colon is a time of day."
        )
    if has_unlisted_delay(instance):
        sentences.append(UNLISTED_DELAY_NOTE)
    return " ".join(sentences + describe_constant_objectives(result.front, instance))


def packed_timeline(visits: list[Visit], begin: float, length: float) -> list[int]:
    """Return the lengths of the drive, the wait and the service of each visit, in one list.

    They are in `TIMELINE_UNITS` of a timeline that starts at `begin` and has this length.
    """
    times = [time for visit in visits for time in (visit.arrival, visit.start, visit.departure)]
    positions = [round(TIMELINE_UNITS * (time - begin) / length) for time in times]
    return [later - earlier for earlier, later in pairwise([0, *positions])]
