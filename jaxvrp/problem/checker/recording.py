"""Turning a `Solution` into logbooks.

A logbook records what one vehicle does. It has an entry for each visit, with the times, the drive
that leads there, and the goods that are unloaded and loaded.

A solution identifies a stop by its row in the instance's arrays, where the depots come first. A
logbook uses the stop's id instead, so that it stays valid when the instance changes.
"""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from functools import cached_property
from itertools import takewhile

from jaxvrp.problem.checker.logbook import (
    DEPOT_ACTIONS,
    NO_DUE_TIME,
    Action,
    Amounts,
    Drive,
    Goods,
    Logbook,
    LogEntry,
    TakenBreak,
    goods_after,
)
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.roster import unique_vehicle_names
from jaxvrp.problem.checker.solution import Pause, Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.problem.model.spans import last_closing


def timetable_entries(instance: BaseInstance, plan: Solution, route: int) -> list[LogEntry]:
    """Return the entries that a route's timetable implies, with only their times and legs.

    `Recorder.logbooks` adds the goods, the coordinates, the names and the prices.
    """
    duty = plan.duties[route]
    visits = plan.timetable[route]
    tolls = plan.tolls[route] if plan.tolls else [0.0] * len(visits)
    breaks_before_visit = defaultdict(list)
    for pause in plan.breaks[route]:
        next_visit_index = pause.after  # `after` counts the visits that precede the break
        breaks_before_visit[next_visit_index].append(pause)

    # On a route with an open end, a last visit to a depot only unloads there.
    ends_at_depot = isinstance(instance.model.fleet[duty.kind].end, int)
    end_index = len(visits) - 1 if ends_at_depot else None

    entries = []
    has_open_start = visits[0].stop >= instance.depots
    if has_open_start:
        # `open_end` makes the entry for either end of a route that is not at a depot.
        entries.append(LogEntry.open_end(action="start", time=duty.begin))
    for index, visit in enumerate(visits):
        action = _action_at(instance, visit.stop, index, end_index)
        stop_id = str(instance.ids[visit.stop])
        entry = LogEntry(action, stop_id, visit.arrival, visit.start, visit.departure)
        if not entries:
            entries.append(entry)  # no leg leads to the start
            continue
        previous = entries[-1]
        breaks = breaks_before_visit[index]
        # Visit 0 gets here only after an open start, when the vehicle is at that stop already.
        driving = 0.0 if index == 0 else _driving_time(previous.departure, breaks, visit.arrival)
        drive = Drive(visit.distance, driving, tolls[index])
        entries.append(
            entry._replace(origin=previous.stop, drive=drive, breaks=_as_logged_breaks(breaks))
        )
    has_open_end = entries[-1].action != "end"
    if has_open_end:
        last_breaks = _as_logged_breaks(breaks_before_visit[len(visits)])
        end = LogEntry.open_end(action="end", time=duty.end)
        entries.append(end._replace(origin=entries[-1].stop, breaks=last_breaks))
    return entries


def _action_at(instance: BaseInstance, row: int, visit_index: int, end_index: int | None) -> Action:
    if row >= instance.depots:
        return "serve"
    if visit_index == 0:
        return "start"
    return "end" if visit_index == end_index else "reload"


def _driving_time(departure: float, breaks: list[Pause], arrival: float) -> float:
    """Return a leg's driving time: that before each of its breaks, and that after the last."""
    if not breaks:
        return max(arrival - departure, 0.0)
    return sum(pause.driven for pause in breaks) + max(arrival - breaks[-1].end, 0.0)


def _as_logged_breaks(breaks: list[Pause]) -> tuple[TakenBreak, ...]:
    """Return a solution's breaks as a logbook holds them, with only their names and times."""
    return tuple([TakenBreak(pause.name, pause.start, pause.end) for pause in breaks])


class Recorder:
    """Makes logbook entries with the goods, coordinates, names and prices of one instance."""

    def __init__(self, instance: BaseInstance) -> None:
        self.instance = instance

    @cached_property
    def shipment_deliveries(self) -> set[str]:
        """The ids of the stops whose goods come from a pickup, and not from a depot's stock."""
        return {
            str(self.instance.ids[shipment.delivery]) for shipment in self.instance.model.shipments
        }

    def logbooks(self, plan: Solution) -> list[Logbook]:
        """Return the logbooks that a plan holds, or else those that its timetable implies."""
        if plan.logbooks:
            # `plan.names` covers only the routes. The logbooks of idle vehicles follow those.
            renamed = [
                logbook._replace(name=name)
                for logbook, name in zip(plan.logbooks, plan.names, strict=False)
            ]
            return renamed + plan.logbooks[len(renamed) :]

        out_of_service = [change.vehicle for change in plan.changes or [] if change.is_gone]
        names = unique_vehicle_names(self.instance, plan)
        logbooks = []
        for route, (name, duty) in enumerate(zip(names, plan.duties, strict=True)):
            entries = list(map(self._with_details, timetable_entries(self.instance, plan, route)))
            entries = with_depot_goods(entries, self.shipment_deliveries)
            stranded_rows = [row for row, carrier in plan.stranded.items() if carrier == name]
            entries = self._with_stranded_goods(entries, stranded_rows, plan.now or 0.0)
            entries = self.priced_entries(entries, duty.vehicle)
            logbooks.append(
                Logbook(name, duty.vehicle, entries, is_out_of_service=name in out_of_service)
            )
        for name in out_of_service:
            if name not in names:
                logbooks.append(Logbook(name, vehicle_type="", entries=[], is_out_of_service=True))
        return logbooks

    def entry(self, action: Action, row: int | None, times: Sequence[float]) -> LogEntry:
        """Return a visit to this row, without its leg. `times` are arrival, start and departure."""
        arrival, start, departure = times
        stop = None if row is None else str(self.instance.ids[row])
        return self._with_details(LogEntry(action, stop, arrival, start, departure))

    def exchange_at(self, row: int) -> tuple[Goods, Goods]:
        """Return the goods that a vehicle unloads at a stop, and those that it loads.

        Goods are keyed by their order, which is the id of the stop, or of a shipment's delivery.
        """
        model = self.instance.model
        stop = str(self.instance.ids[row])
        if row in model.partners:  # it is one end of a shipment, and its partner is the other
            amounts = tuple(abs(model.shipped[row]).tolist())
            pickup_row = model.first_stop_of_order[row]
            if row == pickup_row:
                delivery_id = str(self.instance.ids[model.partners[row]])
                return {}, {delivery_id: amounts}
            return {stop: amounts}, {}
        delivery = tuple(model.delivery[row].tolist())
        pickup = tuple(model.pickup[row].tolist())
        unloaded = {stop: delivery} if any(delivery) else {}
        loaded = {stop: pickup} if any(pickup) else {}
        return unloaded, loaded

    def priced_logbook(self, logbook: Logbook) -> Logbook:
        """Return the logbook with the instance's prices of lateness and of preferences."""
        return logbook._replace(entries=self.priced_entries(logbook.entries, logbook.vehicle_type))

    def priced_entries(self, entries: Sequence[LogEntry], type_name: str) -> list[LogEntry]:
        """Return the entries with the instance's prices of lateness and of preferences.

        A stop that was removed from the instance keeps the prices that its entry has.
        """
        return [self._priced_entry(entry, type_name) for entry in entries]

    @cached_property
    def _customer_names(self) -> list[str]:
        return customer_names(self.instance)

    def _with_details(self, entry: LogEntry) -> LogEntry:
        """Return the entry with the goods, the coordinates and the name of its stop."""
        row = row_of(self.instance, entry)
        if row is None:
            return entry
        coordinates = self.instance.coordinates
        unloaded, loaded = self.exchange_at(row)
        return entry._replace(
            unloaded=unloaded,
            loaded=loaded,
            position=None if coordinates is None else tuple(coordinates[row].tolist()),
            customer=self._customer_names[row],
        )

    def _priced_entry(self, entry: LogEntry, type_name: str) -> LogEntry:
        model = self.instance.model
        row = row_of(self.instance, entry)
        if row is None or entry.action != "serve":
            return entry
        due = last_closing(model.windows[row])
        cost_per_late_time = model.lateness.cost[row] if model.lateness and due < math.inf else 0.0
        preference_cost = model.preferences.cost_of(row, type_name) if model.preferences else 0.0
        if not cost_per_late_time:
            due = NO_DUE_TIME
        return entry._replace(
            due=due, late_cost=cost_per_late_time, preference_cost=preference_cost
        )

    def _with_stranded_goods(
        self, entries: list[LogEntry], rows: list[int], now: float
    ) -> list[LogEntry]:
        """Return the entries with the deliveries for `rows` added to the last loading before `now`.

        A re-plan that version 0.1.0 saved has no logbooks. It only lists these rows as stranded,
        which means that their goods are on this vehicle but will not be delivered.
        """
        goods = {}
        for row in rows:
            deliveries, _ = self.exchange_at(row)
            for order, amounts in deliveries.items():
                if order not in self.shipment_deliveries:
                    goods[order] = amounts
        past_loadings = [
            index
            for index, entry in enumerate(entries[:-1])  # nothing is loaded at the route's end
            if entry.action in DEPOT_ACTIONS and entry.start < now
        ]
        if not (goods and past_loadings):
            return entries
        last_loading = past_loadings[-1]
        entries[last_loading] = entries[last_loading]._replace(
            loaded={**entries[last_loading].loaded, **goods}
        )
        return with_depot_goods(
            entries, self.shipment_deliveries, first_changeable=last_loading + 1
        )


def with_depot_goods(
    entries: Sequence[LogEntry],
    orders_not_at_depots: Container[str],
    first_changeable: int = 0,
    keeps_loaded_goods: bool = False,
) -> list[LogEntry]:
    """Return the entries with the goods that are loaded and unloaded at each depot.

    At a depot, a vehicle unloads all that it has, and loads what it delivers before its next
    depot. What it unloads at a customer is then capped at what it has on board.

    Args:
        entries: The entries of one vehicle's logbook.
        orders_not_at_depots: The orders that can only be collected from a customer.
        first_changeable: The index of the first entry that may be changed.
        keeps_loaded_goods: Whether the goods that a depot's entry already lists as loaded stay
            loaded, even if the trip no longer delivers them.
    """
    completed = []
    on_board: Goods = {}
    for index, entry in enumerate(entries):
        if index >= first_changeable and entry.action in DEPOT_ACTIONS:
            loaded = _goods_for_trip(entries[index + 1 :], orders_not_at_depots)
            if keeps_loaded_goods:
                loaded |= entry.loaded
            is_open_start_or_end = entry.stop is None  # there is no depot to unload at
            entry = entry._replace(unloaded={} if is_open_start_or_end else on_board, loaded=loaded)
        elif index >= first_changeable:
            # An order may have grown since its goods were loaded.
            entry = entry._replace(unloaded=_limited_to(on_board, entry.unloaded))
        on_board = goods_after(on_board, entry)
        completed.append(entry)
    return completed


def _goods_for_trip(
    entries: Sequence[LogEntry], orders_not_at_depots: Container[str]
) -> dict[str, Amounts]:
    """Return what must be loaded for these entries, up to their first visit to a depot."""
    goods = {}
    collected: set[str] = set()
    for entry in takewhile(lambda entry: entry.action not in DEPOT_ACTIONS, entries):
        for order, amounts in entry.unloaded.items():
            if order not in collected and order not in orders_not_at_depots:
                goods[order] = amounts
        collected.update(entry.loaded)
    return goods


def _limited_to(on_board: Goods, wanted: Goods) -> Goods:
    """Return `wanted`, with each order's amounts capped at those on board.

    An order that is not on board at all is left unchanged.
    """
    return {
        order: tuple(map(min, amounts, on_board.get(order, amounts)))
        for order, amounts in wanted.items()
    }
