"""Guess the roles of a vehicle table's columns, as far as that table alone shows them.

A role, such as "capacity", is what a column means. Skills and loads depend on the stops, and are
guessed later. `heading.mentions(topic)` tests a heading for the vocabulary's words on that topic.

`fleet` collects the guesses:

- `assign` gives a column a role.
- `carry` marks a column as only to be copied into the schedule.
- `ask` records a question for the user, with the roles to choose from. Its `complaint` completes
  a sentence that begins "the column 'X' ...".
- `suggest` records a question too, but recommends its one role: "It looks like ...".
"""

from typing import Any

from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.positions import guess_route_ends
from jaxvrp.formats.table.mapping.stated_units import infer_cost_role
from jaxvrp.formats.table.roles import match_vehicle_roles
from jaxvrp.formats.table.vocabulary import WORDS, Heading, normalise_text

# Numbers that are all at least this high more likely identify vehicles than count them.
SMALLEST_VEHICLE_NUMBER = 30
# A run of consecutive numbers this long also identifies vehicles. Two may be consecutive by chance.
MIN_CONSECUTIVE_NUMBERS = 3
AVAILABILITY_WORDS = WORDS["yes"] | WORDS["no"] | WORDS["in_service"] | WORDS["out_of_service"]


def guess_vehicle_roles(fleet: Guess) -> None:
    """Give a role to each column whose heading names one."""
    guess_route_ends(fleet)
    _prefer_ids_as_names(fleet)
    for column in fleet.unmapped_columns():
        _guess_role(fleet, column)
    for column in fleet.guessed_columns_with("count"):
        if fleet.headings[column].mentions("numbering") and _look_like_labels(fleet.cells[column]):
            complaint = "may number the vehicles, or count them"
            possible_roles = "name", "count"
            fleet.ask(column, complaint, *possible_roles)
    _suggest_plates_as_names(fleet)


def _guess_role(fleet: Guess, column: int) -> None:
    heading = fleet.headings[column]
    cells = fleet.cells[column]
    named_roles = _match_roles(heading)
    # The user declines a role by saying that no column has it.
    roles = [role for role in named_roles if role not in fleet.declined_roles]
    is_declined = named_roles and not roles
    if is_declined or all(cell is None for cell in cells):
        fleet.carry(column)
    elif roles:
        # Prefer a role that the cells fit, and among those a role that no column has yet.
        fitting_roles = [role for role in roles if _fits_role(role, cells)] or roles
        free_roles = filter(fleet.can_assign, fitting_roles)
        _assign_role(fleet, column, next(free_roles, fitting_roles[0]))


def _assign_role(fleet: Guess, column: int, role: str) -> None:
    """Give a column the role that it names, unless its cells or another column speak against it."""
    cells = fleet.cells[column]
    if role == "available" and not _fits_role(role, cells):
        has_vehicles_out = bool(content.distinct_values(cells) & WORDS["out_of_service"])
        complaint = "may say which are in service"
        fleet.ask(column, complaint, role, stops_the_run=has_vehicles_out)
    elif _is_false_match(fleet, column, role):
        fleet.carry(column)
    elif role == "capacity" or fleet.can_assign(role):  # one capacity per load dimension
        fleet.assign(column, role)
    elif role == "name":  # a second column of names holds the vehicles' types
        fleet.assign(column, "type")
    elif fleet.user_mapped.intersection(fleet.columns_with(role)):  # the user chose another column
        fleet.carry(column)
    else:
        rival = fleet.quote_name(fleet.columns_with(role)[0])
        complaint = f"and {rival} both give the {role}"
        fleet.ask(column, complaint, role)


def _is_false_match(fleet: Guess, column: int, role: str) -> bool:
    """Return whether a column only seems to have this role, as "gross weight" does a capacity."""
    if role == "driver":
        # Cells of yes and no are not names. And only one column can name the drivers.
        return content.are_flags(fleet.cells[column]) or not fleet.can_assign(role)
    return role == "capacity" and fleet.headings[column].mentions("vehicle_weights")


def _match_roles(heading: Heading) -> list[str]:
    """Return the roles that a heading names.

    If it names a cost, its unit decides the role: "per day" is the fixed cost, "per km" is the
    distance cost, and "per hour" is the working cost.
    """
    roles = match_vehicle_roles(heading)
    is_general_price = {"fixed_cost", "distance_cost", "working_cost"}.intersection(roles)
    if is_general_price and (role := infer_cost_role(heading)):
        return [role]
    return roles


def _fits_role(role: str, cells: list[Any]) -> bool:
    """Return whether the cells fit a role, to choose between two roles that a heading names.

    For example, `start` may be a depot or a time, and `vehicles` may be names or a count.
    """
    if role in ("start", "end"):
        return not content.most_cells_pass(cells, content.is_moment)
    if role == "available":
        return content.distinct_values(cells) <= AVAILABILITY_WORDS
    if role == "count":
        is_unlimited = content.distinct_values(cells) <= WORDS["unlimited"]
        return is_unlimited or content.most_cells_pass(cells, is_numeric)
    if role == "shift":
        return content.most_cells_pass(cells, content.is_range)
    if role == "name":
        return not content.most_cells_pass(cells, is_numeric)
    return True


def _prefer_ids_as_names(fleet: Guess) -> None:
    """Name the vehicles after a column of unique ids, even if a column of types comes before it."""
    candidates = [
        column
        for column in fleet.unmapped_columns()
        if "name" in match_vehicle_roles(fleet.headings[column])
    ]
    if len(candidates) < 2 or not fleet.can_assign("name"):
        return
    first_column, *later_columns = candidates
    if not fleet.headings[first_column].mentions("types"):
        return
    for column in later_columns:
        last_word = fleet.headings[column].words[-1]
        is_called_id = last_word in ("id", "name", "code")
        if is_called_id and content.are_unique(fleet.cells[column]):
            fleet.assign(column, "name")
            return


def _suggest_plates_as_names(fleet: Guess) -> None:
    """Suggest a column of number plates if the names repeat, as types do."""
    row_count = len(fleet.table.rows)
    if not fleet.guessed_columns_with("name") or fleet.columns_with("count"):
        return
    are_names_unique = len(fleet.written_values("name")) == row_count
    if are_names_unique:
        return
    for column in fleet.unmapped_columns():
        are_distinct = len(content.distinct_values(fleet.cells[column])) == row_count
        if are_distinct and fleet.headings[column].mentions("plates"):
            complaint = "tells apart vehicles that share a name"
            fleet.suggest(column, complaint, role="name", stops_the_run=False)
            return


def _look_like_labels(cells: list[Any]) -> bool:
    """Return whether distinct numbers are consecutive or large, and so probably not counts."""
    numbers = [int(text) for text in map(normalise_text, cells) if text.isdecimal()]
    if not numbers or len(set(numbers)) < len(cells):
        return False
    consecutive = list(range(numbers[0], numbers[0] + len(numbers)))
    are_consecutive = len(numbers) >= MIN_CONSECUTIVE_NUMBERS and numbers == consecutive
    return are_consecutive or min(numbers) >= SMALLEST_VEHICLE_NUMBER
