"""Guess the columns of further positions in a table: a pickup's, a depot's, or a route's ends.

A position is a pair of coordinates. A role, such as "latitude", is what a column means. The roles
of a further position have a prefix, as in "pickup_latitude". An order's *origin* is where its goods
are loaded. A `Guess` holds one table, and the roles found for it so far.
"""

from collections.abc import Iterable

from jaxvrp.formats.fields import POSITION_ROLES, ROLES_OF_PICKUP
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.roles import match_roles

# These word lists of the vocabulary show that a heading names an origin, or a route's end.
ORIGIN_WORD_LISTS = "pickup_places", "depot_places"
ROUTE_END_WORD_LISTS = "route_starts", "route_ends"


def gives_position(roles: Iterable[str]) -> bool:
    """Return whether these roles give both coordinates of a position."""
    roles = set(roles)
    return "position" in roles or {"x", "y"} <= roles or {"latitude", "longitude"} <= roles


def guess_origins(guess: Guess, options: Options) -> None:
    """Find the columns of each order's origin, the one depot or a pickup, and a pickup's times."""
    if guess.table.kind == "stops":
        _guess_origin_positions(guess, options)
    if guess.columns_with(*(f"pickup_{role}" for role in ROLES_OF_PICKUP)):
        _guess_pickup_times(guess)


def guess_route_ends(fleet: Guess) -> None:
    """Find the columns of the positions at which vehicles start and end."""
    # Coordinates are those of the start, unless their heading has a word such as "end" or "final".
    for prefix, has_end_word in ("end", True), ("start", False):
        columns = [
            column
            for column in fleet.unmapped_columns()
            if fleet.headings[column].mentions("route_ends") == has_end_word
        ]
        roles = _match_coordinates(fleet, columns, ROUTE_END_WORD_LISTS)
        mapped_roles = [role for role in POSITION_ROLES if fleet.columns_with(f"{prefix}_{role}")]
        if gives_position([*roles.values(), *mapped_roles]):
            _assign_with_prefix(fleet, roles, prefix)


def keep_one_coordinate_system(guess: Guess) -> None:
    """Keep one complete set of coordinates. Other guessed sets are only copied to the schedule."""
    for roles in ("latitude", "longitude"), ("x", "y"), ("position",):  # in order of preference
        if len(guess.columns_with(*roles)) == len(roles):
            other_roles = [role for role in POSITION_ROLES if role not in roles]
            guess.carry(*guess.guessed_columns_with(*other_roles))
            return


def _guess_origin_positions(stops: Guess, options: Options) -> None:
    """Map the coordinates of the origins, if the table has coordinates of the stops besides."""
    unmapped = stops.unmapped_columns()
    origin_columns = [
        column
        for column in unmapped
        if any(map(stops.headings[column].mentions, ORIGIN_WORD_LISTS))
    ]
    other_columns = [column for column in unmapped if column not in origin_columns]
    origin_roles = _match_coordinates(stops, origin_columns, ORIGIN_WORD_LISTS)
    stop_roles = stops.assigned_roles().union(_match_coordinates(stops, other_columns).values())
    if not (gives_position(origin_roles.values()) and gives_position(stop_roles)):
        return
    # An origin that all rows share is the depot. With --depot, it must also be headed as a depot.
    columns = list(origin_roles)
    is_constant = all(len(content.distinct_values(stops.cells[column])) == 1 for column in columns)
    is_called_depot = any(stops.headings[column].mentions("depot_places") for column in columns)
    is_depot = is_constant and (is_called_depot or options.depot is None)
    _assign_with_prefix(stops, origin_roles, "depot" if is_depot else "pickup")


def _guess_pickup_times(stops: Guess) -> None:
    for column in stops.unmapped_columns():
        heading = stops.headings[column]
        if not heading.mentions("pickups"):
            continue
        for role in match_roles(heading.without("pickups")):
            is_time = role in ("ready", "due", "window", "service")
            holds_such_times = is_time and content.fits_role(role, stops.cells[column])
            if holds_such_times and stops.can_assign(f"pickup_{role}"):
                stops.assign(column, f"pickup_{role}")
                break


def _match_coordinates(
    guess: Guess, columns: list[int], word_lists: tuple[str, ...] = ()
) -> dict[int, str]:
    """Return the role of each column that holds coordinates.

    The words of `word_lists` are dropped from the headings first, so "pickup lat" is a latitude.
    """
    roles = {}
    for column in columns:
        heading = guess.headings[column]
        for word_list in word_lists:
            heading = heading.without(word_list)
        for role in match_roles(heading):
            if role in POSITION_ROLES and content.fits_role(role, guess.cells[column]):
                roles[column] = role
                break
    return roles


def _assign_with_prefix(guess: Guess, roles: dict[int, str], prefix: str) -> None:
    for column, role in roles.items():
        if guess.can_assign(f"{prefix}_{role}"):
            guess.assign(column, f"{prefix}_{role}")
