"""Choosing a plan from a result, printing remarks on it, and writing it to files.

`choice` is the value of `--plan`. `costs` are the user's prices, by which a plan may be chosen.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from typer import Exit

from jaxvrp.cli.console import (
    EXIT_UNSERVED,
    print_note,
    print_split_table,
    print_to_stdout,
    print_wrapped,
    print_wrapped_table,
)
from jaxvrp.errors import InputError
from jaxvrp.files import StrPath, require_writable, write_atomically
from jaxvrp.formats.tenerife import implied_files
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.report.briefing import briefings_of
from jaxvrp.report.choice import Choice, chosen_plan
from jaxvrp.report.export import holds_whole_front, require_exportable, write_export
from jaxvrp.report.objective_table import index_on_front, summarise_objectives
from jaxvrp.report.page import report_page
from jaxvrp.report.remarks import cost_in_words, describe_delays, preferences_in_words
from jaxvrp.report.roads import RoadChoice
from jaxvrp.report.sheets import without_empty_columns
from jaxvrp.report.trade_off import TEXT_COLUMNS, Costs, trade_off_table
from jaxvrp.report.wording import Wording
from jaxvrp.search.result import Result

MAX_UNSERVED_SHOWN = 20
HOW_TO_SEE_ALL = "To see them all, export a file such as plans.front.tsv or report.html."


def require_valid_outputs(
    instance: BaseInstance,
    inputs: list[StrPath | None],
    outputs: list[Path | None],
    exports: list[Path],
) -> None:
    """Raise `InputError` if any output could not be written, before time is spent on a search."""
    for path in exports:
        require_exportable(instance, path)
    require_separate_outputs(inputs, [*outputs, *exports])


def require_separate_outputs(
    inputs: Sequence[StrPath | None], outputs: Sequence[Path | None]
) -> None:
    """Raise `InputError` if an output is unwritable, or would overwrite an input or an output."""
    named_inputs = [path for path in inputs if path]
    all_inputs = [*named_inputs, *implied_files(named_inputs)]
    paths_in_use = {os.path.realpath(path) for path in all_inputs}
    for path in filter(None, outputs):
        require_writable(path)
        if os.path.realpath(path) in paths_in_use:
            raise InputError(
                f"{path} is already an input or an output of this command; choose another name"
            )
        paths_in_use.add(os.path.realpath(path))


def print_front(result: Result, chosen: Solution | None, costs: Costs | None) -> None:
    """Print the table of plans. With chosen objectives, it marks the chosen plan."""
    instance = result.stops
    if not instance.model.objectives:
        print_split_table(trade_off_table(result.front, instance, costs), TEXT_COLUMNS)
        return
    price = costs.of if costs else None
    rows, notes, is_whole = summarise_objectives(result.front, instance, chosen, price)
    print_split_table(rows)
    if notes:
        print()
    for note in notes:
        print_wrapped(note)
    if not is_whole:
        print_wrapped(HOW_TO_SEE_ALL)


def print_violations(instance: BaseInstance, plan: Solution) -> None:
    """Print the violations of each route, and then those of the plan as a whole."""
    violations = plan.faults
    if not violations:
        return
    for briefing in briefings_of(instance, plan):
        for description in briefing.violations:
            print_wrapped(f"{briefing.title} {description}", indent="  ")
    for violation in violations:
        if not violation.route:
            print_wrapped(violation, indent="  ")


def print_remarks(result: Result, choice: Choice, costs: Costs | None) -> None:
    """Print how many stops of the chosen plan keep their usual driver, and the assumed delays.

    If the instance prices lateness, overtime or preferences, also print the terms of the cost.
    """
    instance = result.stops
    plan = chosen_plan(result, choice, costs)
    prices_overtime = any(vehicle.overtime_cost for vehicle in instance.model.fleet)
    if instance.model.lateness or instance.model.preferences or prices_overtime:
        for sentence in cost_in_words(instance, plan):
            clause = sentence[0].lower() + sentence[1:]
            print_wrapped(f"With {Wording(instance).plan(plan)}, {clause}")
    for sentence in preferences_in_words(instance, plan) + describe_delays(plan):
        print_wrapped(sentence)


def print_unserved(result: Result, choice: Choice = None, costs: Costs | None = None) -> None:
    """Print a table of the stops that the chosen plan leaves out, with the reason for each."""
    plan = chosen_plan(result, choice, costs)
    if not plan.unserved:
        return
    instance = result.stops
    names = customer_names(instance)
    table = [["id", "customer", "reason"]]
    table += [[str(instance.ids[stop]), names[stop], why] for stop, why in plan.unserved.items()]
    header, *rows = without_empty_columns(table)
    shown = [header, *rows[:MAX_UNSERVED_SHOWN]]
    print()
    print_to_stdout(f"Unserved with a fleet of {plan.vehicles}:")
    print_wrapped_table([list(map(str, row)) for row in shown], left_headings=header)
    if len(rows) > MAX_UNSERVED_SHOWN:
        print_to_stdout(f"and {len(rows) - MAX_UNSERVED_SHOWN:,} more, which the exports list")


def exit_if_unserved(unserved_count: int) -> None:
    """End the command with the status of `--fail-on-unserved`, unless every stop is served."""
    if unserved_count:
        stops = "1 stop" if unserved_count == 1 else f"{unserved_count:,} stops"
        print_note(f"The plan leaves {stops} unserved, and --fail-on-unserved is set.")
        raise Exit(EXIT_UNSERVED)


def write_exports(
    result: Result,
    paths: list[Path],
    report: Path | None = None,
    *,
    choice: Choice = None,
    costs: Costs | None = None,
    quiet: bool = False,
    osrm: RoadChoice = None,
) -> None:
    """Write the report, and write the chosen plan to each path in the format of its suffix."""
    plan = chosen_plan(result, choice, costs)
    if report:
        write_atomically(report, report_page(result, plan, costs, osrm))
        if not quiet:
            print_note(f"Wrote {report}.")
    for path in paths:
        write_export(result, path, plan, costs, osrm)
        if quiet:
            continue
        if holds_whole_front(path):
            print_note(f"Wrote {path}.")
        else:
            print_note(f"Wrote {path}, for {_describe_plan(result, plan)}.")


def _describe_plan(result: Result, plan: Solution) -> str:
    label = Wording(result.stops).plan(plan)
    if not result.stops.model.objectives:
        return label
    # Several plans may have the same number of vehicles.
    return f"plan {index_on_front(result.front, plan) + 1}, with {label}"
