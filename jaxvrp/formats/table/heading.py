"""Which column plays which role."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.table import content
from jaxvrp.formats.table.vocabulary import (
    AFFIXED,
    CERTAIN,
    NAMES,
    SURE,
    WORDS,
    Heading,
    roles_of,
    understood,
)

NEAR_MISS = 0.8
# Saying that no column has one of these says so of the other too.
KIN = {"ready": "opens", "due": "closes", "opens": "ready", "closes": "due"}
PARTNERS = {"ready": "due", "due": "ready", "opens": "closes", "closes": "opens"}
Candidates = dict[str, dict[int, int]]  # for each role, how closely each column names it


def score(cells: list[Any], mapped: Mapping[str, str]) -> int:
    """How many roles a row would fill as the heading."""
    headings = [understood(cell) for cell in cells[:500] if isinstance(cell, str)]
    names = {each.name for each in headings}
    chosen = {role for role, name in mapped.items() if name and understood(str(name)).name in names}
    clear = (each for each in headings if each.name not in WORDS["vague"] | WORDS["depots"])
    return len({next(iter(roles)) for roles in map(roles_of, clear) if roles} | chosen)


def role_named(word: str) -> str:
    """The role that a user means by ROLE in --column ROLE=NAME."""
    if not (roles := roles_of(understood(str(word)))):
        raise unknown("column role", word, NAMES)
    return next(iter(roles))


def column_named(headings: list[Heading], name: str) -> int:
    wanted = understood(str(name).strip())
    found = [
        at for at, each in enumerate(headings) if each.text.casefold() == wanted.text.casefold()
    ]
    found = found or [
        at
        for at, each in enumerate(headings)
        if (each.name, each.unit) == (wanted.name, wanted.unit)
    ]
    found = found or [at for at, each in enumerate(headings) if each.name == wanted.name]
    if not found:
        raise unknown("column", name, [each.text[:40] for each in headings[:40] if each.text])
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {quoted(name)}; rename one")
    return found[0]


def candidates(headings: Mapping[int, Heading], cells: Mapping[int, list[Any]]) -> Candidates:
    """Closest first. Unless a name is certain, its cells must fit the role."""
    named = {role for each in headings.values() for role in roles_of(each)}
    found: Candidates = {}
    for at, heading in headings.items():
        for role, closeness in possible_roles(heading).items():
            alone = heading.name in WORDS["vague"] and PARTNERS.get(role) not in named
            if role == "demand" and heading.harmless:  # as in "Amount (EUR)"
                continue
            if closeness <= SURE or content.fits(role.split()[0], cells[at], clock_only=alone):
                found.setdefault(role, {})[at] = closeness
                break

    def rank(role: str, at: int) -> tuple[int, int]:
        certain, name = CERTAIN.get(role, []), headings[at].name
        return found[role][at], certain.index(name) if name in certain else 0

    return {
        role: {at: columns[at] for at in sorted(columns, key=lambda at: rank(role, at))}
        for role, columns in found.items()
    }


def possible_roles(heading: Heading) -> dict[str, int]:
    """By name, or for a load and its capacity by any word or unit of one."""
    if roles := roles_of(heading):
        return roles
    if heading.harmless or heading.mentions("per_item") or heading.mentions("pickups"):
        return {}
    loaded = bool(content.measure_of(heading))
    if heading.mentions("a second capacity") or (loaded and heading.mentions("a limit")):
        return {"capacity": AFFIXED}
    return {"demand": AFFIXED} if loaded and not heading.mentions("a kind of vehicle") else {}


def misspelling(heading: Heading, missing: list[str]) -> str | None:
    """A question, if the heading is nearly the name of a role that has no column."""
    wanted = {name: role for role in missing for name in CERTAIN[role] if len(name) > 2}
    if not (near := difflib.get_close_matches(heading.name, wanted, 1, NEAR_MISS)):
        return None
    spelt, role = re.sub(r"(?<=.)(time|date|start|end)$", r"_\1", near[0]), wanted[near[0]]
    return (
        f"the column {quoted(heading.text)} is unknown; did you mean {spelt!r}? Rename it, "
        f"set --column {role}=NAME, or --column {role}= if there is none"
    )
