"""A day's tables as the draft of an instance."""

import dataclasses
import math
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted, some_of
from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.draft import Draft, depots_first
from jaxvrp.formats.fields import CARRY, PLACE
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.grid import lines
from jaxvrp.formats.table.cells.sources import Tables
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers, amount, as_text
from jaxvrp.formats.table.mapping.drafting import Mapping
from jaxvrp.formats.table.model import loads, shapes, time_columns, vehicles
from jaxvrp.formats.table.model.assumptions import assumptions
from jaxvrp.formats.table.model.columns import Columns, Findings
from jaxvrp.formats.table.model.common_units import faults_of_mixed_units
from jaxvrp.formats.table.model.depots import find_depots, names_of_rows, with_given_depot
from jaxvrp.formats.table.model.limits import or_none, read_limits
from jaxvrp.formats.table.model.needs import read_needs, read_preferred, read_worth
from jaxvrp.formats.table.model.places import read_ids, read_places, with_stand_in_positions
from jaxvrp.formats.table.model.rows import are_done, of_the_day, rows_in_use, still_open
from jaxvrp.formats.table.model.shifts import on_the_clock
from jaxvrp.formats.table.model.shipments import (
    read_shipments,
    with_pairs_by_number,
    without_minus_signs,
)
from jaxvrp.formats.table.model.windows import read_windows, window_fields
from jaxvrp.formats.table.vocabulary import WORDS, bare
from jaxvrp.problem.model.sizes import require_size
from jaxvrp.problem.model.stops import UNKNOWN_POSITION, Legend

WORDY = CARRY, "id", "customer", "order", "name", "date", "position", "type", "skills", "allowed"
LONG_STAY = 120  # minutes; a usual service as long as this may be in seconds


def draft_of_tables(tables: Tables, mapping: Mapping, options: Options) -> Draft:
    draft = Draft("a table", {})
    said = Findings(draft.questions, draft.warnings, draft.notes)
    columns = {
        kind: rows_in_use(table, mapping.columns[kind], said) for kind, table in tables.items()
    }
    draft.questions += faults_of_mixed_units(columns, options)
    stops, fleet, wanted, left_out = _in_one_table(columns, options)
    figures = (
        own.cells for own in stops.series.values() if own.heading and own.column.role not in WORDY
    )
    numbers = Numbers(
        (cell for own in figures for cell in own), options.decimal, tables["stops"].delimiter
    )

    stops, ids, depots = _read_loads(stops, fleet, wanted, numbers, draft)
    draft.file_order = stops.raw(shapes.IN_FILE)
    draft.file_rows = len(stops) + left_out
    unlocated: list[int] = []
    if options.partial and not options.matrices:
        stops, unlocated = with_stand_in_positions(stops, len(depots))
    _read_places_and_times(stops, len(depots), numbers, draft, options)
    own_loads, types = loads.loads_of(stops), []
    if fleet:
        own_numbers = numbers_of(fleet, tables["vehicles"].delimiter, options)
        draft.kinds = vehicles.read_kinds(fleet, draft, own_loads, depots, own_numbers, options)
        types = vehicles.types_of(fleet)
    _read_for_all_vehicles(stops, own_loads, numbers, draft, options)
    draft.fields |= read_needs(stops, draft.kinds, types, depots)
    for row in unlocated:
        skills = draft.fields.setdefault("skills", [[] for _ in ids])
        skills[row] = [*skills[row], UNKNOWN_POSITION]
    draft.fields |= read_preferred(stops, draft.kinds, types, len(depots), options)
    for role, values in read_worth(stops, numbers, options).items():
        draft.fields[role] = [0] * len(depots) + values[len(depots) :]
    if "release" in stops:
        times = Times(stops.raw("release"), numbers, options)
        unit = stops.unit("release", "time")
        release = or_none(lambda cell: on_the_clock(times.moment(cell), draft, options, unit))
        draft.fields["release"] = stops.read("release", release, None)
    load_names = [load.name for load in own_loads]
    for series in (stops.series[key] for key in stops.keys("demand", "pickup")):
        draft.load_of_column[series.heading] = load_names.index(series.column.load)
    draft.notes += assumptions(stops, fleet, options)
    done = [str(own) for own, is_done in zip(ids, are_done(stops), strict=True) if is_done]
    draft.legend = dataclasses.replace(
        _with_columns(draft.legend, stops, own_loads),
        done=done,
        has_ids=bool(stops.keys("id", "customer", "order")),
        is_from_table=True,
        former_names=vehicles.former_names_of(fleet) if fleet else {},
    )
    return draft


def numbers_of(table: Columns, delimiter: str | None, options: Options) -> Numbers:
    return Numbers((cell for row in table.rows for cell in row.cells), options.decimal, delimiter)


def _in_one_table(
    columns: dict[str, Columns], options: Options
) -> tuple[Columns, Columns | None, str | None, int]:
    """The stops with their depots, the vehicles, the depot that was named, and rows left out."""
    whole, fleet = columns["stops"], columns.get("vehicles")
    stops = of_the_day(whole.with_cells(shapes.IN_FILE, list(range(len(whole)))), options)
    stops = still_open(stops, options.keeps_done)
    require_size(len(stops) - 1)
    left_out = len(whole) - len(stops)
    if options.depot is not None and _homes(fleet) <= {bare(options.depot)}:
        stops = shapes.without_pickups_at(stops, str(options.depot))
    stops = shapes.with_pickup_rows(stops)
    if "places" in columns:
        known = WORDS["depots"] | _homes(fleet) | {bare(options.depot)} - {""}
        stops = shapes.joined(stops, columns["places"], known, options)
    if "depots" in columns:
        stops = shapes.with_depots(stops, columns["depots"])
    if fleet:
        stops, fleet = vehicles.with_own_depots(stops, fleet)
    stops, wanted = with_given_depot(stops, options.depot)
    if not len(stops):
        raise InputError("every row is done or cancelled; there is nothing to plan")
    return stops, fleet, wanted, left_out


def _homes(fleet: Columns | None) -> set[str]:
    return (
        {bare(cell) for end in ("start", "end") for cell in fleet.raw(end)} - {""}
        if fleet
        else set()
    )


def _read_loads(
    stops: Columns, fleet: Columns | None, wanted: str | None, numbers: Numbers, draft: Draft
) -> tuple[Columns, list[str | int], list[list[str]]]:
    """They tell the depots. Returns the table with those first, its ids, and the depots' names."""
    stops, delivers = without_minus_signs(with_pairs_by_number(stops))
    own_loads, collects = loads.loads_of(stops), np.array(loads.are_pickups(stops))
    ids = read_ids(stops, collects.tolist())
    demand, pickup = (
        loads.read_amounts(stops, numbers, role, own_loads) for role in ("demand", "pickup")
    )
    if "is_pickup" in stops or not collects[demand.any(axis=1)].all():
        pickup[collects] += demand[collects]
        demand[collects] = 0
    shipments = read_shipments(stops, ids, demand + pickup, collects | pickup.any(axis=1), delivers)
    ends = [row for pair in shipments for row in pair[:2]]
    demand[ends] = pickup[ends] = 0
    busy = (demand + pickup).any(axis=1)
    busy[ends] = True

    names = names_of_rows(stops, ids)
    depots = find_depots(stops, names, busy.tolist(), wanted, _homes(fleet))
    for key in stops.keys("demand")[:1]:
        for row in sorted({*np.flatnonzero(~busy).tolist()} - {*depots}):
            if stops.raw(key)[row] is None:
                stops.fault(row, key, "is empty; give the demand, or 0")
    draft.lacks_depot = bool(busy[depots].all())
    _warn_of_idle_types(stops, busy.tolist(), depots)
    order = depots_first(len(stops), depots)
    rows = {row: place for place, row in enumerate(order)}
    draft.fields |= {"ids": [ids[row] for row in order], "depots": len(depots)}
    draft.fields["demand"] = demand[order] if len(own_loads) > 1 else demand[order, 0]
    if pickup.any():
        draft.fields["pickup"] = pickup[order]
    if shipments:
        draft.fields["shipments"] = [(rows[a], rows[b], load) for a, b, load in shipments]
    return stops.taken(order), draft.fields["ids"], [names[row][:2] for row in depots]


def _warn_of_idle_types(stops: Columns, busy: list[bool], depots: list[int]) -> None:
    """Warn of each type of stop that never has a load, since its rows may be no customers."""
    customers = sorted(set(range(len(stops))) - set(depots))
    for key in stops.keys("type") if any(busy) else []:
        types = list(map(as_text, stops.raw(key)))
        with_loads = {types[row] for row in customers if busy[row]}
        idle_rows = [row for row in customers if types[row] and types[row] not in with_loads]
        idle_types = list(dict.fromkeys(types[row] for row in idle_rows))
        if idle_types:
            as_depots = Column("type", values=tuple((text, "depot") for text in idle_types[:5]))
            where = lines([stops.rows[row] for row in idle_rows])
            stops.said.warnings.append(
                f"rows whose {stops.title(key)} is {some_of(list(map(quoted, idle_types)))} have "
                f"no load, but are planned as stops: {where}. "
                "If they are depots, say so in a file for --columns: "
                + toml_entry(stops.series[key].heading, as_depots)
            )


def _read_places_and_times(
    stops: Columns, depots: int, numbers: Numbers, draft: Draft, options: Options
) -> None:
    draft.fields["coordinates"], geographic = read_places(stops, numbers, options)
    draft.plane_unit = stops.unit("x", "distance") or stops.unit("y", "distance")
    times = time_columns.times_of(stops, numbers, options)
    windows, clock = read_windows(stops, times, options, list(range(depots)))
    draft.fields |= window_fields(windows, depots, clock)
    draft.legend = Legend(geographic, "km" if geographic else "", clock)
    unit = stops.unit("service", "time")

    def service(cell: Any) -> float:
        return (
            0.0
            if cell is None
            else amount(times.duration(cell, options.time, unit or options.time))
        )

    draft.fields["service"] = stays = np.array(stops.read("service", service, 0.0))
    is_unstated = not (unit or options.time_unit) and (geographic or clock.kind != "number")
    are_plain = all(as_text(cell).isdecimal() for cell in stops.raw("service") if cell is not None)
    if is_unstated and are_plain and len(stays) > depots and np.median(stays[depots:]) >= LONG_STAY:
        draft.warnings.append(
            f"the column {stops.title('service')} is read as minutes, but its usual "
            f'{np.median(stays[depots:]):g} may be seconds; if so, map it with unit = "seconds"'
        )
    if not time_columns.time_roles(stops):
        draft.notes.append("no time windows")


def _read_for_all_vehicles(
    stops: Columns, own_loads: list[loads.Load], numbers: Numbers, draft: Draft, options: Options
) -> None:
    for role, values in read_limits(stops, draft, numbers, options).items():
        if value := loads.one_value(stops, role, values):
            draft.for_all_kinds[role] = value
    counts = stops.read("vehicles", lambda cell: numbers.in_unit(cell, None, None), 0.0)
    if most := loads.one_value(stops, "vehicles", counts):
        draft.fields["vehicles"] = most
    if not stops.keys("demand", "pickup"):  # with nothing to carry, any capacity will do
        draft.notes.append("no loads")
        draft.fields["capacity"] = 1
    loads.require_loads(stops, own_loads)
    columns = loads.read_amounts(stops, numbers, "capacity", own_loads).T.tolist()
    keys = (f"capacity {load.name}" for load in own_loads)
    capacity = [loads.one_value(stops, *each) for each in zip(keys, columns, strict=True)]
    if any(capacity):
        several = [each or math.inf for each in capacity]
        draft.fields["capacity"] = several if len(several) > 1 else capacity[0]


def _with_columns(legend: Legend, stops: Columns, own_loads: list[loads.Load]) -> Legend:
    """Those that a schedule does not show in another form."""
    timed = time_columns.time_roles(stops)
    shown = {"id", "customer", "order", *PLACE, "service", "vehicles", "ready", "due"}
    shown |= {f"{role} {own_loads[0].name}" for role in ("demand", "capacity")}
    shown |= set(timed) if len(timed) <= 2 else set()
    kept = [own for key, own in stops.series.items() if own.heading and key not in shown]
    texts: dict[str, list[str]] = {}
    for series in kept:
        # Two tables may use one heading for different roles. Neither's cells may be lost.
        earlier = texts.get(series.heading, [""] * len(stops))
        both = zip(earlier, map(as_text, series.as_written()), strict=True)
        texts[series.heading] = ["; ".join(filter(None, dict.fromkeys(pair))) for pair in both]
    return dataclasses.replace(
        legend,
        columns={heading: cells for heading, cells in texts.items() if any(cells)},
        roles={own.heading: own.column.role for own in kept if own.column.role != CARRY},
        loads=[load.heading for load in own_loads] if len(own_loads) > 1 else [],
        load_words=[load.word for load in own_loads],
    )
