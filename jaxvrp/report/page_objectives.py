"""The parts of the HTML report's data that only a front of chosen objectives has.

Such a front may hold hundreds of plans, so the page does not describe them all in full. An
*outline* of a plan has its map, its table of routes and its timeline, but no drivers' sheets.
"""

from itertools import pairwise
from typing import Any, NamedTuple

from jaxvrp.problem.checker.solution import Solution, Visit
from jaxvrp.report.objective_scales import scales_of
from jaxvrp.report.objective_table import compromise_index, notable_indices
from jaxvrp.report.trade_off import Costs
from jaxvrp.search.result import Result

# These limits on plans times stops keep the page to a few megabytes.
MAX_STOPS_IN_FULL = 10_000
MAX_STOPS_IN_OUTLINES = 100_000
TIMELINE_UNITS = 10_000  # the length of an outline's timeline, as in parallel.js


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
            "heading": scale.heading,
            "isDuration": scale.is_duration,
            "values": [
                round(scale.in_minutes(scale.rounded(scale.of(plan))), 12) for plan in result.front
            ],
        }
        for scale in scales
    ]
    return {
        "axes": axes,
        "defaultAxis": names.index("distance") if "distance" in names else 0,
        "compromise": compromise_index(result.front),
    }


def packed_timeline(visits: list[Visit], begin: float, length: float) -> list[int]:
    """Return the lengths of the drive, the wait and the service of each visit, in one list.

    They are in `TIMELINE_UNITS` of a timeline that starts at `begin` and has this length.
    """
    times = [time for visit in visits for time in (visit.arrival, visit.start, visit.departure)]
    positions = [round(TIMELINE_UNITS * (time - begin) / length) for time in times]
    return [later - earlier for earlier, later in pairwise([0, *positions])]
