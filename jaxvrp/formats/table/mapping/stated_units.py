"""The units that headings state.

A stated unit is either honoured or refused. It is never replaced by a default. A heading is a
column's title. Its `meaning` holds the column's role, such as "demand", and the measures that the
role can take, such as mass and volume. The basis of a rate is what it is counted per, such as "km".
"""

import re

from jaxvrp.formats.columns import Column
from jaxvrp.formats.table.vocabulary import WORDS, Heading, split_camel_case, words_of
from jaxvrp.formats.units import UNIT_WORDS, unit_of

# A power of ten from 10 to a million, and then a unit, as in "100km" and "10m3".
MULTIPLE_OF_A_UNIT = re.compile(r"(?P<factor>10{1,6})(?P<unit>[a-z]+3?)")
UNSUPPORTED_SPEEDS = {"ms", "mps", "fps", "knot", "knots", "kn", "kt", "kts"}
# The bases that a message recommends for each cost. The other costs are per hour or minute.
PRICE_BASES = {
    "distance_cost": "km or mile",
    "fixed_cost": "day",
    "working_cost": "day, hour or minute",
}


def find_stated_unit(meaning: Column, heading: Heading) -> str:
    """Return the name of the unit that the heading states for this role, or an empty text.

    For a position, the "unit" is the order of its coordinates. For a priority, it is "rank" if the
    lowest number matters most.
    """
    role = meaning.base_role
    if role == "position":
        name = heading.without("pickup_places").name  # drops words such as "pickup" and "origin"
        is_longitude_first = name.startswith(("lon", "lng"))
        return "lon,lat" if is_longitude_first else "lat,lon"
    if role == "speed":
        return _find_unit_of_speed(heading)
    if role in ("x", "y") and {"deg", "degrees"}.intersection(heading.bracketed):
        return "degrees"
    if role == "priority":
        return "rank" if heading.mentions("ranks") else ""

    if role.startswith("max_") or role.endswith("_cost") or role in ("break", "break_2"):
        # The unit may be part of the name, as in "max hours" and "cost per mile".
        units = [heading.find_unit(measure) for measure in meaning.measures]
    else:
        # The brackets may say more than the unit, as in "Weight (gross kg)". A single letter
        # among those words is too weak a sign of a unit.
        words = [heading.unit, *(word for word in heading.bracketed if len(word) > 1)]
        units = [unit_of(word, *meaning.measures) for word in words]
    return next((unit.name for unit in units if unit), "")


def find_unusable_unit(meaning: Column, heading: Heading) -> str | None:
    """Return a unit that the heading states but that the role cannot take, as it is written.

    Return None if the heading states no unit, or a usable one.
    """
    role = meaning.base_role
    if not meaning.measures and role not in ("fixed_cost", "speed"):
        return None
    words = words_of(heading.text)
    if multiple := _find_multiple_of_unit(words):
        return multiple
    if role == "speed":
        is_usable = UNSUPPORTED_SPEEDS.isdisjoint(words) and not _is_speed_not_hourly(heading)
        unit_words = heading.bracketed or words[1:]  # the first word names the speed itself
        return None if is_usable else "/".join(unit_words)
    if role.endswith("_cost"):
        return _find_unusable_unit_of_price(meaning, heading)
    if role in ("x", "y") and "long" in words:  # here "long" is a longitude, not a long ton
        return None
    if WORDS["unsupported_units"].intersection(heading.bracketed):
        return " ".join(heading.bracketed)
    if find_stated_unit(meaning, heading):
        return None
    # A heading of one word, such as "days", is the column's name and not its unit.
    if len(heading.words) > 1 and heading.words[-1] in WORDS["unsupported_units"]:
        return heading.words[-1]
    return heading.unit or None


def advise_conversion(meaning: Column) -> str:
    """Return the advice for a column whose unit cannot be used."""
    if not meaning.base_role.endswith("_cost"):
        return f"Convert it to one of {', '.join(meaning.units)}, and put that unit in the heading"
    basis = PRICE_BASES.get(meaning.base_role, "hour or minute")
    return f"Convert it to a price per {basis}, in your main currency, and say so in the heading"


def infer_cost_role(heading: Heading) -> str | None:
    """Return the role of the cost that "per day", "per km" or "per hour" in a heading implies."""
    basis = _find_basis(heading)
    if basis in WORDS["working_days"]:
        return "fixed_cost"
    if basis == "m":  # ambiguous: a minute or a metre
        return None
    if unit_of(basis, "distance"):
        return "distance_cost"
    return "working_cost" if unit_of(basis, "time") else None


def _find_unit_of_speed(heading: Heading) -> str:
    words = set(words_of(heading.text))
    if words & {"mph", "mi", "mile", "miles"}:
        return "mph"
    return "km/h" if words & {"km", "kmh", "kph", "kmph"} else ""


def _find_multiple_of_unit(words: list[str]) -> str | None:
    """Return a text such as "100 km", whether the heading has it as one word or as two."""
    for word, next_word in zip(words, [*words[1:], ""], strict=True):
        match = MULTIPLE_OF_A_UNIT.fullmatch(word) or MULTIPLE_OF_A_UNIT.fullmatch(word + next_word)
        if match and match["unit"] in UNIT_WORDS:
            return f"{match['factor']} {match['unit']}"
    return None


def _find_unusable_unit_of_price(meaning: Column, heading: Heading) -> str | None:
    if minor_currencies := WORDS["minor_currencies"].intersection(words_of(heading.text)):
        return min(minor_currencies)  # such as "cents"; `min` makes the choice repeatable
    basis = _find_basis(heading)
    is_daily = meaning.base_role == "fixed_cost" and basis in WORDS["working_days"]
    if not basis or is_daily or unit_of(basis, *meaning.measures):
        return None
    return f"per {basis}"


def _is_speed_not_hourly(heading: Heading) -> bool:
    """Return whether the heading of a speed says per second, per minute or per day."""
    basis = _find_basis(heading)
    if unit := unit_of(basis, "time"):
        return unit.name != "hours"
    return basis in WORDS["working_days"] and "daily" not in heading.words


def _find_basis(heading: Heading) -> str:
    """Return what a rate is counted per, or an empty text.

    That is a lone word in brackets, or a word after "per" or a slash, or "day" for "daily".
    """
    words = words_of(split_camel_case(heading.text).replace("/", " per "))
    bases = WORDS["working_days"] | WORDS["unsupported_units"] | WORDS["counted"] | UNIT_WORDS
    if len(heading.bracketed) == 1 and heading.bracketed[0] in bases:
        return heading.bracketed[0]
    is_after_per = False
    for word in words:
        if is_after_per and word in bases:
            return word
        is_after_per |= word in WORDS["per"]
    return "day" if "daily" in words else ""
