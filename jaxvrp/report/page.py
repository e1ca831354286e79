"""The report: one HTML page that needs no network. Its script only ever inserts text as text."""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from jaxvrp.problem.solution import Solution
from jaxvrp.report.drawing import aspect, colour, unwrapped
from jaxvrp.report.schedule import schedule_rows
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
        "tradeOff": trade_off(result.front, stops.legend.distance_unit, costs),
        "shown": result.front.index(first_shown),
        "ids": list(map(str, stops.ids)),
        "places": None if places is None else (places * [1, -aspect(stops)]).tolist(),
        "colours": [colour(route) for route in range(result.front[-1].vehicles)],
        "plans": [
            {
                "vehicles": plan.vehicles,
                "distance": plan.distance,
                "routes": plan.routes,
                "timetable": [
                    ["" if c is None else str(c) for c in row] for row in schedule_rows(stops, plan)
                ],
            }
            for plan in result.front
        ],
    }
