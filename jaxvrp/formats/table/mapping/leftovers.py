"""No rule is dropped in silence: a column without a role is asked about if it may state one."""

import difflib
import re
from typing import Any

from jaxvrp.formats.fields import CARRY, PLACE, ROLES
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.values import as_text, is_numeric, with_unit
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.mapping.stops import is_whole
from jaxvrp.formats.table.vocabulary import (
    CERTAIN,
    WORDS,
    Heading,
    is_pickup,
    roles_of,
    says_nothing,
)
from jaxvrp.formats.units import unit_of

NEAR_MISS = 0.8
WINDOWS = {"ready", "due", "window", "opens", "closes"}
TIMES, SERVICE = "seems to hold times", "seems to hold the time spent at each stop"
COSTS = "fixed_cost", "distance_cost", "working_cost"
FIGURES_OF_A_VEHICLE = "capacity", "max_day", "max_distance", "fixed_cost", "distance_cost", "count"
# What a column may state, and the likely roles.
RULES = {
    TIMES: ("due", "ready", "window", "release"),
    SERVICE: ("service",),
    "seems to state pickups": ("pickup", "is_pickup", "pickup_due"),
    "seems to state a second capacity": ("capacity",),
    "seems to state a limit, such as the longest working day": ("max_day", "max_distance"),
    "seems to rule something out": ("excluded", "status"),
    "seems to ask for kinds of vehicle": ("skills", "allowed"),
    "seems to share the stops among several depots": ("depot",),
}
_, _, PICKUPS, CAPACITY, LIMIT, NEGATION, KINDS, DEPOTS = RULES


def ask_about_stops(guess: Guess, needs_places: bool) -> None:
    """`needs_places` says that no other table and no matrix has the positions."""
    roles: set[Any] = {column.role for column in guess.columns.values()}
    lacks_places = needs_places and not is_whole(roles)
    lacks_loads = guess.table.kind == "stops" and not roles & {"demand", "pickup"}
    lacks_loads &= "demand" not in guess.declined
    # Whoever says that there are no windows, or no service, has seen the columns.
    excused = {TIMES} if guess.declined & WINDOWS else set()
    excused |= {SERVICE} if "service" in guess.declined else set()
    ids = guess.values("id", "customer")
    for at in guess.free():
        heading, cells = guess.headings[at], guess.cells[at]
        values = content.distinct(cells)
        if all(map(says_nothing, cells)) or _asked_about_fees(guess, at):
            continue
        if content.mostly(cells, content.is_clock_range) and TIMES not in excused:
            guess.ask_for_role(at, TIMES, "window", "hours", "closed", "pickup_window")
            continue
        if heading.harmless and not unit_of(heading.unit, "time"):
            continue
        rule = _rule(heading, cells)
        if meant := _misspelt(guess, at):
            spelt = re.sub(r"(?<=.)(time|date|start|end)$", r"_\1", meant[0])
            guess.suggest(at, f"is unknown; did you mean {spelt!r}?", meant[1])
        elif rule == SERVICE and heading.mentions("depot_places") and guess.having("service"):
            complaint = "seems to hold each order's time at the depot, which is not planned"
            way_out = "Give the depot a service time for loading, and map the column to carry"
            guess.doubt(at, complaint, stops=False, way_out=way_out)
        elif rule:
            if rule not in excused:
                guess.ask_for_role(at, rule, *RULES[rule])
        elif lacks_places and content.mostly(cells, is_numeric):
            guess.ask_for_role(
                at, "may hold coordinates, which the table lacks", *PLACE[:4], "demand", "id"
            )
        elif lacks_loads and content.are_loads(cells):
            words = "holds figures, and no column is called demand (--column demand= says that"
            guess.ask_for_role(
                at,
                f"{words} nothing is carried). Is it {guess.title(at)}?",
                "demand",
                "pickup",
                "service",
            )
        elif heading.mentions("records"):
            continue
        elif content.are_answers(cells):
            choices: tuple[str, ...] = "skills", "is_pickup", "status", "is_depot"
            guess.ask_for_role(at, "holds yes and no, but has no role", *choices, stops=False)
        elif content.are_loads(cells):
            choices = "service", "demand", "priority", "prize", "due"
            if not ids and len(values) == len(cells):
                choices = "id", *choices
            guess.ask_for_role(at, "holds figures, but has no role", *choices, stops=False)
        elif values <= ids and cells not in (
            guess.cells[own] for own in guess.having("id", "customer")
        ):
            guess.ask_for_role(at, "names other rows", "shipment", "depot")


def ask_about_vehicles(guess: Guess, places: set[str]) -> None:
    """`places` are the names of the other tables' rows."""
    for at in guess.free():
        heading = guess.headings[at]
        cells = [cell for cell in guess.cells[at] if not says_nothing(cell)]
        if not cells or heading.mentions("labels"):
            continue
        values, unknown = content.distinct(cells), "may state a rule that is not understood"
        if content.mostly(cells, content.tells_time):
            guess.ask_for_role(at, unknown, "ready", "due", "shift", "break_from", "break_to")
        elif content.mostly(
            cells, lambda c: content.is_amount(c, "time", "distance", "mass", "volume")
        ):
            is_a_label = heading.mentions("people") and heading.without("people").name in ("", "id")
            choices = COSTS if heading.mentions("prices") else FIGURES_OF_A_VEHICLE
            if not is_a_label:
                guess.ask_for_role(at, unknown, *choices)
        elif values <= places:
            guess.ask_for_role(at, "names places", "start", "end", "reload_at")
        elif values & WORDS["out_of_service"] or heading.negates:
            guess.ask_for_role(at, "may say which are in service", "available", "unavailable")
        elif not (heading.mentions("people") or heading.harmless):
            guess.ask_for_role(at, "has no role", "skills", "type", "name", stops=False)


def _asked_about_fees(guess: Guess, at: int) -> bool:
    """Ask about a column that puts a price on being late or early, and return whether it does."""
    heading = guess.headings[at]
    if not (heading.mentions("fees") and content.mostly(guess.cells[at], content.is_money)):
        return False
    if heading.mentions("earliness"):
        complaint = "seems to price early arrivals, but earliness has no price"
        way_out = "A vehicle that is early waits for the window to open. Map the column to carry"
        guess.doubt(at, complaint, way_out=way_out)
    elif heading.mentions("lateness"):
        complaint = "seems to price lateness, which jaxvrp charges for each unit of time"
        guess.doubt(at, complaint, *filter(guess.is_open, ["late_cost"]))
    return heading.mentions("earliness") or heading.mentions("lateness")


def _misspelt(guess: Guess, at: int) -> tuple[str, str] | None:
    """The name and the role that a column of figures or times nearly has, if none has that role."""
    cells, heading = guess.cells[at], guess.headings[at]
    if roles_of(heading) or not (content.fits("ready", cells) or content.fits("window", cells)):
        return None
    known = {column.role for column in guess.columns.values()} | guess.declined
    known |= WINDOWS if "window" in known else {"window"} if known & WINDOWS else set()
    for kin in {"ready", "opens"}, {"due", "closes"}:
        known |= kin if known & kin else set()
    known |= set(PLACE) if is_whole({*known}) else set()
    known |= {"id", "name", "pickup", "skills", "allowed", "prize", "priority", CARRY}
    missing = (role for role in CERTAIN if role not in known and role in ROLES[guess.table.kind])
    wanted = {name: role for role in missing for name in CERTAIN[role] if len(name) > 2}
    near = difflib.get_close_matches(heading.name, wanted, 1, NEAR_MISS)
    return (near[0], wanted[near[0]]) if near else None


def _rule(heading: Heading, cells: list[Any]) -> str | None:
    stated = [cell for cell in cells if not says_nothing(cell)]
    timely = content.mostly(stated, content.tells_time)
    # The last time of a day is a rule, and that of a delivery in the past has a date.
    is_deadline = (
        "last" in heading.words and timely and not content.mostly(stated, content.is_stamp)
    )
    if heading.mentions("records") and not (heading.mentions("a limit") or is_deadline):
        return None
    varies = len(content.distinct(stated)) > 1 or len(cells) - len(stated) > 1
    amounts = content.mostly(stated, lambda c: content.is_amount(c, "time", "distance", "mass"))
    roles = {role.split()[0] for role in roles_of(heading)}
    kinds = {*map(as_text, stated)}
    if heading.mentions("pickups") or (varies and len(kinds) <= 4 and any(map(is_pickup, kinds))):
        return PICKUPS
    if amounts and heading.mentions("a second capacity"):
        return CAPACITY
    if heading.mentions("a limit") and (amounts or timely):
        return LIMIT
    if heading.mentions("negations") or (heading.negates and not amounts):
        return NEGATION
    if heading.mentions("a kind of vehicle") and varies and not roles & WINDOWS:
        return KINDS
    if "is_depot" in roles and len(kinds) > 1:
        return DEPOTS
    lasts = "service" in roles or unit_of(heading.unit, "time")
    if (lasts and amounts) or content.mostly(stated, _is_minutes):
        return SERVICE
    is_vague = heading.name in WORDS["vague"] - {"time"}
    named = heading.mentions("times") or (roles & WINDOWS and not is_vague)
    return TIMES if timely or (named and (amounts or content.fits("window", stated))) else None


def _is_minutes(cell: Any) -> bool:
    return with_unit(cell, "time") is not None and as_text(cell).rstrip(".")[-2:].isalpha()
