"""`jaxvrp simulate`."""

import dataclasses
from typing import Annotated, Any

from typer import Argument, Option

import jaxvrp
from jaxvrp.cli.console import show, show_narrow, show_wrapped
from jaxvrp.cli.options import (
    DelaysText,
    Device,
    Exports,
    File,
    Report,
    input_files,
    reads_instance,
)
from jaxvrp.cli.outputs import require_outputs, show_faults, write_exports
from jaxvrp.formats.delays import delays_in
from jaxvrp.problem.judge.solution import Risk, Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.remarks import assumptions
from jaxvrp.report.wording import chance
from jaxvrp.search.result import result_of

MOST_SHOWN = 10  # stops, and routes
WORTH_SHOWING = 0.005  # a chance


@reads_instance
def simulate(
    file: File,
    plan: Annotated[str, Argument(help="A result, our workbook or CSV, or a solution file.")],
    delays: DelaysText = None,
    days: Annotated[int | None, Option(help="2,000 by default, or all that are recorded.")] = None,
    seed: Annotated[int, Option(help="It fixes the delays.")] = 0,
    device: Device = "auto",
    report: Report = None,
    export: Exports = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Show how much of a plan is on time on days with delays."""
    from jaxvrp.simulate import timetabled

    assumed = delays_in(delays or "")
    instance = jaxvrp.read(file, **reading)
    require_outputs(instance, [file, plan, *input_files(reading)], [report], export or [])
    stated = timetabled(instance, plan)
    risk = jaxvrp.simulate(instance, stated, assumed, days, seed, device=device)  # type: ignore[arg-type]
    stated = dataclasses.replace(stated, risk=risk)
    summary = (
        f"{risk.on_time:.1%} of the stops are on time. In a day {risk.late_stops:.2f} \u00b1 "
        f"{risk.standard_error:.2f} of {len(risk.late):,} are late, over {risk.days:,} days."
    )
    for words in summary, *assumptions(stated):
        show_wrapped(words)
    show_faults(instance, stated)
    if stated.unserved:
        show(f"Not counted, since the plan leaves them out: {len(stated.unserved):,}.")
    _show_risks(instance, stated, risk)
    result = result_of(instance.with_rules().stops(), stated, summary)
    write_exports(result, export or [], report, None, None, False, None)


def _show_risks(stops: Stops, plan: Solution, risk: Risk) -> None:
    briefings = briefings_of(stops, plan)
    visits = [
        (risk.late[step.row], own, step)
        for own in briefings
        for step in own.steps
        if step.number and step.row
    ]
    visits.sort(key=lambda each: -each[0])
    rows = [
        [str(stops.ids[step.row or 0]), own.name, own.window(step), own.promise(step), chance(late)]
        for late, own, step in visits[:MOST_SHOWN]
        if late >= WORTH_SHOWING
    ]
    if rows:
        show_narrow([["Stop", "Vehicle", "Window", "9 in 10 arrive", "Late"], *rows])
    routes = sorted(
        zip(risk.late_returns, risk.long_days, briefings, strict=True),
        key=lambda each: -max(each[:2]),
    )
    rows = [
        [own.name, chance(late), chance(long)]
        for late, long, own in routes[:MOST_SHOWN]
        if max(late, long) >= WORTH_SHOWING
    ]
    if rows:
        show_narrow([["Vehicle", "Returns late", "Works too long"], *rows])
