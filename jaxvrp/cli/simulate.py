"""The `jaxvrp simulate` command, which tests a plan against random delays."""

import dataclasses
from typing import Annotated, Any

from typer import Argument, Option

import jaxvrp
from jaxvrp.cli.console import print_narrow_table, print_to_stdout, print_wrapped
from jaxvrp.cli.options import (
    DelaysText,
    DeviceName,
    Exports,
    File,
    Report,
)
from jaxvrp.cli.outputs import print_violations, require_valid_outputs, write_exports
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.formats.delays import parse_delays
from jaxvrp.problem.checker.solution import Risk
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.briefing import Briefing, briefings_of
from jaxvrp.report.remarks import describe_delays
from jaxvrp.report.wording import chance_text
from jaxvrp.search.result import result_without_search

# The limits of the tables of risky stops and of risky routes.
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
    read_options: dict[str, Any],
) -> None:
    """Show how much of a plan is on time on days with delays."""
    from jaxvrp.simulate import with_timetable

    assumed_delays = parse_delays(delays or "")
    instance = jaxvrp.read(file, **read_options)
    require_valid_outputs(
        instance,
        inputs=[file, plan, *input_files(read_options)],
        outputs=[report],
        exports=export or [],
    )
    solution = with_timetable(instance, plan)
    risk = jaxvrp.simulate(instance, solution, assumed_delays, days, seed, device=device)  # type: ignore[arg-type]
    solution = dataclasses.replace(solution, risk=risk)

    served_count = len(risk.late)
    summary = (
        f"{risk.on_time:.1%} of the stops are on time. On average {risk.late_stops:.2f} \u00b1 "
        f"{risk.standard_error:.2f} of {served_count:,} stops are late per day "
        f"({risk.days:,} simulated days)."
    )
    for sentence in summary, *describe_delays(solution):
        print_wrapped(sentence)
    print_violations(instance, solution)
    if solution.unserved:
        print_to_stdout(f"Not counted, since the plan leaves them out: {len(solution.unserved):,}.")
    briefings = briefings_of(instance, solution)  # each describes one route, step by step
    _print_riskiest_stops(instance, briefings, risk)
    _print_riskiest_routes(briefings, risk)

    # Even a classic instance is reported as a rich VRP, so that exports show the plan's timetable.
    reported_instance = instance.with_rules().stops()
    result = result_without_search(reported_instance, solution, summary)
    write_exports(result, export or [], report)


def _print_riskiest_stops(instance: BaseInstance, briefings: list[Briefing], risk: Risk) -> None:
    """Print the stops that are most likely to be late."""
    candidates = []
    for briefing in briefings:
        for step in briefing.steps:
            location = step.row  # the stop's index, or None if the instance lacks the stop
            if step.serves_stop and location is not None:
                probability = risk.late[location]
                cells = [
                    str(instance.ids[location]),
                    briefing.name,
                    briefing.window(step),
                    briefing.arrival_span(step),
                    chance_text(probability),
                ]
                candidates.append((probability, cells))
    _print_likeliest(["Stop", "Vehicle", "Window", "Arrival, 90% of days", "Late"], candidates)


def _print_riskiest_routes(briefings: list[Briefing], risk: Risk) -> None:
    """Print the routes that are most likely to return late or to exceed their duration limit."""
    candidates = []
    for briefing, late_chance, too_long_chance in zip(
        briefings, risk.late_returns, risk.long_days, strict=True
    ):
        cells = [briefing.name, chance_text(late_chance), chance_text(too_long_chance)]
        candidates.append((max(late_chance, too_long_chance), cells))
    _print_likeliest(["Vehicle", "Returns late", "Works too long"], candidates)


def _print_likeliest(headings: list[str], candidates: list[tuple[float, list[str]]]) -> None:
    """Print the table rows with the highest probabilities, given (probability, row) pairs."""
    likeliest = sorted(candidates, key=lambda pair: -pair[0])[:MAX_ROWS_SHOWN]
    rows = [row for probability, row in likeliest if probability >= MIN_PROBABILITY_SHOWN]
    if rows:
        print_narrow_table([headings, *rows])
