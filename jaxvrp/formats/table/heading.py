"""Which column plays which role."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.options import UNIT_WORDS
from jaxvrp.formats.table.cells import as_text

# Names are compared without case, accents, punctuation or a unit. A role's own name always wins.
ALIASES = {
    role: [role, *names.split()]
    for role, names in {
        "id": "custno customerno customerid custid customernumber stopid orderid jobid nodeid "
        "locationid clientid orderno ordernumber customer cust stop order job node client no nr "
        "number code reference ref",
        "name": "customername stopname label title site",
        "x": "xcoord xcoordinate coordx xpos easting",
        "y": "ycoord ycoordinate coordy ypos northing",
        "latitude": "lat",
        "longitude": "lon lng long",
        "demand": "quantity qty load amount weight volume units size kg parcels packages pallets "
        "boxes crates",
        "ready": "readytime earliest earliesttime earlieststart earliestarrival twstart twearly "
        "twopen twfrom timewindowstart windowstart windowopen windowfrom start starttime "
        "open opens "
        "opening opentime openingtime from timefrom notbefore",
        "due": "duedate duetime latest latesttime lateststart latestarrival twend twlate twclose "
        "twto timewindowend windowend windowclose windowto end endtime close closes closing "
        "closetime closingtime to timeto until deadline notafter",
        "window": "timewindow tw slot timeslot deliverywindow",
        "service": "servicetime serviceduration duration stoptime stopduration dwell dwelltime "
        "unloading unloadingtime handlingtime",
        "capacity": "vehiclecapacity vancapacity",
        "vehicles": "vehiclenumber numvehicles fleet fleetsize",
    }.items()
}
ROLE_OF = {alias: role for role, aliases in ALIASES.items() for alias in aliases}
OTHER_UNITS = "kg", "g", "t", "lb", "lbs", "l", "m3", "km", "deg", "degrees", "units", "pcs"
NEAR_MISS = 0.8


def understood(heading: Any) -> tuple[str, float | None]:
    """A heading's bare name, and the seconds in the unit of time that it states, if any.

    >>> understood("Service time (s)"), understood("WEIGHT_KG")
    (('servicetime', 1.0), ('weight', None))
    """
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", as_text(heading)[:200])
    )
    outside, inside = (re.split(r"[(\[]", text.casefold(), maxsplit=1) + [""])[:2]  # noqa: RUF005
    words = re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]", "", outside))
    unit = inside.strip(")]. ").removeprefix("in ")
    if len(words) > 1 and words[-1] in (*UNIT_WORDS, *OTHER_UNITS):
        unit = words.pop()
    return "".join(words), UNIT_WORDS.get(unit)


def score(cells: list[Any], mapped: Mapping[str, str]) -> int:
    """How many roles a row would fill as the heading."""
    names = {understood(cell)[0] for cell in cells[:500] if isinstance(cell, str)}
    chosen = {role for role, name in mapped.items() if name and understood(name)[0] in names}
    return len({ROLE_OF[name] for name in names if name in ROLE_OF} | chosen)


def assign(headings: list[str], mapped: Mapping[str, str]) -> tuple[dict[str, int], list[str]]:
    """The column of each role, and the questions that the headings leave open."""
    columns = {_role(role): _find(headings, name) for role, name in mapped.items() if name}
    settled, questions = {_role(role) for role in mapped}, []
    names = {
        at: understood(each)[0] for at, each in enumerate(headings) if at not in columns.values()
    }
    for role in [role for role in ALIASES if role not in settled]:
        found = [at for at, name in names.items() if ROLE_OF.get(name) == role]
        found = [at for at in found if names[at] == role] or found
        if len(found) > 1 and role not in ("id", "name"):
            choices = " or ".join(quoted(headings[at]) for at in found[:5])
            questions.append(f"is the {role} in the column {choices}? Set --column {role}=NAME")
        if found:
            columns[role] = min(found, key=lambda at: ALIASES[role].index(names[at]))

    if "window" in columns:
        settled |= {"ready", "due"}
    if {"ready", "due"} & columns.keys():
        settled.add("window")
    if {"x", "y"} <= columns.keys() or {"latitude", "longitude"} <= columns.keys():
        settled |= {"x", "y", "latitude", "longitude"}
    wanted = [
        a
        for a, role in ROLE_OF.items()
        if role not in {*columns, *settled, "id", "name"} and len(a) > 2
    ]
    for at, name in names.items():
        if name not in ROLE_OF and (near := difflib.get_close_matches(name, wanted, 1, NEAR_MISS)):
            role = ROLE_OF[near[0]]
            questions.append(
                f"the column {quoted(headings[at])} is unknown; did you mean "
                f"{_spelt(near[0])!r}? Rename it, "
                f"set --column {role}=NAME, or --column {role}= if there is none"
            )
    return columns, questions


def _spelt(alias: str) -> str:
    return re.sub(r"(?<=.)(time|date|start|end)$", r"_\1", alias)


def _role(word: str) -> str:
    role = ROLE_OF.get(understood(word)[0])
    if role is None:
        raise unknown("column role", word, ALIASES)
    return role


def _find(headings: list[str], name: str) -> int:
    found = [
        at for at, each in enumerate(headings) if each.casefold() == str(name).strip().casefold()
    ]
    found = found or [
        at for at, each in enumerate(headings) if understood(each) == understood(name)
    ]
    if not found:
        raise unknown("column", name, [each[:40] for each in headings[:40] if each])
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {quoted(name)}; rename one")
    return found[0]
