"""Finding the stops of an earlier plan in today's instance, where their ids cannot do that."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary
from jaxvrp.formats.plans import require_shared_ids
from jaxvrp.problem.judge.logbook import Entry, Goods
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.model.instance import Instance

FORMER = " (former row)"  # follows the number of a row that has left a table without ids
PLACES = 7  # decimals to which coordinates are compared


def with_todays_ids(plan: EarlierPlan, day: Instance, now: float) -> EarlierPlan:
    """Return the plan with the ids that its stops have today. A row's number is no id."""
    routes = [*plan.exported, *plan.itineraries]
    halts = {halt.id: halt for itinerary in routes for halt in itinerary.halts}
    new_ids = _by_id_column(halts, day) if day.legend.has_ids else _by_content(halts, day)
    if any(old != new for old, new in new_ids.items()):
        plan = plan._replace(
            itineraries=[_renamed(itinerary, new_ids) for itinerary in plan.itineraries],
            exported=[_renamed(itinerary, new_ids) for itinerary in plan.exported],
        )
    # Late in the day, all the orders of a plan may have been delivered and left the export.
    if plan.now is None and not _is_over(plan.itineraries, now):
        require_shared_ids(plan.itineraries, day)
    return plan


def matched_by_column(plan: EarlierPlan, day: Instance, heading: str) -> EarlierPlan:
    """Replace each planned stop with today's orders that have the same value in this column.

    The orders of one customer go to its visits in turn, and any further ones to its last.
    """
    columns = {name.lower(): cells for name, cells in day.legend.columns.items()}
    column = heading.lower()
    if column not in columns:
        known = day.legend.columns or ["none, since the orders have no further columns"]
        raise unknown("column to match by,", heading, known)
    orders = defaultdict(list)
    for row in day.customer_rows:
        orders[_key(columns[column][row])].append(str(day.ids[row]))
    orders.pop("", None)
    depots = set(map(str, day.ids[: day.depots]))
    visits = [halt for route in plan.itineraries for halt in route.halts if halt.id not in depots]
    last_visits = {_key(halt.cells.get(column, "")): halt for halt in visits}
    if visits and orders.keys().isdisjoint(last_visits):
        raise InputError(
            f"no stop of the plan has a value of today's column {quoted(heading)}; give a result, "
            "a workbook or a CSV that was made from orders with that column"
        )
    itineraries = []
    for itinerary in plan.itineraries:
        halts: list[Halt] = []
        for halt in itinerary.halts:
            key = _key(halt.cells.get(column, ""))
            count = len(orders[key]) if halt is last_visits.get(key) else 1
            stops = [halt.id] if halt.id in depots else orders[key][:count]
            halts += map(Halt, stops)
            orders[key] = [stop for stop in orders[key] if stop not in stops]
        itineraries.append(
            Itinerary(itinerary.kind, halts, itinerary.name, is_gone=itinerary.is_gone)
        )
    return EarlierPlan(itineraries)


def _key(cell: str) -> str:
    """A spreadsheet may drop the zeros at the front of a number."""
    text = cell.strip().removeprefix("'").casefold()
    return text.lstrip("0") or text


def _is_over(itineraries: list[Itinerary], now: float) -> bool:
    """Return whether the plan has served all its stops by now."""
    halts = (halt for itinerary in itineraries for halt in itinerary.halts)
    return all(
        halt.is_done or (halt.entry and (halt.entry.action != "serve" or halt.entry.start < now))
        for halt in halts
    )


def _by_id_column(halts: Mapping[str, Halt], day: Instance) -> dict[str, str]:
    """A plan that numbered its rows may have carried today's ids along in a column."""
    if not all(stop.isdigit() for stop in halts.keys() - map(str, day.ids[: day.depots])):
        return {}
    known = day.row_by_id.keys()
    best = {stop: stop for stop in halts}
    for heading in sorted({heading for halt in halts.values() for heading in halt.cells}):
        ids = {stop: halt.cells.get(heading) or stop for stop, halt in halts.items()}
        is_id_column = heading.endswith("id") and len(set(ids.values())) == len(ids)
        if is_id_column and len(known & ids.values()) > len(known & best.values()):
            best = ids
    return best


def _by_content(halts: Mapping[str, Halt], day: Instance) -> dict[str, str]:
    """Match the rows of a table without ids by their coordinates, and then by their orders."""
    recorder = Recorder(day)
    entries = {stop: halt.entry for stop, halt in halts.items() if halt.entry}
    entries = {stop: entry for stop, entry in entries.items() if not stop.endswith(FORMER)}
    if day.coordinates is None or not all(entry.position for entry in entries.values()):
        _require_same_rows(halts, entries, recorder)
        return {}
    rows_at = defaultdict(list)
    for row, position in enumerate(day.coordinates.round(PLACES).tolist()):
        rows_at[row >= day.depots, *position].append(row)
    candidates = []
    for stop, entry in entries.items():
        position = np.round(entry.position or (), PLACES).tolist()
        for row in rows_at[entry.action == "serve", *position]:
            differs = not _is_the_same_order(halts[stop], entry, recorder, row)
            # The same order is preferred, then the same row number, and then the lowest numbers.
            candidates.append((differs, str(day.ids[row]) != stop, row, len(stop), stop))
    new_ids: dict[str, str] = {}
    taken = set()
    for *_, row, _, stop in sorted(candidates):
        if stop not in new_ids and row not in taken:
            new_ids[stop] = str(day.ids[row])
            taken.add(row)
    in_use = set(halts)
    for stop in [stop for stop, entry in entries.items() if entry.action == "serve"]:
        former = stop + FORMER
        while former in in_use:
            former = f"{stop}{FORMER}{former.removeprefix(stop)}"
        new_ids.setdefault(stop, former)
    return new_ids


def _require_same_rows(
    halts: Mapping[str, Halt], entries: Mapping[str, Entry], recorder: Recorder
) -> None:
    for stop, entry in entries.items():
        row = recorder.stops.row_by_id.get(stop)
        if row is None or not _is_the_same_order(halts[stop], entry, recorder, row):
            raise InputError(
                f"the stops have no ids, and row {stop} is no longer what it was in the plan; give "
                "each stop an id, as with --column id=NAME, and plan with those"
            )


def _is_the_same_order(halt: Halt, entry: Entry, recorder: Recorder, row: int) -> bool:
    if entry.action != "serve":
        return True
    delivered = sum(amounts[0] for amounts in entry.unloaded.values())
    ordered = sum(amounts[0] for amounts in recorder.exchange_at(row)[0].values())
    legend = recorder.stops.legend
    same_cells = all(
        _key(halt.cells.get(heading.lower(), cells[row])) == _key(cells[row])
        for heading, cells in legend.columns.items()
        if legend.roles.get(heading, "name") == "name" and heading.lower() != "status"
    )
    return same_cells and abs(delivered - ordered) < 0.001


def _renamed(itinerary: Itinerary, new_ids: Mapping[str, str]) -> Itinerary:
    def goods(old: Goods) -> Goods:
        return {new_ids.get(order, order): amounts for order, amounts in old.items()}

    def entry(old: Entry) -> Entry:
        return old._replace(
            stop=old.stop and new_ids.get(old.stop, old.stop),
            origin=old.origin and new_ids.get(old.origin, old.origin),
            unloaded=goods(old.unloaded),
            loaded=goods(old.loaded),
        )

    halts = [
        halt._replace(id=new_ids.get(halt.id, halt.id), entry=halt.entry and entry(halt.entry))
        for halt in itinerary.halts
    ]
    return itinerary._replace(halts=halts, recorded=list(map(entry, itinerary.recorded)))
