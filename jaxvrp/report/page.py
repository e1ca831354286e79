"""The HTML report: one page that needs no network. Its parts are in the folder `web`.

This module and `plan_view` prepare all the texts and figures as JSON. The page's script only lays
them out, and inserts them as text, never as HTML.
"""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.drawing import colour
from jaxvrp.report.headline import Figure, headline_from_timetable, headline_of
from jaxvrp.report.objective_table import index_on_front
from jaxvrp.report.page_objectives import (
    PageDetail,
    choose_detail,
    describe_detail,
    describe_omission,
    parallel_data,
)
from jaxvrp.report.plan_view import map_data, plan_data, roads_data, tile_source
from jaxvrp.report.roads import RoadChoice, RoadsByPath, fetch_roads
from jaxvrp.report.trade_off import Costs, count_served_stops, trade_off_table
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result

SCRIPTS = "elements.js", "data.js", "map.js", "timeline.js", "front.js", "routes.js", "main.js"
STYLES = "map_and_timeline.css", "page.css"
# A front of chosen objectives is drawn in parallel coordinates.
OBJECTIVE_SCRIPTS = (
    "elements.js",
    "data.js",
    "map.js",
    "timeline.js",
    "parallel.js",
    "routes.js",
    "main.js",
)
OBJECTIVE_STYLES = *STYLES, "parallel.css"
COST_POSITION = 2  # in the headline, after the vehicles and the stops


def report_page(
    result: Result, first_plan: Solution, costs: Costs | None, road_choice: RoadChoice
) -> str:
    """Return the report of a whole Pareto front. It opens on `first_plan`.

    `costs` prices the plans in the table of trade-offs. `road_choice` says where the map gets the
    shapes of the roads.
    """
    _, tile_host = tile_source()
    instance = result.stops
    has_objectives = bool(instance.model.objectives)
    script = "".join(map(_read_part, OBJECTIVE_SCRIPTS if has_objectives else SCRIPTS))
    style = "".join(map(_read_part, OBJECTIVE_STYLES if has_objectives else STYLES))
    detail = choose_detail(result, first_plan, costs)
    roads = fetch_roads(
        instance, [result.front[index] for index in sorted(detail.full)], road_choice
    )
    data = _page_data(result, costs, roads, detail)
    data["shown"] = index_on_front(result.front, first_plan)
    # A name that comes from a path may have characters that UTF-8 cannot encode.
    title = (instance.name or "Plan").encode(errors="replace").decode()
    return Template(_read_part("page.html")).substitute(
        title=html.escape(title),
        style=style,
        script=script,
        # The page's content security policy allows only this script, and only this host's tiles.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        tile_host=tile_host,
        # With "<" escaped, no id can close the script element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _read_part(name: str) -> str:
    return (files("jaxvrp.report") / "web" / name).read_text("utf-8")


def _page_data(
    result: Result, costs: Costs | None, roads: RoadsByPath, detail: PageDetail
) -> dict[str, Any]:
    """Return what the script knows as `data`."""
    instance = result.stops
    table = trade_off_table(result.front, instance, costs)
    cards = cards_of(instance)
    road_indices = {path: index for index, path in enumerate(roads)}
    solved_by = f" and its algorithm {result.algorithm}" if result.algorithm else ""
    max_route_count = max(plan.vehicles for plan in result.front)
    if instance.model.objectives:
        front_data = _objectives_data(result, detail, road_indices, cards)
    else:
        front_data = {
            "question": _chart_title(result),
            "chart": _chart_data(result, table),
            "plans": [plan_data(instance, plan, road_indices, cards) for plan in result.front],
        }
    for plan, shown_plan in zip(result.front, front_data["plans"], strict=True):
        shown_plan["headline"] = _headline(instance, plan, costs, cards)
    return (
        front_data
        | map_data(instance, cards)
        | {
            "about": f"Made with jaxvrp{solved_by}. {result.message}",
            "tradeOff": table,
            "roads": roads_data(instance, roads),
            "colours": [colour(route) for route in range(max_route_count)],
        }
    )


def _headline(
    instance: BaseInstance, plan: Solution, costs: Costs | None, cards: list[Card]
) -> list[Figure]:
    """Return the figures that the report opens with, including the one that its front trades."""
    wording = Wording(instance)
    if instance.model.objectives:  # briefing hundreds of plans would be slow
        figures = headline_from_timetable(instance, plan)
    else:
        figures = headline_of(instance, plan, briefings_of(instance, plan, cards))
    if costs:
        figures.insert(COST_POSITION, Figure("Cost", wording.money(costs.of(plan))))
    if instance.trades_day:
        figures.append(Figure("Longest day", wording.duration(plan.longest_day)))
    if plan.risk:
        figures.append(Figure("On time with delays", f"{plan.risk.on_time:.1%}"))
    return figures


def _objectives_data(
    result: Result, detail: PageDetail, road_indices: dict[tuple[int, ...], int], cards: list[Card]
) -> dict[str, Any]:
    """Return the chart and the plans of a front of chosen objectives."""
    plans = []
    for index, plan in enumerate(result.front):
        shown_plan = plan_data(
            result.stops,
            plan,
            road_indices,
            cards,
            has_routes=index in detail.drawn,
            has_sheets=index in detail.full,
        )
        shown_plan["title"] = f"Plan {index + 1}: {shown_plan['title']}"
        if index not in detail.full:
            shown_plan["omission"] = describe_omission(detail, index)
        plans.append(shown_plan)
    note = describe_detail(detail, len(plans))
    if note and road_indices:
        note += " Only the plans with sheets are sure to follow the roads."
    return {
        "question": "How do the objectives trade off?",
        "parallel": parallel_data(result),
        "detail": note,
        "plans": plans,
    }


def _chart_title(result: Result) -> str:
    """Return the question that the chart of `_chart_data` answers."""
    instance = result.stops
    if len(result.front) == 1:
        return "The plan"
    headings = trade_off_of(instance).headings
    if count_served_stops(result.front, instance):
        subject = "fleet" if headings.measure == "Vehicles" else "plan"
        return f"How many stops does each {subject} serve?"
    if instance.model.priced:
        return f"What does a {headings.saving} cost?"
    return f"How much distance does a {headings.saving} add?"


def _chart_data(result: Result, table: list[list[str]]) -> dict[str, Any]:
    """Return the chart of the front, with its x values as "across" and its y values as "up".

    The y axis shows the cost, or the number of stops served if the plans differ in that.
    """
    instance = result.stops
    x_values = [x for x, _ in result.points]
    served_counts = count_served_stops(result.front, instance)
    if served_counts:
        labels = list(map(str, served_counts))
        return {
            "measure": "Stops served",
            "across": x_values,
            "up": served_counts,
            "labels": labels,
        }
    y_title = "Cost" if instance.model.priced else Wording(instance).distance_heading
    header_row, *lines = table
    labels = [cells[header_row.index(y_title)] for cells in lines]
    y_values = [y for _, y in result.points]
    return {"measure": y_title, "across": x_values, "up": y_values, "labels": labels}
