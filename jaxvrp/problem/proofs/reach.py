"""The stops that no vehicle can serve, each with a proof."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.judge.route import RouteEvaluator, Totals, service_of
from jaxvrp.problem.judge.timetable import Call, earliest, timetable
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.stops import UNKNOWN_POSITION
from jaxvrp.problem.model.vehicle import LIMITS
from jaxvrp.problem.proofs.advice import SKIP_BREAKS
from jaxvrp.problem.proofs.ways import Paths, Ways
from jaxvrp.problem.reasons import BREAK, LIMIT, LOAD, NO_POSITION, PROVEN, ROAD, SKILL, TIME

SLACK = 2 * TOLERANCE  # so that rounding proves nothing


class Obstacle(NamedTuple):
    """For the kind that comes closest. Both wordings end with the way out."""

    reason: str
    detail: str
    predicate: str = ""  # the same as what the stop does, for the plain problem's obstacles
    excess: float = 0.0  # of its load over the vehicle's capacity, as a share of that load


def obstacles(evaluator: RouteEvaluator, among: Sequence[int] | None = None) -> dict[int, Obstacle]:
    """Return by row why no vehicle can serve a stop, for all stops or for those `among` some rows.

    Direct trips settle nearly every stop. Only for the others are ways through further stops tried.
    """
    rows = list(evaluator.instance.customer_rows if among is None else among)
    paths = Paths(evaluator.instance)
    model = evaluator.model
    partners = [model.partners.get(row, row) for row in range(len(model.fits))]
    is_candidate = model.fits | model.fits[partners]
    types = [index for index, vehicle in enumerate(model.fleet) if vehicle.count != 0]
    found: dict[int, Obstacle] = {}
    for direct in True, False:
        found = {}
        for index in types:
            # That a type does not fit a stop says nothing new, once the stop has some obstacle.
            to_try = rows if index == types[0] else list(compress(rows, is_candidate[rows, index]))
            if not to_try:
                continue
            of_type = _Reach(evaluator, index, paths.ways(model.fleet[index], direct)).obstacles(
                to_try
            )
            for row in to_try:
                if row in of_type:
                    found[row] = max(found.get(row, of_type[row]), of_type[row], key=_closeness)
                else:
                    found.pop(row, None)
            rows = [row for row in rows if row in found]
            if not rows:
                return {}
        if all(obstacle.reason in (NO_POSITION, SKILL, LOAD) for obstacle in found.values()):
            break
    return found


def _closeness(obstacle: Obstacle) -> tuple[int, float]:
    """Return a key that is higher for a vehicle which comes closer to serving the stop."""
    return PROVEN.index(obstacle.reason), -obstacle.excess


class _Reach:
    """Of one kind of vehicle."""

    def __init__(self, evaluator: RouteEvaluator, index: int, ways: Ways) -> None:
        self._evaluator, self._index, self._ways = evaluator, index, ways
        self._instance = evaluator.instance
        self._model = model = evaluator.model
        self._kind = model.fleet[index]
        self._shift = hours(self._instance, self._kind)
        self._service = service_of(self._instance, self._kind)
        self._loads = np.maximum(model.delivery, model.pickup) + np.abs(model.shipped)
        self._too_heavy = (self._loads > np.add(self._kind.capacity, TOLERANCE)).tolist()

    def obstacles(self, rows: list[int]) -> dict[int, Obstacle]:
        """A shipment is served whole or not at all."""
        own = {row: obstacle for row in rows if (obstacle := self._obstacle(row))}
        partners, label = self._model.partners, self._instance.label
        shared = {
            partners[row]: Obstacle(reason, f"it is one shipment with {label(row)}, and {detail}")
            for row, (reason, detail, *_) in own.items()
            if row in partners
        }
        return shared | own

    def _obstacle(self, row: int) -> Obstacle | None:
        return (
            self._of_skills(row)
            or self._of_loads(row)
            or self._of_roads(row)
            or self._of_windows(row)
            or self._of_limits(row)
            or self._of_waits(row)
        )

    def _of_skills(self, row: int) -> Obstacle | None:
        if self._model.fits[row, self._index]:
            return None
        if UNKNOWN_POSITION in self._model.skills[row]:
            return Obstacle(NO_POSITION, "the table gives it no position; fill that in")
        named = {"needs the skills": self._model.skills, "allows only": self._model.allowed}
        stated = [f"{words} {', '.join(own[row])}" for words, own in named.items() if own[row]]
        needs = printable(" and ".join(stated))
        return Obstacle(SKILL, f"it {needs}; add such a vehicle, or drop the need")

    def _of_loads(self, row: int) -> Obstacle | None:
        if not any(self._too_heavy[row]):
            return None
        load = self._too_heavy[row].index(True)
        amount, capacity = f"{self._loads[row, load]:.12g}", f"{self._kind.capacity[load]:.12g}"
        which = f" of {self._instance.load_name(load)}" if self._model.loads > 1 else ""
        way_out = "raise the capacity or split the order"
        return Obstacle(
            LOAD,
            f"it has {amount}{which} and {self._kind.label} holds {capacity}; {way_out}",
            f"needs {amount} units but a vehicle carries {capacity}; {way_out}",
            1 - self._kind.capacity[load] / self._loads[row, load],
        )

    def _of_roads(self, row: int) -> Obstacle | None:
        ways = self._ways
        if ways.distance.item(row) + ways.there.item(row) + ways.home.item(row) < np.inf:
            return None
        if ways.arrival[row] == np.inf:
            predicate = "cannot be reached from the depot by any path; open an arc to it"
        else:
            predicate = "has no path back to the depot; open an arc from it"
        return Obstacle(ROAD, "open an arc to it, and one from it", predicate)

    def _of_windows(self, row: int) -> Obstacle | None:
        arrival = self._arrival(row)
        show, vehicle = self._instance.legend.clock.show, self._kind.label
        if arrival == np.inf:
            return Obstacle(
                TIME,
                "no way leads to it in time; open an arc to it",
                "cannot be reached from the depot by any path; open an arc to it",
            )
        opens = [ready for ready, due in self._model.hard_windows[row] if arrival <= due + SLACK]
        if not opens:
            at, due = show(arrival), show(self._model.hard_windows[row][-1][1])
            return Obstacle(
                TIME,
                f"{vehicle} arrives at {at} at the earliest, and it is due at {due}; "
                "widen its window or start earlier",
                f"is reached at {at} at the earliest but is due at {due}; "
                "widen its window or open the depot earlier",
            )
        end = max(arrival, opens[0]) + self._service.item(row) + self._ways.home.item(row)
        if end <= self._shift.end + SLACK:
            return None
        at, due = show(end), show(self._shift.end)
        return Obstacle(
            TIME,
            f"{vehicle} would end its day at {at}, and must by {due}; "
            "end the day later or serve the stop earlier",
            f"brings a vehicle back at {at} at the earliest but the depot closes at {due}; "
            "close it later or serve the stop earlier",
        )

    def _arrival(self, row: int) -> float:
        """No vehicle of the kind is there sooner."""
        model, ways = self._model, self._ways
        released = model.release.item(row)
        if set(self._kind.reloads) <= {self._kind.start} and released > -np.inf:
            released += self._shift.loading + ways.there.item(row)
        arrival = max(ways.arrival.item(row), released)
        pickup = model.lead[row]
        if pickup == row:
            return arrival
        start = max(self._arrival(pickup), model.windows[pickup][0][0])
        return max(arrival, start + self._service.item(pickup) + ways.onward(pickup).item(row))

    def _of_limits(self, row: int) -> Obstacle | None:
        kind = self._kind
        driving = self._ways.there.item(row) + self._ways.back.item(row)
        least = Totals(
            day=self._shift.loading + driving + self._service.item(row) + kind.resting,
            driving=driving,
            distance=self._ways.distance.item(row),
            stops=2 if row in self._model.partners else 1,
            reloads=0,
        )
        for name, limit in LIMITS.items():
            total, most = getattr(least, limit.total), kind.most(limit.total)
            if total > most + SLACK:
                detail = f"it alone takes {total:.6g}, and the {name} of {kind.label} is {most:.6g}"
                return Obstacle(LIMIT, f"{detail}; raise that")
        return None

    def _of_waits(self, row: int) -> Obstacle | None:
        """With its windows and breaks, on the quickest ways there and back."""
        required = tuple(each for each in self._kind.breaks if not each.optional)
        kind, since = self._kind.changed(breaks=required), self._evaluator.opening
        if not kind.breaks and kind.max_day is None:
            return None
        shift = hours(self._instance, kind, since)
        windows = [
            (ready - since, due - since + TOLERANCE) for ready, due in self._model.hard_windows[row]
        ]
        calls = [
            Call(None, [(shift.begin, shift.leave_by)], shift.loading, 0.0, 0.0),
            Call(row, windows, self._service.item(row), 0.0, self._ways.there.item(row)),
            Call(
                None,
                [(shift.home_from, shift.end + TOLERANCE)],
                0.0,
                0.0,
                self._ways.back.item(row),
            ),
        ]
        rests = self._evaluator.rests(kind)
        if kind.max_day is None:
            times = earliest(calls, rests, shift.begin)
        else:
            times = timetable(calls, rests, kind.most("day"))
        if times[-1].faults:
            detail = f"{kind.label} cannot serve it and also take its breaks"
            return Obstacle(BREAK, f"{detail}; widen its window, or {SKIP_BREAKS}")
        day = times[-1].start - times[0].start
        if day <= kind.most("day") + 2 * SLACK:
            return None
        detail = f"it alone takes {day:.6g} with the waits for its window and any break, "
        detail += f"and the max_day of {kind.label} is {kind.most('day'):.6g}"
        return Obstacle(LIMIT, f"{detail}; raise that" + f", or {SKIP_BREAKS}" * bool(required))
