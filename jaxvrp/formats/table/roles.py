"""The roles that a column's heading may name, going by its words alone.

A role, such as "demand" or "due", is what a column means. The vocabulary lists each role's *names*,
with their words run together as in `Heading.name`. It also lists the *affixes* that may surround a
name, such as "delivery" in "delivery_lat", and *joiners*, such as "of", which are ignored.
`Heading.mentions` and `Heading.without` take the name of one of the vocabulary's word lists.
"""

import re
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache

from jaxvrp.formats.fields import AXES
from jaxvrp.formats.table.vocabulary import (
    CERTAIN_NAMES,
    FLEET_NAMES,
    ROLES_BY_NAME,
    WORDS,
    Heading,
    words_of,
)
from jaxvrp.formats.units import unit_of

# A stop may have several windows, so a heading of these roles may have a number: "tw_start_2".
NUMBERED_ROLES = "ready", "due", "window", "opens", "closes"
MAX_AFFIXES = 2  # at most this many affixes are removed from one heading
# A stem is what remains without the affixes. It must have this many letters, or be a short name.
MIN_STEM_LENGTH = 3
SHORT_NAMES = "x", "y", "id", "to", "no"
MAX_WINDOW_DIGITS = 3  # further digits of a window's number are ignored


class Closeness(IntEnum):
    """How closely a heading names a role. Lower is closer."""

    EXACT = 0  # the heading is the role's name
    CERTAIN = 1  # a name that decides the role, whatever the column holds
    KNOWN = 2  # a name that counts only if the cells fit the role
    PARTIAL = 3  # a name with further words around it, as in "delivery_lat"


@lru_cache(4096)
def match_roles(heading: Heading) -> dict[str, Closeness]:
    """Return the roles of a stop, depot or place that the heading names, and how closely.

    The roles of a stop's further time windows have a number. The second window ends at "due 2".
    """
    roles = _match_name(heading)
    has_clear_unit = len(heading.unit) > 1  # a single letter, such as "m" or "t", is too weak
    if has_clear_unit and roles.keys() & {"id", "name"}:
        # An id has no unit: "stop" heads the ids, but "stop_minutes" the service times.
        return {"service": Closeness.PARTIAL} if unit_of(heading.unit, "time") else {}
    return roles


def match_roles_or_loads(heading: Heading) -> dict[str, Closeness]:
    """Return the roles of `match_roles`, or else "demand" or "capacity" if any word implies it."""
    if roles := match_roles(heading):
        return roles
    if heading.is_informational or heading.mentions("per_item") or heading.mentions("pickups"):
        return {}
    is_amount = heading.measure or heading.mentions("pieces")  # the measure is mass or volume
    if heading.mentions("capacities") or (is_amount and heading.mentions("limits")):
        return {"capacity": Closeness.PARTIAL}
    if heading.measure and not heading.mentions("vehicle_features"):
        return {"demand": Closeness.PARTIAL}
    return {}


@lru_cache(4096)
def match_vehicle_roles(heading: Heading) -> list[str]:
    """Return the roles that the heading may name in a table of vehicles."""
    text_before_brackets, _, _ = heading.text.partition("(")
    # The first of these spellings that the vocabulary lists decides.
    spellings = [
        _join_words(words_of(text_before_brackets)),
        heading.name,
        _join_words(heading.words),
        _join_words(heading.without("fillers").words),
    ]
    if heading.name.startswith("break"):  # for a break, try the name without its unit first
        spellings.insert(0, heading.name)
    for spelling in spellings:
        if roles := [role for role, names in FLEET_NAMES.items() if spelling in names]:
            return roles
    # A price per unit of distance is a distance cost. "m" is left out, since it may be a minute.
    if heading.mentions("prices") and heading.find_unit("distance") and heading.unit != "m":
        return ["distance_cost"]
    # What would be a demand in a table of stops, such as "kg", is a capacity here.
    if match_roles_or_loads(heading).keys() & {"capacity", "demand"}:
        return ["capacity"]
    return []


def _join_words(words: Iterable[str]) -> str:
    """Return the words spelt as in the vocabulary: "maximum of stops" becomes "maxstops"."""
    kept = (word for word in words if word not in WORDS["joiners"])
    return "".join(word.replace("maximum", "max") for word in kept)


def _match_name(heading: Heading) -> dict[str, Closeness]:
    """Match the heading's whole name if the vocabulary lists it, and else a part of it."""
    name_without_joiners = "".join(word for word in heading.words if word not in WORDS["joiners"])
    for name in heading.name + "".join(heading.bracketed), heading.name, name_without_joiners:
        if name in ROLES_BY_NAME:
            return {role: _rate_closeness(role, name) for role in ROLES_BY_NAME[name]}
    if len(heading.words) > 1 and heading.mentions("qualifiers"):  # as in "point.lat"
        roles = ROLES_BY_NAME.get(heading.without("qualifiers").name, [])
        if set(roles).intersection(AXES):
            return dict.fromkeys(roles, Closeness.PARTIAL)
    # A part of these headings would mislead: a "pickup_lat" is not the stop's own latitude.
    if heading.is_informational or any(map(heading.mentions, ["records", "pickups", "negations"])):
        return {}
    return _match_part_of_name(heading, name_without_joiners)


def _match_part_of_name(heading: Heading, name: str) -> dict[str, Closeness]:
    """Match a name that has affixes or a number, such as "delivery_lat" or "tw_start_2"."""
    # A window's number may stand in brackets, unless those hold a unit such as "m3".
    numbered_text = name if heading.unit else name + "".join(heading.bracketed)
    numbers = re.findall(r"\d+", numbered_text)
    window_number = int(numbers[0][:MAX_WINDOW_DIGITS]) if len(numbers) == 1 else 1
    roles = _match_without_affixes(re.sub(r"\d", "", name), MAX_AFFIXES)
    if window_number <= 1:
        return dict.fromkeys(roles, Closeness.PARTIAL)
    # Only windows and loads can have a second column. The role of a further load gets no number.
    windows = {
        f"{role} {window_number}": Closeness.KNOWN for role in roles if role in NUMBERED_ROLES
    }
    loads = {role: Closeness.PARTIAL for role in roles if role in ("demand", "capacity")}
    return windows | loads


def _rate_closeness(role: str, name: str) -> Closeness:
    if name not in CERTAIN_NAMES[role]:
        return Closeness.KNOWN
    return Closeness.EXACT if name == role else Closeness.CERTAIN


def _match_without_affixes(name: str, max_affixes: int) -> list[str]:
    """Return the roles of a name from which up to `max_affixes` affixes may be removed."""
    if name in ROLES_BY_NAME or not max_affixes:
        return ROLES_BY_NAME.get(name, [])
    affixes = WORDS["affixes"]
    stems = {*map(name.removeprefix, affixes), *map(name.removesuffix, affixes)} - {name}
    stems = {stem for stem in stems if len(stem) >= MIN_STEM_LENGTH or stem in SHORT_NAMES}
    # In "delivery_name" and "order_weight" both parts name roles. The one that is no affix wins.
    for stem in sorted(stems, key=lambda stem: (stem in affixes, stem)):
        if roles := _match_without_affixes(stem, max_affixes - 1):
            return roles
    return []
