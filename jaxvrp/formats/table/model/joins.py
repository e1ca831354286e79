"""Join the orders with a table of the places that they name.

The orders are the rows of `stops`. A place holds what its orders share, such as coordinates and
opening hours. Both tables give the place's id in their column "place". A column's key is its role,
such as "due", perhaps with a suffix. A row is an index into the table that its variable names.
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
    normalised `depot_names`. In those two cases, the place is added to the result as a depot.
    """
    if "place" not in stops or "place" not in places:
        stops.add_error(
            "no column of the stops names their places; set --column place=NAME and --column "
            "places.place=NAME to the two that hold the same ids"
        )
        return stops
    place_row_by_order = _find_place_rows(stops, places)
    orders_without_place = [
        order_row for order_row, place_row in enumerate(place_row_by_order) if place_row == NO_ROW
    ]
    _report_unknown_places(stops, orders_without_place, options)
    aligned_places = places.select_rows(place_row_by_order)  # row i is the place of order i
    _note_windows_in_both_tables(stops, aligned_places)

    joined_columns = {
        key: fill_empty_cells(stops.series[key], series) if key in stops else series
        for key, series in aligned_places.series.items()
    }
    joined = stops.with_series(joined_columns)
    if joined.keys(*ID_ROLES):
        id_role = "customer" if "customer" in stops else "id"
    else:
        # Orders without ids go by their place's id. Only the role "customer" lets that repeat.
        id_role = "customer"
        joined = joined.with_cells(id_role, joined.cells("place"))

    depots = places.select_rows(_find_depot_rows(places, place_row_by_order, depot_names, options))
    return add_depots(joined, depots.with_cells(id_role, depots.cells("place")))


def _find_place_rows(stops: RoleTable, places: RoleTable) -> list[int]:
    """Return for each order the row of its place, or `NO_ROW`.

    Punctuation and spaces in a place's id are ignored if that leaves only one match.
    """
    row_by_id: dict[str, int] = {}
    rows_by_normalised_id: dict[str, list[int]] = {}
    for place_row, place_id in enumerate(map(as_text, places.cells("place"))):
        if row_by_id.setdefault(place_id.casefold(), place_row) != place_row:
            places.reject_cell(place_row, "place", "is repeated; give each place one row")
        rows_by_normalised_id.setdefault(normalise_text(place_id), []).append(place_row)

    def find_row(cell: object) -> int:
        loose_matches = rows_by_normalised_id.get(normalise_text(cell), [])
        fallback = loose_matches[0] if len(loose_matches) == 1 else NO_ROW
        return row_by_id.get(as_text(cell).casefold(), fallback)

    return [find_row(cell) for cell in stops.cells("place")]


def _find_depot_rows(
    places: RoleTable, place_row_by_order: list[int], depot_names: set[str], options: Options
) -> list[int]:
    """Return the rows of the places that are depots.

    A place that some order names is a customer's, even if it looks like a depot. The exception is
    the one that --depot names, since shipments may start there.
    """
    place_ids = places.cells("place")
    rows_with_orders = {
        row
        for row in place_row_by_order
        if row != NO_ROW and normalise_text(place_ids[row]) != normalise_text(options.depot)
    }
    name_columns = list(map(places.cells, places.keys("place", "name", "type")))
    flags = places.cells("is_depot")

    def is_depot(row: int) -> bool:
        is_called_depot = any(normalise_text(cells[row]) in depot_names for cells in name_columns)
        return is_called_depot or normalise_text(flags[row]) in WORDS["yes"]

    return [row for row in range(len(places)) if row not in rows_with_orders and is_depot(row)]


def _report_unknown_places(stops: RoleTable, order_rows: list[int], options: Options) -> None:
    """Refuse the orders whose place is not listed, or warn of them if they can be left out."""
    # With --partial, a stop without coordinates is left unserved. With a matrix, stops need no
    # coordinates, so none is left out for lack of them.
    can_leave_out = options.partial and not options.matrices
    if not can_leave_out:
        for row in order_rows:
            stops.reject_cell(row, "place", "is not among the places; add it there")
        return
    place_ids = dict.fromkeys(as_text(stops.cells("place")[row]) for row in order_rows)
    if unknown := [quoted(place_id) for place_id in place_ids if place_id]:
        stops.add_warning(
            f"the column {stops.quote_heading('place')} names {list_first_few(unknown)}, which "
            "the table of places lacks; correct that, or add the places there"
        )


def _note_windows_in_both_tables(stops: RoleTable, aligned_places: RoleTable) -> None:
    """Say in the summary what becomes of a place's times where its order has times too."""
    replaced = []
    combined = []
    for order_key, place_key in product(stops.keys(*WINDOWS), aligned_places.keys(*WINDOWS)):
        pairs = zip(stops.cells(order_key), aligned_places.cells(place_key), strict=True)
        some_row_has_both = any(None not in pair for pair in pairs)
        if not some_row_has_both:
            continue
        if order_key == place_key:
            replaced.append(aligned_places.quote_heading(place_key))
        elif place_key not in stops:
            combined.append(aligned_places.quote_heading(place_key))
    if replaced:
        stops.add_note(f"an order's own times replace its place's {', '.join(replaced)}")
    if combined:
        headings = ", ".join(dict.fromkeys(combined))
        stops.add_note(f"an order keeps both its own times and its place's {headings}")
