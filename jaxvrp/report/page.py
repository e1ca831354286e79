"""The HTML report: one page that needs no network. Its parts are in the folder `web`.

This module prepares all the texts and figures as JSON. The page's script only lays them out, and
inserts them as text, never as HTML.

A *step* is a route's start, a stop, a reload, a break or the route's end. A *card* holds the name,
the address and the contact details of a location. A *briefing* is what one driver needs to know
about a route. A *row* is a stop's index in the instance, where the depots come first.
"""

import base64
import hashlib
import html
import json
import math
import os
import re
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.briefing import Briefing, briefings_of, violations_in_words
from jaxvrp.report.drawing import ACTIVITIES, colour, map_positions, time_ticks
from jaxvrp.report.objective_table import index_on_front
from jaxvrp.report.page_objectives import (
    PageDetail,
    choose_detail,
    describe_detail,
    describe_omission,
    packed_timeline,
    parallel_data,
)
from jaxvrp.report.remarks import changes_in_words, remarks_on
from jaxvrp.report.roads import RoadChoice, RoadsByPath, fetch_roads
from jaxvrp.report.steps import Step, activity_spans, path_of
from jaxvrp.report.trade_off import Costs, count_served_stops, trade_off_table
from jaxvrp.report.unserved import unserved_stops
from jaxvrp.report.wording import Wording, fixed_point_text
from jaxvrp.search.result import Result

DEFAULT_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"  # the map's background
SCRIPTS = "elements.js", "map.js", "front.js", "routes.js", "main.js"
STYLES = ("page.css",)
# A front of chosen objectives is drawn in parallel coordinates.
OBJECTIVE_SCRIPTS = "elements.js", "map.js", "parallel.js", "routes.js", "main.js"
OBJECTIVE_STYLES = "page.css", "parallel.css"


def report_page(
    result: Result, first_plan: Solution, costs: Costs | None, road_choice: RoadChoice
) -> str:
    """Return the report of a whole Pareto front. It opens on `first_plan`.

    `costs` prices the plans in the table of trade-offs. `road_choice` says where the map gets the
    shapes of the roads.
    """
    tiles = os.environ.get("JAXVRP_TILES") or DEFAULT_TILES
    tile_url = re.fullmatch(r"(?P<host>https?://[\w.:-]+)/.*\{z\}.*", tiles)
    if not tile_url:
        raise InputError(f"JAXVRP_TILES is {quoted(tiles)}; give a URL such as {DEFAULT_TILES}")
    instance = result.stops
    has_objectives = bool(instance.model.objectives)
    script = "".join(map(_read_part, OBJECTIVE_SCRIPTS if has_objectives else SCRIPTS))
    style = "".join(map(_read_part, OBJECTIVE_STYLES if has_objectives else STYLES))
    detail = choose_detail(result, first_plan, costs)
    roads = fetch_roads(
        instance, [result.front[index] for index in sorted(detail.full)], road_choice
    )
    data = _page_data(result, costs, roads, detail)
    data |= {"shown": index_on_front(result.front, first_plan), "tiles": tiles}
    # A name that comes from a path may have characters that UTF-8 cannot encode.
    title = (instance.name or "Plan").encode(errors="replace").decode()
    return Template(_read_part("page.html")).substitute(
        title=html.escape(title),
        style=style,
        script=script,
        # The page's content security policy allows only this script, and only this host's tiles.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        tile_host=tile_url["host"],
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
    coordinates = instance.coordinates
    table = trade_off_table(result.front, instance, costs)
    cards = cards_of(instance)
    road_indices = {path: index for index, path in enumerate(roads)}
    solved_by = f", solved by {result.algorithm}" if result.algorithm else ""
    max_route_count = max(plan.vehicles for plan in result.front)
    rows_without_position = []
    if coordinates is not None:
        rows_without_position = [
            row for row in instance.customer_rows if not instance.has_position(row)
        ]
    if instance.model.objectives:
        front_data = _objectives_data(result, detail, road_indices, cards)
    else:
        saving = trade_off_of(instance).headings.saving  # what is traded against cost, in words
        front_data = {
            "question": f"What does a {saving} cost?" if len(result.front) > 1 else "The plan",
            "chart": _chart_data(result, table),
            "plans": [_plan_data(instance, plan, road_indices, cards) for plan in result.front],
        }
    return front_data | {
        "about": f"{instance.customers} stops{solved_by}. {result.message}",
        "tradeOff": table,
        "cards": [card._asdict() for card in cards],
        # By row: the position on the map, and the longitude and latitude for links.
        "places": None if coordinates is None else map_positions(instance, coordinates),
        "degrees": coordinates.tolist()
        if coordinates is not None and instance.legend.geographic
        else None,
        "offMap": rows_without_position,
        "roads": [map_positions(instance, np.array(line)) for line in roads.values()],
        "colours": [colour(route) for route in range(max_route_count)],
        "activities": ACTIVITIES,
        "depots": instance.depots,
    }


def _objectives_data(
    result: Result, detail: PageDetail, road_indices: dict[tuple[int, ...], int], cards: list[Card]
) -> dict[str, Any]:
    """Return the chart and the plans of a front of chosen objectives."""
    plans = []
    for index, plan in enumerate(result.front):
        plan_data = _plan_data(
            result.stops,
            plan,
            road_indices,
            cards,
            has_routes=index in detail.drawn,
            has_sheets=index in detail.full,
        )
        plan_data["title"] = f"Plan {index + 1}: {plan_data['title']}"
        if index not in detail.full:
            plan_data["omission"] = describe_omission(detail, index)
        plans.append(plan_data)
    note = describe_detail(detail, len(plans))
    if note and road_indices:
        note += " Only the plans with sheets are sure to follow the roads."
    return {
        "question": "How do the objectives trade off?",
        "parallel": parallel_data(result),
        "detail": note,
        "plans": plans,
    }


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


def _plan_data(
    instance: BaseInstance,
    plan: Solution,
    road_indices: dict[tuple[int, ...], int],
    cards: list[Card],
    has_routes: bool = True,
    has_sheets: bool = True,
) -> dict[str, Any]:
    """Return what the script shows of one plan. `road_indices` points into the data's "roads"."""
    wording = Wording(instance)
    timeline_begin = min((duty.begin for duty in plan.duties), default=0)
    # The length is never 0, because times are divided by it.
    timeline_length = max((duty.end - timeline_begin for duty in plan.duties), default=0) or 1
    shows_costs = not all(math.isclose(duty.cost, duty.distance) for duty in plan.duties)

    def timeline_percent(time: float) -> float:
        """Return where a time lies on the timeline, as a percentage of its length."""
        return round(100 * (time - timeline_begin) / timeline_length, 3)

    def route_data(briefing: Briefing) -> dict[str, Any]:
        path = path_of(plan, briefing.route)
        outline = {
            "name": briefing.title,
            "path": path,
            "road": road_indices.get(path),
            "summary": _route_summary(wording, briefing, shows_costs),
        }
        if not has_sheets:
            visits = plan.timetable[briefing.route]
            timeline = packed_timeline(visits, timeline_begin, timeline_length)
            return outline | {"packedTimeline": timeline}
        spans = activity_spans(briefing.steps)
        return outline | {
            "opening": briefing.start_instruction,
            "alerts": briefing.alerts,
            "totals": briefing.totals,
            "steps": [_step_data(wording, briefing, step) for step in briefing.listed_steps],
            # The bars of the route's timeline.
            "spells": [
                [activity, timeline_percent(begin), timeline_percent(end)]
                for activity, begin, end in spans
            ],
        }

    ticks = time_ticks(wording, timeline_begin, timeline_begin + timeline_length)
    briefings = briefings_of(instance, plan, cards) if has_routes else []
    risks = None
    if plan.risk and has_routes:
        risks = {row: round(late_chance, 3) for row, late_chance in plan.risk.late.items()}
    return {
        "title": f"{wording.plan(plan)}, {wording.distance(plan.distance)}",
        "violations": violations_in_words(instance, plan),
        "remarks": remarks_on(instance, plan),
        "routes": list(map(route_data, briefings)),
        "ticks": [[timeline_percent(time), wording.moment(time, timeline_begin)] for time in ticks],
        "unserved": unserved_stops(instance, plan),
        "changes": None if plan.changes is None else changes_in_words(instance, plan),
        "risks": risks,
    }


def _route_summary(wording: Wording, briefing: Briefing, shows_cost: bool) -> dict[str, str]:
    """Return a route's line in the table of routes, by heading."""
    duty = briefing.duty  # the route's times and totals
    return {
        # An unnamed vehicle is called after its route, which the table already shows.
        "Vehicle": "" if briefing.name == f"Route {briefing.number}" else briefing.name,
        "Driver": briefing.vehicle.driver,
        "Stops": str(briefing.stop_count),
        "Begin": wording.moment(duty.begin),
        "Return": wording.moment(duty.end, duty.begin),
        "Working time": wording.duration(duty.working_day),
        "Overtime": _duration_if_any(wording, briefing.overtime),
        "Distance": wording.distance(duty.distance),
        "Load": briefing.peak_load,
        "Cost": fixed_point_text(duty.cost) if shows_cost else "",
        "Late return": briefing.late_return_risk,
    }


def _step_data(wording: Wording, briefing: Briefing, step: Step) -> list[Any]:
    """Return a step as the list [row, number, status, *cells].

    A step without a row has a label in its place. The script fills the first column of
    `STEP_HEADING` in routes.js from the first three items, and the other columns from the cells.
    """
    # The start shows an arrival only if loading takes time.
    shows_arrival = step.action != "start" or step.departure > step.start
    return [
        _label_without_row(briefing, step) if step.row is None else step.row,
        step.number,
        briefing.status(step),
        wording.moment(step.arrival, briefing.departure) if shows_arrival else "",
        _duration_if_any(wording, step.entry.wait),
        wording.moment(step.departure, briefing.departure) if step.action != "end" else "",
        briefing.window(step),
        briefing.late_risk(step),
        briefing.task(step),
    ]


def _label_without_row(briefing: Briefing, step: Step) -> str:
    """Return the label of a break, or of a stop that was removed from the instance."""
    card = briefing.card(step)
    label = card.name if card.id in ("", card.name) else f"{card.name} {card.id}"
    return f"{step.number}. {label} (done)" if step.serves_stop else label


def _duration_if_any(wording: Wording, time: float) -> str:
    return wording.duration(time) if wording.rounded_time(time) else ""
