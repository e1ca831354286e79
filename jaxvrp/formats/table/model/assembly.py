"""Build the draft of an instance from its tables, one step after another.

The draft holds the keywords of `Instance` and the messages for the user. The mapping gives each
column its role, such as "demand" or "due". A load is a load dimension, such as weight or pallets.
A table's `kind` is "stops", "vehicles", "depots" or "places". A `Numbers` reads the figures of one
table, whose decimal mark it infers from the cells that it is given.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.fields import PASS_THROUGH
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import Numbers, as_text, require_amount
from jaxvrp.formats.table.mapping.drafting import TableMapping
from jaxvrp.formats.table.model import time_columns, vehicles
from jaxvrp.formats.table.model.added_depots import add_depots
from jaxvrp.formats.table.model.assumptions import list_assumptions
from jaxvrp.formats.table.model.common_units import find_mixed_units
from jaxvrp.formats.table.model.depots import add_given_depot
from jaxvrp.formats.table.model.joins import join_places
from jaxvrp.formats.table.model.legend import complete_legend
from jaxvrp.formats.table.model.limits import make_optional
from jaxvrp.formats.table.model.loads import Load, list_loads
from jaxvrp.formats.table.model.needs import read_needs, read_preferred_vehicles
from jaxvrp.formats.table.model.orders import read_orders
from jaxvrp.formats.table.model.pickup_rows import drop_pickups_at_depot, split_shipment_rows
from jaxvrp.formats.table.model.positions import fill_missing_positions, read_coordinates
from jaxvrp.formats.table.model.prices import find_currencies
from jaxvrp.formats.table.model.priorities import read_prizes_and_lateness
from jaxvrp.formats.table.model.role_table import FILE_POSITION, ID_ROLES, Diagnostics, RoleTable
from jaxvrp.formats.table.model.rows import drop_closed_orders, prepare_table, select_day
from jaxvrp.formats.table.model.shared_fleet import read_fleet_wide_values
from jaxvrp.formats.table.model.shifts import put_on_clock
from jaxvrp.formats.table.model.windows import make_window_fields, read_windows
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text
from jaxvrp.problem.model.base_instance import UNKNOWN_POSITION, Legend
from jaxvrp.problem.model.sizes import require_size

# A figure in a column with one of these roles says nothing of the table's decimal mark.
TEXT_ROLES = PASS_THROUGH, *ID_ROLES, "name", "date", "position", "type", "skills", "allowed"
LONG_SERVICE_MINUTES = 120  # if the median service time is this long, it may be in seconds


class _MergedTables(NamedTuple):
    """The tables of an instance, once all locations are in one.

    Attributes:
        stops: One row for each customer, each end of a shipment, and each depot.
        fleet: The vehicles, if they have a table.
        chosen_depot: The id or name of the depot that `--depot` chooses.
        dropped_row_count: The number of rows that are for other days, done or cancelled.
    """

    stops: RoleTable
    fleet: RoleTable | None
    chosen_depot: str | None
    dropped_row_count: int


def build_draft(tables: TablesByKind, mapping: TableMapping, options: Options) -> Draft:
    """Return the draft of the instance that the tables state under this mapping.

    Most errors are not raised. They are collected in the draft's `questions`.
    """
    draft = Draft("a table", {}, is_table=True)
    diagnostics = _share_diagnostics(draft)
    role_tables = {
        kind: prepare_table(table, mapping.columns[kind], diagnostics)
        for kind, table in tables.items()
    }
    diagnostics.errors.extend(find_mixed_units(role_tables, options))
    stops, fleet, chosen_depot, dropped_row_count = _merge_tables(role_tables, options)
    numbers = _make_stop_number_reader(stops, tables["stops"].delimiter, options)

    # From here on, the depots are the first rows.
    stops, depots = read_orders(stops, draft, numbers, chosen_depot, _list_vehicle_depots(fleet))
    depot_count = len(depots)
    draft.file_order = stops.cells(FILE_POSITION)
    draft.file_row_count = len(stops) + dropped_row_count
    # A partial plan lists the stops without coordinates as unserved. A matrix locates every stop.
    unlocated_rows: list[int] = []
    if options.partial and not options.matrices:
        stops, unlocated_rows = fill_missing_positions(stops, depot_count)
    _read_positions_and_times(stops, draft, depot_count, numbers, options)

    loads = list_loads(stops)
    aliases = []  # the further names of each vehicle type
    if fleet:
        fleet_numbers = _make_fleet_number_reader(fleet, tables["vehicles"].delimiter, options)
        draft.vehicle_types = vehicles.read_vehicle_types(
            fleet, draft, loads, depots, fleet_numbers, options
        )
        aliases = vehicles.read_aliases(fleet)
    read_fleet_wide_values(stops, draft, loads, numbers, options)

    draft.fields |= read_needs(stops, draft.vehicle_types, aliases, depots)
    _make_unservable(draft, unlocated_rows)
    draft.fields |= read_preferred_vehicles(
        stops, draft.vehicle_types, aliases, depot_count, options
    )
    for keyword, values in read_prizes_and_lateness(stops, numbers, options).items():
        draft.fields[keyword] = [0] * depot_count + values[depot_count:]  # depots have none
    draft.currency_sources |= find_currencies(stops)
    if "release" in stops:
        draft.fields["release"] = _read_release_times(stops, draft, numbers, options)

    draft.dimension_by_heading |= _index_load_columns(stops, loads)
    draft.notes += list_assumptions(stops, fleet, options)
    complete_legend(draft, stops, fleet, loads)
    return draft


def add_vehicle_table(draft: Draft, table: Table, mapping: TableMapping, options: Options) -> None:
    """Give the draft of a benchmark file the vehicles of a table.

    That file's loads have no names, so the columns of capacities are taken in their order.
    """
    meanings = dict(mapping.columns["vehicles"])
    loads = []
    for heading, meaning in mapping.columns["vehicles"].items():
        if meaning.role == "capacity":
            meanings[heading] = meaning._replace(load=heading)
            loads.append(Load(name=heading, heading=heading, unit=None))
    fleet = prepare_table(table, meanings, _share_diagnostics(draft))
    depot_count = draft.fields.get("depots", 1)
    # Each depot has a list of names, which here is just its id.
    depots = [[str(depot_id)] for depot_id in draft.fields["ids"][:depot_count]]
    numbers = _make_fleet_number_reader(fleet, table.delimiter, options)
    draft.fields.pop("vehicles", None)  # the table's counts replace the file's fleet size
    draft.vehicle_types = vehicles.read_vehicle_types(fleet, draft, loads, depots, numbers, options)
    draft.legend = dataclasses.replace(draft.legend, former_names=vehicles.read_former_names(fleet))


def _share_diagnostics(draft: Draft) -> Diagnostics:
    """Return diagnostics that write straight into the draft's lists."""
    return Diagnostics(errors=draft.questions, warnings=draft.warnings, notes=draft.notes)


def _merge_tables(tables: dict[str, RoleTable], options: Options) -> _MergedTables:
    """Merge the stops, places and depots into one table, with a row for each stop and depot."""
    file_row_count = len(tables["stops"])
    fleet = tables.get("vehicles")
    # Note each row's index in the file, since a matrix without labels is in that order.
    stops = tables["stops"].with_cells(FILE_POSITION, list(range(file_row_count)))
    stops = select_day(stops, options)
    stops = drop_closed_orders(stops, options.keeps_done)
    require_size(len(stops) - 1)  # one row may be the depot
    dropped_row_count = file_row_count - len(stops)

    vehicle_depots = _list_vehicle_depots(fleet)
    # A pickup at the depot is ordinary loading, provided that no vehicle uses another depot.
    if options.depot is not None and vehicle_depots <= {normalise_text(options.depot)}:
        stops = drop_pickups_at_depot(stops, str(options.depot))
    stops = split_shipment_rows(stops)
    if "places" in tables:
        depot_names = (WORDS["depots"] | vehicle_depots | {normalise_text(options.depot)}) - {""}
        stops = join_places(stops, tables["places"], depot_names, options)
    if "depots" in tables:
        stops = add_depots(stops, tables["depots"])
    if fleet:
        stops, fleet = vehicles.add_route_ends_as_depots(stops, fleet)
    stops, chosen_depot = add_given_depot(stops, options.depot)
    if not len(stops):
        raise InputError("every row is done or cancelled; there is nothing to plan")
    return _MergedTables(stops, fleet, chosen_depot, dropped_row_count)


def _list_vehicle_depots(fleet: RoleTable | None) -> set[str]:
    """Return the normalised names of the depots at which vehicles start or end."""
    if fleet is None:
        return set()
    return set(map(normalise_text, [*fleet.cells("start"), *fleet.cells("end")])) - {""}


def _make_stop_number_reader(stops: RoleTable, delimiter: str | None, options: Options) -> Numbers:
    cells = []
    for series in stops.series.values():
        is_from_file = bool(series.heading)  # a column that an earlier step added has no heading
        if is_from_file and series.meaning.role not in TEXT_ROLES:
            cells += series.cells
    return Numbers(cells, options.decimal, delimiter)


def _make_fleet_number_reader(fleet: RoleTable, delimiter: str | None, options: Options) -> Numbers:
    return Numbers((cell for row in fleet.rows for cell in row.cells), options.decimal, delimiter)


def _read_positions_and_times(
    stops: RoleTable, draft: Draft, depot_count: int, numbers: Numbers, options: Options
) -> None:
    """Enter the coordinates, windows and service times into the draft, and start its legend."""
    draft.fields["coordinates"], is_geographic = read_coordinates(stops, numbers, options)
    draft.plane_unit = stops.unit("x", "distance") or stops.unit("y", "distance")
    times = time_columns.make_time_reader(stops, numbers, options)
    windows, clock = read_windows(stops, times, options, depot_count)
    draft.fields |= make_window_fields(windows, depot_count, clock)
    distance_unit = "km" if is_geographic else ""
    draft.legend = Legend(is_geographic, distance_unit, clock)

    service = _read_service_times(stops, times, options)
    draft.fields["service"] = service
    if is_geographic or clock.kind != "number":  # only then do the times have a real unit
        _warn_if_service_is_in_seconds(stops, service[depot_count:], options)
    if not time_columns.find_window_keys(stops):
        stops.add_note("no time windows")


def _read_service_times(stops: RoleTable, times: TimeReader, options: Options) -> np.ndarray:
    instance_unit = options.instance_time_unit
    column_unit = stops.unit("service", "time") or instance_unit

    def read_service(cell: Any) -> float:
        if cell is None:
            return 0.0
        return require_amount(times.duration(cell, instance_unit, column_unit))

    return np.array(stops.read("service", read_service, default=0.0))


def _warn_if_service_is_in_seconds(
    stops: RoleTable, customer_service: np.ndarray, options: Options
) -> None:
    """Warn if the service times are whole numbers without a unit, and too long for minutes."""
    if stops.unit("service", "time") or options.time_unit or not len(customer_service):
        return
    cells = [cell for cell in stops.cells("service") if cell is not None]
    if not all(as_text(cell).isdecimal() for cell in cells):
        return
    median = np.median(customer_service)
    if median >= LONG_SERVICE_MINUTES:
        stops.add_warning(
            f"the column {stops.quote_heading('service')} is read as minutes, but its usual "
            f'{median:g} may be seconds; if so, map it with unit = "seconds"'
        )


def _make_unservable(draft: Draft, unlocated_rows: list[int]) -> None:
    """Make the rows without a position need a skill that no vehicle has."""
    if not unlocated_rows:
        return
    skills = draft.fields.setdefault("skills", [[] for _ in draft.fields["ids"]])
    for row in unlocated_rows:
        skills[row] = [*skills[row], UNKNOWN_POSITION]


def _read_release_times(
    stops: RoleTable, draft: Draft, numbers: Numbers, options: Options
) -> list[float | None]:
    times = TimeReader(stops.cells("release"), numbers, options)
    unit = stops.unit("release", "time")

    def read_release(cell: Any) -> float:
        return put_on_clock(times.moment(cell), draft, options, unit)

    return stops.read("release", make_optional(read_release), default=None)


def _index_load_columns(stops: RoleTable, loads: list[Load]) -> dict[str, int]:
    """Return the index of the load in each column of demands or pickups, keyed by its heading."""
    load_names = [load.name for load in loads]
    columns = [stops.series[key] for key in stops.keys("demand", "pickup")]
    return {series.heading: load_names.index(series.meaning.load) for series in columns}
