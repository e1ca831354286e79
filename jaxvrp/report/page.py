"""The report: one HTML page that needs no network. Its script only ever inserts text as text."""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.drawing import aspect, colour, unwrapped
from jaxvrp.report.schedule import route_rows, schedule_rows, unserved_rows
from jaxvrp.report.trade_off import Costs, trade_off
from jaxvrp.search.result import Result


def report_page(result: Result, first_shown: Solution, costs: Costs | None) -> str:
    page, style, script = (
        (files("jaxvrp.report") / f"page.{suffix}").read_text("utf-8")
        for suffix in ("html", "css", "js")
    )
    data = json.dumps(_data(result, first_shown, costs), separators=(",", ":"))
    return Template(page).substitute(
        title=html.escape((result.stops.name or "Plan").encode(errors="replace").decode()),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),  # or an id could close the element
    )


def _data(result: Result, first_shown: Solution, costs: Costs | None) -> dict[str, Any]:
    stops, places = result.stops, unwrapped(result.stops)
    return {
        "about": f"{stops.customers} customers, solved by {result.algorithm}. {result.message}",
        "tradeOff": trade_off(result.front, stops, costs),
        "shown": result.front.index(first_shown),
        "ids": list(map(str, stops.ids)),
        "places": None if places is None else (places * [1, -aspect(stops)]).tolist(),
        "colours": [colour(route) for route in range(result.front[-1].vehicles)],
        "depots": stops.depots,
        "measure": "Cost" if stops.rules and stops.rules.priced else None,
        "plans": [_plan(stops, plan) for plan in result.front],
    }


def _plan(stops: Stops, plan: Solution) -> dict[str, Any]:
    def texts(rows: list[list[Any]]) -> list[list[str]]:
        return [["" if cell is None else str(cell) for cell in row] for row in rows]

    return {
        "vehicles": plan.vehicles,
        "cost": plan.cost,
        "routes": plan.routes,
        "paths": [[visit.stop for visit in visits] for visits in plan.schedule],
        "left": list(plan.unserved),
        "duties": texts(route_rows(stops, plan)),
        "unserved": texts(unserved_rows(stops, plan)),
        "timetable": texts(schedule_rows(stops, plan)),
    }
