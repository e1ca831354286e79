"""Ask about the columns that are left without a role, so that no rule is dropped in silence.

A role, such as "demand" or "due", is what a column means. A role is declined if the user says that
no column has it. The role "carry" only copies a column into the schedule.

A `Guess` holds one table, and the roles found for it so far. To ask is to record a question there,
made of a complaint that follows the column's name and of the roles to offer as answers. A question
stops the run unless it says otherwise. `Heading.mentions` takes the name of a list of words.
"""

import difflib
import re
from typing import Any, NamedTuple

from jaxvrp.formats.fields import AXES, PASS_THROUGH, POSITION_ROLES, ROLES
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.mapping import suspected_rules
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.positions import gives_position
from jaxvrp.formats.table.mapping.suspected_rules import WINDOW_ROLES, SuspectedRule
from jaxvrp.formats.table.roles import match_roles
from jaxvrp.formats.table.vocabulary import CERTAIN_NAMES, WORDS, is_blank_or_no
from jaxvrp.formats.units import unit_of

MIN_SIMILARITY = 0.8  # a heading is misspelt if it is this similar to a known one, by difflib
MIN_NAME_LENGTH = 3  # shorter names, such as "x" and "to", are never suggested
# The last word of a name such as "readytime", which a message shows as "ready_time".
LAST_WORD_OF_NAME = re.compile(r"(?<=.)(time|date|start|end)$")
# A heading is never taken for a misspelt name of one of these roles.
UNSUGGESTED_ROLES = {"id", "name", "pickup", "skills", "allowed", "prize", "priority", PASS_THROUGH}
# These roles are offered for a column of figures about vehicles: the first if it seems a price.
VEHICLE_COST_ROLES = "fixed_cost", "distance_cost", "working_cost"
VEHICLE_FIGURE_ROLES = "capacity", "max_day", "max_distance", "fixed_cost", "distance_cost", "count"


class _TableGaps(NamedTuple):
    """What a table still lacks, which decides what is asked about its remaining columns.

    Attributes:
        lacks_positions: Whether coordinates are needed, and no column has them.
        lacks_loads: Whether no column has demands or pickups, and the user has not said so.
        declined_rules: The rules that the user says the table does not have.
    """

    lacks_positions: bool
    lacks_loads: bool
    declined_rules: set[SuspectedRule]


def ask_about_stop_columns(guess: Guess, needs_positions: bool) -> None:
    """Ask about each unmapped column of stops, depots or places that may state a rule.

    `needs_positions` says that no other table and no matrix locates the rows.
    """
    gaps = _find_gaps(guess, needs_positions)
    ids = guess.normalised_values("id", "customer")
    for column in guess.unmapped_columns():
        heading = guess.headings[column]
        cells = guess.cells[column]
        if all(map(is_blank_or_no, cells)):
            continue
        asks_about_times = suspected_rules.TIMES not in gaps.declined_rules
        if _prices_punctuality(guess, column):
            _ask_about_punctuality_fee(guess, column)
        elif asks_about_times and content.most_cells_pass(cells, content.is_clock_range):
            roles = "window", "hours", "closed", "pickup_window"
            guess.ask_for_role(column, suspected_rules.TIMES.complaint, *roles)
        elif heading.is_informational and not unit_of(heading.unit, "time"):
            continue  # such as an address or a price, which states no rule
        elif misspelling := _find_misspelling(guess, column):
            name, role = misspelling
            guess.suggest(column, f"is unknown; did you mean {name!r}?", role)
        elif rule := suspected_rules.suspect_rule(heading, cells):
            _ask_about_rule(guess, column, rule, gaps)
        else:
            _ask_about_contents(guess, column, gaps, ids)


def ask_about_vehicle_columns(fleet: Guess, location_names: set[str]) -> None:
    """Ask about each unmapped column of the vehicles that may state a rule.

    `location_names` are the normalised ids and names of the other tables' rows.
    """
    unknown_rule = "may state a rule that is not understood"
    for column in fleet.unmapped_columns():
        heading = fleet.headings[column]
        cells = [cell for cell in fleet.cells[column] if not is_blank_or_no(cell)]
        if not cells or heading.mentions("labels"):
            continue
        values = content.distinct_values(cells)
        if content.most_cells_pass(cells, content.mentions_time):
            roles = "ready", "due", "shift", "break_from", "break_to"
            fleet.ask_for_role(column, unknown_rule, *roles)
        elif content.most_cells_pass(cells, _is_amount_of_any_measure):
            rest_of_name = heading.without("people").name
            is_label = heading.mentions("people") and rest_of_name in ("", "id")  # "Driver ID"
            if not is_label:
                likely_roles = (
                    VEHICLE_COST_ROLES if heading.mentions("prices") else VEHICLE_FIGURE_ROLES
                )
                fleet.ask_for_role(column, unknown_rule, *likely_roles)
        elif values <= location_names:
            fleet.ask_for_role(column, "names places", "start", "end", "reload_at")
        elif values & WORDS["out_of_service"] or heading.is_negated:
            fleet.ask_for_role(column, "may say which are in service", "available", "unavailable")
        elif not (heading.mentions("people") or heading.is_informational):
            fleet.ask_for_role(column, "has no role", "skills", "type", "name", stops_the_run=False)


def _is_amount_of_any_measure(cell: Any) -> bool:
    return content.is_amount(cell, "time", "distance", "mass", "volume")


def _find_gaps(guess: Guess, needs_positions: bool) -> _TableGaps:
    roles = guess.assigned_roles()
    needs_loads = guess.table.kind == "stops" and "demand" not in guess.declined_roles
    # A user who declines windows or service times is not asked about columns that look like them.
    declined_rules = set()
    if guess.declined_roles & WINDOW_ROLES:
        declined_rules.add(suspected_rules.TIMES)
    if "service" in guess.declined_roles:
        declined_rules.add(suspected_rules.SERVICE)
    return _TableGaps(
        lacks_positions=needs_positions and not gives_position(roles),
        lacks_loads=needs_loads and not roles & {"demand", "pickup"},
        declined_rules=declined_rules,
    )


def _ask_about_rule(guess: Guess, column: int, rule: SuspectedRule, gaps: _TableGaps) -> None:
    """Ask about a column that seems to state this rule, unless the user has declined the rule."""
    is_at_depot = guess.headings[column].mentions("depot_places")
    if rule == suspected_rules.SERVICE and is_at_depot and guess.columns_with("service"):
        complaint = "seems to hold each order's time at the depot, which is not planned"
        advice = "Give the depot a service time for loading, and map the column to carry"
        guess.ask(column, complaint, stops_the_run=False, advice=advice)
    elif rule not in gaps.declined_rules:
        guess.ask_for_role(column, rule.complaint, *rule.likely_roles)


def _ask_about_contents(guess: Guess, column: int, gaps: _TableGaps, ids: set[str]) -> None:
    """Ask about a column that suggests no particular rule, if it holds figures, flags or ids.

    `ids` are the normalised ids of the table's rows. The set is empty if no column has them.
    """
    cells = guess.cells[column]
    values = content.distinct_values(cells)
    if gaps.lacks_positions and content.most_cells_pass(cells, is_numeric):
        complaint = "may hold coordinates, which the table lacks"
        guess.ask_for_role(column, complaint, *AXES, "demand", "id")
    elif gaps.lacks_loads and content.are_loads(cells):
        complaint = (
            "holds figures, and no column is called demand (--column demand= says that "
            f"nothing is carried). Is it {guess.quote_name(column)}?"
        )
        guess.ask_for_role(column, complaint, "demand", "pickup", "service")
    elif guess.headings[column].mentions("records"):  # history, such as "Created" or "Actual"
        return
    elif content.are_flags(cells):
        roles = ["skills", "is_pickup", "status", "is_depot"]
        guess.ask_for_role(column, "holds yes and no, but has no role", *roles, stops_the_run=False)
    elif content.are_loads(cells):
        roles = ["service", "demand", "priority", "prize", "due"]
        if not ids and len(values) == len(cells):  # distinct figures may be the missing ids
            roles.insert(0, "id")
        guess.ask_for_role(column, "holds figures, but has no role", *roles, stops_the_run=False)
    elif values <= ids and not _repeats_id_column(guess, column):
        guess.ask_for_role(column, "names other rows", "shipment", "depot")


def _repeats_id_column(guess: Guess, column: int) -> bool:
    id_columns = guess.columns_with("id", "customer")
    return any(guess.cells[column] == guess.cells[id_column] for id_column in id_columns)


def _prices_punctuality(guess: Guess, column: int) -> bool:
    """Return whether a column puts a price on being late or early."""
    heading = guess.headings[column]
    return (
        heading.mentions("fees")
        and (heading.mentions("earliness") or heading.mentions("lateness"))
        and content.most_cells_pass(guess.cells[column], content.is_money)
    )


def _ask_about_punctuality_fee(guess: Guess, column: int) -> None:
    if guess.headings[column].mentions("earliness"):
        complaint = "seems to price early arrivals, but earliness has no price"
        advice = "A vehicle that is early waits for the window to open. Map the column to carry"
        guess.ask(column, complaint, advice=advice)
    else:
        complaint = "seems to price lateness, which jaxvrp charges for each unit of time"
        roles = ["late_cost"] if guess.can_assign("late_cost") else []
        guess.ask(column, complaint, *roles)


def _find_misspelling(guess: Guess, column: int) -> tuple[str, str] | None:
    """Return the known name of which a heading seems a misspelling, and its role; or else None.

    Only columns of figures or times are considered, and only roles that the table lacks.
    """
    heading = guess.headings[column]
    cells = guess.cells[column]
    if match_roles(heading):
        return None
    holds_figures_or_times = content.fits_role("ready", cells) or content.fits_role("window", cells)
    if not holds_figures_or_times:
        return None
    unneeded_roles = _find_unneeded_roles(guess) | UNSUGGESTED_ROLES
    role_by_name: dict[str, str] = {}
    for role, names in CERTAIN_NAMES.items():
        if role not in unneeded_roles and role in ROLES[guess.table.kind]:
            role_by_name |= {name: role for name in names if len(name) >= MIN_NAME_LENGTH}
    matches = difflib.get_close_matches(heading.name, role_by_name, n=1, cutoff=MIN_SIMILARITY)
    if not matches:
        return None
    (closest_name,) = matches
    readable_name = LAST_WORD_OF_NAME.sub(r"_\1", closest_name)
    return readable_name, role_by_name[closest_name]


def _find_unneeded_roles(guess: Guess) -> set[str]:
    """Return the roles that are assigned or declined, and those that these make needless."""
    roles = guess.assigned_roles() | guess.declined_roles
    if "window" in roles:
        roles |= WINDOW_ROLES
    elif roles & WINDOW_ROLES:
        roles.add("window")
    for equivalent_roles in {"ready", "opens"}, {"due", "closes"}:
        if roles & equivalent_roles:
            roles |= equivalent_roles
    if gives_position(roles):
        roles.update(POSITION_ROLES)
    return roles
