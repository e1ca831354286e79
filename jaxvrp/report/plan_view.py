"""The texts and figures of a plan as JSON, for the scripts that the report and the board share.

A *step* is a route's start, a stop, a reload, a break or the route's end. A *card* holds the name,
the address and the contact details of a location. A *briefing* is what one driver needs to know
about a route. A *row* is a stop's index in the instance, where the depots come first.
"""

import math
import os
import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card
from jaxvrp.report.briefing import Briefing, briefings_of, violations_in_words
from jaxvrp.report.drawing import ACTIVITIES, map_positions, time_ticks
from jaxvrp.report.page_objectives import (
    packed_timeline,
)
from jaxvrp.report.remarks import changes_in_words, remarks_on
from jaxvrp.report.roads import RoadsByPath
from jaxvrp.report.steps import Step, activity_spans, path_of
from jaxvrp.report.unserved import unserved_stops
from jaxvrp.report.wording import Wording

DEFAULT_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"  # the map's background


def tile_source() -> tuple[str, str]:
    """Return the URL template of the map's street tiles, and the scheme and host in it."""
    tiles = os.environ.get("JAXVRP_TILES") or DEFAULT_TILES
    tile_url = re.fullmatch(r"(?P<host>https?://[\w.:-]+)/.*\{z\}.*", tiles)
    if not tile_url:
        raise InputError(f"JAXVRP_TILES is {quoted(tiles)}; give a URL such as {DEFAULT_TILES}")
    return tiles, tile_url["host"]


def map_data(instance: BaseInstance, cards: list[Card]) -> dict[str, Any]:
    """Return what the map and the timeline need to know about the instance."""
    coordinates = instance.coordinates
    # By row: the position on the map, and the longitude and latitude for links.
    places = None
    degrees = None
    rows_without_position = []
    if coordinates is not None:
        places = map_positions(instance, coordinates)
        degrees = coordinates.tolist() if instance.legend.geographic else None
        rows_without_position = [
            row for row in instance.customer_rows if not instance.has_position(row)
        ]
    return {
        "cards": [card._asdict() for card in cards],
        "places": places,
        "degrees": degrees,
        "offMap": rows_without_position,
        "activities": ACTIVITIES,
        "depots": instance.depots,
        "tiles": tile_source()[0],
    }


def roads_data(instance: BaseInstance, roads: RoadsByPath) -> list[Any]:
    """Return each road as positions on the map."""
    return [map_positions(instance, np.array(line)) for line in roads.values()]


class Timeline:
    """The span of a plan's working days. Times on it are percentages of its length."""

    def __init__(self, plan: Solution) -> None:
        self.begin = min((duty.begin for duty in plan.duties), default=0)
        # The length is never 0, because times are divided by it.
        self.length = max((duty.end - self.begin for duty in plan.duties), default=0) or 1

    def bars(self, briefing: Briefing) -> list[list[Any]]:
        """Return what a route's vehicle does, as [activity, begin, end]."""
        return [
            [activity, self._percent(begin), self._percent(end)]
            for activity, begin, end in activity_spans(briefing.steps)
        ]

    def ticks(self, wording: Wording) -> list[list[Any]]:
        """Return the marks of the axis, as [time, label]."""
        times = time_ticks(wording, self.begin, self.begin + self.length)
        return [[self._percent(time), wording.moment(time, self.begin)] for time in times]

    def _percent(self, time: float) -> float:
        return round(100 * (time - self.begin) / self.length, 3)


def plan_data(
    instance: BaseInstance,
    plan: Solution,
    road_indices: dict[tuple[int, ...], int],
    cards: list[Card],
    has_routes: bool = True,
    has_sheets: bool = True,
) -> dict[str, Any]:
    """Return what the script shows of one plan. `road_indices` points into the data's "roads"."""
    wording = Wording(instance)
    timeline = Timeline(plan)
    shows_costs = not all(math.isclose(duty.cost, duty.distance) for duty in plan.duties)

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
            packed = packed_timeline(visits, timeline.begin, timeline.length)
            return outline | {"packedTimeline": packed}
        return outline | {
            "opening": briefing.start_instruction,
            "alerts": briefing.alerts,
            "totals": briefing.totals,
            "steps": [_step_data(wording, briefing, step) for step in briefing.listed_steps],
            "spells": timeline.bars(briefing),
        }

    briefings = briefings_of(instance, plan, cards) if has_routes else []
    risks = None
    if plan.risk and has_routes:
        risks = {row: round(late_chance, 3) for row, late_chance in plan.risk.late.items()}
    return {
        "title": f"{wording.plan(plan)}, {wording.distance(plan.distance)}",
        "violations": violations_in_words(instance, plan),
        "remarks": remarks_on(instance, plan),
        "routes": list(map(route_data, briefings)),
        "ticks": timeline.ticks(wording),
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
        "Cost": wording.money(duty.cost) if shows_cost else "",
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
