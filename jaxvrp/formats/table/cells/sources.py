"""Collect the tables of one instance from their files, sheets, DataFrames or JSON.

A table's kind is "stops", "vehicles", "depots" or "places". A table of places holds the coordinates
of the locations that the stops name. A role, such as "demand" or "due", is what a column means.
A heading is one column's title, and the header is the row of all headings.
"""

import os
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats import foreign
from jaxvrp.formats.json_values import parse_json
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import documents, grid
from jaxvrp.formats.table.cells.tables import (
    MAX_COLUMNS,
    Table,
    find_heading_row,
    message_prefix,
    table_of,
    table_of_text,
)
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.table.roles import match_roles_or_loads
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text, parse_heading, words_of
from jaxvrp.formats.text import decode, read_bytes

MIN_ROLES_OF_STOPS = 3  # a sheet whose header names fewer roles does not clearly list stops
MAX_LISTED_SHEETS = 10  # a message names at most this many sheets

RowsBySheet = dict[str, list[grid.Row]]
TablesByKind = dict[str, Table]


def named_tables(options: Options, sheets: RowsBySheet | None = None) -> TablesByKind:
    """Load the tables that `--fleet`, `--depots` and `--places` name.

    `sheets` are those of the stops' workbook, which these options may name instead of a file.
    """
    tables = {}
    for kind, source in _named_sources(options).items():
        if source is None:
            continue
        try:
            tables[kind] = load_table(kind, source, sheets or {}, options)
        except InputError as error:
            raise InputError(f"{message_prefix(kind)}{error}") from None
    return tables


def of_workbook(content: bytes, options: Options) -> TablesByKind:
    """Load the stops from a workbook, along with all further tables.

    Sheets of vehicles, depots and places are used even if no option names them.
    """
    sheets = {name: rows for name, rows in from_workbook(content).items() if rows}
    tables = named_tables(options, sheets)
    named_sheets = [name for name in _named_sources(options).values() if isinstance(name, str)]
    ignored_names = set(map(normalise_text, options.ignore))
    unclaimed_sheets = {name: rows for name, rows in sheets.items() if name not in named_sheets}

    sheet_by_kind = {}
    if not options.sheet:
        skipped = ignored_names | set(tables)  # a kind that an option supplies is not looked for
        sheet_by_kind = _find_depot_and_place_sheets(unclaimed_sheets, skipped)
    for name in sheet_by_kind.values():
        del unclaimed_sheets[name]
    stops_sheet = _find_stops_sheet(unclaimed_sheets, options)
    stops = table_of("stops", sheets.get(stops_sheet, []), options.user_mapping.headings("stops"))

    other_sheets = [name for name in unclaimed_sheets if name != stops_sheet]
    fleet_sheets = [
        name
        for name in other_sheets
        if _lists_vehicles(name, sheets[name]) and normalise_text(name) not in ignored_names
    ]
    if fleet_sheets and options.fleet is None:
        if _is_capacity_given(sheets[stops_sheet], options):
            stops.warnings.append(
                f"the sheet {quoted(fleet_sheets[0])} seems to list vehicles, but a capacity is "
                "given beside it; set --fleet to that sheet's name to use it"
            )
        elif len(fleet_sheets) > 1:
            names = ", ".join(map(quoted, fleet_sheets))
            raise InputError(f"the sheets {names} all list vehicles; set --fleet")
        else:
            sheet_by_kind["vehicles"] = fleet_sheets[0]

    if unused_sheets := [name for name in other_sheets if name not in sheet_by_kind.values()]:
        stops.notes.append(f"sheets not used: {', '.join(unused_sheets[:MAX_LISTED_SHEETS])}")
    for kind, name in sheet_by_kind.items():
        tables[kind] = load_table(kind, name, sheets, options)
    return {"stops": stops._replace(other_sheets=other_sheets), **tables}


def _named_sources(options: Options) -> dict[str, Any]:
    return {"vehicles": options.fleet, "depots": options.depots, "places": options.places}


def load_table(kind: str, source: Any, sheets: RowsBySheet, options: Options) -> Table:
    """Load a table from a DataFrame, from records, from one of the sheets, or from a file."""
    mapped_headings = options.user_mapping.headings(kind)
    if grid.is_frame(source):
        return table_of(kind, grid.from_frame(source), mapped_headings)
    if documents.is_document(source):
        return documents.table_of_kind(kind, source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path, a sheet's name, records or a DataFrame, not {quoted(source)}"
        )
    if source in sheets:
        return table_of(kind, sheets[str(source)], mapped_headings)
    content = read_bytes(source)
    foreign.refuse_binary(content)
    is_workbook = content.startswith(ZIP)
    if not is_workbook:
        text, _ = decode(content, options.encoding)
        if documents.DOCUMENT_START.match(text):
            return documents.table_of_kind(kind, parse_json(text))
        return table_of_text(kind, text, mapped_headings)
    workbook = from_workbook(content)

    def score_sheet(name: str) -> tuple[bool, int]:
        is_wanted_fleet = kind == "vehicles" and _lists_vehicles(name, workbook[name])
        role_count, _ = find_heading_row(kind, workbook[name], mapped_headings)
        return is_wanted_fleet, role_count

    best_sheet = max(workbook, key=score_sheet, default="")
    return table_of(kind, workbook.get(best_sheet, []), mapped_headings)


def _find_depot_and_place_sheets(sheets: RowsBySheet, skipped: set[str]) -> dict[str, str]:
    """Return the names of the sheets of depots and of places, by kind of table.

    A sheet of places has the coordinates that a sheet of orders lacks. `skipped` holds normalised
    names of sheets to pass over, and kinds of table not to look for.
    """
    roles_by_sheet = {
        name: _roles_in_header(rows)
        for name, rows in sheets.items()
        if normalise_text(name) not in skipped
    }
    with_coordinates = [
        name
        for name, roles in roles_by_sheet.items()
        if _has_coordinates(roles) and not _name_has_word_from(name, "fleet_sheets")
    ]
    depot_sheets = [name for name in with_coordinates if _name_has_word_from(name, "depot_sheets")]
    # Each of the other sheets with coordinates lists either stops or places.
    located_sheets = [name for name in with_coordinates if name not in depot_sheets]
    has_separate_orders = any(
        _lists_stops(roles)
        for name, roles in roles_by_sheet.items()
        if name not in with_coordinates
    )

    sheet_by_kind = {}
    if located_sheets and len(depot_sheets) == 1:
        sheet_by_kind["depots"] = depot_sheets[0]
    if len(located_sheets) == 1 and has_separate_orders:
        (located_sheet,) = located_sheets
        if "demand" not in roles_by_sheet[located_sheet]:
            sheet_by_kind["places"] = located_sheet
    return {kind: name for kind, name in sheet_by_kind.items() if kind not in skipped}


def _find_stops_sheet(sheets: RowsBySheet, options: Options) -> str:
    """Return the name of the sheet of stops: the user's choice, or the one that looks like it."""
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise unknown_name_error("sheet", options.sheet, sheets)
        return options.sheet
    mapped_headings = options.user_mapping.headings("stops")
    role_counts = {}
    candidates = []
    for name, rows in sheets.items():
        role_counts[name], _ = find_heading_row("stops", rows, mapped_headings)
        lists_stops = role_counts[name] >= MIN_ROLES_OF_STOPS and _lists_stops(
            _roles_in_header(rows)
        )
        if lists_stops and not _name_has_word_from(name, "fleet_sheets"):
            candidates.append(name)
    if len(candidates) > 1:
        names = ", ".join(map(quoted, candidates))
        raise InputError(f"the sheets {names} all list stops; set --sheet")
    if candidates:
        return candidates[0]
    return max(role_counts, key=lambda name: role_counts[name], default="")


def _is_capacity_given(stop_rows: list[grid.Row], options: Options) -> bool:
    """Return whether an option or a column of the stops gives the capacity instead of a fleet."""
    if options.capacity is not None:
        return True
    return "capacity" in _roles_in_header(stop_rows) and not options.user_mapping.headings(
        "vehicles"
    )


def _roles_in_header(rows: list[grid.Row], kind: str = "stops") -> set[str]:
    """Find the header among these rows, and return all the roles that it may name."""
    _, header_index = find_heading_row(kind, rows)
    headings = (parse_heading(as_text(cell)) for cell in rows[header_index].cells[:MAX_COLUMNS])
    return {role for heading in headings for role in match_roles_or_loads(heading)}


def _name_has_word_from(sheet_name: str, word_list: str) -> bool:
    return not WORDS[word_list].isdisjoint(words_of(sheet_name))


def _has_coordinates(roles: set[str]) -> bool:
    return "x" in roles or "latitude" in roles


def _lists_stops(roles: set[str]) -> bool:
    """Return whether a sheet with these roles lists stops.

    A sheet of vehicles or of contacts has names and times too, but no coordinates and no demands.
    """
    has_orders = "demand" in roles and not roles & {"capacity", "skills"}
    return has_orders or _has_coordinates(roles)


def _lists_vehicles(sheet_name: str, rows: list[grid.Row]) -> bool:
    """Return whether a sheet lists vehicles.

    One role is enough if the sheet's name says so. Otherwise it needs a capacity and another role.
    """
    role_count, _ = find_heading_row("vehicles", rows)
    if _name_has_word_from(sheet_name, "fleet_sheets"):
        return role_count > 0
    return role_count > 1 and "capacity" in _roles_in_header(rows, "vehicles")
