"""Suggest a role for an unclear column, but only where its heading or its values favour one."""

from collections import Counter
from typing import Any

from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import REPEATABLE
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.mapping.doubts import Doubt
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.stated_units import role_of_price
from jaxvrp.formats.table.vocabulary import FLEET_NAMES, NAMES, WORDS, Heading, words_of

# A heading such as "lunch from" names two roles, which together make a third.
COMPOUND_ROLES = {
    frozenset({"break", "ready"}): "break_from",
    frozenset({"break", "due"}): "break_to",
    frozenset({"break", "shift"}): "break_window",
}
# Words such as "order" and "point" qualify a heading, and say little of what its column holds.
WEAK_ROLES = {"id", "name", "position", "start", "end", "available", "count"}


def with_suggestions(guess: Guess) -> list[Doubt]:
    """Return the table's doubts, each with the role that is favoured for its column, if any."""
    favoured = {
        doubt.heading: _favoured_role(guess, guess.table.names.index(doubt.heading))
        for doubt in guess.doubts
        if doubt.is_open_question
    }
    claims = Counter(favoured.values())
    doubts = []
    for doubt in guess.doubts:
        role = favoured.get(doubt.heading) if doubt.is_open_question else None
        if role and (claims[role] == 1 or role in REPEATABLE):
            others = [choice for choice in doubt.choices if choice.role != role]
            doubt = doubt._replace(choices=[Column(role), *others], is_first_favoured=True)
        doubts.append(doubt)
    return doubts


def _favoured_role(guess: Guess, at: int) -> str | None:
    """Return the one role that some of the heading's words name, if the values fit it."""
    heading = guess.headings[at]
    cells = guess.cells[at]
    is_fleet = guess.table.kind == "vehicles"
    if heading.negates or heading.mentions("records") or heading.mentions("depot_places"):
        return None
    named = _roles_named_in(heading, is_fleet)
    if is_fleet and heading.mentions("prices"):
        named = {role for role in named if role.endswith("_cost")}
        named = named or set(filter(None, [role_of_price(heading)]))
    elif is_fleet and heading.mentions("a limit") and not named:
        named = _limit_by_unit(heading)
    if not named and content.mostly(cells, content.is_clock_range):
        named = {"shift" if is_fleet else "window"}
    role = COMPOUND_ROLES.get(frozenset(named)) or (named.pop() if len(named) == 1 else None)
    if role and heading.mentions("pickups") and not is_fleet:
        role = "pickup" if role in ("demand", "pickup") else f"pickup_{role}"
    if role and guess.is_open(role) and _fits(role, cells):
        return role
    return None


def _roles_named_in(heading: Heading, is_fleet: bool) -> set[str]:
    """Return the roles that runs of the heading's words name. The longest run wins."""
    names_by_role: dict[str, Any] = FLEET_NAMES if is_fleet else NAMES
    words = words_of(heading.text) if is_fleet and not heading.unit else list(heading.words)
    roles: set[str] = set()
    first = 0
    while first < len(words):
        for last in range(len(words), first, -1):
            name = "".join(words[first:last])
            found = {role for role, names in names_by_role.items() if name in names} - WEAK_ROLES
            if found and name not in WORDS["joiners"] and name != "time":
                roles |= found
                first = last - 1
                break
        first += 1
    return roles


def _limit_by_unit(heading: Heading) -> set[str]:
    """Return the limit that a heading such as `max_route_minutes` implies by its unit."""
    if heading.unit == "m" or "route" not in heading.words:
        return set()
    if heading.unit_in("time"):
        return {"max_day"}
    return {"max_distance"} if heading.unit_in("distance") else set()


def _fits(role: str, cells: list[Any]) -> bool:
    role = role.removeprefix("pickup_")
    if role in ("break_from", "break_to"):
        return content.fits("ready", cells, clock_only=True)
    if role in ("shift", "break_window"):
        return content.fits("window", cells)
    if role in ("break", "max_day", "max_driving", "max_overtime"):
        return content.fits("service", cells)
    if role.endswith("_cost"):
        return content.mostly(cells, content.is_money)
    if role in ("skills", "allowed", "driver"):
        return not content.mostly(cells, content.tells_time)
    return content.fits(role, cells)
