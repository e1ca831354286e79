"""The rest of a day as an instance, built from the vehicle states and the open orders alone.

Each vehicle of the old plan is a vehicle type of its own. One that has begun its day starts from a
depot of its own, at the place and the time at which it is next free.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.problem.judge.logbook import total_load
from jaxvrp.problem.judge.logged_plan import row_of
from jaxvrp.problem.judge.route import RouteEvaluator, roads_of
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.handover import ABOARD, ANY_TRIP, TO_BE_LOADED, Handover
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.lateness import Lateness
from jaxvrp.problem.model.preferences import Preferences
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY
from jaxvrp.problem.model.vehicle import LIMITS, MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.state import VehicleState

TIE = 1e-7  # of the mean distance: no stop changes its vehicle for less
# A required stop's prize is this factor times the largest prize or cost of a route to one stop.
REQUIRED_PRIZE_FACTOR = 1e4
SAMPLED_STOPS = 20  # whose routes are priced for that
NOBODY = ("",)  # as the vehicles that a stop allows or prefers


class Resource(NamedTuple):
    """What stands behind a vehicle type of the remainder."""

    kind: int  # in the day's fleet
    state: VehicleState | None  # None for vehicles that the old plan left idle
    vehicles: int = 1


class Terms(NamedTuple):
    """What a dispatcher asks of a re-plan."""

    now: float
    move_cost: float = 0.0
    locked: Mapping[int, str] = {}  # by row, the vehicle that must serve it


class Remainder:
    """The instance in which these resources serve these orders, and its rows in the day."""

    def __init__(
        self, day: Instance, resources: Sequence[Resource], orders: OpenOrders, terms: Terms
    ) -> None:
        self.day = day
        self.resources = resources
        self._orders = orders
        self._terms = terms
        self._begun = [state for _, state, _ in resources if state and state.history]
        self._starts = {state.name: day.depots + at for at, state in enumerate(self._begun)}
        places = [row_of(day, state.history[-1]) or 0 for state in self._begun]
        self.depots = day.depots + len(places)
        self.rows = [*range(day.depots), *places, *orders.rows]  # in the day, of each row here
        self.remainder_rows = {row: row for row in range(day.depots)}
        self.remainder_rows |= {
            row: own_row for own_row, row in enumerate(orders.rows, self.depots)
        }
        # A tour has two places for each stop, but a route that begins with a reload takes one more.
        # Rows that nobody may serve make room for that.
        self._padding = len(places) if day.model.reloading and orders.rows else 0
        self.rows += orders.rows[:1] * self._padding
        self._excerpts: dict[int, np.ndarray] = {}  # types that share an array go on sharing it
        self._delivery, self._pickup = self._amounts()
        self.instance = self._instance()

    def _instance(self) -> Instance:
        day = self.day
        model = self._model()
        ready, due = np.array([(spans[0][0], spans[-1][1]) for spans in model.windows]).T.copy()
        service = day.service[self.rows]
        for state in self._begun:
            service[self._starts[state.name]] *= state.may_load
        instance = day.excerpt(
            self.rows,
            ids=tuple(range(len(self.rows))),
            depots=self.depots,
            ready=ready,
            due=due,
            service=service,
            demand=model.delivery[:, 0].copy(),
            vehicles=None,
            model=model,
        )
        vehicles = {vehicle.start: vehicle for vehicle in model.fleet}
        for state in self._begun:
            if row_of(day, state.history[-1]) is None:
                self._write_ways_from(state, vehicles[self._starts[state.name]], instance)
        return instance

    def _write_ways_from(self, state: VehicleState, vehicle: Vehicle, instance: Instance) -> None:
        """Fill in the row of a vehicle that starts from a place which the day lacks."""
        distances, durations, tolls = state.travel.onward(state.history, state.ahead, self.rows)
        start = self._starts[state.name]
        roads = roads_of(instance, vehicle)
        roads.duration[start] = durations / roads.pace
        roads.distance[start] = distances
        roads.distance[start, start] = roads.duration[start, start] = 0
        if vehicle.tolls is not None:
            vehicle.tolls[start] = np.where(np.isfinite(tolls), tolls, 0)

    def _model(self) -> Model:
        model = self.day.model
        rows = self.rows
        fleet = tuple(
            self._vehicle(index, resource) for index, resource in enumerate(self.resources)
        )
        shipments = tuple(
            shipment._replace(
                pickup=self.remainder_rows[pickup], delivery=self.remainder_rows[delivery]
            )
            for shipment in model.shipments
            if (pickup := shipment.pickup) in self.remainder_rows
            and (delivery := shipment.delivery) in self.remainder_rows
        )
        is_aboard = self._by_row(self._orders.carriers)
        is_locked = self._by_row(self._terms.locked)
        urgency = 1 * is_aboard + 2 * is_locked  # goods on board and locks outrank all priorities
        priority = model.priority[rows] * model.partial + (1 + HIGHEST_PRIORITY) * urgency
        release = np.where(is_aboard, -math.inf, model.release[rows])
        prize = self._prizes(urgency)
        priority[: self.depots] = prize[: self.depots] = 0
        release[: self.depots] = -math.inf
        trips = np.select([is_aboard, self._delivery.any(axis=1)], [ABOARD, TO_BE_LOADED], ANY_TRIP)
        windows = [model.windows[row] for row in rows]
        places = [model.places[row] for row in rows]
        for state in self._begun:
            start = self._starts[state.name]
            # It goes on at once, or its wait would be missing from its working day.
            windows[start] = ((state.free_from, state.free_from),)
            last_call = next(entry for entry in state.history[::-1] if entry.action != "pass")
            last_row = row_of(self.day, last_call)
            places[start] = (
                len(model.places) + start if last_row is None else model.places[last_row]
            )
        return dataclasses.replace(
            model,
            fleet=fleet,
            delivery=self._delivery,
            pickup=self._pickup,
            windows=tuple(windows),
            skills=((),) * len(rows),
            allowed=self._allowed(fleet, trips),
            prize=prize,
            priority=priority,
            release=release,
            places=tuple(places),
            shipments=shipments,
            partial=model.partial or not model.prize.any(),
            trade="fleet",
            lateness=model.lateness and Lateness(*map(self._of_the_stops, model.lateness)),
            preferences=model.preferences and self._preferences(model.preferences),
            handover=self._handover(trips),
        )

    def _by_row(self, rows: Mapping[int, Any]) -> np.ndarray:
        """Return for each row here whether it is a stop that this mapping lists."""
        is_listed = np.zeros(len(self.rows), bool)
        is_listed[[self.remainder_rows[row] for row in rows if row in self.remainder_rows]] = True
        return is_listed

    def _amounts(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the deliveries and the pickups. A shipment with one open stop becomes either."""
        model = self.day.model
        has_partner = [model.partners.get(row) in self.remainder_rows for row in self.rows]
        shipped = np.where(np.array(has_partner)[:, None], 0, model.shipped[self.rows])
        delivery = model.delivery[self.rows] - shipped.clip(max=0)
        pickup = model.pickup[self.rows] + shipped.clip(min=0)
        for row, state in self._orders.carriers.items():
            if row in self.remainder_rows:
                on_board = state.on_board[str(self.day.ids[row])]
                delivery[self.remainder_rows[row]] = np.minimum(
                    delivery[self.remainder_rows[row]], on_board
                )
        delivery[: self.depots] = pickup[: self.depots] = 0
        return delivery, pickup

    def _of_the_stops(self, values: tuple[float, ...]) -> tuple[float, ...]:
        return (0.0,) * self.depots + tuple(values[row] for row in self.rows[self.depots :])

    def _prizes(self, urgency: np.ndarray) -> np.ndarray:
        """Where prizes decide, a stop that must be served gets one too high to forgo."""
        model = self.day.model
        prize = model.prize[self.rows]
        if model.partial or not model.prize.any():
            return prize
        evaluator = RouteEvaluator(self.day)
        alone = (
            evaluator.drive(kind, [row]).cost
            for kind in {resource.kind for resource in self.resources}
            for row in self._orders.rows[:SAMPLED_STOPS]
        )
        high = REQUIRED_PRIZE_FACTOR * max(
            [prize.max(), *(cost for cost in alone if cost < math.inf), 1.0]
        )
        return np.where((urgency > 0) | (prize == 0), high * (1 + urgency), prize)

    def _preferences(self, preferences: Preferences) -> Preferences:
        types_here: dict[str, list[str]] = {}
        for index, resource in enumerate(self.resources):
            types_here.setdefault(self.day.model.fleet[resource.kind].name, []).append(str(index))
        translated = {
            names: tuple(here for name in names for here in types_here.get(name, [])) or NOBODY
            for names in set(preferences.vehicles) - {()}
        }
        of_stops = (
            translated.get(preferences.vehicles[row], ()) for row in self.rows[self.depots :]
        )
        return preferences._replace(vehicles=(((),) * self.depots) + tuple(of_stops))

    def _handover(self, trips: np.ndarray) -> Handover:
        states = [state for _, state, _ in self.resources]
        usual = [-1] * len(self.rows)
        for index, state in enumerate(states):
            route = state.route if state else []
            for row in route:
                if row >= self.day.depots and row in self.remainder_rows:
                    usual[self.remainder_rows[row]] = index
        from_depot = self.day.distance[0]
        tie = TIE * float(from_depot[np.isfinite(from_depot)].mean())
        return Handover(
            on_board=tuple(
                self._carried(state) if state and state.is_loaded else None for state in states
            ),
            has_begun=tuple(bool(state and state.history) for state in states),
            trips=tuple(trips.tolist()),
            usual=tuple(usual),
            move_cost=self._terms.move_cost + tie,
        )

    def _carried(self, state: VehicleState) -> tuple[float, ...]:
        """Return the load on board that no remaining stop will receive.

        An overload is left out. The vehicle cannot undo it, and must still make its deliveries.
        """
        load = np.array(total_load(state.on_board, self.day.model.loads))
        rows = (self.day.row_by_id.get(order) for order in state.on_board)
        to_deliver = [
            self.remainder_rows[row]
            for row in rows
            if row in self.remainder_rows and self._orders.carriers.get(row) is state
        ]
        carried = np.minimum(load, state.vehicle.capacity) - self._delivery[to_deliver].sum(axis=0)
        return tuple(np.where(np.abs(carried) < 1e-9 * load, 0, carried).tolist())

    def _allowed(self, fleet: Sequence[Vehicle], trips: np.ndarray) -> tuple[tuple[str, ...], ...]:
        """Return for each row the types that fit it, and that have or can get its goods."""
        owners = np.array([state.name if state else "" for _, state, _ in self.resources])
        loading_places = list(map(self._loading_places, fleet, self.resources))
        can_load = np.array(list(map(bool, loading_places)), bool)
        fits = self.day.model.fits[:, [resource.kind for resource in self.resources]]
        names: dict[bytes, tuple[str, ...]] = {}
        allowed: list[tuple[str, ...]] = [()] * self.depots
        for row, trip in zip(self._orders.rows, trips[self.depots :], strict=False):
            may_serve = fits[row] & (can_load | (trip != TO_BE_LOADED))
            if row in self._orders.carriers:
                may_serve &= owners == self._orders.carriers[row].name
            if row in self._orders.left_at:
                may_serve &= [places == {self._orders.left_at[row]} for places in loading_places]
            if row in self._terms.locked:
                may_serve &= owners == self._terms.locked[row]
            if (key := may_serve.tobytes()) not in names:
                names[key] = tuple(map(str, np.flatnonzero(may_serve).tolist())) or NOBODY
            allowed.append(names[key])
        return (*allowed, *[NOBODY] * self._padding)

    def _loading_places(self, vehicle: Vehicle, resource: Resource) -> set[int]:
        """Return the depots at which a vehicle can still load. An open start counts as -1."""
        if resource.state and resource.state.is_loaded:
            return set(vehicle.reloads)
        return {-1 if vehicle.start is None else self.rows[vehicle.start], *vehicle.reloads}

    def _vehicle(self, index: int, resource: Resource) -> Vehicle:
        vehicle = self.day.model.fleet[resource.kind]
        arrays: dict[str, Any] = {
            name: self._excerpt(getattr(vehicle, name)) for name in (*MATRICES, *SERVICE_TIMES)
        }
        vehicle = vehicle.changed(**arrays, name=str(index), count=resource.vehicles)
        state = resource.state
        if state and state.history:
            return _as_left_by(state, vehicle.changed(start=self._starts[state.name]))
        if self._terms.now == -math.inf:
            return vehicle
        ready = max(self._terms.now, -math.inf if vehicle.ready is None else vehicle.ready)
        breaks = (
            rule for rule in vehicle.breaks if rule.windows[-1][1] >= ready or not rule.optional
        )
        return vehicle.changed(ready=ready, breaks=tuple(breaks))

    def _excerpt(self, values: np.ndarray | None) -> np.ndarray | None:
        if values is None:
            return None
        if id(values) not in self._excerpts:
            index = np.ix_(*[self.rows] * values.ndim)
            self._excerpts[id(values)] = values[index]
        return self._excerpts[id(values)]


def _as_left_by(state: VehicleState, vehicle: Vehicle) -> Vehicle:
    """Return a vehicle with what its history leaves of its limits and its breaks."""
    used = state.used
    left: dict[str, Any] = {
        name: max(getattr(vehicle, name) - used[limit.total], 0)
        for name, limit in LIMITS.items()
        if getattr(vehicle, name) is not None
    }
    if vehicle.max_overtime:
        left["max_overtime"] = max(vehicle.max_overtime - vehicle.overtime(used["day"]), 0)
    if left.get("max_reloads") == 0 and not vehicle.unloads:
        left["reloads"] = ()
        left["end_empty"] = False
    breaks = tuple(
        rule for rule in state.breaks_due if rule.windows[-1][1] >= state.free_from - 1e-6
    )
    return vehicle.changed(**left, ready=None, breaks=breaks, fixed_cost=0.0)
