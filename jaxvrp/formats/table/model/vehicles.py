"""A table of vehicles as kinds of vehicle. Errors complete a sentence about the cell."""

import math
import re
from functools import partial
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft, Kind
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.grid import lines
from jaxvrp.formats.table.cells.values import Numbers, amount, as_text, whole
from jaxvrp.formats.table.model.breaks import read_breaks
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.depots import depots_called
from jaxvrp.formats.table.model.limits import or_none, per_time, read_limits
from jaxvrp.formats.table.model.loads import Load, read_capacities
from jaxvrp.formats.table.model.places import positions_in, told_apart
from jaxvrp.formats.table.model.shapes import with_positions
from jaxvrp.formats.table.model.shifts import read_shifts
from jaxvrp.formats.table.vocabulary import WORDS, bare, names_in, says_nothing
from jaxvrp.formats.units import KILOMETRES, MILES, required_unit
from jaxvrp.problem.model.sizes import require_few

HOURS = required_unit("hours", "time")
ByRow = dict[str, list[Any]]


def names_of(fleet: Columns) -> list[str]:
    """Without a count, each row is one vehicle. A second "van" is "van (2)"."""
    key = "name" if "name" in fleet else next(iter(fleet.keys("type")), "")
    return told_apart([name or "vehicle" for name in fleet.read(key, as_text, "")])


def former_names_of(fleet: Columns) -> dict[str, str]:
    """Return by each vehicle's name the one that earlier releases took from a column of types."""
    keys = fleet.keys("name", "type")
    if "name" not in keys[1:]:
        return {}
    types = [as_text(cell) or "vehicle" for cell in fleet.raw(keys[0])]
    return dict(zip(names_of(fleet), told_apart(types), strict=True))


def types_of(fleet: Columns) -> list[list[str]]:
    columns = list(map(fleet.raw, fleet.keys("type")))
    return [[as_text(cells[row]) for cells in columns] for row in range(len(fleet))]


def with_own_depots(stops: Columns, fleet: Columns) -> tuple[Columns, Columns]:
    """Each position at which vehicles start or end becomes a depot, which they then name."""
    depots: dict[str, dict[str, Any]] = {}
    known: dict[str, str] = {}
    for end in "start", "end":
        cells = list(fleet.raw(end))
        for row, (name, own) in enumerate(
            zip(names_of(fleet), positions_in(fleet, f"{end}_", stops), strict=True)
        ):
            if own:
                cells[row] = known.setdefault(str(sorted(own.items())), f"{name} {end}")
                depots[cells[row]] = own
                fleet = fleet.with_cells(end, cells)
    return with_positions(stops, depots), fleet


def read_kinds(
    fleet: Columns,
    draft: Draft,
    loads: list[Load],
    depots: list[list[str]],
    numbers: Numbers,
    options: Options,
) -> list[Kind]:
    """`depots` has what each is called."""
    require_few("kinds of vehicle", len(fleet))
    columns: ByRow = {"name": names_of(fleet), "count": _counts(fleet, numbers)}
    columns["driver"] = _drivers(fleet, columns["count"])
    columns |= _ends(fleet, depots, len(depots) == 1 or options.depot is not None)
    columns |= read_shifts(fleet, draft, numbers, options)
    columns |= _costs(fleet, draft, numbers, options)
    columns |= read_limits(fleet, draft, numbers, options)
    columns["speed_factor"] = _speed_factors(fleet, draft, numbers, options)
    breaks = read_breaks(fleet, draft, numbers, options, fleet.read("optional_breaks", _yes, False))
    columns["breaks"] = [own or None for own in breaks]
    columns |= _reloads(fleet, depots, numbers)
    columns["end_empty"] = [own or None for own in fleet.read("end_empty", _yes, False)]
    skills = [fleet.series[key] for key in fleet.keys("skills")]
    columns["skills"] = [
        [name for own in skills for name in names_in(own.cells[row], own.column.skill)]
        for row in range(len(fleet))
    ]
    if fleet.keys("capacity"):
        columns["capacity"] = list(map(tuple, read_capacities(fleet, numbers, loads).tolist()))
    return [
        {
            name: own[row]
            for name, own in columns.items()
            if own[row] is not None or name in ("start", "end")
        }
        for row in range(len(fleet))
    ]


def _counts(fleet: Columns, numbers: Numbers) -> list[int | None]:
    def count(cell: Any) -> int | None:
        if cell is None:
            raise InputError("is empty; give the number of such vehicles, or write any")
        return None if bare(cell) in WORDS["unlimited"] else whole(numbers.read(cell), 0)

    def is_available(cell: Any) -> bool:
        if cell is None or bare(cell) in WORDS["in_service"] | WORDS["out_of_service"]:
            return bare(cell) not in WORDS["out_of_service"]
        return _yes(cell)

    available = fleet.read("available", is_available, True)
    unavailable = fleet.read("unavailable", _yes, False)
    out_of_service = [
        row
        for row, is_in, is_out in zip(fleet.rows, available, unavailable, strict=True)
        if is_out or not is_in
    ]
    if out_of_service:
        fleet.said.notes.append(f"vehicles out of service: {lines(out_of_service)}")
    rows = zip(fleet.read("count", count, 1), available, unavailable, strict=True)
    return [own if is_in and not is_out else 0 for own, is_in, is_out in rows]


def _drivers(fleet: Columns, counts: list[int | None]) -> list[str | None]:
    """Return each row's driver. A row that stands for several vehicles cannot have one."""
    drivers: list[str | None] = []
    for row, (driver, count) in enumerate(zip(fleet.raw("driver"), counts, strict=True)):
        is_named = bool(bare(driver))
        if is_named and count not in (0, 1):
            fleet.said.warnings.append(
                f"the vehicles: line {fleet.rows[row].line} stands for several vehicles, so its "
                "driver is not shown; give each vehicle a row"
            )
        drivers.append(as_text(driver) if is_named and count in (0, 1) else None)
    return drivers


def _ends(fleet: Columns, depots: list[list[str]], first_is_usual: bool) -> ByRow:
    def depot(usual: Any, cell: Any) -> Any:
        if cell is None and (usual == "start" or first_is_usual):
            return usual
        if found := depots_called(cell, depots):
            return found[0]
        if bare(cell) in WORDS["open_end"]:
            return None
        known = ", ".join(quoted(names[0]) for names in depots[:10])
        raise InputError(f"names no depot; write one of {known}, or none for an open end")

    if not first_is_usual and "start" not in fleet:
        fleet.said.faults.append(
            f"the vehicles: there are {len(depots)} depots; add a column start that names each "
            "vehicle's, or set --depot to the one from which all start"
        )
    stays_out = fleet.read("open", _yes, False)
    returns = fleet.read("returns", lambda cell: cell is None or _yes(cell), True)
    ends = zip(fleet.read("end", partial(depot, "start"), "start"), stays_out, returns, strict=True)
    return {
        "start": fleet.read("start", partial(depot, 0), 0),
        "end": [None if is_out or not is_back else end for end, is_out, is_back in ends],
    }


def _reloads(fleet: Columns, depots: list[list[str]], numbers: Numbers) -> ByRow:
    """By default a vehicle reloads at its start."""

    def count(least: int, cell: Any) -> float | None:
        if bare(cell) in WORDS["unlimited"] | WORDS["yes"] - {"1"}:
            return math.inf
        if cell is None or (not least and says_nothing(cell)):
            return None if cell is None else 0
        return whole(numbers.read(cell), least) - least

    def rows(cell: Any) -> list[int]:
        names = filter(bare, re.split(r"[,;|]", as_text(cell)))
        found = [depots_called(name, depots) for name in names]
        if not all(found):
            raise InputError("names no depot; list their ids or names, with commas between")
        return sorted({row for rows in found for row in rows})

    reloads = fleet.read("reloads", partial(count, 0), None)
    trips = fleet.read("trips", partial(count, 1), None)
    most = [min({*own} - {None}, default=None) for own in zip(reloads, trips, strict=True)]
    places = zip(fleet.read("reload_at", rows, []), most, strict=True)
    return {
        "reloads": [None if own == 0 else at or bool(own) or None for at, own in places],
        "max_reloads": [own if own and own < math.inf else None for own in most],
    }


def _costs(fleet: Columns, draft: Draft, numbers: Numbers, options: Options) -> ByRow:
    """Time is paid by the hour unless the column has another unit."""
    found = {
        role: fleet.read(role, numbers.money, 0.0)
        for role in fleet.keys("fixed_cost", "distance_cost")
    }
    of_time = fleet.keys("driving_cost", "working_cost")
    for role in of_time + fleet.keys("overtime_cost"):
        found[role] = per_time(fleet, role, numbers, options, HOURS)
    if unit := fleet.unit("distance_cost", "distance"):
        draft.distance_units["distance_cost"] = unit
    for row, cell in enumerate(fleet.raw("distance_cost") if "distance_cost" in fleet else []):
        if cell is None:
            fleet.fault(
                row,
                "distance_cost",
                "is empty, so its distance would be free; give its price, or 0",
            )
    return {"distance_cost": [0.0] * len(fleet)} | found if of_time else found


def _speed_factors(fleet: Columns, draft: Draft, numbers: Numbers, options: Options) -> list[Any]:
    def positive(cell: Any) -> float:
        if not amount(value := numbers.read(cell)):
            raise InputError("is 0; give more")
        return value

    if "speed" not in fleet:
        return fleet.read("speed_factor", or_none(positive), None)
    speeds, usual = fleet.read("speed", or_none(positive), None), options.speed
    if unit := {"mph": MILES, "km/h": KILOMETRES}.get(fleet.series["speed"].column.unit):
        draft.distance_units["speed_factor"] = unit
    if usual is None and draft.legend.geographic and not options.has_roads and all(speeds):
        usual = draft.settled["speed"] = max(speeds)
    if usual is None or "speed_factor" in fleet:
        fleet.said.faults.append(
            f"the vehicles: the column {fleet.title('speed')} needs --speed to compare with, and "
            "no speed factor beside it; or map it to speed_factor, with 1 for the usual"
        )
    return [own and own / (usual or 1) for own in speeds]


def _yes(cell: Any) -> bool:
    if bare(cell) not in WORDS["yes"] | WORDS["no"] | {""}:
        raise InputError("is neither yes nor no; write one of them")
    return bare(cell) in WORDS["yes"]
