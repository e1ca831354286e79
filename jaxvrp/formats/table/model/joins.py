"""Join the orders with a table of the places that they name.

The orders are the rows of `stops`. A place holds what its orders share, such as coordinates and
opening hours. Both tables identify it in their column "place".
"""

from itertools import product

from jaxvrp.errors import list_first_few, quoted
from jaxvrp.formats.fields import WINDOWS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.added_depots import add_depots
from jaxvrp.formats.table.model.merging import fill_empty_cells
from jaxvrp.formats.table.model.role_table import ID_ROLES, NO_ROW, RoleTable
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text


def join_places(
    stops: RoleTable, places: RoleTable, depot_names: set[str], options: Options
) -> RoleTable:
    """Return the orders, each with whatever it lacks taken from its place.

    A place that no order names is dropped, unless it is flagged as a depot or has one of the
    normalised `depot_names`.
    """
    if "place" not in stops or "place" not in places:
        stops.add_error(
            "no column of the stops names their places; set --column place=NAME and --column "
            "places.place=NAME to the two that hold the same ids"
        )
        return stops
    place_rows = _find_place_rows(stops, places)
    rows_without_place = [row for row, place_row in enumerate(place_rows) if place_row == NO_ROW]
    _report_unknown_places(stops, rows_without_place, options)
    place_by_order = places.select_rows(place_rows)
    _note_windows_in_both_tables(stops, place_by_order)

    joined_columns = {
        key: fill_empty_cells(stops.series[key], series) if key in stops else series
        for key, series in place_by_order.series.items()
    }
    joined = stops.with_series(joined_columns)
    # Orders without ids go by their place. They get the role "customer", whose values may repeat.
    id_key = "customer" if "customer" in stops else "id"
    if not joined.keys(*ID_ROLES):
        id_key = "customer"
        joined = joined.with_cells(id_key, joined.cells("place"))

    depots = places.select_rows(_find_depot_rows(places, place_rows, depot_names, options))
    return add_depots(joined, depots.with_cells(id_key, depots.cells("place")))


def _find_place_rows(stops: RoleTable, places: RoleTable) -> list[int]:
    """Return each stop's row among the places, or `NO_ROW`.

    Punctuation and spaces in a key are ignored if that leaves only one match.
    """
    row_by_key: dict[str, int] = {}
    rows_by_normalized_key: dict[str, list[int]] = {}
    for row, key in enumerate(map(as_text, places.cells("place"))):
        if row_by_key.setdefault(key.casefold(), row) != row:
            places.reject_cell(row, "place", "is repeated; give each place one row")
        rows_by_normalized_key.setdefault(normalise_text(key), []).append(row)
    unambiguous = {key: rows[0] for key, rows in rows_by_normalized_key.items() if len(rows) == 1}
    return [
        row_by_key.get(as_text(key).casefold(), unambiguous.get(normalise_text(key), NO_ROW))
        for key in stops.cells("place")
    ]


def _find_depot_rows(
    places: RoleTable, place_rows: list[int], depot_names: set[str], options: Options
) -> list[int]:
    """Return the rows of the places that are depots, which no order may name as its place."""
    keys = places.cells("place")
    # The depot that --depot names is an exception, since some shipments may start there.
    customer_rows = {
        row for row in place_rows if normalise_text(keys[row]) != normalise_text(options.depot)
    }
    name_columns = list(map(places.cells, places.keys("place", "name", "type")))
    flags = places.cells("is_depot")

    def is_depot(row: int) -> bool:
        is_called_depot = any(normalise_text(cells[row]) in depot_names for cells in name_columns)
        return is_called_depot or normalise_text(flags[row]) in WORDS["yes"]

    return [row for row in range(len(places)) if row not in customer_rows and is_depot(row)]


def _report_unknown_places(stops: RoleTable, rows: list[int], options: Options) -> None:
    """Refuse the orders whose place is not listed, or warn of them if they can be left out."""
    if not options.partial or options.matrices:
        for row in rows:
            stops.reject_cell(row, "place", "is not among the places; add it there")
        return
    keys = dict.fromkeys(as_text(stops.cells("place")[row]) for row in rows)
    if unknown := [quoted(key) for key in keys if key]:
        stops.add_warning(
            f"the column {stops.quote_heading('place')} names {list_first_few(unknown)}, which "
            "the table of places lacks; correct that, or add the places there"
        )


def _note_windows_in_both_tables(stops: RoleTable, places: RoleTable) -> None:
    """Say in the summary what becomes of a place's times where its order has times too."""
    replaced = []
    combined = []
    for order_key, place_key in product(stops.keys(*WINDOWS), places.keys(*WINDOWS)):
        pairs = zip(stops.cells(order_key), places.cells(place_key), strict=True)
        if all(None in pair for pair in pairs):
            continue
        if order_key == place_key:
            replaced.append(places.quote_heading(place_key))
        elif place_key not in stops:
            combined.append(places.quote_heading(place_key))
    if replaced:
        stops.add_note(f"an order's own times replace its place's {', '.join(replaced)}")
    if combined:
        headings = ", ".join(dict.fromkeys(combined))
        stops.add_note(f"an order keeps both its own times and its place's {headings}")
