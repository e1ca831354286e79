"""The logbooks of an earlier plan. A route that was edited, or has no record, is worked out."""

import math
from collections.abc import Sequence
from functools import cache

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary, listed
from jaxvrp.formats.plans import between_its_ends
from jaxvrp.problem.judge.logbook import Entry, Logbook
from jaxvrp.problem.judge.recording import Recorder, with_depot_goods
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.listing import Listing
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import Travel


class Restorer:
    """Makes a logbook of each itinerary, whose vehicle type must be one of the day's."""

    def __init__(self, day: Instance, plan: EarlierPlan, notes: list[str]) -> None:
        self._day = day
        self._made_at = -math.inf if plan.now is None else plan.now
        self._recorder = Recorder(day)
        self._kinds = {vehicle.name: kind for kind, vehicle in enumerate(day.model.fleet)}
        self._evaluator = cache(lambda: RouteEvaluator(day))
        self._minute = 60 / day.legend.clock.unit
        servers = {
            entry.stop: itinerary.name
            for itinerary in plan.itineraries
            for entry in itinerary.recorded
            if entry.action == "serve" and entry.start < self._made_at
        }
        self._listing = Listing(day, servers, notes)
        self._is_depot = self._listing.is_depot

    def travel(self, itinerary: Itinerary) -> Travel:
        return Travel(self._day, self._recorder, self._kinds[itinerary.kind or ""])

    def logbook(self, itinerary: Itinerary) -> Logbook:
        entries = self._entries(itinerary, self.travel(itinerary))
        return Logbook(itinerary.name, itinerary.kind or "", entries, itinerary.is_gone)

    def _entries(self, itinerary: Itinerary, travel: Travel) -> list[Entry]:
        halts = list(self._listing.halts_to_make(itinerary))
        to_serve = [halt for halt in halts if not self._is_depot(halt)]
        past = self._past(itinerary)
        is_intact = itinerary.is_as_written and len(to_serve) == sum(
            entry.action == "serve" and entry.start >= self._made_at for entry in itinerary.recorded
        )
        if is_intact and itinerary.is_exact:
            return list(itinerary.recorded)
        if not (to_serve or past):
            return []
        if not itinerary.recorded and self._made_at > -math.inf:
            # A route that was added to a plan made during the day cannot begin before that time.
            start = Entry.open_end("start", self._made_at)
            new_route = itinerary._replace(recorded=[start], is_exact=True)
            return self._continued(new_route, [], halts, travel)
        if not itinerary.recorded:
            return self._timetabled(halts, travel)
        if is_intact and all(halt.id in self._day.row_by_id for halt in halts):
            timetabled = self._timetabled(halts, travel)
            if self._agree(timetabled, itinerary.recorded):
                return timetabled
        return self._continued(itinerary, past, halts, travel)

    def _past(self, itinerary: Itinerary) -> list[Entry]:
        """Return the entries that had begun when the plan was made."""
        return [entry for entry in itinerary.recorded if entry.start < self._made_at]

    def _timetabled(self, halts: list[Halt], travel: Travel) -> list[Entry]:
        """Return a route on its cheapest timetable."""
        rows = [self._day.row_by_id[halt.id] for halt in halts if halt.id in self._day.row_by_id]
        route = between_its_ends(rows, self._day, travel.kind)
        if not route:
            return []
        evaluator = self._evaluator()
        driven = evaluator.drive(travel.kind, route)
        entries = travel.entries_of(driven, evaluator.opening, range(len(self._day.ids)))
        return with_depot_goods(entries, self._recorder.shipment_deliveries)

    def _agree(self, timetabled: Sequence[Entry], shown: Sequence[Entry]) -> bool:
        """Return whether a sheet's rounded times are those of this timetable."""
        exact, rounded = listed(timetabled), listed(shown)
        return len(exact) == len(rounded) and all(
            abs(one.start - other.start) <= self._minute
            for one, other in zip(exact, rounded, strict=True)
        )

    def _continued(
        self, itinerary: Itinerary, past: list[Entry], halts: list[Halt], travel: Travel
    ) -> list[Entry]:
        """Return the past, or else the recorded start, followed by the calls that are listed."""
        recorded = list(itinerary.recorded)
        calls = self._listing.calls_after(past, halts, travel.vehicle)
        if past and (past[-1].action == "end" or itinerary.is_gone):
            if any(not self._is_depot(halt) for halt in calls):
                raise InputError(
                    f"{printable(itinerary.name)} has ended its day, but line {calls[0].line} "
                    "gives it a further stop; give that to another vehicle"
                )
            if recorded[-1].action == "end":
                return recorded
        kept = past or [self._start(recorded[0], travel, itinerary.is_exact)]
        if past and past[-1].departure < self._made_at and len(recorded) > len(past):
            # It had set out for this place.
            bound_for = recorded[len(past)]
            if not (calls and calls[0].id == bound_for.stop):
                kept = [
                    *past,
                    bound_for.as_pass(bound_for.arrival, max(bound_for.arrival, self._made_at)),
                ]
        keeper = Timekeeper(travel, kept, recorded[len(kept) :])
        linked = {entry.stop: entry for entry in recorded if entry.action == "serve"}
        for halt in calls:
            planned = linked.get(halt.id, halt.entry)
            keeper.append(self._call(halt, planned, keeper.entries[-1], travel), self._made_at)
        end = (
            travel.vehicle.end
            if isinstance(travel.vehicle.end, int) and not itinerary.is_gone
            else None
        )
        home = self._recorder.entry("end", end, (0.0, 0.0, 0.0))
        if recorded[-1].action == "end" and recorded[-1].stop == home.stop:
            home = recorded[-1]
        keeper.append(home)
        return with_depot_goods(keeper.entries, self._recorder.shipment_deliveries, len(past))

    def _start(self, recorded: Entry, travel: Travel, is_exact: bool) -> Entry:
        """A rounded time is taken at its earliest, since a plan leaves as late as it can."""
        shift = hours(self._day, travel.vehicle)
        rounding = (
            0.0 if is_exact else self._minute * (0.5 if recorded.start.is_integer() else 0.01)
        )
        begin = max(recorded.start - rounding, shift.begin)
        return self._recorder.entry(
            "start", travel.vehicle.start, (begin, begin, begin + shift.loading)
        )

    def _call(self, halt: Halt, planned: Entry | None, previous: Entry, travel: Travel) -> Entry:
        """Return a halt's entry with today's figures, or with the plan's if the day lacks it."""
        row = self._day.row_by_id.get(halt.id)
        if row is None:
            assert planned is not None
            return planned
        start = planned.start if planned else 0.0
        times = (
            planned.arrival if planned else 0.0,
            start,
            start + travel.service_time(previous, row),
        )
        call = self._recorder.entry("reload" if self._is_depot(halt) else "serve", row, times)
        if planned is None:
            return call
        return call._replace(origin=planned.origin, drive=planned.drive, breaks=planned.breaks)
