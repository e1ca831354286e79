"""Writing the logbooks of a plan."""

import math
from collections.abc import Container, Sequence
from functools import cached_property
from itertools import takewhile

from jaxvrp.problem.judge.logbook import (
    DEPOT_ACTIONS,
    Action,
    Amounts,
    Drive,
    Entry,
    Goods,
    Logbook,
    TakenBreak,
    goods_after,
)
from jaxvrp.problem.judge.roster import own_names
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.cards import customer_names
from jaxvrp.problem.model.stops import Stops


class Recorder:
    """Makes logbook entries from the figures of one instance."""

    def __init__(self, stops: Stops) -> None:
        self.stops = stops

    def entry(self, action: Action, row: int | None, times: Sequence[float]) -> Entry:
        """Return a call at this row, without its drive. `times` are in the order of `Entry`."""
        arrival, start, departure = times
        if row is None:
            return Entry(action, None, arrival, start, departure)
        coordinates = self.stops.coordinates
        unloaded, loaded = self.exchange_at(row)
        return Entry(
            action=action,
            stop=str(self.stops.ids[row]),
            arrival=arrival,
            start=start,
            departure=departure,
            unloaded=unloaded,
            loaded=loaded,
            position=None if coordinates is None else tuple(coordinates[row].tolist()),
            customer=self._customers[row],
        )

    def exchange_at(self, row: int) -> tuple[Goods, Goods]:
        """Return the goods that a vehicle unloads at a stop, and those that it loads."""
        model = self.stops.model
        stop = str(self.stops.ids[row])
        if row in model.partners:
            amounts = tuple(abs(model.shipped[row]).tolist())
            if model.lead[row] == row:
                return {}, {str(self.stops.ids[model.partners[row]]): amounts}
            return {stop: amounts}, {}
        delivery = tuple(model.delivery[row].tolist())
        pickup = tuple(model.pickup[row].tolist())
        return {stop: delivery} if any(delivery) else {}, {stop: pickup} if any(pickup) else {}

    def priced_logbook(self, logbook: Logbook) -> Logbook:
        """Return the logbook with the costs of lateness and of preferences at each of its stops."""
        entries = [self._priced(entry, logbook.vehicle_type) for entry in logbook.entries]
        return logbook._replace(entries=entries)

    def _priced(self, entry: Entry, vehicle_type: str) -> Entry:
        """Return the entry with its costs. One whose stop has left the instance keeps its own."""
        model = self.stops.model
        row = self.stops.row_by_id.get(entry.stop or "")
        if row is None or entry.action != "serve":
            return entry
        due = model.windows[row][-1][1]
        late_cost = model.lateness.cost[row] if model.lateness and due < math.inf else 0.0
        preferences = model.preferences
        return entry._replace(
            due=due if late_cost else 0.0,
            late_cost=late_cost,
            preference_cost=preferences.cost_of(row, vehicle_type) if preferences else 0.0,
        )

    def logbooks(self, plan: Solution) -> list[Logbook]:
        """Return the logbooks that a plan holds, or else those that its timetable implies."""
        if plan.logbooks:
            named = zip(plan.logbooks, plan.names, strict=False)
            logbooks = [logbook._replace(name=name) for logbook, name in named]
            return logbooks + plan.logbooks[len(logbooks) :]
        out_of_service = [change.vehicle for change in plan.changes or [] if change.is_gone]
        names = own_names(self.stops, plan)
        logbooks = []
        for route, (name, duty) in enumerate(zip(names, plan.duties, strict=True)):
            entries = with_depot_goods(self._entries(plan, route), self.shipment_deliveries)
            stranded = [row for row, carrier in plan.stranded.items() if carrier == name]
            entries = self._with_stranded_goods(entries, stranded, plan.now or 0.0)
            logbook = Logbook(name, duty.vehicle, entries, name in out_of_service)
            logbooks.append(self.priced_logbook(logbook))
        idle = [name for name in out_of_service if name not in names]
        return logbooks + [Logbook(name, "", [], True) for name in idle]

    @cached_property
    def shipment_deliveries(self) -> set[str]:
        """The ids of the stops whose goods come from a pickup, and not from a depot's stock."""
        return {str(self.stops.ids[shipment.delivery]) for shipment in self.stops.model.shipments}

    @cached_property
    def _customers(self) -> list[str]:
        return customer_names(self.stops)

    def _entries(self, plan: Solution, route: int) -> list[Entry]:
        duty = plan.duties[route]
        visits = plan.timetable[route]
        tolls = plan.tolls[route] if plan.tolls else [0.0] * len(visits)
        breaks: dict[int, list[TakenBreak]] = {}
        for pause in plan.breaks[route]:
            breaks.setdefault(pause.after, []).append(
                TakenBreak(pause.name, pause.start, pause.end)
            )
        driven_before_breaks = dict.fromkeys(breaks, 0.0)
        for pause in plan.breaks[route]:
            driven_before_breaks[pause.after] += pause.driven

        entries = []
        if visits[0].stop >= self.stops.depots:
            entries.append(self.entry("start", None, [duty.begin] * 3))
        for index, visit in enumerate(visits):
            action = self._action(visit.stop, index == 0, index == len(visits) - 1)
            entry = self.entry(action, visit.stop, (visit.arrival, visit.start, visit.departure))
            if entries:
                taken = tuple(breaks.get(index, ()))
                free_from = taken[-1].end if taken else entries[-1].departure
                driving = driven_before_breaks.get(index, 0.0) + max(visit.arrival - free_from, 0.0)
                drive = Drive(visit.distance, driving if index else 0.0, tolls[index])
                entry = entry._replace(origin=entries[-1].stop, drive=drive, breaks=taken)
            entries.append(entry)
        if entries[-1].action != "end":
            last_breaks = tuple(breaks.get(len(visits), ()))
            end = self.entry("end", None, [duty.end] * 3)
            entries.append(end._replace(origin=entries[-1].stop, breaks=last_breaks))
        return entries

    def _action(self, row: int, is_first: bool, is_last: bool) -> Action:
        if row >= self.stops.depots:
            return "serve"
        return "start" if is_first else "end" if is_last else "reload"

    def _with_stranded_goods(
        self, entries: list[Entry], rows: list[int], now: float
    ) -> list[Entry]:
        """Put on board the goods that a re-plan of format 3 lists as stranded on this vehicle."""
        goods = {
            order: amounts
            for row in rows
            for order, amounts in self.exchange_at(row)[0].items()
            if order not in self.shipment_deliveries
        }
        loadings = [
            index
            for index, entry in enumerate(entries[:-1])
            if entry.action in DEPOT_ACTIONS and entry.start < now
        ]
        if not (goods and loadings):
            return entries
        loading = entries[loadings[-1]]
        entries[loadings[-1]] = loading._replace(loaded={**loading.loaded, **goods})
        return with_depot_goods(entries, self.shipment_deliveries, loadings[-1] + 1)


def with_depot_goods(
    entries: Sequence[Entry],
    not_in_stock: Container[str],
    first_open: int = 0,
    keeps_loading: bool = False,
) -> list[Entry]:
    """Return the entries with the loading and unloading at each depot, from `first_open` on.

    A vehicle unloads all that it has, and loads what its next trip delivers. Orders that are
    `not_in_stock` can only be collected from a customer. With `keeps_loading`, a vehicle also
    loads whatever its entries already say.
    """
    completed = []
    on_board: Goods = {}
    for index, entry in enumerate(entries):
        if index >= first_open and entry.action in DEPOT_ACTIONS:
            is_at_depot = entry.stop is not None
            loaded = goods_for_trip(entries[index + 1 :], not_in_stock)
            loaded |= entry.loaded if keeps_loading else {}
            entry = entry._replace(unloaded=on_board if is_at_depot else {}, loaded=loaded)
        elif index >= first_open:
            entry = entry._replace(unloaded=_as_far_as_on_board(entry.unloaded, on_board))
        on_board = goods_after(on_board, entry)
        completed.append(entry)
    return completed


def goods_for_trip(entries: Sequence[Entry], not_in_stock: Container[str]) -> dict[str, Amounts]:
    """Return what must be loaded for these entries, up to their first call at a depot."""
    goods = {}
    collected: set[str] = set()
    for entry in takewhile(lambda entry: entry.action not in DEPOT_ACTIONS, entries):
        for order, amounts in entry.unloaded.items():
            if order not in collected and order not in not_in_stock:
                goods[order] = amounts
        collected.update(entry.loaded)
    return goods


def _as_far_as_on_board(wanted: Goods, on_board: Goods) -> Goods:
    """An order may have grown since its goods were loaded."""
    return {
        order: tuple(map(min, amounts, on_board.get(order, amounts)))
        for order, amounts in wanted.items()
    }
