"""What a table's stops ask of a fleet: skills, vehicles and a depot. And what each is worth."""

import re
from collections.abc import Container
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Kind
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers, amount, as_text, is_numeric
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.depots import depots_called
from jaxvrp.formats.table.model.limits import or_none, per_time
from jaxvrp.formats.table.vocabulary import LEVELS, bare, names_in
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY


def read_worth(stops: Columns, numbers: Numbers, options: Options) -> dict[str, list[Any]]:
    """Prizes, priorities and lateness. An unclear priority stops the run only if it counts."""
    times, faults = Times([], numbers, options), stops.said.faults

    is_ranked = "priority" in stops and stops.series["priority"].column.unit == "rank"

    def priority(cell: Any) -> float:
        if cell is None:
            return 0
        level_by_word = {} if is_ranked else LEVELS
        level = numbers.read(cell) if is_numeric(cell) else level_by_word.get(bare(cell))
        if level not in range(HIGHEST_PRIORITY + 1):
            raise InputError(
                f"is no priority; write 0 to {HIGHEST_PRIORITY}, or low, normal, high or urgent"
            )
        return level or 0

    def max_late(cell: Any) -> float:
        unit = stops.unit("max_late", "time") or options.time
        return amount(times.duration(cell, options.time, unit))

    found = {
        "prize": stops.read("prize", numbers.money, 0.0),
        "late_cost": per_time(stops, "late_cost", numbers, options, options.time),
        "max_late": stops.read("max_late", or_none(max_late), None),
    }
    before, found["priority"] = len(faults), stops.read("priority", priority, 0)
    if len(faults) > before and not options.partial:
        # Words that are no priorities have been asked about already.
        if all(is_numeric(cell) or not bare(cell) for cell in stops.raw("priority")):
            stops.said.warnings.append(f"the priorities are not used: {faults[before]}")
        del faults[before:], found["priority"]
    elif is_ranked:
        found["priority"] = _from_ranks(found["priority"], stops.raw("priority"))
    return {role: values for role, values in found.items() if role in stops}


def _from_ranks(ranks: list[float], cells: list[Any]) -> list[float]:
    """Return priorities in the reverse order of the ranks. A stop without a rank comes last."""
    last_rank = max(ranks)
    return [
        0 if cell is None else min(last_rank + 1 - rank, HIGHEST_PRIORITY)
        for rank, cell in zip(ranks, cells, strict=True)
    ]


def read_needs(
    stops: Columns, kinds: list[Kind], types: list[list[str]], depots: list[list[str]]
) -> dict[str, list[Any]]:
    """By row, the skills and the vehicles that are allowed. The depots are the first rows.

    `types` has each vehicle's further names, and `depots` each depot's names.
    """
    vehicles = _VehicleNames(kinds, types)
    wanted = _words(stops, ["skills", "allowed"], len(depots), vehicles.as_written)
    barred = _words(stops, ["excluded"], len(depots), vehicles.as_written)
    if not kinds and len({*map(tuple, wanted[len(depots) :])}) > 1:
        key = stops.keys("skills", "allowed")[0]
        stops.said.faults.append(
            f"the column {stops.title(key)} seems to ask for kinds of vehicle; set --fleet to a "
            f"table of vehicles, or {stops.ignoring(key)} to plan without it"
        )
    # A word is a skill if some vehicle has it, and else the name or the type of some.
    known = {bare(skill): skill for kind in kinds for skill in kind["skills"]}
    for kind in kinds:
        kind["skills"] = [known[bare(skill)] for skill in kind["skills"]]  # as in "tail-lift"
    skills: list[list[str]] = [[] for _ in wanted]
    allowed: list[list[str]] = [[] for _ in wanted]
    for row, words in enumerate(wanted):
        for word in words:
            if bare(word) not in known and vehicles.called(word):
                allowed[row] += vehicles.called(word)
            elif kinds:
                skills[row].append(known.get(bare(word), word))
    everyone = kinds or [{"name": names[0], "start": row} for row, names in enumerate(depots)]

    def narrow(row: int, key: str, names: list[str]) -> None:
        allowed[row] = [name for name in names if name in (allowed[row] or names)]
        if not allowed[row]:
            stops.fault(
                row, key, "leaves no vehicle that may serve the stop; change it, or add one"
            )

    for row, words in enumerate(barred):
        out = {name for word in words for name in vehicles.called(word)}
        if not all(map(vehicles.called, words)):
            stops.fault(row, stops.keys("excluded")[0], "names no vehicle; list some of --fleet")
        elif out:
            narrow(
                row, stops.keys("excluded")[0], [k["name"] for k in kinds if k["name"] not in out]
            )
    for row, home in enumerate(stops.raw("depot") if len(depots) > 1 else []):
        if bare(home) and row >= len(depots):
            starts = depots_called(home, depots)
            narrow(row, "depot", [kind["name"] for kind in everyone if kind["start"] in starts])
    return {
        name: rows for name, rows in {"skills": skills, "allowed": allowed}.items() if any(rows)
    }


def read_preferred(
    stops: Columns, kinds: list[Kind], types: list[list[str]], depots: int, options: Options
) -> dict[str, list[Any]]:
    """Return for each row the vehicles that it prefers, as a keyword of `Instance`.

    A cell names a driver, a vehicle or a vehicle type, or lists several of them.
    """
    if "preferred" not in stops:
        return {}
    if options.preference_cost is None:
        stops.said.warnings.append(
            f"the column {stops.title('preferred')} is not used; set --preference-cost to the "
            "cost of sending another vehicle"
        )
        return {}
    drivers = [kind.get("driver") or "" for kind in kinds]
    further_names = [[*names, driver] for names, driver in zip(types, drivers, strict=True)]
    vehicles = _VehicleNames(kinds, further_names)
    way_out = "correct it, or leave it empty"
    if not any("driver" in kind for kind in kinds):
        way_out += ". If the fleet lists its drivers, set --column vehicles.driver=NAME"

    preferred: list[list[str]] = [[] for _ in range(depots)]
    for row, cell in enumerate(stops.raw("preferred")[depots:], depots):
        is_one_name = bool(vehicles.called(as_text(cell)))
        names = [as_text(cell)] if is_one_name else names_in(cell, known=vehicles.as_written)
        if not all(map(vehicles.called, names)):
            stops.fault(row, "preferred", f"names no driver or vehicle of the fleet; {way_out}")
        preferred.append([vehicle for name in names for vehicle in vehicles.called(name)])
    return {"preferred": preferred}


class _VehicleNames:
    """Finds vehicles by their names, or by further names such as their types."""

    def __init__(self, kinds: list[Kind], further_names: list[list[str]]) -> None:
        self.as_written: dict[str, list[str]] = {}
        self._by_letters: dict[str, list[str]] = {}
        self._spellings: dict[str, set[str]] = {}
        for kind, others in zip(kinds, further_names, strict=True):
            without_number = re.sub(r" \(\d+\)$", "", kind["name"])
            names = {kind["name"], without_number, *others} - {""}
            for name in names:
                self.as_written.setdefault(name, []).append(kind["name"])
                self._spellings.setdefault(bare(name), set()).add(name.casefold())
            for letters in set(map(bare, names)) - {""}:
                self._by_letters.setdefault(letters, []).append(kind["name"])

    def called(self, name: str) -> list[str]:
        """Return the vehicles of this name. Punctuation counts only between rivals."""
        alike = self._by_letters.get(bare(name), [])
        exact = self.as_written.get(name, [])
        return exact if exact and len(self._spellings[bare(name)]) > 1 else alike or exact


def _words(
    stops: Columns, roles: list[str], depots: int, vehicle_names: Container[str]
) -> list[list[str]]:
    """Return for each row the skills or the vehicles that the columns with these roles list."""
    words: list[list[str]] = [[] for _ in stops.rows]
    for series in (stops.series[key] for key in stops.keys(*roles)):
        for row, cell in enumerate(series.cells[depots:], depots):
            words[row] += names_in(cell, series.column.skill, vehicle_names)
    return words
