"""A unit that a heading states is honoured or refused, and never replaced by a default."""

import re

from jaxvrp.formats.columns import Column
from jaxvrp.formats.table.vocabulary import WORDS, Heading, words_of
from jaxvrp.formats.units import UNIT_WORDS, unit_of

MULTIPLE_OF_A_UNIT = re.compile(r"(10{1,6})([a-z]+3?)")  # as in "cost per 100 km"

OTHER_SPEEDS = {"ms", "mps", "fps", "knot", "knots", "kn", "kt", "kts"}


def unit_in_heading(column: Column, heading: Heading) -> str:
    """Return the name of the unit that the heading states for this role, or an empty text."""
    if column.kind == "position":
        is_longitude_first = heading.without("first_places").name.startswith(("lon", "lng"))
        return "lon,lat" if is_longitude_first else "lat,lon"
    if column.kind == "speed":
        words = set(words_of(heading.text))
        if words & {"mph", "mi", "mile", "miles"}:
            return "mph"
        return "km/h" if words & {"km", "kmh", "kph", "kmph"} else ""
    if column.kind in ("x", "y") and {"deg", "degrees"} & {*heading.aside}:
        return "degrees"
    if column.kind == "priority":
        return "rank" if heading.mentions("ranks") else ""
    if (
        column.kind.startswith("max_")
        or column.kind in ("break", "break_2")
        or column.kind.endswith("_cost")
    ):
        unit = next(filter(None, map(heading.unit_in, column.measures)), None)
    else:
        # The brackets may say more than the unit, as in "Weight (gross kg)".
        stated = heading.unit, *(word for word in heading.aside if len(word) > 1)
        unit = next(filter(None, (unit_of(word, *column.measures) for word in stated)), None)
    return unit.name if unit else ""


def unusable_unit(column: Column, heading: Heading) -> str | None:
    """Return a unit that the heading states but that the role cannot take, as it is written."""
    if not column.measures and column.kind not in ("fixed_cost", "speed"):
        return None
    words = words_of(heading.text)
    for number, word in zip(words, [*words[1:], ""], strict=True):
        multiple = MULTIPLE_OF_A_UNIT.fullmatch(number) or MULTIPLE_OF_A_UNIT.fullmatch(
            number + word
        )
        if multiple and multiple[2] in UNIT_WORDS:
            return f"{multiple[1]} {multiple[2]}"
    if column.kind == "speed":
        is_usable = not OTHER_SPEEDS.intersection(words) and not _is_per_other_time(heading)
        return None if is_usable else "/".join(heading.aside or words[1:])
    if column.kind.endswith("_cost"):
        if minor := WORDS["minor_currencies"].intersection(words):
            return min(minor)
        basis = _paid_per(heading)
        is_daily = column.kind == "fixed_cost" and basis in WORDS["working_days"]
        is_usable = not basis or is_daily or bool(unit_of(basis, *column.measures))
        return None if is_usable else f"per {basis}"
    if column.kind in ("x", "y") and "long" in words:  # a longitude, and no long ton
        return None
    if WORDS["unsupported_units"].intersection(heading.aside):
        return " ".join(heading.aside)
    if unit_in_heading(column, heading):
        return None
    if len(heading.words) > 1 and heading.words[-1] in WORDS["unsupported_units"]:
        return heading.words[-1]
    return heading.unit or None


def how_to_convert(column: Column) -> str:
    """Return the advice for a column whose unit cannot be used."""
    if not column.kind.endswith("_cost"):
        return f"Convert it to one of {', '.join(column.units)}, and put that unit in the heading"
    basis = {"distance_cost": "km or mile", "fixed_cost": "day"}.get(column.kind, "hour or minute")
    if column.kind == "working_cost":
        basis = "day, hour or minute"
    return f"Convert it to a price per {basis}, in your main currency, and say so in the heading"


def role_of_price(heading: Heading) -> str | None:
    """Return the role of the cost that "per day", "per km" or "per hour" in a heading implies."""
    basis = _paid_per(heading)
    if basis in WORDS["working_days"]:
        return "fixed_cost"
    if basis == "m":  # a minute or a metre
        return None
    if unit_of(basis, "distance"):
        return "distance_cost"
    return "working_cost" if unit_of(basis, "time") else None


def _is_per_other_time(speed: Heading) -> bool:
    """Return whether the heading of a speed says per second, per minute or per day."""
    basis = _paid_per(speed)
    unit = unit_of(basis, "time")
    return (
        unit.name != "hours"
        if unit
        else basis in WORDS["working_days"] and "daily" not in speed.words
    )


def _paid_per(heading: Heading) -> str:
    """Return what a price is paid for: the word after "per" or a slash, or "day" for "daily"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.text[:200])
    words = words_of(spaced.replace("/", " per "))
    bases = WORDS["working_days"] | WORDS["unsupported_units"] | WORDS["counted"] | UNIT_WORDS
    if len(heading.aside) == 1 and heading.aside[0] in bases:
        return heading.aside[0]
    is_after_per = False
    for word in words:
        if is_after_per and word in bases:
            return word
        is_after_per |= word in WORDS["per"]
    return "day" if "daily" in words else ""
