"""The rest of a day as an instance, built from the vehicle states and the open orders alone.

That instance is the remainder. Each vehicle of the old plan becomes a vehicle type of its own in
it, named by its index. A vehicle with a history, which is the part of its day that can no longer
change, starts from a depot of its own, at the place and the time at which it is next free.

A row is a location's index in an instance. The rows of the remainder are, in order: the real
depots, those starting points, the open orders, and any padding. An original row is a row of the
whole day's instance. An order's carrier is the vehicle that has its goods on board.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.problem.checker.logbook import total_load
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.route import RouteEvaluator, travel_matrices_of
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.handover import ABOARD, ANY_TRIP, TO_BE_LOADED, Handover
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.lateness import Lateness
from jaxvrp.problem.model.preferences import Preferences
from jaxvrp.problem.model.shipments import Shipment
from jaxvrp.problem.model.spans import Span, first_opening, last_closing
from jaxvrp.problem.model.statement import HIGHEST_PRIORITY
from jaxvrp.problem.model.vehicle import LIMITS, MATRICES, SERVICE_TIMES, Vehicle
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.state import VehicleState

# Moving a stop costs at least this share of the mean distance from the depot, so that a stop never
# changes its vehicle for no gain.
MIN_MOVE_COST_SHARE = 1e-7
# In a re-plan every stop is optional, so on a day with prizes a required stop needs a prize too. It
# gets this factor times the largest real prize, or times the largest cost of a route to a single
# stop if that is more.
REQUIRED_PRIZE_FACTOR = 1e4
SAMPLED_STOPS = 20  # the largest cost of a route to a single stop is taken over this many stops
# A stop gains urgency if its goods are on board, and if the user has locked it to a vehicle. One
# unit of urgency outranks all of the user's priorities.
ON_BOARD_URGENCY = 1
LOCKED_URGENCY = 2
LOAD_ROUNDING = 1e-9  # less than this share of the load on board is only a rounding error
TIME_ROUNDING = 1e-6  # a break whose window closed no longer ago than this is still due
NOBODY = ("",)  # a list of allowed or preferred vehicle types that matches none
OPEN_START = -1  # stands for the depot at which a route loads if it starts at no depot
NO_USUAL_TYPE = -1  # stands for the old vehicle of a stop that the old plan lacks


class AvailableVehicles(NamedTuple):
    """The real vehicles behind one vehicle type of the remainder."""

    vehicle_type: int  # in the fleet of the whole day
    state: VehicleState | None  # None for vehicles that the old plan left idle
    vehicle_count: int = 1


class ReplanOptions(NamedTuple):
    """The settings of a re-plan that shape the remainder."""

    now: float  # the time of the re-plan; -inf if the day has not begun
    move_cost: float = 0.0  # what the search pays for a stop that changes its vehicle
    locked: Mapping[int, str] = {}  # by original row, the name of the vehicle that must serve it


class Remainder:
    """The instance in which some vehicles serve some open orders.

    Attributes:
        whole_day: The instance of the whole day.
        vehicles: For each vehicle type of the remainder, the real vehicles that it stands for.
        depots: The number of the remainder's depots, including the vehicles' starting points.
        original_rows: For each row of the remainder, its row in the whole day.
        remainder_rows: For each depot and open order of the whole day, its row in the remainder.
        instance: The remainder itself.
    """

    def __init__(
        self,
        whole_day: Instance,
        vehicles: Sequence[AvailableVehicles],
        orders: OpenOrders,
        options: ReplanOptions,
    ) -> None:
        self.whole_day = whole_day
        self.vehicles = vehicles
        self._orders = orders
        self._options = options
        self._states = [available.state for available in vehicles]
        self._begun_states = [state for state in self._states if state and state.history]
        self._start_rows = {
            state.name: row for row, state in enumerate(self._begun_states, whole_day.depots)
        }

        # A vehicle may be at a place without an original row, such as on the road. It borrows row 0
        # for now, and `_fill_in_travel_from` then corrects its travel.
        starting_points = [
            row_of(whole_day, state.history[-1]) or 0 for state in self._begun_states
        ]
        self.depots = whole_day.depots + len(starting_points)
        self.original_rows = [*range(whole_day.depots), *starting_points, *orders.rows]
        self.remainder_rows = {depot: depot for depot in range(whole_day.depots)}
        for row, original_row in enumerate(orders.rows, self.depots):
            self.remainder_rows[original_row] = row

        # The search holds a plan in an array with two positions per customer: the customer, and a
        # depot before it. A route that begins with a reload needs one position more. Padding rows
        # make room for that. They are copies of an arbitrary order, and no vehicle may serve them.
        self._padding_count = 0
        if whole_day.model.reloading and orders.rows:
            self._padding_count = len(starting_points)
            self.original_rows += [orders.rows[0]] * self._padding_count

        self._array_excerpts: dict[int, np.ndarray] = {}
        self._delivery, self._pickup = self._deliveries_and_pickups()
        self.instance = self._build_instance()

    def _build_instance(self) -> Instance:
        model = self._build_model()
        service = self.whole_day.service[self.original_rows]
        for begun_state in self._begun_states:
            # A starting point keeps its row's service time only if that is loading still to come.
            if not begun_state.may_load:
                service[self._start_rows[begun_state.name]] = 0
        instance = self.whole_day.excerpt(
            self.original_rows,
            ids=tuple(range(len(self.original_rows))),
            depots=self.depots,
            ready=np.array([first_opening(windows) for windows in model.windows]),
            due=np.array([last_closing(windows) for windows in model.windows]),
            service=service,
            demand=model.delivery[:, 0].copy(),
            vehicles=None,
            model=model,
        )
        for state, vehicle in zip(self._states, model.fleet, strict=True):
            if state and state.history and row_of(self.whole_day, state.history[-1]) is None:
                self._fill_in_travel_from(state, vehicle, instance)
        return instance

    def _fill_in_travel_from(
        self, state: VehicleState, vehicle: Vehicle, instance: Instance
    ) -> None:
        """Write into the matrices the travel from a starting point that has no original row."""
        distances, durations, tolls = state.travel.drives_onward(
            state.history, state.ahead, self.original_rows
        )
        start = self._start_rows[state.name]
        roads = travel_matrices_of(instance, vehicle)
        # At a constant pace (time per unit of distance), `duration` and `distance` are the same
        # matrix, so the distances must be written last.
        roads.duration[start] = durations / roads.pace
        roads.distance[start] = distances
        roads.distance[start, start] = roads.duration[start, start] = 0
        if vehicle.tolls is not None:
            vehicle.tolls[start] = np.where(np.isfinite(tolls), tolls, 0)

    def _build_model(self) -> Model:
        model = self.whole_day.model
        rows = self.original_rows
        fleet = tuple(map(self._build_vehicle, range(len(self.vehicles))))
        is_aboard = self._is_listed_in(self._orders.carriers)
        is_locked = self._is_listed_in(self._options.locked)
        needs_loading = self._delivery.any(axis=1)
        # Goods that are aboard must stay on the current trip, and goods at a depot cannot join it.
        allowed_trips = np.select(
            [is_aboard, needs_loading], [ABOARD, TO_BE_LOADED], default=ANY_TRIP
        )

        urgency = ON_BOARD_URGENCY * is_aboard + LOCKED_URGENCY * is_locked
        user_priority = model.priority[rows] if model.partial else np.zeros(len(rows))
        priority = user_priority + (1 + HIGHEST_PRIORITY) * urgency
        priority[: self.depots] = 0
        prize = self._prizes(urgency)
        prize[: self.depots] = 0
        release = np.where(is_aboard, -math.inf, model.release[rows])
        release[: self.depots] = -math.inf

        return dataclasses.replace(
            model,
            fleet=fleet,
            delivery=self._delivery,
            pickup=self._pickup,
            windows=self._windows(),
            skills=((),) * len(rows),  # `allowed` covers them
            allowed=self._allowed_types(fleet, allowed_trips),
            prize=prize,
            priority=priority,
            release=release,
            places=self._locations(),
            shipments=self._open_shipments(),
            # A re-plan must always give a plan, so every stop must be optional. If the day has
            # prizes, `_prizes` has given one to every stop. Otherwise the plan is made partial.
            partial=model.partial or not model.prize.any(),
            trade="fleet",
            lateness=self._lateness(),
            preferences=self._preferences(),
            handover=self._handover(allowed_trips),
        )

    def _is_listed_in(self, by_original_row: Mapping[int, Any]) -> np.ndarray:
        """Return for each row of the remainder whether this mapping lists its stop."""
        rows = [self.remainder_rows[row] for row in by_original_row if row in self.remainder_rows]
        is_listed = np.zeros(len(self.original_rows), bool)
        is_listed[rows] = True
        return is_listed

    def _deliveries_and_pickups(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the deliveries and the pickups, each as [rows, load dimensions].

        If only one stop of a shipment is open, that stop becomes an ordinary delivery or pickup.
        """
        model = self.whole_day.model
        rows = self.original_rows
        has_open_partner = [model.partners.get(row) in self.remainder_rows for row in rows]
        # `shipped` is positive at a shipment's pickup, and negative at its delivery.
        unpaired = np.where(np.array(has_open_partner)[:, None], 0, model.shipped[rows])
        delivery = model.delivery[rows] - unpaired.clip(max=0)
        pickup = model.pickup[rows] + unpaired.clip(min=0)
        for original_row, carrier in self._orders.carriers.items():
            row = self.remainder_rows.get(original_row)
            if row is not None:  # an order may have grown since its goods were loaded
                on_board = carrier.on_board[str(self.whole_day.ids[original_row])]
                delivery[row] = np.minimum(delivery[row], on_board)
        delivery[: self.depots] = 0
        pickup[: self.depots] = 0
        return delivery, pickup

    def _open_shipments(self) -> tuple[Shipment, ...]:
        """Return the shipments whose two stops are both open."""
        rows = self.remainder_rows
        return tuple(
            Shipment(rows[pickup], rows[delivery], amount)
            for pickup, delivery, amount in self.whole_day.model.shipments
            if pickup in rows and delivery in rows
        )

    def _windows(self) -> tuple[tuple[Span, ...], ...]:
        windows = [self.whole_day.model.windows[row] for row in self.original_rows]
        for state in self._begun_states:
            # The vehicle must go on at once, or its wait would be missing from its working day.
            windows[self._start_rows[state.name]] = ((state.free_from, state.free_from),)
        return tuple(windows)

    def _locations(self) -> tuple[int, ...]:
        """Return a number for each row, which is equal for rows at the same place.

        No setup time is due between such rows. A starting point counts as the place of its
        vehicle's last call, even if the vehicle has since driven on.
        """
        original_locations = self.whole_day.model.places
        locations = [original_locations[row] for row in self.original_rows]
        for state in self._begun_states:
            start = self._start_rows[state.name]
            last_call = next(entry for entry in reversed(state.history) if entry.action != "pass")
            last_row = row_of(self.whole_day, last_call)
            if last_row is None:
                locations[start] = len(original_locations) + start  # which no other row has
            else:
                locations[start] = original_locations[last_row]
        return tuple(locations)

    def _prizes(self, urgency: np.ndarray) -> np.ndarray:
        """Return each row's prize. If prizes decide what is served, a required stop's is huge.

        A stop counts as required if it has no prize, or has any urgency.
        """
        model = self.whole_day.model
        prize = model.prize[self.original_rows]
        if model.partial or not model.prize.any():
            return prize
        evaluator = RouteEvaluator(self.whole_day)
        largest_value = max(prize.max(), 1.0)
        for vehicle_type in {available.vehicle_type for available in self.vehicles}:
            for row in self._orders.rows[:SAMPLED_STOPS]:
                cost = evaluator.drive(vehicle_type, [row]).cost
                if cost < math.inf:
                    largest_value = max(largest_value, cost)
        required_prize = REQUIRED_PRIZE_FACTOR * largest_value
        is_required = (urgency > 0) | (prize == 0)
        return np.where(is_required, required_prize * (1 + urgency), prize)

    def _lateness(self) -> Lateness | None:
        lateness = self.whole_day.model.lateness
        if lateness is None:
            return None
        customer_rows = self.original_rows[self.depots :]
        cost_by_row, max_late_by_row = lateness
        zeros_for_depots = (0.0,) * self.depots
        return Lateness(
            zeros_for_depots + tuple(cost_by_row[row] for row in customer_rows),
            zeros_for_depots + tuple(max_late_by_row[row] for row in customer_rows),
        )

    def _preferences(self) -> Preferences | None:
        """Return the preferences, in terms of the remainder's vehicle types."""
        model = self.whole_day.model
        if model.preferences is None:
            return None
        new_names: dict[str, list[str]] = {}  # by a type's name in the whole day
        for index, available in enumerate(self.vehicles):
            new_names.setdefault(model.fleet[available.vehicle_type].name, []).append(str(index))
        translations: dict[tuple[str, ...], tuple[str, ...]] = {(): ()}
        for names in set(model.preferences.vehicles) - {()}:
            translated = tuple(new for name in names for new in new_names.get(name, []))
            translations[names] = translated or NOBODY

        preferred: list[tuple[str, ...]] = [()] * self.depots
        for row in self.original_rows[self.depots :]:
            preferred.append(translations[model.preferences.vehicles[row]])
        return model.preferences._replace(vehicles=tuple(preferred))

    def _handover(self, allowed_trips: np.ndarray) -> Handover:
        """Return what the search needs to know of the old plan, and of the goods on board."""
        usual_types = [NO_USUAL_TYPE] * len(self.original_rows)  # the old vehicle of each stop
        for index, state in enumerate(self._states):
            if state is None:
                continue
            for row in state.route:
                if row >= self.whole_day.depots and row in self.remainder_rows:
                    usual_types[self.remainder_rows[row]] = index
        from_depot = self.whole_day.distance[0]
        mean_distance = float(from_depot[np.isfinite(from_depot)].mean())
        return Handover(
            on_board=tuple(map(self._load_not_for_delivery, self._states)),
            has_begun=tuple(bool(state and state.history) for state in self._states),
            trips=tuple(allowed_trips.tolist()),
            usual=tuple(usual_types),
            move_cost=self._options.move_cost + MIN_MOVE_COST_SHARE * mean_distance,
        )

    def _load_not_for_delivery(self, state: VehicleState | None) -> tuple[float, ...] | None:
        """Return the load on board that no remaining stop will receive.

        It is None if the vehicle has yet to load for its trip. Any load above the capacity is left
        out, since the vehicle cannot undo that and must still make its deliveries.
        """
        if state is None or not state.is_loaded:
            return None
        dimension_count = self.whole_day.model.loads
        load = np.array(total_load(state.on_board, dimension_count))
        original_rows = (self.whole_day.row_by_id.get(order) for order in state.on_board)
        rows_to_deliver = [
            self.remainder_rows[row]
            for row in original_rows
            if row in self.remainder_rows and self._orders.carriers.get(row) is state
        ]
        to_deliver = self._delivery[rows_to_deliver].sum(axis=0)
        staying_on_board = np.minimum(load, state.vehicle.capacity) - to_deliver
        is_rounding_error = np.abs(staying_on_board) < LOAD_ROUNDING * load
        return tuple(np.where(is_rounding_error, 0, staying_on_board).tolist())

    def _allowed_types(
        self, fleet: Sequence[Vehicle], allowed_trips: np.ndarray
    ) -> tuple[tuple[str, ...], ...]:
        """Return for each row the eligible vehicle types that have or can get its goods."""
        orders = self._orders
        vehicle_names = np.array([state.name if state else "" for state in self._states])
        loading_depots = list(map(self._loading_depots, fleet, self._states))
        can_load = np.array([bool(depots) for depots in loading_depots], bool)
        original_types = [available.vehicle_type for available in self.vehicles]
        is_eligible = self.whole_day.model.fits[:, original_types]

        names_by_mask: dict[bytes, tuple[str, ...]] = {}  # most stops allow the same types
        allowed: list[tuple[str, ...]] = [()] * self.depots
        for row, original_row in enumerate(orders.rows, self.depots):
            needs_no_loading = allowed_trips[row] != TO_BE_LOADED
            may_serve = is_eligible[original_row] & (can_load | needs_no_loading)
            if original_row in orders.carriers:
                may_serve &= vehicle_names == orders.carriers[original_row].name
            if original_row in orders.left_at:
                # The goods lie at one depot. The search does not know which, so the vehicle must
                # be unable to load anywhere else.
                may_serve &= [depots == {orders.left_at[original_row]} for depots in loading_depots]
            if original_row in self._options.locked:
                may_serve &= vehicle_names == self._options.locked[original_row]
            mask = may_serve.tobytes()
            if mask not in names_by_mask:
                names_by_mask[mask] = tuple(map(str, np.flatnonzero(may_serve).tolist())) or NOBODY
            allowed.append(names_by_mask[mask])
        allowed += [NOBODY] * self._padding_count
        return tuple(allowed)

    def _loading_depots(self, vehicle: Vehicle, state: VehicleState | None) -> set[int]:
        """Return the depots at which a vehicle can still load, as rows of the whole day."""
        if state and state.is_loaded:
            return set(vehicle.reloads)
        start = OPEN_START if vehicle.start is None else self.original_rows[vehicle.start]
        return {start, *vehicle.reloads}

    def _build_vehicle(self, index: int) -> Vehicle:
        """Return one vehicle type of the remainder, with what is left of its day."""
        vehicle_type, state, vehicle_count = self.vehicles[index]
        vehicle = self.whole_day.model.fleet[vehicle_type]
        arrays: dict[str, Any] = {
            name: self._excerpt_of(getattr(vehicle, name)) for name in (*MATRICES, *SERVICE_TIMES)
        }
        vehicle = vehicle.changed(**arrays, name=str(index), count=vehicle_count)
        if state and state.history:
            return _after_history(vehicle.changed(start=self._start_rows[state.name]), state)
        if self._options.now == -math.inf:
            return vehicle
        return _starting_from(vehicle, self._options.now)

    def _excerpt_of(self, array: np.ndarray | None) -> np.ndarray | None:
        """Return the remainder's part of an array. Types that share one go on sharing it."""
        if array is None:
            return None
        if id(array) not in self._array_excerpts:
            index = np.ix_(*[self.original_rows] * array.ndim)
            self._array_excerpts[id(array)] = array[index]
        return self._array_excerpts[id(array)]


def _starting_from(vehicle: Vehicle, now: float) -> Vehicle:
    """Return a vehicle that cannot start before now, without optional breaks that are over."""
    ready = now if vehicle.ready is None else max(now, vehicle.ready)
    breaks = [
        rest for rest in vehicle.breaks if not rest.optional or last_closing(rest.windows) >= ready
    ]
    return vehicle.changed(ready=ready, breaks=tuple(breaks))


def _after_history(vehicle: Vehicle, state: VehicleState) -> Vehicle:
    """Return a vehicle with what its history leaves of its limits and its breaks."""
    used_totals = state.used_totals
    remaining: dict[str, Any] = {}
    for name, limit in LIMITS.items():
        allowed = getattr(vehicle, name)
        if allowed is not None:
            remaining[name] = max(allowed - used_totals[limit.total_name], 0)
    if vehicle.max_overtime:
        overtime_worked = vehicle.overtime(used_totals["day"])
        remaining["max_overtime"] = max(vehicle.max_overtime - overtime_worked, 0)
    # A vehicle without reloads left keeps its depots only if it must unload at one before its end.
    if remaining.get("max_reloads") == 0 and not vehicle.unloads:
        remaining["reloads"] = ()
        remaining["end_empty"] = False
    # A break that was missed is dropped, since it would make every route infeasible.
    missed_before = state.free_from - TIME_ROUNDING
    breaks = [rest for rest in state.breaks_due if last_closing(rest.windows) >= missed_before]
    # Its shift has begun, and its fixed cost is already spent.
    return vehicle.changed(**remaining, ready=None, breaks=tuple(breaks), fixed_cost=0.0)
