"""A table of stops and the table of its vehicles, from their files or sheets."""

import dataclasses
import os
from collections.abc import Callable

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats import foreign
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import grid
from jaxvrp.formats.table.fleet_sheet import FleetSheet, heading_row, lists_vehicles
from jaxvrp.formats.table.sheet import Sheet, sheet_of_stops
from jaxvrp.formats.table.vocabulary import bare
from jaxvrp.formats.table.workbook import ZIP, from_workbook
from jaxvrp.formats.text import decode, read_bytes

Sheets = dict[str, list[grid.Row]]
Tables = tuple[Sheet, FleetSheet | None]


def named_fleet(options: Options, sheets: Sheets | None = None) -> FleetSheet | None:
    """The one that the user names: a sheet of the same workbook, a file or a DataFrame."""
    if (source := options.fleet) is None:
        return None
    try:
        if grid.is_frame(source):
            return FleetSheet(grid.from_frame(source))
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"expected a path, a sheet's name or a DataFrame, not {quoted(source)}"
            )
        if sheets and source in sheets:
            return FleetSheet(sheets[str(source)])
        foreign.refuse_binary(content := read_bytes(source))
        if not content.startswith(ZIP):
            return FleetSheet.of_csv(decode(content, options.encoding)[0])
        own = from_workbook(content)
        best = max(own, key=lambda n: (lists_vehicles(n, own[n]), heading_row(own[n])), default="")
        return FleetSheet(own.get(best, []))
    except InputError as error:
        raise InputError(f"the vehicles: {error}") from None


def with_fleet(
    stops: Callable[[Options], Sheet], fleet: FleetSheet | None, options: Options
) -> Tables:
    """A column to be ignored may be in either."""
    taken = fleet.assign(options) if fleet else set()
    return stops(
        dataclasses.replace(options, ignore=[n for n in options.ignore if n not in taken])
    ), fleet


def of_workbook(content: bytes, options: Options) -> Tables:
    """A sheet of vehicles is used unasked, unless the capacity is given in another way."""
    sheets = {name: rows for name, rows in from_workbook(content).items() if rows}
    chosen = sheet_of_stops(
        {n: rows for n, rows in sheets.items() if n != options.fleet}
        if isinstance(options.fleet, str)
        else sheets,
        options,
    )
    others = [name for name in sheets if name != chosen]
    passed_over = [name for name in options.ignore if bare(name) in map(bare, others)]
    options = dataclasses.replace(
        options, ignore=[n for n in options.ignore if n not in passed_over]
    )
    listing = [
        n for n in others if lists_vehicles(n, sheets[n]) and bare(n) not in map(bare, passed_over)
    ]

    def stops(options: Options) -> Sheet:
        return Sheet(sheets.get(chosen, []), options)

    if options.fleet is None and listing:
        unasked = dataclasses.replace(options, ignore=[])
        if options.capacity is None and "capacity" not in stops(unasked).candidates:
            if len(listing) > 1:
                raise InputError(
                    f"the sheets {', '.join(map(quoted, listing))} all list vehicles; set --fleet"
                )
            options = dataclasses.replace(options, fleet=listing[0])
    sheet, fleet = with_fleet(stops, named_fleet(options, sheets), options)
    if listing and not fleet:
        sheet.warnings.append(
            f"the sheet {quoted(listing[0])} seems to list vehicles, but a capacity is given "
            "beside it; set --fleet to that sheet's name to use it"
        )
    if unused := [
        name for name in others if not (isinstance(options.fleet, str) and name == options.fleet)
    ]:
        sheet.notes.append(f"sheets not used: {', '.join(unused[:10])}")
    return sheet, fleet
