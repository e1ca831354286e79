"""The tables of one day, from their files, sheets or DataFrames."""

import os
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats import foreign
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.tables import Table, heading_row, table_of, table_of_text
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.table.vocabulary import WORDS, bare, stop_roles, understood, words_of
from jaxvrp.formats.text import decode, read_bytes

Sheets = dict[str, list[grid.Row]]
Tables = dict[str, Table]  # by kind


def named_tables(options: Options, sheets: Sheets | None = None) -> Tables:
    """Those beside the stops that the user names."""
    sources = {"vehicles": options.fleet, "depots": options.depots, "places": options.places}
    tables = {}
    for kind, source in sources.items():
        try:
            if source is not None:
                tables[kind] = _named(kind, source, sheets or {}, options)
        except InputError as error:
            raise InputError(f"the {kind}: {error}") from None
    return tables


def of_workbook(content: bytes, options: Options) -> Tables:
    """Its sheets of vehicles, depots and places are used unasked."""
    sheets = {name: rows for name, rows in from_workbook(content).items() if rows}
    tables = named_tables(options, sheets)
    named = [s for s in (options.fleet, options.depots, options.places) if isinstance(s, str)]
    ignored = set(map(bare, options.ignore))
    left = {name: rows for name, rows in sheets.items() if name not in named}
    chosen = {} if options.sheet else _depots_and_places(left, ignored | {*tables})
    main = _sheet_of_stops(
        {n: rows for n, rows in left.items() if n not in chosen.values()}, options
    )
    stops = table_of("stops", sheets.get(main, []), options.told.headings("stops"))
    others = [name for name in left if name not in (main, *chosen.values())]
    listing = [n for n in others if _lists_vehicles(n, sheets[n]) and bare(n) not in ignored]
    if listing and options.fleet is None:
        states_capacity = "capacity" in _roles(sheets[main]) and not options.told.headings(
            "vehicles"
        )
        if options.capacity is not None or states_capacity:
            stops.warnings.append(
                f"the sheet {quoted(listing[0])} seems to list vehicles, but a capacity is given "
                "beside it; set --fleet to that sheet's name to use it"
            )
        elif len(listing) > 1:
            raise InputError(
                f"the sheets {', '.join(map(quoted, listing))} all list vehicles; set --fleet"
            )
        else:
            chosen["vehicles"] = listing[0]
    if unused := [name for name in others if name not in chosen.values()]:
        stops.notes.append(f"sheets not used: {', '.join(unused[:10])}")
    found = {kind: _named(kind, name, sheets, options) for kind, name in chosen.items()}
    return {"stops": stops._replace(other_sheets=others), **tables, **found}


def _named(kind: str, source: Any, sheets: Sheets, options: Options) -> Table:
    told = options.told.headings(kind)
    if grid.is_frame(source):
        return table_of(kind, grid.from_frame(source), told)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path, a sheet's name or a DataFrame, not {quoted(source)}")
    if source in sheets:
        return table_of(kind, sheets[str(source)], told)
    foreign.refuse_binary(content := read_bytes(source))
    if not content.startswith(ZIP):
        return table_of_text(kind, decode(content, options.encoding)[0], told)
    own = from_workbook(content)

    def fit(name: str) -> tuple[bool, int]:
        lists_them = kind == "vehicles" and _lists_vehicles(name, own[name])
        return lists_them, heading_row(kind, own[name], told)[0]

    return table_of(kind, own.get(max(own, key=fit, default=""), []), told)


def _depots_and_places(sheets: Sheets, passed_over: set[str]) -> dict[str, str]:
    """By kind, their sheets. That of the places has the coordinates that the orders lack."""
    roles = {name: _roles(rows) for name, rows in sheets.items() if bare(name) not in passed_over}
    placed = [name for name in roles if roles[name] & {"x", "latitude"}]
    placed = [name for name in placed if not WORDS["fleet_sheets"].intersection(words_of(name))]
    depots = [name for name in placed if WORDS["depot_sheets"].intersection(words_of(name))]
    placed = [name for name in placed if name not in depots]
    has_orders = any(_lists_stops(roles[name]) for name in roles if name not in placed + depots)
    chosen = {"depots": depots[0]} if placed and len(depots) == 1 else {}
    if len(placed) == 1 and has_orders and "demand" not in roles[placed[0]]:
        chosen["places"] = placed[0]
    return {kind: name for kind, name in chosen.items() if kind not in passed_over}


def _sheet_of_stops(sheets: Sheets, options: Options) -> str:
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise unknown("sheet", options.sheet, sheets)
        return options.sheet
    told = options.told.headings("stops")
    scores = {name: heading_row("stops", rows, told)[0] for name, rows in sheets.items()}
    placed = [
        name
        for name in sheets
        if scores[name] >= 3 and _lists_stops(_roles(sheets[name]))
        if not WORDS["fleet_sheets"].intersection(words_of(name))
    ]
    if len(placed) > 1:
        raise InputError(f"the sheets {', '.join(map(quoted, placed))} all list stops; set --sheet")
    return max(placed or scores, key=scores.__getitem__, default="")


def _roles(rows: list[grid.Row], kind: str = "stops") -> set[str]:
    cells = rows[heading_row(kind, rows)[1]].cells[:500]
    return {role for cell in cells for role in stop_roles(understood(as_text(cell)))}


def _lists_stops(roles: set[str]) -> bool:
    """A sheet of vehicles or of contacts has names and times too, but no places and no loads."""
    has_orders = "demand" in roles and not roles & {"capacity", "skills"}
    return has_orders or bool(roles & {"x", "latitude"})


def _lists_vehicles(name: str, rows: list[grid.Row]) -> bool:
    score, _ = heading_row("vehicles", rows)
    if not score or WORDS["fleet_sheets"].intersection(words_of(name)):
        return bool(score)
    return score > 1 and "capacity" in _roles(rows, "vehicles")
