"""Suggest a role for an ambiguous column, but only where its heading or its values favour one.

A role, such as "demand" or "due", is what a column means. An ambiguity is a question to the user
about one column. It is an open question if that column has no role yet.
"""

from collections import Counter
from typing import Any

from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import REPEATABLE
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.mapping.ambiguities import AmbiguousColumn
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.stated_units import infer_cost_role
from jaxvrp.formats.table.vocabulary import FLEET_NAMES, NAMES, WORDS, Heading, words_of

# A heading such as "lunch from" names two roles, which together make a third.
COMPOUND_ROLES = {
    frozenset({"break", "ready"}): "break_from",
    frozenset({"break", "due"}): "break_to",
    frozenset({"break", "shift"}): "break_window",
}
# These are never suggested. Their names, such as "order" and "point", often just qualify a heading.
WEAK_ROLES = {"id", "name", "position", "start", "end", "available", "count"}


def add_suggestions(guess: Guess) -> list[AmbiguousColumn]:
    """Return the table's ambiguities, each with the role that is favoured for its column, if any.

    A role that only one column can have is not suggested for two.
    """
    favoured_roles = {}
    for ambiguity in guess.ambiguities:
        if ambiguity.are_choices_examples:
            column = guess.table.column_names.index(ambiguity.heading)
            favoured_roles[ambiguity.heading] = _find_favoured_role(guess, column)
    column_count_by_role = Counter(favoured_roles.values())

    ambiguities = []
    for ambiguity in guess.ambiguities:
        role = favoured_roles[ambiguity.heading] if ambiguity.are_choices_examples else None
        if role and (column_count_by_role[role] == 1 or role in REPEATABLE):
            other_choices = [choice for choice in ambiguity.choices if choice.role != role]
            choices = [Column(role), *other_choices]
            ambiguity = ambiguity._replace(choices=choices, is_first_favoured=True)
        ambiguities.append(ambiguity)
    return ambiguities


def _find_favoured_role(guess: Guess, column: int) -> str | None:
    """Return the one role that some of the heading's words name, if the values fit it."""
    heading = guess.headings[column]
    cells = guess.cells[column]
    describes_past = heading.mentions("records")  # words such as "created" and "actual"
    describes_depot = heading.mentions("depot_places")
    if heading.is_negated or describes_past or describes_depot:
        return None
    if guess.table.kind == "vehicles":
        role = _favour_vehicle_role(heading, cells)
    else:
        role = _favour_stop_role(heading, cells)
    return role if role and guess.can_assign(role) and _fits_role(role, cells) else None


def _favour_stop_role(heading: Heading, cells: list[Any]) -> str | None:
    roles = _match_word_runs(list(heading.words), NAMES)
    if not roles and content.most_cells_pass(cells, content.is_clock_range):
        roles = {"window"}
    if len(roles) != 1:
        return None
    role = roles.pop()
    if not heading.mentions("pickups"):
        return role
    return "pickup" if role in ("demand", "pickup") else f"pickup_{role}"


def _favour_vehicle_role(heading: Heading, cells: list[Any]) -> str | None:
    # `heading.words` leaves out the brackets. If they hold no unit, they may help to name the role.
    words = list(heading.words) if heading.unit else words_of(heading.text)
    roles = _match_word_runs(words, FLEET_NAMES)
    if heading.mentions("prices"):
        roles = {role for role in roles if role.endswith("_cost")}
        if not roles and (cost_role := infer_cost_role(heading)):
            roles = {cost_role}
    elif heading.mentions("limits") and not roles:
        roles = _infer_limit_from_unit(heading)
    if not roles and content.most_cells_pass(cells, content.is_clock_range):
        roles = {"shift"}
    return roles.pop() if len(roles) == 1 else COMPOUND_ROLES.get(frozenset(roles))


def _match_word_runs(words: list[str], names_by_role: dict[str, Any]) -> set[str]:
    """Return the roles that runs of consecutive words name.

    From left to right, the longest run that is a name is taken, and the search goes on after it.
    """
    roles: set[str] = set()
    start = 0
    while start < len(words):
        next_start = start + 1
        for end in range(len(words), start, -1):
            name = "".join(words[start:end])
            matches = {role for role, names in names_by_role.items() if name in names} - WEAK_ROLES
            is_too_vague = name in WORDS["joiners"] or name == "time"  # a joiner is "of" or "de"
            if matches and not is_too_vague:
                roles |= matches
                next_start = end
                break
        start = next_start
    return roles


def _infer_limit_from_unit(heading: Heading) -> set[str]:
    """Return the limit that a heading such as `max_route_minutes` implies by its unit."""
    if heading.unit == "m" or "route" not in heading.words:  # "m" may be minutes or metres
        return set()
    if heading.find_unit("time"):
        return {"max_day"}
    return {"max_distance"} if heading.find_unit("distance") else set()


def _fits_role(role: str, cells: list[Any]) -> bool:
    """Return whether the cells suit a role.

    A vehicle's role is tested as the stop's role with the same sort of values: "ready" for a time,
    "window" for a range of times, and "service" for a duration.
    """
    role = role.removeprefix("pickup_")
    if role in ("break_from", "break_to"):
        return content.fits_role("ready", cells, needs_clock_times=True)
    if role in ("shift", "break_window"):
        return content.fits_role("window", cells)
    if role in ("break", "max_day", "max_driving", "max_overtime"):
        return content.fits_role("service", cells)
    if role.endswith("_cost"):
        return content.most_cells_pass(cells, content.is_money)
    if role in ("skills", "allowed", "driver"):
        return not content.most_cells_pass(cells, content.mentions_time)
    return content.fits_role(role, cells)
