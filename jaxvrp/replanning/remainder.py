"""The rest of a day, as an instance.

Each vehicle of the old plan is a kind of its own. One that is under way starts from a depot of its
own, at the place and the time at which it becomes free, with what is left of its limits.
"""

import dataclasses
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.problem.judge.faults import faults_of
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.handover import ABOARD, ANY_TRIP, TO_BE_LOADED, Handover
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.lateness import Lateness
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY
from jaxvrp.problem.model.vehicle import LIMITS, MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.problem.tours import trips_of
from jaxvrp.replanning.past import Past

TIE = 1e-7  # of the mean distance: no stop changes its vehicle for less
MUST = 1e4  # times the dearest route to one stop: the prize of a stop that has none
NOBODY = ("",)  # as the vehicles that are allowed


class Driver(NamedTuple):
    """Who stands behind a kind of the remainder."""

    kind: int  # in the day's fleet
    past: Past | None  # None for the vehicles that the old plan left idle


class Remainder:
    def __init__(
        self,
        evaluator: RouteEvaluator,
        pasts: list[Past],
        now: float,
        move_cost: float,
        stuck: frozenset[int] = frozenset(),
    ) -> None:
        """The goods for the `stuck` stops stay on board, though they cannot be delivered."""
        self._evaluator = evaluator
        self._day = day = evaluator.instance
        self._now = now
        self._stuck = stuck
        self._arrays: dict[int, np.ndarray] = {}  # kinds that share one go on sharing it
        self._settled = {row for past in pasts for row in past.served}
        self.aboard = {row: past.name for past in pasts for row in self._goods_of(past)}
        active = [past for past in pasts if self._can_go_on(past)]
        self.drivers = [Driver(past.kind, past) for past in active]
        self._spare = self._spare_vehicles(pasts)
        self.drivers += [Driver(kind, None) for kind, count in enumerate(self._spare) if count]
        self._under_way = [past for past in active if past.stays]
        places = [past.stays[-1].row or 0 for past in self._under_way]
        left = [row for row in day.customer_rows if row not in self._settled | stuck]
        self.rows = [*range(day.depots), *places, *left]  # in the day, of each row here
        self.real_rows = len(self.rows)
        self.depots = day.depots + len(places)
        self._own_rows = {
            row: own for own, row in enumerate(self.rows) if not day.depots <= own < self.depots
        }
        # A tour has two places for each stop, but a route that begins with a reload takes one more.
        # Rows that nobody may serve make room for that.
        self.rows += left[:1] * (len(places) * day.model.reloading)
        self._fleet_limit = day.vehicles and max(day.vehicles - len(pasts) + len(active), 1)
        self.instance = self._instance(move_cost)

    def warm_start(self) -> list[list[int]]:
        """What was still ahead of each vehicle, without the stops that now break a rule."""
        evaluator, routes = RouteEvaluator(self.instance), []
        for index, (_, past) in enumerate(self.drivers):
            route = (
                [self._own_rows[row] for row in past.ahead if row in self._own_rows] if past else []
            )
            while route := self._tidied(route, index):
                driven = evaluator.drive_home(index, route)
                if not (faults := faults_of(evaluator, driven)):
                    routes.append(driven.route)
                    break
                stops = [row for row in route if row >= self.depots]
                culprit = faults[0].stop if faults[0].stop in stops else stops[-1]
                route = [
                    row
                    for row in route
                    if row not in (culprit, self.instance.model.partners.get(culprit or 0))
                ]
        return routes

    def _tidied(self, route: list[int], kind: int) -> list[int]:
        """Without empty trips. A vehicle under way may drive straight to a reload."""
        kept: list[int] = []
        for row in route:
            follows_a_stop = (
                kept[-1] >= self.depots if kept else self.instance.model.is_under_way(kind)
            )
            if row >= self.depots or follows_a_stop:
                kept.append(row)
        return kept[:-1] if kept and kept[-1] < self.depots else kept

    def _can_go_on(self, past: Past) -> bool:
        """One that is on its way home may only make a further trip from there."""
        kind = self._day.model.fleet[past.kind]
        if past.is_gone or not past.is_home:
            return not past.is_gone
        reloads = sum(row < self._day.depots for row in past.served)
        return kind.end in kind.reloads and reloads < kind.limit("max_reloads")

    def _is_loaded(self, past: Past) -> bool:
        """Whether the loading of its present trip has begun."""
        last = past.stays[-1] if past.stays else None
        is_bound_for_a_depot = last and len(past.stays) > 1 and (last.row or 0) < self._day.depots
        return (
            last is not None
            and not past.is_home
            and not (is_bound_for_a_depot and last.start >= self._now)
        )

    def _goods_of(self, past: Past) -> list[int]:
        """The stops ahead whose goods are on board."""
        model = self._day.model
        if past.is_gone or not self._is_loaded(past):
            return past.stranded
        trip = trips_of(past.ahead, self._day.depots)[0]
        picked_up = [model.partners[row] for row in past.served if row in model.partners]
        delivered = past.stranded + [row for row in trip if model.delivery[row].any()]
        return delivered + [
            row for row in picked_up if row not in self._settled and model.lead[row] != row
        ]

    def _carried(self, past: Past) -> np.ndarray:
        """What is on board for no stop that is still to be served."""
        model = self._day.model
        trip = trips_of(past.served, self._day.depots)[-1]
        stuck = [row for row in self._stuck if self.aboard.get(row) == past.name]
        undelivered = (model.delivery[stuck] - model.shipped[stuck]).sum(axis=0)
        return model.pickup[trip].sum(axis=0) + past.spare_goods + undelivered

    def _spare_vehicles(self, pasts: list[Past]) -> list[int]:
        day, used = self._day, Counter(past.kind for past in pasts)
        in_all = max(day.vehicles - len(pasts), 0) if day.vehicles else day.customers
        counts = (kind.limit("count") - used[index] for index, kind in enumerate(day.model.fleet))
        return [int(min(max(count, 0), in_all)) for count in counts]

    def _instance(self, move_cost: float) -> Instance:
        day, rows = self._day, self.rows
        model = self._model(move_cost)
        ready, due = np.array([(own[0][0], own[-1][1]) for own in model.windows]).T.copy()
        service = day.service[rows]
        service[day.depots : self.depots] = [self._loading(past) for past in self._under_way]
        return day.excerpt(
            rows,
            ids=tuple(range(len(rows))),
            depots=self.depots,
            ready=ready,
            due=due,
            service=service,
            demand=model.delivery[:, 0].copy(),
            vehicles=self._fleet_limit,
            model=model,
        )

    def _loading(self, past: Past) -> float:
        return 0.0 if self._is_loaded(past) else self._day.service.item(past.stays[-1].row or 0)

    def _free_from(self, past: Past) -> float:
        last = past.stays[-1]
        return max(last.departure if self._is_loaded(past) else last.start, self._now)

    def _model(self, move_cost: float) -> Model:
        model, rows, depots = self._day.model, self.rows, self.depots
        fleet = tuple(self._kind(at, driver) for at, driver in enumerate(self.drivers))
        shipments = [
            each
            for each in model.shipments
            if each.pickup in self._own_rows and each.delivery in self._own_rows
        ]
        paired = np.isin(rows, [end for each in shipments for end in each[:2]])[:, None]
        shipped = np.where(paired, 0, model.shipped[rows])  # of those that have lost an end
        delivery = model.delivery[rows] - shipped.clip(max=0)
        pickup = model.pickup[rows] + shipped.clip(min=0)
        aboard = np.isin(rows, list(self.aboard))
        priority = model.priority[rows] * model.partial + (1 + HIGHEST_PRIORITY) * aboard
        prize = self._prizes(aboard)
        release = np.where(aboard, -math.inf, model.release[rows])
        for own in delivery, pickup, priority, prize:
            own[:depots] = 0
        release[:depots] = -math.inf
        trips = np.select([aboard, delivery.any(axis=1)], [ABOARD, TO_BE_LOADED], ANY_TRIP)
        trips[:depots] = ANY_TRIP
        windows = [model.windows[row] for row in rows]
        windows[self._day.depots : depots] = map(self._window, self._under_way)
        on_board = tuple(self._on_board(past) for _, past in self.drivers)
        from_depot = self._day.distance[0]
        tie = TIE * float(from_depot[np.isfinite(from_depot)].mean())
        return dataclasses.replace(
            model,
            fleet=fleet,
            delivery=delivery,
            pickup=pickup,
            windows=tuple(windows),
            skills=((),) * len(rows),
            allowed=self._allowed(fleet, trips, on_board),
            prize=prize,
            priority=priority,
            release=release,
            places=tuple(model.places[row] for row in rows),
            shipments=tuple(
                each._replace(
                    pickup=self._own_rows[each.pickup], delivery=self._own_rows[each.delivery]
                )
                for each in shipments
            ),
            partial=model.partial or not model.prize.any(),
            trade="fleet",
            lateness=model.lateness and Lateness(*map(self._of_the_stops, model.lateness)),
            handover=Handover(on_board, tuple(trips.tolist()), self._usual(), move_cost + tie),
        )

    def _of_the_stops(self, values: tuple[float, ...]) -> tuple[float, ...]:
        return (0.0,) * self.depots + tuple(values[row] for row in self.rows[self.depots :])

    def _prizes(self, aboard: np.ndarray) -> np.ndarray:
        """Where prizes decide, a stop that must be served gets one too high to forgo."""
        model, prize = self._day.model, self._day.model.prize[self.rows]
        if model.partial or not model.prize.any():
            return prize
        alone = (
            self._evaluator.drive(kind, [row]).cost
            for kind in range(len(model.fleet))
            for row in self.rows[self.depots :][:20]
        )
        high = MUST * max([prize.max(), *(cost for cost in alone if cost < math.inf), 1.0])
        return np.where(aboard | (prize == 0), high, prize)

    def _window(self, past: Past) -> tuple[tuple[float, float]]:
        """It goes on at once, or its wait would be missing from its working day."""
        return ((self._free_from(past), self._free_from(past)),)

    def _on_board(self, past: Past | None) -> tuple[float, ...] | None:
        """Without reloads what it carries is taken from its capacity instead, which is quicker."""
        if not (past and self._is_loaded(past)):
            return None
        return tuple((self._carried(past) * self._day.model.reloading).tolist())

    def _usual(self) -> tuple[int, ...]:
        pasts = ((at, past) for at, (_, past) in enumerate(self.drivers) if past)
        usual = {row: at for at, past in pasts for row in past.ahead}
        return (-1,) * self.depots + tuple(usual.get(row, -1) for row in self.rows[self.depots :])

    def _allowed(
        self, fleet: tuple[Vehicle, ...], trips: np.ndarray, on_board: tuple[Any, ...]
    ) -> tuple[tuple[str, ...], ...]:
        if not fleet:
            return (NOBODY,) * len(self.rows)
        names = np.array([kind.name for kind in fleet])
        owners = np.array([past.name if past else "" for _, past in self.drivers])
        can_load = np.array(
            [own is None or bool(k.reloads) for own, k in zip(on_board, fleet, strict=True)]
        )
        fits = self._day.model.fits[:, [kind for kind, _ in self.drivers]]
        allowed: list[tuple[str, ...]] = [()] * self.depots
        for row, trip in zip(self.rows[self.depots :], trips[self.depots :], strict=True):
            may = (
                owners == self.aboard[row]
                if trip == ABOARD
                else fits[row] & (can_load | (trip == ANY_TRIP))
            )
            allowed.append(tuple(names[may].tolist()) or NOBODY)
        return (*allowed[: self.real_rows], *[NOBODY] * (len(self.rows) - self.real_rows))

    def _kind(self, at: int, driver: Driver) -> Vehicle:
        kind, past = self._day.model.fleet[driver.kind], driver.past
        own: dict[str, Any] = {
            name: self._own_array(kind, name) for name in (*MATRICES, *SERVICE_TIMES)
        }
        own |= {"name": str(at), "count": 1 if past else self._spare[driver.kind]}
        if past and past.stays:
            return kind.changed(**own, **self._what_is_left(kind, past))
        if self._now == -math.inf:
            return kind.changed(**own)
        ready = self._now if kind.ready is None else max(kind.ready, self._now)
        breaks = tuple(
            each for each in kind.breaks if each.windows[-1][1] >= ready or not each.optional
        )
        return kind.changed(**own, ready=ready, breaks=breaks)

    def _own_array(self, kind: Vehicle, name: str) -> np.ndarray | None:
        values = getattr(kind, name)
        if values is None:
            return None
        if id(values) not in self._arrays:
            own = values[np.ix_(self.rows, self.rows)] if name in MATRICES else values[self.rows]
            self._arrays[id(values)] = own
        return self._arrays[id(values)]

    def _what_is_left(self, kind: Vehicle, past: Past) -> dict[str, Any]:
        day, free_from = self._day, self._free_from(past)
        route = [*past.served, *([past.stays[-1].row or 0] if past.is_home else [])]
        calls = self._evaluator.drive(past.kind, route).calls
        stops = sum(row >= day.depots for row in route)
        spent = {
            "day": free_from - past.stays[0].start,
            "driving": math.fsum(call.drive for call in calls[:-1]),
            "distance": math.fsum(call.distance for call in calls[:-1]),
            "stops": stops,
            "reloads": len(route) - stops,
        }
        limited = {
            name: limit.total for name, limit in LIMITS.items() if getattr(kind, name) is not None
        }
        left: dict[str, Any] = {
            name: max(getattr(kind, name) - spent[total], 0) for name, total in limited.items()
        }
        if kind.max_overtime:
            left["max_overtime"] = max(kind.max_overtime - kind.overtime(spent["day"]), 0)
        if left.get("max_reloads") == 0 and not kind.end_empty:
            left["reloads"] = ()
        if self._is_loaded(past) and not day.model.reloading:
            left["capacity"] = tuple(np.maximum(kind.capacity - self._carried(past), 0).tolist())
        breaks = kind.breaks[len(past.pauses) :]
        # The way home is driven in any case, so a further stop costs only what it adds to that.
        home = calls[-1]
        way_home = (
            kind.distance_cost * home.distance
            + (kind.driving_cost + kind.working_cost) * home.drive
        )
        return left | {
            "start": day.depots + [each.name for each in self._under_way].index(past.name),
            "ready": None,
            "breaks": tuple(each for each in breaks if each.windows[-1][1] >= free_from),
            "fixed_cost": -way_home if way_home < math.inf else 0.0,
        }
