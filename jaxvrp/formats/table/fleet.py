"""A table of vehicles as kinds of vehicle. Errors complete a sentence about the cell."""

import math
import re
from collections import Counter
from functools import partial
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft, Use
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import content, loads
from jaxvrp.formats.table.breaks import read_breaks
from jaxvrp.formats.table.cells import Numbers, as_text, is_numeric
from jaxvrp.formats.table.fleet_sheet import FLEET_WORDS, FleetSheet
from jaxvrp.formats.table.limits import or_none, read_limits, unit_in, whole
from jaxvrp.formats.table.rules import says_nothing, way_to_ignore
from jaxvrp.formats.table.shifts import read_shifts
from jaxvrp.formats.table.vocabulary import WORDS, Heading, bare, words_of
from jaxvrp.formats.units import Unit, required_unit

HOURS = required_unit("hours", "time")


def names_in(cell: Any, heading: Heading) -> list[str]:
    """A cell's skills or vehicles. A yes stands for what the heading names."""
    if says_nothing(cell):
        return []
    if bare(cell) in WORDS["yes"] and not heading.mentions("skills"):
        return [" ".join(word for word in heading.words if word not in FLEET_WORDS["needs"])]
    return [
        " ".join(words)
        for part in re.split(r"[,;|/+&\n]", as_text(cell))
        if (words := words_of(part))
    ]


class FleetReader:
    """Adds the kinds to a draft whose stops are read."""

    def __init__(self, sheet: FleetSheet, draft: Draft, options: Options) -> None:
        self._sheet, self._draft, self._options = sheet, draft, options
        cells = [cell for row in sheet.rows for cell in row.cells]
        self._numbers = Numbers(cells, options.decimal, sheet.delimiter)

    def add_kinds(self, capacities: list[tuple[int, Unit | None]], depots: list[list[str]]) -> None:
        """For each load, its capacity's column and its unit; for each depot, what it is called."""
        sheet, draft = self._sheet, self._draft
        columns = (
            self._names_and_counts()
            | self._ends(depots)
            | read_shifts(sheet, draft, self._numbers, self._options)
            | self._costs()
        )
        columns |= read_limits(sheet, draft, self._numbers, self._options) | self._speeds()
        columns["breaks"] = [
            own or None for own in read_breaks(sheet, draft, self._numbers, self._options)
        ]
        columns |= self._reloads(depots) | {"skills": self._skills()}
        if capacities:
            columns["capacity"] = list(
                zip(*(self._capacity(*each) for each in capacities), strict=True)
            )
        for row in range(len(sheet.rows)):
            kind = {name: values[row] for name, values in columns.items()}
            draft.kinds.append(
                {n: v for n, v in kind.items() if v is not None or n in ("start", "end")}
            )
        self._ask_about_the_rest()
        draft.uses += [
            Use(f"vehicles' {role}", sheet.headings[at].text) for role, at in sheet.columns.items()
        ]
        draft.questions += [f"the vehicles: {fault}" for fault in sheet.faults]
        draft.warnings += [f"the vehicles: {warning}" for warning in sheet.warnings]

    def _names_and_counts(self) -> dict[str, list[Any]]:
        """Without a count, each row is one vehicle. A second "van" is "van (2)"."""
        names, seen = [], Counter[str]()
        for name in self._sheet.read("name", as_text, ""):
            seen[name := name or "vehicle"] += 1
            names.append(name + f" ({seen[name]})" * (seen[name] > 1))

        def count(cell: Any) -> int | None:
            if cell is None:
                raise InputError("is empty; give the number of such vehicles, or write any")
            return (
                None
                if bare(cell) in FLEET_WORDS["unlimited"]
                else whole(self._numbers.read(cell), 0)
            )

        return {"name": names, "count": self._sheet.read("count", count, 1)}

    def _ends(self, depots: list[list[str]]) -> dict[str, list[Any]]:
        sheet = self._sheet

        def depot(cell: Any, usual: Any) -> Any:
            found = [
                row
                for row, names in enumerate(depots)
                if cell is not None and bare(cell) in map(bare, names)
            ]
            if found or (cell is None and (usual == "start" or len(depots) == 1)):
                return found[0] if found else usual
            if bare(cell) in FLEET_WORDS["open_end"]:
                return None
            known = ", ".join(quoted(names[0]) for names in depots[:10])
            raise InputError(f"names no depot; write one of {known}, or none for an open end")

        if len(depots) > 1 and "start" not in sheet.columns:
            sheet.faults.append(
                f"there are {len(depots)} depots; add a column start that names each vehicle's"
            )
        starts = sheet.read("start", lambda cell: depot(cell, 0), 0)
        ends = sheet.read("end", lambda cell: depot(cell, "start"), "start")
        stays_out = zip(
            sheet.read("open", _yes, False),
            sheet.read("returns", lambda c: c is None or _yes(c), True),
            strict=True,
        )
        return {
            "start": starts,
            "end": [
                None if out or not back else end
                for end, (out, back) in zip(ends, stays_out, strict=True)
            ],
        }

    def _reloads(self, depots: list[list[str]]) -> dict[str, list[Any]]:
        """By default a vehicle reloads at its start."""
        sheet = self._sheet

        def count(least: int, cell: Any) -> float | None:
            if bare(cell) in FLEET_WORDS["unlimited"] | WORDS["yes"] - {"1"}:
                return math.inf
            if cell is None or (not least and says_nothing(cell)):
                return None if cell is None else 0
            return whole(self._numbers.read(cell), least) - least

        def rows(cell: Any) -> list[int]:
            names = set(map(bare, re.split(r"[,;|]", as_text(cell)))) - {""}
            found = [row for row, own in enumerate(depots) if names.intersection(map(bare, own))]
            if len(found) < len(names):
                raise InputError("names no depot; list their ids or names, with commas between")
            return found

        limits = (
            sheet.read(role, partial(count, n), None) for n, role in enumerate(("reloads", "trips"))
        )
        most = [
            min((n for n in own if n is not None), default=None)
            for own in zip(*limits, strict=True)
        ]
        return {
            "reloads": [
                None if own == 0 else at or bool(own) or None
                for at, own in zip(sheet.read("reload_at", rows, []), most, strict=True)
            ],
            "max_reloads": [own if own and own < math.inf else None for own in most],
        }

    def _costs(self) -> dict[str, list[Any]]:
        """Time is paid by the hour unless the heading says otherwise."""
        sheet, found = self._sheet, {}
        for role in [role for role in sheet.columns if role.endswith("_cost")]:
            heading, factor = sheet.headings[sheet.columns[role]], 1.0
            if role == "distance_cost" and (unit := unit_in(heading, "distance")):
                self._draft.distance_units[role] = unit
            elif role in ("driving_cost", "working_cost"):
                factor = self._options.time.size / (unit_in(heading, "time") or HOURS).size
            found[role] = [
                factor * each for each in sheet.read(role, partial(loads.money, self._numbers), 0.0)
            ]
        if found.keys() & {"driving_cost", "working_cost"}:
            found.setdefault("distance_cost", [0.0] * len(sheet.rows))
        return found

    def _speeds(self) -> dict[str, list[Any]]:
        sheet, usual = self._sheet, self._options.speed
        if "speed" in sheet.columns and (usual is None or "speed_factor" in sheet.columns):
            sheet.faults.append(
                f"the column {sheet.title(sheet.columns['speed'])} needs --speed to compare with, "
                "and no speed factor beside it; or head it speed factor, with 1 for the usual"
            )
        role = "speed" if "speed" in sheet.columns and usual else "speed_factor"

        def factor(cell: Any) -> float:
            if not loads.amount(value := self._numbers.read(cell)):
                raise InputError("is 0; give more")
            return value / (usual or 1 if role == "speed" else 1)

        return {"speed_factor": sheet.read(role, or_none(factor), None)}

    def _skills(self) -> list[list[str]]:
        """From their column, and from any other that holds only yes and no."""
        sheet = self._sheet
        answers = WORDS["yes"] | WORDS["no"] | {""}
        flags = [
            at
            for at in sheet.unused()
            if answers.issuperset(map(bare, sheet.cells(at))) and not _harmless(sheet.headings[at])
        ]
        sheet.excused |= set(flags)
        flags += [sheet.columns["skills"]] if "skills" in sheet.columns else []
        found = ([names_in(cell, sheet.headings[at]) for cell in sheet.cells(at)] for at in flags)
        return [sum(row, []) for row in zip([[]] * len(sheet.rows), *found, strict=True)]  # noqa: RUF017

    def _capacity(self, column: int, unit: Unit | None) -> list[float]:
        sheet = self._sheet
        role = f"capacity {sheet.capacities.index(column) + 1}".removesuffix(" 1")
        sheet.columns[role] = column
        own = loads.unit_of_role(sheet, role)
        if own and unit and own.measure != unit.measure:
            sheet.faults.append(
                f"a load is in {unit.name} but its capacity in {own.name}; give both in one measure"
            )

        def read(cell: Any) -> float:
            if cell is None:
                raise InputError("is empty; give the capacity, 0, or any")
            return (
                math.inf
                if bare(cell) in FLEET_WORDS["unlimited"]
                else loads.in_unit(cell, self._numbers, own, unit or own)
            )

        return sheet.read(role, read, math.inf)

    def _ask_about_the_rest(self) -> None:
        """A column of figures or times may be a rule, so it is never passed over in silence."""
        sheet = self._sheet
        for at in sheet.unused():
            cells = [cell for cell in sheet.cells(at) if not says_nothing(cell)]
            figures = content.mostly(
                cells,
                lambda c: (
                    is_numeric(c)
                    or content.tells_time(c)
                    or content.is_amount(c, "time", "distance", "mass", "volume")
                ),
            )
            if figures and not _harmless(sheet.headings[at]):
                sheet.faults.append(
                    f"the column {sheet.title(at)} may state a rule that is not understood; "
                    f"head it as docs/fleets.md says, or set {way_to_ignore(sheet, at)}"
                )
            elif cells:
                self._draft.notes.append(f"the vehicles' column {sheet.title(at)} is not used")


def _yes(cell: Any) -> bool:
    if bare(cell) not in WORDS["yes"] | WORDS["no"] | {""}:
        raise InputError("is neither yes nor no; write one of them")
    return bare(cell) in WORDS["yes"]


def _harmless(heading: Heading) -> bool:
    return bool(FLEET_WORDS["harmless"].intersection(heading.words))
