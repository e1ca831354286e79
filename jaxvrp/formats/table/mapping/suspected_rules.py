"""Recognise which routing rule a column of the stops may state, although it was given no role.

A role, such as "demand" or "due", is what a column means. The user is asked about each suspected
rule, so that none is ignored in silence. `heading.mentions("limits")` tests whether a heading has a
word from the vocabulary's list of that name.
"""

from typing import Any, NamedTuple

from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import as_text, split_unit
from jaxvrp.formats.table.roles import match_roles
from jaxvrp.formats.table.vocabulary import WORDS, Heading, is_blank_or_no, is_pickup_type
from jaxvrp.formats.units import unit_of

WINDOW_ROLES = frozenset({"ready", "due", "window", "opens", "closes"})
MAX_STOP_TYPES = 4  # a column with more distinct texts does not hold types such as "pickup"


class SuspectedRule(NamedTuple):
    """A rule that a column may state, and what to ask the user about it.

    Attributes:
        complaint: The end of a sentence that begins "the column ...".
        likely_roles: The roles that are offered as answers.
    """

    complaint: str
    likely_roles: tuple[str, ...]


TIMES = SuspectedRule("seems to hold times", ("due", "ready", "window", "release"))
SERVICE = SuspectedRule("seems to hold the time spent at each stop", ("service",))
PICKUPS = SuspectedRule("seems to state pickups", ("pickup", "is_pickup", "pickup_due"))
CAPACITY = SuspectedRule("seems to state a second capacity", ("capacity",))
LIMIT = SuspectedRule(
    "seems to state a limit, such as the longest working day", ("max_day", "max_distance")
)
EXCLUSION = SuspectedRule("seems to rule something out", ("excluded", "status"))
VEHICLE_TYPES = SuspectedRule("seems to ask for vehicle types", ("skills", "allowed"))
DEPOTS = SuspectedRule("seems to share the stops among several depots", ("depot",))


class _ColumnProfile(NamedTuple):
    """What a column's heading and cells show.

    Attributes:
        heading: The heading.
        named_roles: The roles that the heading names, in which "due 2" counts as "due".
        cells: The cells that hold more than a blank, a zero or a no.
        texts: The distinct texts of those cells.
        varies: Whether the stops differ in this column.
        holds_times: Whether those cells mostly speak of times of day.
        holds_amounts: Whether they are mostly numbers, with or without a unit.
    """

    heading: Heading
    named_roles: set[str]
    cells: list[Any]
    texts: set[str]
    varies: bool
    holds_times: bool
    holds_amounts: bool


def suspect_rule(heading: Heading, cells: list[Any]) -> SuspectedRule | None:
    """Return the rule that a column most likely states, or None if it seems to state none."""
    column = _profile_column(heading, cells)
    if _is_history(column):
        return None
    return _suspect_fleet_rule(column) or _suspect_time_rule(column)


def _profile_column(heading: Heading, all_cells: list[Any]) -> _ColumnProfile:
    cells = [cell for cell in all_cells if not is_blank_or_no(cell)]
    blank_count = len(all_cells) - len(cells)
    some_stop_is_blank = blank_count > 1  # a single blank cell may be on the depot's row
    return _ColumnProfile(
        heading=heading,
        named_roles={role.split()[0] for role in match_roles(heading)},
        cells=cells,
        texts=set(map(as_text, cells)),
        varies=len(content.distinct_values(cells)) > 1 or some_stop_is_blank,
        holds_times=content.most_cells_pass(cells, content.mentions_time),
        holds_amounts=content.most_cells_pass(cells, _is_amount),
    )


def _is_history(column: _ColumnProfile) -> bool:
    """Return whether a column records what happened, or what another program planned."""
    heading = column.heading
    if not heading.mentions("records") or heading.mentions("limits"):
        return False
    # "Last delivery" is a deadline if it holds times of day, and history if it holds dates too.
    is_deadline = (
        "last" in heading.words
        and column.holds_times
        and not content.most_cells_pass(column.cells, content.is_timestamp)
    )
    return not is_deadline


def _suspect_fleet_rule(column: _ColumnProfile) -> SuspectedRule | None:
    """Return a rule about loads, vehicles or depots that the column may state."""
    heading = column.heading
    has_few_types = column.varies and len(column.texts) <= MAX_STOP_TYPES
    if heading.mentions("pickups") or (has_few_types and any(map(is_pickup_type, column.texts))):
        return PICKUPS
    if heading.mentions("capacities") and column.holds_amounts:
        return CAPACITY
    if heading.mentions("limits") and (column.holds_amounts or column.holds_times):
        return LIMIT
    if heading.mentions("negations") or (heading.is_negated and not column.holds_amounts):
        return EXCLUSION
    # "Van" may be a vehicle, but is also Dutch for "from", the start of a window.
    names_window = column.named_roles & WINDOW_ROLES
    if heading.mentions("vehicle_features") and column.varies and not names_window:
        return VEHICLE_TYPES
    is_called_depot = "is_depot" in column.named_roles
    if is_called_depot and len(column.texts) > 1:
        return DEPOTS
    return None


def _suspect_time_rule(column: _ColumnProfile) -> SuspectedRule | None:
    """Return a rule about service times or windows that the column may state."""
    heading = column.heading
    names_duration = "service" in column.named_roles or unit_of(heading.unit, "time")
    holds_durations = content.most_cells_pass(column.cells, _is_duration)
    if (names_duration and column.holds_amounts) or holds_durations:
        return SERVICE
    if column.holds_times:
        return TIMES
    # A vague heading, such as "by" or "late", may be about something other than time.
    is_vague = heading.name in WORDS["vague"] and heading.name != "time"
    names_times = heading.mentions("times") or (column.named_roles & WINDOW_ROLES and not is_vague)
    if names_times and (column.holds_amounts or content.fits_role("window", column.cells)):
        return TIMES
    return None


def _is_amount(cell: Any) -> bool:
    return content.is_amount(cell, "time", "distance", "mass")


def _is_duration(cell: Any) -> bool:
    """Return whether a cell is like "15 min". "12h" is not, as it may be a house number."""
    if split_unit(cell, "time") is None:
        return False
    return as_text(cell).rstrip(".")[-2:].isalpha()  # the unit must have at least two letters
