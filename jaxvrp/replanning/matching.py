"""Finding the stops of an earlier plan in today's instance, where their ids cannot do that.

An itinerary is one vehicle's route in the plan, and a halt is one of its lines. A halt may have an
entry, which is the plan's record of the visit, and cells, which are the user's extra columns.

A row is a location's index in today's instance, where the depots come first. If a table has no ids,
each stop's id is its number in the table.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary
from jaxvrp.formats.plans import require_shared_ids
from jaxvrp.problem.checker.logbook import Goods, LogEntry
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.pending import depot_ids

FORMER_SUFFIX = " (former row)"  # is added to the id of a stop that has left a table without ids
COORDINATE_DECIMALS = 7  # positions that agree to this many decimals are the same
AMOUNT_TOLERANCE = 0.001  # amounts that differ by less than this are the same


class _Pairing(NamedTuple):
    """A planned stop and a row at the same position. The lesser tuple is the better match."""

    is_another_order: bool  # whether their amounts or their descriptive cells differ
    has_another_number: bool  # whether the row's id today differs from the stop's id in the plan
    row: int
    id_length: int  # so that the ids, which are numbers, sort by their values
    stop: str  # the id in the plan


def with_todays_ids(plan: EarlierPlan, instance: Instance, now: float) -> EarlierPlan:
    """Return the plan with the ids that its stops have in the instance.

    In a table without ids, a stop is known by its row number, which changes when rows are added or
    deleted. Such stops are matched by their contents.
    """
    itineraries = [*plan.exported, *plan.itineraries]  # before and after the user's edits
    halts = {halt.id: halt for itinerary in itineraries for halt in itinerary.halts}
    if instance.legend.has_ids:
        new_ids = _ids_from_column(halts, instance)
    else:
        new_ids = _ids_from_contents(halts, instance)
    if any(old != new for old, new in new_ids.items()):
        plan = plan._replace(
            itineraries=[_with_new_ids(itinerary, new_ids) for itinerary in plan.itineraries],
            exported=[_with_new_ids(itinerary, new_ids) for itinerary in plan.exported],
        )
    # A plan that shares no id with the instance is probably for another day. The check is skipped
    # once the day is under way or over, since delivered orders may have left the table by then.
    was_replanned = plan.now is not None
    if not was_replanned and not _is_all_served(plan.itineraries, now):
        require_shared_ids(plan.itineraries, instance)
    return plan


def match_by_column(plan: EarlierPlan, instance: Instance, heading: str) -> EarlierPlan:
    """Return the plan with each stop replaced by today's orders from the same customer.

    The column with this heading identifies the customer. Each planned visit to a customer gets one
    of its orders, and the last visit gets all that are left.
    """
    orders_by_customer = _orders_by_cell(instance, heading)
    depots = depot_ids(instance)

    def customer_of(halt: Halt) -> str:
        return _normalise(halt.cells.get(heading.lower(), ""))

    halts = [halt for itinerary in plan.itineraries for halt in itinerary.halts]
    last_visits = {customer_of(halt): halt for halt in halts if halt.id not in depots}
    if last_visits and orders_by_customer.keys().isdisjoint(last_visits):
        raise InputError(
            f"no stop of the plan has a value of today's column {quoted(heading)}; give a result, "
            "a workbook or a CSV that was made from orders with that column"
        )

    itineraries = []
    for itinerary in plan.itineraries:
        new_halts: list[Halt] = []
        for halt in itinerary.halts:
            if halt.id in depots:
                new_halts.append(Halt(halt.id))
                continue
            customer = customer_of(halt)
            unplaced = orders_by_customer.get(customer, [])
            order_count = len(unplaced) if halt is last_visits[customer] else 1
            new_halts += map(Halt, unplaced[:order_count])
            del unplaced[:order_count]
        itineraries.append(
            Itinerary(
                itinerary.vehicle_type,
                new_halts,
                itinerary.name,
                is_out_of_service=itinerary.is_out_of_service,
            )
        )
    return EarlierPlan(itineraries)


def _orders_by_cell(instance: Instance, heading: str) -> dict[str, list[str]]:
    """Return the ids of the orders that have each value in a column. Empty cells are left out."""
    columns = {name.lower(): cells for name, cells in instance.legend.columns.items()}
    cells = columns.get(heading.lower())
    if cells is None:
        known = instance.legend.columns or ["none, since the orders have no further columns"]
        raise unknown_name_error("column to match by,", heading, known)
    orders = defaultdict(list)
    for row in instance.customer_rows:
        if value := _normalise(cells[row]):
            orders[value].append(str(instance.ids[row]))
    return orders


def _normalise(cell: str) -> str:
    """Return a cell without what a spreadsheet may change: case, spaces and leading zeros."""
    text = cell.strip().removeprefix("'").casefold()  # an apostrophe marks a cell as text
    return text.lstrip("0") or text


def _is_all_served(itineraries: list[Itinerary], now: float) -> bool:
    """Return whether the plan has served all its stops by now."""

    def is_open(halt: Halt) -> bool:
        if halt.is_done:
            return False
        return halt.entry is None or (halt.entry.action == "serve" and halt.entry.start >= now)

    return not any(is_open(halt) for itinerary in itineraries for halt in itinerary.halts)


def _ids_from_column(halts: Mapping[str, Halt], instance: Instance) -> dict[str, str]:
    """Return the new id by the old, for a plan whose stops were numbered, while today's have ids.

    The plan may show today's ids in one of its extra columns. The column that has the most of them
    is used, unless the plan's own numbers match as many.
    """
    if not all(stop.isdigit() for stop in halts.keys() - depot_ids(instance)):
        return {}
    todays_ids = instance.row_by_id.keys()
    best_ids = {stop: stop for stop in halts}
    for heading in sorted({heading for halt in halts.values() for heading in halt.cells}):
        ids = {stop: halt.cells.get(heading) or stop for stop, halt in halts.items()}
        is_id_column = heading.endswith("id") and len(set(ids.values())) == len(ids)
        if is_id_column and len(todays_ids & ids.values()) > len(todays_ids & best_ids.values()):
            best_ids = ids
    return best_ids


def _ids_from_contents(halts: Mapping[str, Halt], instance: Instance) -> dict[str, str]:
    """Return the new id by the old, for a table without ids.

    Stops are matched to rows at the same coordinates. Among several such rows, the one with the
    stop's amount and cells is preferred. Without coordinates, the stops must have kept their rows.
    """
    recorder = Recorder(instance)
    entries = {
        stop: halt.entry
        for stop, halt in halts.items()
        if halt.entry and not stop.endswith(FORMER_SUFFIX)
    }
    if instance.coordinates is None or not all(entry.position for entry in entries.values()):
        _require_same_rows(halts, entries, recorder)
        return {}

    rows_at = defaultdict(list)  # by (is_customer, x, y)
    for row, position in enumerate(instance.coordinates.round(COORDINATE_DECIMALS).tolist()):
        is_customer = row >= instance.depots
        rows_at[is_customer, *position].append(row)
    pairings = []
    for stop, entry in entries.items():
        position = np.round(entry.position or (), COORDINATE_DECIMALS).tolist()
        is_customer = entry.action == "serve"
        for row in rows_at[is_customer, *position]:
            is_another_order = not _is_same_order(halts[stop], entry, recorder, row)
            has_another_number = str(instance.ids[row]) != stop
            pairings.append(_Pairing(is_another_order, has_another_number, row, len(stop), stop))

    new_ids: dict[str, str] = {}
    matched_rows = set()
    for pairing in sorted(pairings):  # the best matches first
        if pairing.stop not in new_ids and pairing.row not in matched_rows:
            new_ids[pairing.stop] = str(instance.ids[pairing.row])
            matched_rows.add(pairing.row)

    # A stop that has left the table must give up its number, which another row may have now.
    for stop, entry in entries.items():
        if entry.action == "serve" and stop not in new_ids:
            former_id = stop + FORMER_SUFFIX
            while former_id in halts:
                former_id += FORMER_SUFFIX
            new_ids[stop] = former_id
    return new_ids


def _require_same_rows(
    halts: Mapping[str, Halt], entries: Mapping[str, LogEntry], recorder: Recorder
) -> None:
    """Raise `InputError` unless every planned stop is still the same order in the same row."""
    for stop, entry in entries.items():
        row = recorder.instance.row_by_id.get(stop)
        if row is None or not _is_same_order(halts[stop], entry, recorder, row):
            raise InputError(
                f"the stops have no ids, and row {stop} is no longer what it was in the plan; give "
                "each stop an id, as with --column id=NAME, and plan with those"
            )


def _is_same_order(halt: Halt, entry: LogEntry, recorder: Recorder, row: int) -> bool:
    """Return whether a row has the amount and the descriptive cells of a planned stop."""
    if entry.action != "serve":  # a depot has no order to compare
        return True
    legend = recorder.instance.legend
    for heading, cells in legend.columns.items():
        # A name or a column without a role identifies the order. Its status changes during the day.
        is_descriptive = legend.roles.get(heading, "name") == "name" and heading.lower() != "status"
        planned_cell = halt.cells.get(heading.lower(), cells[row])
        if is_descriptive and _normalise(planned_cell) != _normalise(cells[row]):
            return False
    to_unload, _ = recorder.exchange_at(row)
    # Only the first load dimension is compared.
    planned_amount = sum(amounts[0] for amounts in entry.unloaded.values())
    ordered_amount = sum(amounts[0] for amounts in to_unload.values())
    return abs(planned_amount - ordered_amount) < AMOUNT_TOLERANCE


def _with_new_ids(itinerary: Itinerary, new_ids: Mapping[str, str]) -> Itinerary:
    def rename(stop: str) -> str:
        return new_ids.get(stop, stop)

    def rename_goods(goods: Goods) -> Goods:
        return {rename(order): amounts for order, amounts in goods.items()}

    def rename_entry(entry: LogEntry) -> LogEntry:
        return entry._replace(
            stop=entry.stop and rename(entry.stop),
            origin=entry.origin and rename(entry.origin),
            unloaded=rename_goods(entry.unloaded),
            loaded=rename_goods(entry.loaded),
        )

    halts = [
        halt._replace(id=rename(halt.id), entry=halt.entry and rename_entry(halt.entry))
        for halt in itinerary.halts
    ]
    return itinerary._replace(halts=halts, recorded=list(map(rename_entry, itinerary.recorded)))
