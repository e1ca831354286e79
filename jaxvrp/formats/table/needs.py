"""What a table's stops ask of a fleet: skills, kinds, a depot, releases, prizes and priorities."""

import re
from functools import partial
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import content, loads
from jaxvrp.formats.table.cells import Numbers, is_numeric
from jaxvrp.formats.table.depot import home_column
from jaxvrp.formats.table.fleet import names_in
from jaxvrp.formats.table.fleet_sheet import FLEET_WORDS, LIMITS, fleet_roles
from jaxvrp.formats.table.limits import or_none, read_limits
from jaxvrp.formats.table.rules import KINDS, columns_stating, way_to_ignore
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.shifts import on_the_clock
from jaxvrp.formats.table.times import Times
from jaxvrp.formats.table.vocabulary import bare
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY

LEVELS = {"": 0, "low": 0, "no": 0, "normal": 1, "medium": 1, "high": 2, "yes": 2, "urgent": 3}


def read_worth(
    sheet: Sheet, numbers: Numbers, depots: list[int], options: Options
) -> dict[str, list[Any]]:
    """Prizes and priorities, by row. An unclear priority stops the run only if it counts."""

    def priority(cell: Any) -> float:
        level = numbers.read(cell) if is_numeric(cell) else LEVELS.get(bare(cell))
        if level not in range(HIGHEST_PRIORITY + 1):
            raise InputError(
                f"is no priority; write 0 to {HIGHEST_PRIORITY}, or low, normal, high or urgent"
            )
        return level or 0

    found = (
        {"prize": sheet.read("prize", partial(loads.money, numbers), 0.0)}
        if "prize" in sheet.columns
        else {}
    )
    if "priority" in sheet.columns:
        before, found["priority"] = len(sheet.faults), sheet.read("priority", priority, 0)
        if len(sheet.faults) > before and not options.partial:
            sheet.warnings.append(f"the priorities are not used: {sheet.faults[before]}")
            del sheet.faults[before:], found["priority"]
    return {
        name: [each * (row not in depots) for row, each in enumerate(found[name])] for name in found
    }


def read_common_limits(sheet: Sheet, draft: Draft, numbers: Numbers, options: Options) -> None:
    """A limit for every vehicle is one value, on any rows."""
    for at in sheet.unused():
        for role in (
            set(LIMITS).intersection(fleet_roles(sheet.headings[at])) - sheet.columns.keys()
        ):
            if sheet.headings[at].mentions("a limit") and content.fits("service", sheet.cells(at)):
                sheet.columns[role] = at
    for role, values in read_limits(sheet, draft, numbers, options).items():
        if value := loads.one_value(sheet, role, values):
            draft.for_all_kinds[role] = value


def read_releases(sheet: Sheet, draft: Draft, numbers: Numbers, options: Options) -> list[Any]:
    """By row; empty if there is no such column of times."""
    for at in sheet.unused():
        if sheet.headings[at].name in FLEET_WORDS["release"] and content.fits(
            "ready", sheet.cells(at)
        ):
            sheet.columns["release"], times = at, Times(sheet.cells(at), numbers, options)
            break
    else:
        return []
    return sheet.read(
        "release", or_none(lambda c: on_the_clock(times.moment(c), draft, options)), None
    )


def read_vehicle_needs(
    sheet: Sheet, draft: Draft, depots: list[int], called: list[list[str]]
) -> dict[str, list[Any]]:
    """By row, the skills and the kinds that are allowed. `called` has each depot's names."""
    columns = columns_stating(sheet, KINDS, depots)
    columns += [sheet.columns[role] for role in ("skills", "allowed") if role in sheet.columns]
    wanted: list[list[str]] = [[] for _ in sheet.rows]
    for at in columns:
        for row, cell in enumerate(sheet.cells(at)):
            wanted[row] += [] if row in depots else names_in(cell, sheet.headings[at])
    sheet.excused |= set(columns)
    if (
        not draft.kinds
        and len({tuple(names) for row, names in enumerate(wanted) if row not in depots}) > 1
    ):
        sheet.faults.append(
            f"the column {sheet.title(columns[0])} {KINDS}; set --fleet to a table of vehicles, or "
            f"{way_to_ignore(sheet, columns[0])} to plan without it"
        )
    for role in () if draft.kinds else ("skills", "allowed"):
        sheet.columns.pop(role, None)
    skills, allowed = _resolved(wanted if draft.kinds else [], draft, len(sheet.rows))
    if len(depots) > 1 and (home := home_column(sheet)) is not None:
        sheet.columns["home depot"] = home
        _keep_to_home(sheet, draft, allowed, called)
    found = {"skills": skills, "allowed": allowed}
    return {name: rows for name, rows in found.items() if any(rows)}


def _resolved(
    wanted: list[list[str]], draft: Draft, rows: int
) -> tuple[list[list[str]], list[list[str]]]:
    """A word is a skill if some vehicle has it, and else a kind if one is called so."""
    known = {bare(skill): skill for kind in draft.kinds for skill in kind.get("skills", [])}
    for kind in draft.kinds:  # "tail lift" and "tail-lift" are one skill
        kind["skills"] = [known[bare(skill)] for skill in kind.get("skills", [])]
    called: dict[str, list[str]] = {}
    for name in (kind["name"] for kind in draft.kinds):
        for form in {bare(name), bare(re.sub(r" \(\d+\)$", "", name))} - known.keys():
            called.setdefault(form, []).append(name)
    wanted = wanted or [[]] * rows
    skills = [
        [known.get(bare(word), word) for word in row if bare(word) not in called] for row in wanted
    ]
    return skills, [[name for word in row for name in called.get(bare(word), [])] for row in wanted]


def _keep_to_home(
    sheet: Sheet, draft: Draft, allowed: list[list[str]], called: list[list[str]]
) -> None:
    kinds = draft.kinds or [{"name": names[0], "start": row} for row, names in enumerate(called)]

    def based_at(cell: Any) -> list[str] | None:
        rows = [row for row, names in enumerate(called) if bare(cell) in {*map(bare, names)} - {""}]
        names = [kind["name"] for kind in kinds if kind["start"] in rows]
        if cell is not None and not names:
            raise InputError("names a depot at which no vehicle starts; add one, or empty the cell")
        return None if cell is None else names

    for row, names in enumerate(sheet.read("home depot", based_at, None)):
        if names:
            allowed[row] = [name for name in names if name in (allowed[row] or names)]
            if not allowed[row]:
                sheet.fault(
                    row,
                    "home depot",
                    "has no vehicle of the kind that the stop asks for; change one of the two",
                )
