"""The report: one HTML page that needs no network. Its script only ever inserts text as text."""

import base64
import hashlib
import html
import json
import os
import re
from importlib.resources import files
from itertools import filterfalse
from string import Template
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of
from jaxvrp.report.briefing import Briefing, briefings_of
from jaxvrp.report.drawing import ACTIVITIES, colour, on_the_map, time_ticks
from jaxvrp.report.remarks import changes_in_words, left_out_of, remarks_on
from jaxvrp.report.roads import Roads, roads_of
from jaxvrp.report.steps import Step, path_of, spells_of
from jaxvrp.report.trade_off import Costs, served_by_each, trade_off
from jaxvrp.report.wording import Wording, chance, figure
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
    numbers = {path: at for at, path in enumerate(roads)}
    cards = cards_of(stops)
    solved = f", solved by {result.algorithm}" if result.algorithm else ""
    return {
        "about": f"{stops.customers} stops{solved}. {result.message}",
        "question": f"What does a {saving} cost?" if len(result.front) > 1 else "The plan",
        "tradeOff": table,
        "chart": _chart(result, table),
        "cards": [card._asdict() for card in cards],
        "places": None if places is None else on_the_map(stops, places),
        "degrees": places.tolist() if places is not None and stops.legend.geographic else None,
        "offMap": []
        if places is None
        else list(filterfalse(stops.has_position, stops.customer_rows)),
        "roads": [on_the_map(stops, np.array(line)) for line in roads.values()],
        "colours": list(map(colour, range(max(plan.vehicles for plan in result.front)))),
        "activities": ACTIVITIES,
        "depots": stops.depots,
        "plans": [_plan(stops, plan, numbers, cards) for plan in result.front],
    }


def _chart(result: Result, table: list[list[str]]) -> dict[str, Any]:
    """Where some plans serve more than others, that comes before their cost."""
    stops = result.stops
    across, up = (list(each) for each in zip(*result.points, strict=True))
    measure = "Cost" if stops.model.priced else Wording(stops).distance_heading
    labels = [row[table[0].index(measure)] for row in table[1:]]
    if served := served_by_each(result.front, stops):
        measure, up, labels = "Stops served", served, list(map(str, served))
    return {"measure": measure, "across": across, "up": up, "labels": labels}


def _plan(
    stops: Stops, plan: Solution, roads: dict[tuple[int, ...], int], cards: list[Card]
) -> dict[str, Any]:
    wording = Wording(stops)
    begin = min((duty.begin for duty in plan.duties), default=0)
    length = max((duty.end - begin for duty in plan.duties), default=0) or 1

    def share(time: float) -> float:
        return round(100 * (time - begin) / length, 3)

    def route(briefing: Briefing) -> dict[str, Any]:
        path, spells = path_of(plan, briefing.number - 1), spells_of(briefing.steps)
        return {
            "name": briefing.title,
            "path": path,
            "road": roads.get(path),
            "summary": _summary(wording, briefing, plan),
            "opening": briefing.opening,
            "alerts": briefing.alerts,
            "totals": briefing.totals,
            "steps": [_step(wording, briefing, step) for step in briefing.listed],
            "spells": [[activity, share(first), share(last)] for activity, first, last in spells],
        }

    ticks = time_ticks(wording, begin, begin + length)
    return {
        "title": f"{wording.plan(plan)}, {wording.length(plan.distance)}",
        "remarks": remarks_on(stops, plan),
        "routes": list(map(route, briefings_of(stops, plan, cards))),
        "ticks": [[share(time), wording.moment(time, begin)] for time in ticks],
        "unserved": left_out_of(stops, plan),
        "changes": plan.changes and changes_in_words(stops, plan),
        "risks": plan.risk and {row: round(own, 3) for row, own in plan.risk.late.items()},
    }


def _summary(wording: Wording, briefing: Briefing, plan: Solution) -> dict[str, str]:
    duty = briefing.duty
    overtime = briefing.vehicle.overtime(duty.working_day)
    return {
        "Vehicle": briefing.name * (briefing.name != f"Route {briefing.number}"),
        "Driver": briefing.vehicle.driver,
        "Stops": str(briefing.stops),
        "Begin": wording.moment(duty.begin),
        "Return": wording.moment(duty.end, duty.begin),
        "Working time": wording.span(duty.working_day),
        "Overtime": wording.span(overtime) if wording.to_the_minute(overtime) else "",
        "Distance": wording.length(duty.distance),
        "Load": briefing.load,
        "Cost": figure(duty.cost),
        "Late return": chance(plan.risk.late_returns[briefing.number - 1]) if plan.risk else "",
    }


def _without_a_row(briefing: Briefing, step: Step) -> str:
    """Return the label of a break, or of a stop that has left the instance."""
    card = briefing.card(step)
    names = " ".join(dict.fromkeys(filter(None, [card.name, card.id])))
    return f"{step.number}. {names} (done)" if step.number else names


def _step(wording: Wording, briefing: Briefing, step: Step) -> list[Any]:
    """The row, or a break's name; its number and mark; and the cells that routes.js heads."""
    arrives = step.action != "start" or step.departure > step.start
    return [
        _without_a_row(briefing, step) if step.row is None else step.row,
        step.number,
        briefing.mark(step),
        wording.moment(step.arrival, briefing.leaves) if arrives else "",
        wording.span(step.wait) if wording.to_the_minute(step.wait) else "",
        wording.moment(step.departure, briefing.leaves) if step.action != "end" else "",
        briefing.window(step),
        briefing.risk(step),
        briefing.task(step),
    ]
