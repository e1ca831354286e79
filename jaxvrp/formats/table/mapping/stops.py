"""Guess the roles that a table of stops, depots or places shows by itself.

A role, such as "due", is what a column means. A `Guess` holds one table, and the roles found for it
so far. A role's *candidates* are the columns whose headings name it, each with its *closeness*, of
which the lowest is the best match. A *carried* column is only copied into the schedule.

Loads, skills and allowed vehicles depend on the fleet, and are guessed later.
"""

from typing import Any

from jaxvrp.formats.fields import LIMIT_ROLES, LOAD_ROLES
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.days import DateColumn
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.mapping.candidates import Candidates, find_candidates
from jaxvrp.formats.table.mapping.guess import MAX_LISTED_RIVALS, Guess
from jaxvrp.formats.table.mapping.ids import guess_id_and_name, may_label_shipments
from jaxvrp.formats.table.mapping.positions import guess_origins, keep_one_coordinate_system
from jaxvrp.formats.table.roles import match_roles, match_vehicle_roles
from jaxvrp.formats.table.vocabulary import WORDS, Heading, is_blank_or_no, is_pickup_type

# For these roles, the closest heading is not enough to choose a column.
ROLES_WITH_FURTHER_TESTS = "id", "name", "date", "status", *LOAD_ROLES
MAX_STATUSES = 12  # a column of statuses has at most this many distinct values
MAX_STOP_TYPES = 4  # so has a column of stop types, unless its heading says "type"
REGION_CODE_LENGTH = 2  # a text this short, such as MA or SP, may be a state or a province


def guess_stop_roles(guess: Guess, options: Options) -> None:
    """Guess the ids, positions, times, dates, statuses, types and limits of a table."""
    guess_origins(guess, options)
    candidates = find_candidates(guess)
    for role, columns in candidates.items():
        if role not in ROLES_WITH_FURTHER_TESTS:
            _assign_closest_column(guess, role, columns)
    keep_one_coordinate_system(guess)
    _carry_window_labels(guess)
    if guess.table.kind == "stops":
        _guess_dates(guess, list(candidates.get("date", {})), options)
        _keep_rows_of_wanted_day(guess, options)
        _guess_status(guess, list(candidates.get("status", {})))
    _guess_stop_types(guess)
    id_candidates = candidates.get("id", {})
    name_candidates = candidates.get("name", {})
    guess_id_and_name(guess, id_candidates, name_candidates)
    _guess_shipments_and_limits(guess)
    guess.carry_if_unmapped(*id_candidates, *name_candidates)


def _assign_closest_column(guess: Guess, role: str, candidates: Candidates) -> None:
    """Give the role to the closest candidate, and ask the user if several are equally close."""
    if role in guess.declined_roles or guess.columns_with(role):
        guess.carry(*candidates)
    elif guess.can_assign(role):
        best_closeness = min(candidates.values())
        chosen, *rivals = [column for column in candidates if candidates[column] == best_closeness]
        guess.assign(chosen, role)
        guess.carry(*rivals)
        if rivals:
            names = " or ".join(map(guess.quote_name, [chosen, *rivals][:MAX_LISTED_RIVALS]))
            guess.ask(chosen, f"has a rival: is the {role} in {names}?", role)


def _carry_window_labels(guess: Guess) -> None:
    """Carry along a column of windows such as "AM", if each such row has a ready or due time."""
    time_columns = [guess.cells[column] for column in guess.columns_with("ready", "due")]
    for column in guess.guessed_columns_with("window"):
        labels = guess.cells[column]
        is_explained = all(
            label is None or any(time is not None for time in times)
            for label, *times in zip(labels, *time_columns, strict=True)
        )
        if is_explained and not content.fits_role("window", labels):
            guess.carry(column)


def _guess_dates(stops: Guess, candidates: list[int], options: Options) -> None:
    """Find the columns that say on which day an order is to be served."""
    if "date" not in stops.declined_roles and not stops.columns_with("date"):
        date_columns = [
            column
            for column in stops.unmapped_columns()
            if content.most_cells_pass(stops.cells[column], content.is_day)
        ]
        chosen = candidates + [
            column for column in date_columns if _may_be_service_day(stops, column)
        ]
        # The day on which an order was placed is no rule, but --date may have to choose by it.
        if not chosen and options.date is not None and not _has_timestamps(stops):
            chosen = date_columns
        for column in chosen:
            stops.assign(column, "date")
    stops.carry_if_unmapped(*candidates)


def _may_be_service_day(stops: Guess, column: int) -> bool:
    heading = stops.headings[column]
    if heading.is_informational or heading.mentions("records"):  # history, such as "Created"
        return False
    # MA and SA abbreviate weekdays, but also states.
    return any(len(as_text(cell)) > REGION_CODE_LENGTH for cell in stops.cells[column])


def _has_timestamps(stops: Guess) -> bool:
    columns = stops.columns_with("ready", "due", "window")
    return any(
        content.most_cells_pass(stops.cells[column], content.is_timestamp) for column in columns
    )


def _keep_rows_of_wanted_day(stops: Guess, options: Options) -> None:
    """Drop the rows of other days, since ids need only be unique within one day."""
    if options.date is None:
        return
    if dates := [DateColumn(stops.cells[column], options) for column in stops.columns_with("date")]:
        # Select by the first column that has several days, or else by the first column.
        deciding_column = max(dates, key=lambda date_column: date_column.has_several_days)
        stops.keep_rows(deciding_column.select_rows(stops.table.rows))


def _guess_status(stops: Guess, candidates: list[int]) -> None:
    """Find the column that says which orders are closed, meaning done or cancelled.

    If it closes every order, nothing would be left to plan. It then gets a warning and no role.
    """
    for column in candidates:
        heading = stops.headings[column]
        cells = stops.cells[column]
        statuses = content.distinct_values(cells)
        closed_statuses = WORDS["done"] | WORDS["cancelled"]
        if content.are_flags(cells) and not heading.is_informational:  # as under "Delivered"
            closed_statuses |= WORDS["yes"]
        blank_count = sum(cell is None for cell in cells)
        closes_all = statuses <= closed_statuses and blank_count <= 1  # the depot's may be blank
        holds_statuses = statuses & closed_statuses or _are_open_statuses(heading, statuses)

        if closes_all:
            complaint = "says that all orders are done, but they are planned"
            stops.ask(column, complaint, stops_the_run=False)
        elif holds_statuses and stops.can_assign("status"):
            stops.assign(column, "status")
        else:
            stops.carry(column)


def _are_open_statuses(heading: Heading, values: set[str]) -> bool:
    """Return whether these are a few statuses, none of which would be taken for "done".

    Under a heading such as "estado", a code such as SP is more likely a region.
    """
    has_no_region_codes = all(len(value) > REGION_CODE_LENGTH for value in values)
    are_plausible = "status" in heading.words or has_no_region_codes
    return are_plausible and 0 < len(values) <= MAX_STATUSES and not values & WORDS["yes"]


def _guess_stop_types(guess: Guess) -> None:
    """Find the columns that may mark a row as a depot or as a pickup."""
    if not guess.can_assign("type"):
        return
    for column in guess.unmapped_columns():
        heading = guess.headings[column]
        cells = guess.cells[column]
        is_name = "name" in match_roles(heading)
        if is_name or heading.is_informational or heading.mentions("vehicle_features"):
            continue
        if heading.mentions("pickups"):
            if _is_pickup_flag(heading, cells) and guess.can_assign("is_pickup"):
                guess.assign(column, "is_pickup")
        elif heading.mentions("types") or _are_types_with_pickups(cells):
            guess.assign(column, "type")


def _is_pickup_flag(heading: Heading, cells: list[Any]) -> bool:
    """Return whether a column about pickups holds yes and no, and not the amounts 1 and 0."""
    if heading.words[:1] == ("is",):  # as in "is_pickup"
        return True
    has_a_yes = not all(map(is_blank_or_no, cells))
    return content.are_flags(cells) and has_a_yes and not content.are_loads(cells)


def _are_types_with_pickups(cells: list[Any]) -> bool:
    types = set(map(as_text, cells)) - {""}
    return 1 < len(types) <= MAX_STOP_TYPES and any(map(is_pickup_type, types))


def _guess_shipments_and_limits(guess: Guess) -> None:
    """Find the labels of shipments, and limits for all vehicles such as "max hours"."""
    for column in guess.unmapped_columns():
        heading = guess.headings[column]
        vehicle_roles = match_vehicle_roles(heading)
        limits = [role for role in vehicle_roles if role in LIMIT_ROLES and guess.can_assign(role)]
        is_called_limit = limits and heading.mentions("limits")
        if may_label_shipments(guess, column):
            guess.assign(column, "shipment")
        elif is_called_limit and _are_numbers_or_durations(guess.cells[column]):
            guess.assign(column, limits[0])


def _are_numbers_or_durations(cells: list[Any]) -> bool:
    return content.fits_role("service", cells)  # which is what service times must be
