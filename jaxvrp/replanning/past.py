"""An old route, cut at the present: what stays as it is, and what is still open."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.formats.plans import between_its_ends
from jaxvrp.problem.judge.plan import pauses_of
from jaxvrp.problem.judge.route import Driven, RouteEvaluator
from jaxvrp.problem.judge.solution import Pause
from jaxvrp.problem.judge.timetable import first_start
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.vehicle import Vehicle


class Stay(NamedTuple):
    row: int | None  # an open end has none
    arrival: float
    start: float
    departure: float


class Past(NamedTuple):
    name: str
    kind: int
    route: list[int]  # as it was planned, without the stops that are cancelled
    begin: float  # as it was planned
    stays: list[Stay]  # those that stand, from its start; none if it has not begun
    pauses: list[Pause]
    cancelled: list[str]
    spare_goods: np.ndarray  # [loads] on board for cancelled stops
    stranded: list[int]  # stops that were given up, but whose goods are still on board
    is_gone: bool

    @property
    def served(self) -> list[int]:
        """The part of the route that stands."""
        return self.route[: max(len(self.stays) - 1, 0)]

    @property
    def ahead(self) -> list[int]:
        return self.route[len(self.served) :]

    @property
    def is_home(self) -> bool:
        """Or on its way there."""
        return len(self.stays) == len(self.route) + 2


class Cutter:
    def __init__(
        self, evaluator: RouteEvaluator, now: float, marks: Mapping[str, float | None]
    ) -> None:
        """`marks` has the stops that are done, by id, with when they began if that is known.

        If there are any, a stop without a mark is not done, whatever the timetable says.
        """
        self._evaluator = evaluator
        self._instance = evaluator.instance
        self._now = now
        self._marks = marks
        self._rows = {str(own): row for row, own in enumerate(self._instance.ids)}
        self._taken: set[int] = set()

    def cut(self, itinerary: Itinerary, kind: int) -> Past:
        route = self._route(itinerary, kind)
        driven = self._evaluator.drive(kind, route)
        planned, pauses = self._timetable(itinerary, driven)
        stays = self._marked(driven, planned, pauses) if self._marks else self._begun(planned)
        if itinerary.is_gone:
            stays = self._finished(stays)
        until = max(self._now, stays[-1].arrival) if stays and not itinerary.is_gone else self._now
        cancelled = [halt for halt in itinerary.halts if halt.id not in self._rows]
        return Past(
            name=itinerary.name,
            kind=kind,
            route=route,
            begin=planned[0].start,
            stays=stays,
            pauses=[
                each
                for each in pauses
                if stays and each.start < min(until, stays[-1].start + TOLERANCE)
            ],
            cancelled=[halt.id for halt in cancelled if not self._was_served(halt)],
            spare_goods=self._spare_goods(itinerary, stays),
            stranded=[] if itinerary.is_gone else self._stranded(itinerary, stays),
            is_gone=itinerary.is_gone,
        )

    def _route(self, itinerary: Itinerary, kind: int) -> list[int]:
        """Each stop once. Those that are marked come first, in the order of their times."""
        rows = []
        for halt in itinerary.halts:
            row = self._rows.get(halt.id)
            if row is not None and row not in self._taken:
                rows.append(row)
                self._taken |= {row} - set(range(self._instance.depots))
        route = between_its_ends(rows, self._instance, kind)
        done = [at for at, row in enumerate(route) if self._is_marked(row)]
        if not done:
            return route
        first, rest = route[: done[-1] + 1], route[done[-1] + 1 :]
        skipped = [
            row for row in first if row >= self._instance.depots and not self._is_marked(row)
        ]
        first = [row for row in first if row not in skipped]
        starts = [self._marks.get(str(self._instance.ids[row])) for row in first]
        if None not in starts:
            first = [row for _, row in sorted(zip(starts, first, strict=True))]
        return between_its_ends(first + skipped + rest, self._instance, kind)

    def _timetable(self, itinerary: Itinerary, driven: Driven) -> tuple[list[Stay], list[Pause]]:
        """The times that the plan states, as far as they still fit the route."""
        opening, pauses = self._evaluator.opening, pauses_of(self._evaluator, driven)
        recounted = [
            Stay(
                call.row,
                opening + at.arrival,
                opening + at.start,
                opening + at.start + call.service,
            )
            for call, at in zip(driven.calls, driven.times, strict=True)
        ]
        stated = self._stated(itinerary, driven.vehicle)
        fitting = _as_far_as_they_fit(stated, recounted)
        if not fitting:
            return recounted, pauses
        is_exact = itinerary.pauses is not None
        pauses = pauses if itinerary.pauses is None else list(itinerary.pauses)
        # A sheet's times are rounded, so those of the recount are better where the two agree.
        minute = 60 / self._instance.legend.clock.unit
        gaps = (
            abs(own.start - other.start) for own, other in zip(fitting, recounted, strict=False)
        )
        if not is_exact and max(gaps) <= minute and len(fitting) == len(recounted):
            return recounted, pauses
        if not is_exact and len(fitting) < len(recounted):  # it was edited, so only its start holds
            del fitting[1:]
        while len(fitting) < len(recounted):
            fitting.append(self._next(fitting[-1], driven, len(fitting), pauses))
        return fitting, pauses

    def _stated(self, itinerary: Itinerary, vehicle: Vehicle) -> list[Stay]:
        known = (halt for halt in itinerary.halts if halt.id in self._rows)
        stays = [Stay(self._rows[halt.id], *halt.times) for halt in known if halt.times]
        if not stays:
            return []
        begin, end = itinerary.span or (stays[0].arrival, stays[-1].departure)
        first = [Stay(None, begin, begin, begin)] if vehicle.start is None else []
        return first + stays + ([Stay(None, end, end, end)] if vehicle.end is None else [])

    def _next(
        self,
        before: Stay,
        driven: Driven,
        at: int,
        pauses: list[Pause],
        not_before: float = -math.inf,
    ) -> Stay:
        call, opening = driven.calls[at], self._evaluator.opening
        arrival = before.departure + call.drive
        for pause in pauses:
            if before.departure - TOLERANCE <= pause.start <= arrival:
                arrival += pause.end - pause.start
        arrival = max(arrival, not_before)
        start = opening + first_start(call.windows, arrival - opening)
        return Stay(call.row, arrival, start, start + call.service)

    def _begun(self, planned: list[Stay]) -> list[Stay]:
        """With the end of the drive that is under way."""
        if planned[0].start >= self._now:
            return []
        return planned[: 1 + sum(stay.departure < self._now for stay in planned[:-1])]

    def _marked(self, driven: Driven, planned: list[Stay], pauses: list[Pause]) -> list[Stay]:
        done = [at for at, stay in enumerate(planned) if stay.row and self._is_marked(stay.row)]
        if not done and planned[0].start >= self._now:
            return []
        stays = [planned[0]]
        for at in range(1, max(done, default=0) + 1):
            expected = self._next(stays[-1], driven, at, pauses)
            start = self._marks.get(str(self._instance.ids[expected.row or 0]))
            if start is None:
                start = min(max(expected.start, planned[at].start), self._now)
            stay = driven.calls[at].service
            stays.append(Stay(expected.row, min(expected.arrival, start), start, start + stay))
        if done and stays[1].arrival < stays[0].departure:  # it left earlier than was planned
            begin = stays[1].start - driven.calls[1].drive - driven.calls[0].service
            stays[0] = Stay(stays[0].row, begin, begin, begin + driven.calls[0].service)
        if stays[-1].departure < self._now:
            is_stop = (planned[len(stays)].row or 0) >= self._instance.depots
            stays.append(
                self._next(
                    stays[-1], driven, len(stays), pauses, self._now if is_stop else -math.inf
                )
            )
        return stays

    def _finished(self, stays: list[Stay]) -> list[Stay]:
        """A vehicle that is gone does not reach the stop that it was bound for."""
        kept = [stay for stay in stays if stay.start < self._now or self._is_marked(stay.row)]
        is_of_use = any((stay.row or 0) >= self._instance.depots for stay in kept)
        return kept if is_of_use else []

    def _is_marked(self, row: int | None) -> bool:
        return (row or 0) >= self._instance.depots and str(
            self._instance.ids[row or 0]
        ) in self._marks

    def _was_served(self, halt: Halt) -> bool:
        """Of a stop that the day no longer lists."""
        if self._marks:
            return halt.id in self._marks
        return halt.times is not None and halt.times[1] < self._now

    def _stranded(self, itinerary: Itinerary, stays: list[Stay]) -> list[int]:
        """A call at a depot leaves the goods there."""
        depots = range(self._instance.depots)
        calls = [own.arrival for own in stays[1:] if own.row in depots and own.arrival <= self._now]
        kept = (
            own for own, since in itinerary.stranded.items() if max(calls, default=since) <= since
        )
        return [self._rows[own] for own in kept if own in self._rows]

    def _spare_goods(self, itinerary: Itinerary, stays: list[Stay]) -> np.ndarray:
        depots = self._instance.depots
        trip = sum((stay.row or 0) < depots for stay in stays[1:])
        goods = np.zeros(self._instance.model.loads)
        for halt in itinerary.halts[1:]:
            trip -= self._rows.get(halt.id, depots) < depots
            if not trip and halt.id not in self._rows and not self._was_served(halt):
                goods[: len(halt.delivery)] += halt.delivery[: len(goods)]
        return goods


def _as_far_as_they_fit(stated: list[Stay], recounted: list[Stay]) -> list[Stay]:
    """The first stays, while they are at the right places and in the order of time."""
    fitting: list[Stay] = []
    for own, other in zip(stated, recounted, strict=False):
        if own.row != other.row or (fitting and own.start < fitting[-1].start):
            break
        fitting.append(own)
    return fitting
