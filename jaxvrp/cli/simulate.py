"""The `jaxvrp simulate` command, which tests a plan against random delays."""

import dataclasses
from typing import Annotated, Any

from typer import Argument, Option

import jaxvrp
from jaxvrp.cli.console import show, show_narrow, show_wrapped
from jaxvrp.cli.options import (
    DelaysText,
    DeviceName,
    Exports,
    File,
    Report,
)
from jaxvrp.cli.outputs import require_outputs, show_violations, write_exports
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.formats.delays import parse_delays
from jaxvrp.problem.checker.solution import Risk
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.briefing import Briefing, briefings_of
from jaxvrp.report.remarks import describe_delays
from jaxvrp.report.wording import chance
from jaxvrp.search.result import result_of

MAX_ROWS_SHOWN = 10
MIN_PROBABILITY_SHOWN = 0.005


@reads_instance
def simulate(
    file: File,
    plan: Annotated[
        str,
        Argument(help="The plan: a result, an exported workbook or CSV file, or a solution file."),
    ],
    delays: DelaysText = None,
    days: Annotated[
        int | None,
        Option(help="The number of days to simulate. The default is 2,000, or all recorded days."),
    ] = None,
    seed: Annotated[int, Option(help="The random seed of the delays.")] = 0,
    device: DeviceName = "auto",
    report: Report = None,
    export: Exports = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Simulate a plan on days with delays, and show how much of it is on time."""
    from jaxvrp.simulate import with_timetable

    assumed_delays = parse_delays(delays or "")
    instance = jaxvrp.read(file, **reading)
    require_outputs(instance, [file, plan, *input_files(reading)], [report], export or [])
    solution = with_timetable(instance, plan)
    risk = jaxvrp.simulate(instance, solution, assumed_delays, days, seed, device=device)  # type: ignore[arg-type]
    solution = dataclasses.replace(solution, risk=risk)

    summary = (
        f"{risk.on_time:.1%} of the stops are on time. In a day {risk.late_stops:.2f} \u00b1 "
        f"{risk.standard_error:.2f} of {len(risk.late):,} are late, over {risk.days:,} days."
    )
    for sentence in summary, *describe_delays(solution):
        show_wrapped(sentence)
    show_violations(instance, solution)
    if solution.unserved:
        show(f"Not counted, since the plan leaves them out: {len(solution.unserved):,}.")
    briefings = briefings_of(instance, solution)
    _show_riskiest_stops(instance, briefings, risk)
    _show_riskiest_routes(briefings, risk)

    result = result_of(instance.with_rules().stops(), solution, summary)
    write_exports(result, export or [], report)


def _show_riskiest_stops(instance: BaseInstance, briefings: list[Briefing], risk: Risk) -> None:
    """Print the stops that are most likely to be late."""
    candidates = []
    for briefing in briefings:
        for step in briefing.steps:
            if step.number and step.row:  # a customer's visit, not a depot or a break
                probability = risk.late[step.row]
                row = [
                    str(instance.ids[step.row]),
                    briefing.name,
                    briefing.window(step),
                    briefing.promise(step),
                    chance(probability),
                ]
                candidates.append((probability, row))
    _show_likeliest(["Stop", "Vehicle", "Window", "9 in 10 arrive", "Late"], candidates)


def _show_riskiest_routes(briefings: list[Briefing], risk: Risk) -> None:
    """Print the routes that are most likely to return late or to exceed their duration limit."""
    candidates = []
    for briefing, late, too_long in zip(briefings, risk.late_returns, risk.long_days, strict=True):
        candidates.append((max(late, too_long), [briefing.name, chance(late), chance(too_long)]))
    _show_likeliest(["Vehicle", "Returns late", "Works too long"], candidates)


def _show_likeliest(headings: list[str], candidates: list[tuple[float, list[str]]]) -> None:
    """Print the table rows with the highest probabilities, given (probability, row) pairs."""
    likeliest = sorted(candidates, key=lambda pair: -pair[0])[:MAX_ROWS_SHOWN]
    rows = [row for probability, row in likeliest if probability >= MIN_PROBABILITY_SHOWN]
    if rows:
        show_narrow([headings, *rows])
