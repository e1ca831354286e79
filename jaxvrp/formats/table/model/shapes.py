"""Exports come in many shapes. These make one of them: a row for each stop, and for each depot."""

from itertools import product
from typing import Any

from jaxvrp.errors import InputError, quoted, some_of
from jaxvrp.formats.fields import CARRY, OF_THE_PICKUP, PLACE, WINDOWS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.grid import Row, lines
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.columns import Columns, Series
from jaxvrp.formats.table.vocabulary import WORDS, bare, understood

ADDED = "added"  # the name of a depot that the table of stops lacks; True if its row has an id
IN_FILE = "place in the file"  # which a matrix without labels follows


def with_pickup_rows(stops: Columns) -> Columns:
    """A shipment on one row becomes two rows of one order."""
    keys = stops.keys(*(f"pickup_{role}" for role in (*PLACE, "place")))
    if not keys:
        return stops
    is_shipped = [
        any(cell is not None for cell in own) for own in zip(*map(stops.raw, keys), strict=True)
    ]
    from_depot = [row for row, shipped in zip(stops.rows, is_shipped, strict=True) if not shipped]
    if from_depot and any(is_shipped):
        stops.said.notes.append(
            f"loaded at the depot, for lack of a pickup position: {lines(from_depot)}"
        )
    rows = [row for row, shipped in enumerate(is_shipped) for _ in range(1 + shipped)]
    is_pickup = [this == following for this, following in zip(rows, [*rows[1:], -1], strict=True)]
    both = stops.taken(rows)

    def at(series: Series, pickups: bool) -> Series:
        return series.taken([n if own == pickups else -1 for n, own in enumerate(is_pickup)])

    series = {}
    for key, own in both.series.items():
        role = own.column.role
        if role.removeprefix("pickup_") in OF_THE_PICKUP and role.startswith("pickup_"):
            continue
        if role == CARRY:
            series[key] = at(own, understood(own.heading).mentions("first_places"))
        elif own.column.kind in (*OF_THE_PICKUP, *WINDOWS, "name", "prize"):
            series[key] = at(own, False)
        else:
            series["order" if role == "id" else key] = own
    for role in [role for role in OF_THE_PICKUP if f"pickup_{role}" in both]:
        own = at(both.series[f"pickup_{role}"], True)
        own = own._replace(column=own.column._replace(role=role))
        series[role] = _filled(series[role], own) if role in series else own
    split = Columns(series, both.rows, both.said).with_cells("is_pickup", is_pickup)
    split = split.with_cells(IN_FILE, list(range(len(rows))))
    return split if "order" in split else split.with_cells("order", [row + 1 for row in rows])


def without_pickups_at(stops: Columns, depot: str) -> Columns:
    """Turn shipments that start at the depot into deliveries, unless their pickups have times."""
    if "pickup_place" not in stops:
        return stops
    times = stops.keys(*(f"pickup_{role}" for role in ("ready", "due", "window", "service")))
    origins = list(stops.raw("pickup_place"))
    for row, origin in enumerate(origins):
        if bare(origin) == bare(depot) and all(stops.raw(key)[row] is None for key in times):
            origins[row] = None
    if any(origin is not None for origin in origins):
        return stops.with_cells("pickup_place", origins)
    return stops.without(["pickup_place", *times])


def joined(stops: Columns, places: Columns, depot_names: set[str], options: Options) -> Columns:
    """Each order takes what it lacks from its place. Of the other places, the depots are kept."""
    if "place" not in stops or "place" not in places:
        stops.said.faults.append(
            "no column of the stops names their places; set --column place=NAME and --column "
            "places.place=NAME to the two that hold the same ids"
        )
        return stops
    rows = _rows_of_places(stops, places)
    _report_unknown_places(stops, [row for row, found in enumerate(rows) if found < 0], options)
    _note_rival_windows(stops, places.taken(rows))
    # The depot that the user names may also be where some shipments start.
    used = {row for row in rows if bare(places.raw("place")[row]) != bare(options.depot)}
    series = dict(stops.series)
    for key, own in places.taken(rows).series.items():
        series[key] = _filled(series[key], own) if key in series else own
    named = list(zip(*map(places.raw, places.keys("place", "name", "type")), strict=True))
    depots = [
        row
        for row in sorted(set(range(len(places))) - used)
        if depot_names.intersection(map(bare, named[row]))
        or bare(places.raw("is_depot")[row]) in WORDS["yes"]
    ]
    own_depots = places.taken(depots)
    ids = "customer" if "customer" in stops else "id"
    whole = Columns(series, stops.rows, stops.said)
    if not whole.keys("id", "customer", "order"):
        whole, ids = whole.with_cells("customer", whole.raw("place")), "customer"
    return with_depots(whole, own_depots.with_cells(ids, own_depots.raw("place")))


def _report_unknown_places(stops: Columns, rows: list[int], options: Options) -> None:
    """Refuse the orders whose place is not listed, or warn of them if they can be left out."""
    if not options.partial or options.matrices:
        for row in rows:
            stops.fault(row, "place", "is not among the places; add it there")
        return
    keys = dict.fromkeys(as_text(stops.raw("place")[row]) for row in rows)
    if unknown := [quoted(key) for key in keys if key]:
        stops.said.warnings.append(
            f"the column {stops.title('place')} names {some_of(unknown)}, which the table of "
            "places lacks; correct that, or add the places there"
        )


def _note_rival_windows(stops: Columns, places: Columns) -> None:
    """Say in the summary what becomes of a place's times where its order has times too."""
    replaced = []
    shared = []
    for order_key, place_key in product(stops.keys(*WINDOWS), places.keys(*WINDOWS)):
        cells = zip(stops.raw(order_key), places.raw(place_key), strict=True)
        if not any(None not in pair for pair in cells):
            continue
        if order_key == place_key:
            replaced.append(places.title(place_key))
        elif place_key not in stops:
            shared.append(places.title(place_key))
    if replaced:
        stops.said.notes.append(f"an order's own times replace its place's {', '.join(replaced)}")
    if shared:
        stops.said.notes.append(
            f"an order keeps both its own times and its place's {', '.join(dict.fromkeys(shared))}"
        )


def _rows_of_places(stops: Columns, places: Columns) -> list[int]:
    """Return each stop's row among the places, or -1. A key that matches exactly is preferred."""
    by_text: dict[str, int] = {}
    by_letters: dict[str, list[int]] = {}
    for row, key in enumerate(map(as_text, places.raw("place"))):
        if by_text.setdefault(key.casefold(), row) != row:
            places.fault(row, "place", "is repeated; give each place one row")
        by_letters.setdefault(bare(key), []).append(row)
    unambiguous = {letters: rows[0] for letters, rows in by_letters.items() if len(rows) == 1}
    return [
        by_text.get(as_text(key).casefold(), unambiguous.get(bare(key), -1))
        for key in stops.raw("place")
    ]


def with_depots(stops: Columns, depots: Columns, names: list[str] | None = None) -> Columns:
    """Their rows come first. By default they go by their ids."""
    if not len(depots):
        return stops
    if names is None:
        ids = [key for key in ("id", "customer", "name") if key in depots]
        names = depots.raw(ids[0]) if ids else [f"depot {n + 1}" for n in range(len(depots))]
    depots = _in_the_terms_of(stops, depots).with_cells(ADDED, names)
    depots = depots.with_cells(IN_FILE, list(range(len(depots))))
    stops = stops.with_cells(IN_FILE, [place + len(depots) for place in stops.raw(IN_FILE)])
    series = {}
    for key in stops.series | depots.series:
        usual = stops.series.get(key) or depots.series[key]
        first, rest = (
            each.series.get(key) or usual.taken([-1] * len(each)) for each in (depots, stops)
        )
        series[key] = usual._replace(
            cells=first.cells + rest.cells, origins=first.origins + rest.origins
        )
    return Columns(series, depots.rows + stops.rows, stops.said)


def with_positions(stops: Columns, positions: dict[str, dict[str, Any]]) -> Columns:
    """With a depot of each name, whose cells are given by role."""
    depots = Columns({}, [Row(0, [])] * len(positions), stops.said)
    for role in {role for cells in positions.values() for role in cells}:
        depots = depots.with_cells(role, [cells.get(role) for cells in positions.values()])
    return with_depots(stops, depots, list(positions))


def _filled(own: Series, other: Series) -> Series:
    """Its empty cells are the other's."""
    cells, origins = list(own.cells), list(own.origins)
    for row, cell in enumerate(other.cells):
        if cells[row] is None and cell is not None:
            cells[row], origins[row] = _in_unit(cell, other, own), other.origins[row]
    return own._replace(cells=cells, origins=origins)


def _in_unit(cell: Any, own: Series, wanted: Series) -> Any:
    """A duration keeps its unit in a column that has another."""
    is_foreign = own.column.kind == "service" and own.column.unit != wanted.column.unit
    is_plain = cell is not None and str(cell)[-1].isdigit() and ":" not in str(cell)
    return f"{cell} {own.column.unit or 'min'}" if is_foreign and is_plain else cell


def _in_the_terms_of(stops: Columns, depots: Columns) -> Columns:
    """With its kind of position, and its units."""
    depots = depots.without(["id", "customer"])
    if "position" in stops and "latitude" in depots and "longitude" in depots:
        order = stops.series["position"].column.unit.split(",")
        axes = (depots.raw("latitude" if axis == "lat" else "longitude") for axis in order)
        cells = [f"{first}, {second}" for first, second in zip(*axes, strict=True)]
        depots = depots.without(PLACE).with_cells("position", cells)
    if ("x" in depots and "latitude" in stops) or ("latitude" in depots and "x" in stops):
        raise InputError(
            "the positions of the depots and of the stops are of two kinds; map both to x and y, "
            "or both to latitude and longitude, as with --column depots.x=NAME"
        )
    for key in depots.series.keys() & stops.series.keys():
        own, wanted = depots.series[key], stops.series[key]
        if key == "service":
            depots = depots.with_cells(key, [_in_unit(cell, own, wanted) for cell in own.cells])
        elif key in ("x", "y") and wanted.column.unit:
            continue  # two stated units have been compared already
        elif own.column.unit not in ("", wanted.column.unit) and own.heading:
            in_unit = f"in {wanted.column.unit}" if wanted.column.unit else "not"
            stops.said.faults.append(
                f"the depots' {depots.title(key)} is in {own.column.unit}, but the stops' "
                f"{stops.title(key)} is {in_unit}; give both in one unit"
            )
    return depots
