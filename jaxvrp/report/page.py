"""The report: one HTML page that needs no network. Its script only ever inserts text as text."""

import base64
import hashlib
import html
import json
import os
import re
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of
from jaxvrp.report.addresses import cards_of
from jaxvrp.report.briefing import Briefing
from jaxvrp.report.drawing import ACTIVITIES, colour, on_the_map, time_ticks
from jaxvrp.report.roads import Roads, roads_of
from jaxvrp.report.steps import Step, path_of, spells_of
from jaxvrp.report.trade_off import Costs, trade_off
from jaxvrp.report.wording import Wording, figure
from jaxvrp.search.result import Result

TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
SCRIPTS = "elements", "map", "front", "routes", "main"


def report_page(result: Result, first: Solution, costs: Costs | None, osrm: str | None) -> str:
    def source(name: str) -> str:
        return (files("jaxvrp.report") / "web" / name).read_text("utf-8")

    tiles = os.environ.get("JAXVRP_TILES") or TILES
    if not (host := re.fullmatch(r"(https?://[\w.:-]+)/.*\{z\}.*", tiles)):
        raise InputError(f"JAXVRP_TILES is {quoted(tiles)}; give a URL such as {TILES}")
    script = "".join(source(f"{name}.js") for name in SCRIPTS)
    data = _data(result, costs, roads_of(result.stops, result.front, osrm))
    data |= {"shown": result.front.index(first), "tiles": tiles}
    return Template(source("page.html")).substitute(
        title=html.escape((result.stops.name or "Plan").encode(errors="replace").decode()),
        style=source("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        tile_host=host[1],
        # Or an id could close the element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _data(result: Result, costs: Costs | None, roads: Roads) -> dict[str, Any]:
    stops, places = result.stops, result.stops.coordinates
    saving = objective_of(stops).headings.saving
    table = trade_off(result.front, stops, costs)
    measure = "Cost" if stops.model.priced else Wording(stops).distance_heading
    numbers = {path: at for at, path in enumerate(roads)}
    return {
        "about": f"{stops.customers} stops, solved by {result.algorithm}. {result.message}",
        "question": f"What does a {saving} cost?",
        "tradeOff": table,
        "measure": table[0].index(measure),
        "points": result.points,
        "cards": [card._asdict() for card in cards_of(stops)],
        "places": None if places is None else on_the_map(stops, places),
        "degrees": places.tolist() if places is not None and stops.legend.geographic else None,
        "roads": [on_the_map(stops, np.array(line)) for line in roads.values()],
        "colours": list(map(colour, range(max(plan.vehicles for plan in result.front)))),
        "activities": ACTIVITIES,
        "depots": stops.depots,
        "plans": [_plan(stops, plan, numbers) for plan in result.front],
    }


def _plan(stops: Stops, plan: Solution, roads: dict[tuple[int, ...], int]) -> dict[str, Any]:
    wording = Wording(stops)
    begin = min((duty.begin for duty in plan.duties), default=0)
    length = max((duty.end - begin for duty in plan.duties), default=0) or 1

    def share(time: float) -> float:
        return round(100 * (time - begin) / length, 3)

    def route(index: int) -> dict[str, Any]:
        briefing = Briefing(stops, plan, index)
        spells = spells_of(briefing.steps)
        return {
            "path": path_of(plan, index),
            "road": roads.get(path_of(plan, index)),
            "summary": _summary(wording, briefing),
            "steps": [_step(wording, briefing, step) for step in briefing.listed],
            "spells": [[activity, share(first), share(last)] for activity, first, last in spells],
        }

    ticks = time_ticks(wording, begin, begin + length)
    return {
        "title": f"{wording.plan(plan)}, {wording.length(plan.distance)}",
        "routes": list(map(route, range(plan.vehicles))),
        "ticks": [[share(time), wording.moment(time, begin)] for time in ticks],
        "unserved": list(plan.unserved.items()),
    }


def _summary(wording: Wording, briefing: Briefing) -> dict[str, str]:
    duty = briefing.duty
    return {
        "Vehicle": briefing.vehicle,
        "Stops": str(briefing.stops),
        "Leave": wording.moment(briefing.leaves),
        "Return": wording.moment(duty.end, briefing.leaves),
        "Working time": wording.span(duty.working_day),
        "Distance": wording.length(duty.distance),
        "Load": briefing.load,
        "Cost": figure(duty.cost),
    }


def _step(wording: Wording, briefing: Briefing, step: Step) -> list[Any]:
    """The row, or a break's name; its number; and the cells that routes.js has headings for."""
    arrives = step.action != "start" or step.departure > step.start
    return [
        step.name if step.row is None else step.row,
        step.number,
        wording.moment(step.arrival, briefing.leaves) if arrives else "",
        wording.span(step.wait) if wording.to_the_minute(step.wait) else "",
        wording.moment(step.departure, briefing.leaves) if step.action != "end" else "",
        briefing.window(step),
        briefing.task(step),
    ]
