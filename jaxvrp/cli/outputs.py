"""The files that commands write."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from jaxvrp.cli.console import say, show, show_table, show_wrapped
from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath, require_writable, write_atomically
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.units import Unit
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.export import (
    NAMED_PLANS,
    Choice,
    Day,
    OnTime,
    chosen_plan,
    require_exportable,
    write_export,
)
from jaxvrp.report.page import report_page
from jaxvrp.report.remarks import assumptions, cost_in_words, preferences_in_words
from jaxvrp.report.sheets import without_empty_columns
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result

MOST_SHOWN = 20  # unserved stops


def require_outputs(
    stops: Stops, inputs: list[StrPath | None], outputs: list[Path | None], exports: list[Path]
) -> None:
    for path in exports:
        require_exportable(stops, path)
    require_apart(inputs, [*outputs, *exports])


def require_apart(inputs: Sequence[StrPath | None], outputs: Sequence[Path | None]) -> None:
    """Before any work: each path can be written, and overwrites neither an input nor another."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        require_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(
                f"{path} is already an input or an output of this command; choose another name"
            )
        taken.add(os.path.realpath(path))


def plan_choice(text: str | None, stops: Stops) -> Choice:
    if text is None or text in NAMED_PLANS:
        return text
    if text.isascii() and text.isdigit() and len(text) < 10:
        return int(text)
    if text.startswith("day="):
        return Day(_longest_day(text.removeprefix("day="), stops))
    if share := re.fullmatch(r"on-time=(\d{1,3}(?:\.\d+)?)(%?)", text, re.ASCII):
        return OnTime(float(share[1]) / (100 if share[2] or float(share[1]) > 1 else 1))
    raise InputError(
        f"--plan takes {', '.join(NAMED_PLANS)}, a number of vehicles, a day as in day=7h30, or "
        f"a share as in on-time=98%, not {quoted(text)}"
    )


def _longest_day(text: str, stops: Stops) -> float:
    """A day that the table shows as this long counts as such."""
    unit = Unit("units", "time", stops.legend.clock.unit)
    try:
        day = Times([], Numbers([], ".", None), Options()).duration(text, unit, unit)
    except InputError as error:
        raise InputError(f"--plan day={quoted(text)} {error}") from None
    return day + Wording(stops).precision


def show_faults(stops: Stops, plan: Solution) -> None:
    for briefing in briefings_of(stops, plan) if plan.faults else []:
        for words in briefing.faults:
            show_wrapped(f"{briefing.title} {words}", "  ")
    for fault in plan.faults:
        if not fault.route:
            show_wrapped(fault, "  ")


def show_remarks(result: Result, choice: Choice, costs: Costs | None) -> None:
    """The cost is broken down if lateness, overtime or preferences can be part of it."""
    plan, model = chosen_plan(result, choice, costs), result.stops.model
    is_soft = model.lateness or model.preferences or any(kind.overtime_cost for kind in model.fleet)
    for words in cost_in_words(result.stops, plan) if is_soft else []:
        show_wrapped(f"With {Wording(result.stops).plan(plan)}: t{words[1:]}")
    for words in preferences_in_words(result.stops, plan) + assumptions(plan):
        show_wrapped(words)


def show_unserved(result: Result, choice: Choice, costs: Costs | None) -> None:
    plan = chosen_plan(result, choice, costs)
    if plan.unserved:
        names = customer_names(result.stops)
        rows = [[str(result.stops.ids[row]), names[row], why] for row, why in plan.unserved.items()]
        heading, *rows = without_empty_columns([["id", "customer", "reason"], *rows])
        print()
        show(f"Unserved with a fleet of {plan.vehicles}:")
        show_table([list(map(str, row)) for row in [heading, *rows[:MOST_SHOWN]]], justify="left")
        if len(rows) > MOST_SHOWN:
            show(f"and {len(rows) - MOST_SHOWN:,} more, which the exports list")


def write_exports(
    result: Result,
    paths: list[Path],
    report: Path | None,
    choice: Choice,
    costs: Costs | None,
    quiet: bool,
    osrm: str | None,
) -> None:
    plan = chosen_plan(result, choice, costs)
    named = Wording(result.stops).plan(plan)
    if report:
        write_atomically(report, report_page(result, plan, costs, osrm))
    for path in paths:
        write_export(result, path, plan, costs, osrm)
        if not quiet:
            say(f"Wrote {path}" + ("." if path.suffix.lower() == ".html" else f", for {named}."))
