"""Restoring the logbooks of an earlier plan.

- An itinerary is one vehicle's route in that plan. A user may have edited it in a spreadsheet.
- Its halts are the visits to stops and depots that it now lists. Those still to come are calls.
- Its record is the route as it was exported, with times that the spreadsheet may have rounded.
- A logbook is the result: one entry with exact times for each visit of the vehicle.
- A row is a location's index in the instance.

An unedited route whose record is exact keeps that record. Any other route is timed again.
"""

import math
from collections.abc import Sequence
from functools import cached_property

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary, listed_entries
from jaxvrp.formats.plans import without_end_depots
from jaxvrp.problem.checker.logbook import Logbook, LogEntry
from jaxvrp.problem.checker.recording import Recorder, with_depot_goods
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.pending import PendingCalls
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import VehicleTravel

# A route's start in a sheet may be off by this many minutes, if it is shown as a whole number.
WHOLE_TIME_ROUNDING = 0.5
# The start may be off by this many minutes, if it is shown with decimals.
FRACTIONAL_TIME_ROUNDING = 0.01


class LogbookRestorer:
    """Turns the itineraries of a plan into logbooks. The instance must have their vehicle types."""

    def __init__(self, instance: Instance, plan: EarlierPlan, notes: list[str]) -> None:
        self._instance = instance
        # When the plan was made. With -inf it was made before the day, so nothing had yet happened.
        self._made_at = -math.inf if plan.now is None else plan.now
        self._recorder = Recorder(instance)
        self._types_by_name = {
            vehicle.name: index for index, vehicle in enumerate(instance.model.fleet)
        }
        self._one_minute = 60 / instance.legend.clock.unit  # in the instance's unit of time
        served_by = {
            entry.stop: itinerary.name
            for itinerary in plan.itineraries
            for entry in self._past(itinerary)
            if entry.action == "serve"
        }
        self._pending = PendingCalls(instance, served_by, notes)

    def travel(self, itinerary: Itinerary) -> VehicleTravel:
        """Return the roads and the service times of the itinerary's vehicle type."""
        vehicle_type = self._types_by_name[itinerary.vehicle_type or ""]
        return VehicleTravel(self._instance, self._recorder, vehicle_type)

    def logbook(self, itinerary: Itinerary) -> Logbook:
        """Return the itinerary's logbook. Call it once per itinerary, in the plan's order."""
        entries = self._entries(itinerary, self.travel(itinerary))
        return Logbook(
            itinerary.name, itinerary.vehicle_type or "", entries, itinerary.is_out_of_service
        )

    @cached_property
    def _evaluator(self) -> RouteEvaluator:
        return RouteEvaluator(self._instance)

    def _entries(self, itinerary: Itinerary, travel: VehicleTravel) -> list[LogEntry]:
        """Return a route's timed entries. The record is kept as far as it still applies."""
        halts = list(self._pending.halts_of(itinerary))  # without the stops already served
        past = self._past(itinerary)
        listed_stop_count = sum(not self._pending.is_depot(halt) for halt in halts)
        recorded_stop_count = sum(
            entry.action == "serve" and entry.start >= self._made_at for entry in itinerary.recorded
        )
        # The counts differ if a stop of this route has been claimed by another route.
        is_unedited = itinerary.matches_record and listed_stop_count == recorded_stop_count
        if is_unedited and itinerary.is_exact:
            return list(itinerary.recorded)
        if not listed_stop_count and not past:
            return []

        if not itinerary.recorded:
            was_made_before_the_day = self._made_at == -math.inf
            if was_made_before_the_day:
                return self._cheapest_timetable(halts, travel)
            # A route that was added to a plan made during the day cannot begin before that time.
            start = LogEntry.open_end("start", self._made_at)
            new_route = itinerary._replace(recorded=[start], is_exact=True)
            return self._continue_from_record(new_route, past=[], halts=halts, travel=travel)

        if is_unedited and all(halt.id in self._instance.row_by_id for halt in halts):
            # The sheet has only rounded times. Try to recover the exact times.
            entries = self._cheapest_timetable(halts, travel)
            if self._agrees_with_sheet(entries, itinerary.recorded):
                return entries
        return self._continue_from_record(itinerary, past, halts, travel)

    def _past(self, itinerary: Itinerary) -> list[LogEntry]:
        """Return the entries that had begun when the plan was made."""
        return [entry for entry in itinerary.recorded if entry.start < self._made_at]

    def _cheapest_timetable(self, halts: list[Halt], travel: VehicleTravel) -> list[LogEntry]:
        """Return the entries of a whole route, on its cheapest timetable."""
        instance = self._instance
        rows = [instance.row_by_id[halt.id] for halt in halts if halt.id in instance.row_by_id]
        route = without_end_depots(rows, instance, travel.vehicle_type)
        if not route:
            return []
        driven = self._evaluator.drive(travel.vehicle_type, route)
        entries = travel.entries_of(
            driven, self._evaluator.opening, original_rows=range(len(instance.ids))
        )
        return with_depot_goods(entries, self._recorder.shipment_deliveries)

    def _agrees_with_sheet(self, entries: Sequence[LogEntry], shown: Sequence[LogEntry]) -> bool:
        """Return whether a sheet's rounded times are those of these entries."""
        exact_lines = listed_entries(entries)
        shown_lines = listed_entries(shown)
        return len(exact_lines) == len(shown_lines) and all(
            abs(exact.start - rounded.start) <= self._one_minute
            for exact, rounded in zip(exact_lines, shown_lines, strict=True)
        )

    def _continue_from_record(
        self, itinerary: Itinerary, past: list[LogEntry], halts: list[Halt], travel: VehicleTravel
    ) -> list[LogEntry]:
        """Return a route's entries: its past, then its calls with new times, then its end.

        A route without a past begins at its recorded start.
        """
        recorded = list(itinerary.recorded)
        calls = self._pending.calls_after(past, halts, travel.vehicle)
        has_ended_its_day = bool(past) and (past[-1].action == "end" or itinerary.is_out_of_service)
        if has_ended_its_day:
            if not all(map(self._pending.is_depot, calls)):
                raise InputError(
                    f"{printable(itinerary.name)} has ended its day, but {calls[0].label} "
                    "gives it a further stop; give that to another vehicle"
                )
            if recorded[-1].action == "end":
                return recorded

        if past:
            first_entries = past + self._abandoned_drive(past, recorded, calls)
        else:
            first_entries = [self._start_entry(recorded[0], travel, itinerary.is_exact)]
        timekeeper = Timekeeper(travel, first_entries, planned=recorded[len(first_entries) :])
        recorded_services = {entry.stop: entry for entry in recorded if entry.action == "serve"}
        for halt in calls:
            planned = recorded_services.get(halt.id, halt.entry)
            call = self._call_entry(halt, planned, timekeeper.entries[-1], travel)
            timekeeper.append(call, earliest=self._made_at)
        timekeeper.append(self._end_entry(itinerary, travel))
        return with_depot_goods(
            timekeeper.entries, self._recorder.shipment_deliveries, first_changeable=len(past)
        )

    def _abandoned_drive(
        self, past: list[LogEntry], recorded: list[LogEntry], calls: list[Halt]
    ) -> list[LogEntry]:
        """Return the entry of a wasted drive in a list, or an empty list if there was none.

        A vehicle that had set out for a place that is no longer its next call still drives there,
        but passes it without serving anybody.
        """
        had_set_out = past[-1].departure < self._made_at and len(recorded) > len(past)
        if not had_set_out:
            return []
        target = recorded[len(past)]
        if calls and calls[0].id == target.stop:
            return []
        return [target.as_pass(target.arrival, max(target.arrival, self._made_at))]

    def _start_entry(self, recorded: LogEntry, travel: VehicleTravel, is_exact: bool) -> LogEntry:
        """Return the start of a route.

        A rounded time is replaced by the earliest that it may stand for. A plan leaves as late as
        it can, so any later start could miss a window.
        """
        if is_exact:
            rounding_error = 0.0
        elif recorded.start.is_integer():
            rounding_error = WHOLE_TIME_ROUNDING * self._one_minute
        else:
            rounding_error = FRACTIONAL_TIME_ROUNDING * self._one_minute
        shift = working_hours(self._instance, travel.vehicle)
        begin = max(recorded.start - rounding_error, shift.begin)
        times = begin, begin, begin + shift.loading  # the arrival, the start and the departure
        return self._recorder.entry("start", travel.vehicle.start, times)

    def _call_entry(
        self, halt: Halt, planned: LogEntry | None, previous: LogEntry, travel: VehicleTravel
    ) -> LogEntry:
        """Return a halt's entry with today's figures, or the plan's if the instance lacks it."""
        row = self._instance.row_by_id.get(halt.id)
        if row is None:
            assert planned is not None  # `PendingCalls` has refused any other halt
            return planned
        # The timekeeper replaces these times. It reads only the service time, and any planned wait.
        arrival = planned.arrival if planned else 0.0
        start = planned.start if planned else 0.0
        times = arrival, start, start + travel.service_time(previous, row)
        is_reload = self._pending.is_depot(halt)
        entry = self._recorder.entry("reload" if is_reload else "serve", row, times)
        if planned is None:
            return entry
        return entry._replace(origin=planned.origin, drive=planned.drive, breaks=planned.breaks)

    def _end_entry(self, itinerary: Itinerary, travel: VehicleTravel) -> LogEntry:
        """Return the end of a route, which is the recorded one if that is at the right place."""
        depot_row = None  # an open route, or a vehicle out of service, ends where it is
        if isinstance(travel.vehicle.end, int) and not itinerary.is_out_of_service:
            depot_row = travel.vehicle.end
        end = self._recorder.entry(
            "end", depot_row, (0.0, 0.0, 0.0)
        )  # the timekeeper sets the times
        recorded = itinerary.recorded[-1]
        if recorded.action == "end" and recorded.stop == end.stop:
            return recorded
        return end
