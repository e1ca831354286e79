"""No rule is dropped in silence: a column that states one is used, or stops the run."""

import shlex
from typing import Any

from jaxvrp.errors import printable
from jaxvrp.formats.table import content
from jaxvrp.formats.table.cells import as_text, is_numeric, readings, with_unit
from jaxvrp.formats.table.heading import misspelling
from jaxvrp.formats.table.rows import PLACES
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import CERTAIN, WORDS, Heading, bare, roles_of, understood
from jaxvrp.formats.units import unit_of

WINDOWS = {"ready", "due", "window", "opens", "closes"}
TIMES, SERVICE = "seems to hold times", "seems to hold the time spent at each stop"
PICKUPS, KINDS = "seems to state pickups", "seems to ask for kinds of vehicle"
ADVICE = {
    PICKUPS: "set --column pickup=NAME if it holds amounts that go back to the depot, or ",
    TIMES: "set --column ready=NAME, --column due=NAME or --column window=NAME, or ",
    SERVICE: "set --column service=NAME, or ",
}


def way_to_ignore(sheet: Sheet, column: int) -> str:
    if not (name := sheet.headings[column].text):
        return "give it a heading and set --ignore to that"
    return f"--ignore {shlex.quote(printable(name[:80]))}"


def columns_stating(sheet: Sheet, rule: str, depots: list[int]) -> list[int]:
    """Of those that have no role yet."""
    unused = (at for at in sheet.unused() if not sheet.headings[at].harmless)
    return [at for at in unused if _rule(sheet.headings[at], sheet.cells(at), depots) == rule]


def ask_about_unused_columns(sheet: Sheet, depots: list[int]) -> None:
    known = {*sheet.columns, *sheet.settled, "id", "name"}
    known |= WINDOWS if "window" in known else {"window"} if known & WINDOWS else set()
    known |= {"ready", "opens"} if known & {"ready", "opens"} else set()
    known |= {"due", "closes"} if known & {"due", "closes"} else set()
    known |= set(PLACES) if "position" in known or len(known.intersection(PLACES)) > 1 else set()
    known |= {"pickup", "skills", "allowed", "prize", "priority"}  # "price" is no misspelling
    missing = [role for role in CERTAIN if role not in known]
    # Whoever says that there are no windows, or no service, has seen the columns.
    declined = sheet.settled - sheet.columns.keys()
    excused = {TIMES} if declined & WINDOWS else set()
    excused |= {SERVICE} if "service" in declined else set()
    for at in sheet.unused():
        heading, cells = sheet.headings[at], sheet.cells(at)
        if heading.harmless and not unit_of(heading.unit, "time"):
            continue
        figures = content.fits("ready", cells) or content.fits("window", cells)
        if figures and not roles_of(heading) and (question := misspelling(heading, missing)):
            sheet.faults.append(question)
        elif (rule := _rule(heading, cells, depots)) and rule not in excused:
            _ask(sheet, at, rule)


def _ask(sheet: Sheet, column: int, rule: str) -> None:
    advice = ADVICE.get(rule, "state that as docs/fleets.md says, or set ")
    sheet.faults.append(
        f"the column {sheet.title(column)} {rule}; {advice}{way_to_ignore(sheet, column)} to plan "
        "without it"
    )


def _rule(heading: Heading, cells: list[Any], depots: list[int]) -> str | None:
    stated = [cell for cell in cells if not says_nothing(cell)]
    if not stated or (heading.mentions("records") and not heading.mentions("a limit")):
        return None
    at_stops = [cell for row, cell in enumerate(cells) if row not in depots]
    kinds = {"" if says_nothing(cell) else bare(cell) for cell in at_stops}
    timely = content.mostly(stated, content.tells_time)
    amounts = content.mostly(stated, lambda c: content.is_amount(c, "time", "distance", "mass"))
    roles = {role.split()[0] for role in roles_of(heading)}
    if heading.mentions("pickups") or (len(kinds) > 1 and _names_pickups(heading, stated)):
        return PICKUPS
    if "capacity" in roles or (amounts and heading.mentions("a second capacity")):
        return "seems to state a second capacity"
    if heading.mentions("a limit") and (amounts or timely):
        return "seems to state a limit, such as the longest working day"
    if heading.mentions("a kind of vehicle") and len(kinds) > 1 and not roles & WINDOWS:
        return KINDS
    if "is_depot" in roles and len(kinds - {""}) > 1:
        return "seems to share the stops among several depots"
    lasts = "service" in roles or unit_of(heading.unit, "time")
    if (lasts and amounts) or content.mostly(stated, _is_minutes):
        return SERVICE
    vague = heading.name in WORDS["vague"] - {"time"}
    named = heading.mentions("times") or (roles & WINDOWS and not vague)
    return TIMES if timely or (named and (amounts or content.fits("window", stated))) else None


def says_nothing(cell: Any) -> bool:
    if is_numeric(cell):
        return not any(readings(as_text(cell)).values())
    return cell is None or bare(cell) in ("", *WORDS["no"])


def _is_minutes(cell: Any) -> bool:
    return with_unit(cell, "time") is not None and as_text(cell).rstrip(".")[-2:].isalpha()


def _names_pickups(heading: Heading, cells: list[Any]) -> bool:
    """A few kinds of stop, of which one is a pickup. A shop may be called Pick and Save."""
    kinds = {as_text(cell) for cell in cells}
    typed = heading.mentions("types") or len(kinds) <= 4
    named = (each for each in map(understood, kinds) if len(each.words) <= 2)
    coded = heading.mentions("types") and {"p", "d"} <= set(map(bare, kinds))
    return coded or (typed and any(each.mentions("pickups") for each in named))
