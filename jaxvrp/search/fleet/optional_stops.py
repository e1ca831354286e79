"""Inserting unassigned stops into a finished plan, and explaining why others stay unassigned.

A stop's *worth* is what leaving it unassigned adds to a plan's score: its prize, plus a large
penalty if partial plans are allowed. A stop is *profitable* if inserting it costs less than that.

Stops are given by their customer numbers, which count from 1. A *row* is instead a location's index
in the instance, in which the depots come first.

A shipment is a pickup and its delivery. A stop's *partner* is the other end of its shipment, or 0
if it is in none. Its *lead* is the pickup of its shipment, or else the stop itself.
"""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple, Protocol, Self

import numpy as np

from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.scoring import InsertionJob, insert_customers
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.reach import Obstacle
from jaxvrp.problem.reasons import ALONE, NO_ROOM, NOT_WORTH
from jaxvrp.problem.tours import as_routes, as_rows, as_tours, served_by
from jaxvrp.problem.trade_offs import ROUNDING
from jaxvrp.search.backend import TourRoutes, concatenate_routes

# The least relative gain for which a stop is inserted. A smaller gain may be a rounding error.
MIN_RELATIVE_GAIN = 1e-9
# A route makes a loss if it costs more than its stops are worth. If many do, `drop_worst_routes`
# drops all but this many of them at once. Later calls drop the remaining routes singly.
LOSING_ROUTES_KEPT = 3
# Trying a stop in a route with another vehicle type is slow on large plans. One pass over the
# vehicle types gives up after this many (stop, insertion position) pairs.
MAX_INSERTION_TRIALS = 10**8


class InsertionBackend(Protocol):
    """The part of `RichBackend` that this module uses.

    Arrays of shape [n + 1] are indexed by customer number.

    Attributes:
        instance: The instance.
        network: The instance as the host's kernels take it.
        obstacles: For the row of each stop that no vehicle can serve, the proof of that.
        vehicle_counts: [vehicle types] The number of vehicles of each type.
        servable: [n + 1] Whether some vehicle might serve the stop.
        optional: [n + 1] Whether the stop may be left unassigned.
        serve_if_possible: [n + 1] Whether the stop is optional, but its worth outweighs any likely
            insertion cost.
        serve_if_profitable: [n + 1] Whether the stop is optional, and its worth is so low that
            serving it may not pay.
        worth: [n + 1] The stop's prize plus its `unassigned_penalty`.
        unassigned_penalty: [n + 1] The penalty for leaving the stop out of a partial plan.
    """

    instance: Instance
    network: Network
    obstacles: dict[int, Obstacle]
    vehicle_counts: np.ndarray
    servable: np.ndarray
    optional: np.ndarray
    serve_if_possible: np.ndarray
    serve_if_profitable: np.ndarray
    worth: np.ndarray
    unassigned_penalty: np.ndarray

    def with_max_day(self, max_day: float) -> Self: ...
    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray: ...
    def vehicle_types(self, routes: TourRoutes) -> list[int]: ...
    def score(self, routes: TourRoutes) -> float: ...
    def unassigned_customers(self, routes: TourRoutes) -> np.ndarray: ...


class _InsertionTarget(NamedTuple):
    """A plan into which stops are to be inserted, and the vehicles that it may use."""

    routes: TourRoutes
    vehicle_types: list[int]  # one for each route
    max_routes: int
    vehicle_counts: np.ndarray  # for each vehicle type, including the vehicles in use


class RichOptionalStops:
    """Decides which optional stops the plans of a rich VRP serve. It implements `OptionalStops`.

    Attributes:
        weighs_prizes: Whether any stop is worth so little that serving it may not pay.
    """

    def __init__(self, backend: InsertionBackend) -> None:
        self._backend = backend
        self._sites = backend.network.sites
        self.weighs_prizes = bool(backend.serve_if_profitable.any())

    @property
    def obstacle_details(self) -> dict[int, str]:
        """The figures that prove that no vehicle can serve a stop, by the stop's row."""
        return {row: obstacle.detail for row, obstacle in self._backend.obstacles.items()}

    def score(self, routes: TourRoutes) -> float:
        """Return the plan's cost plus the worth of its unassigned stops, or inf if infeasible."""
        return self._backend.score(routes)

    def fill(self, routes: TourRoutes, max_routes: int) -> TourRoutes:
        """Return the plan with the unassigned stops inserted that fit and are profitable."""
        return self._fill(routes, max_routes, is_exhaustive=False)

    def fill_exhaustively(self, routes: TourRoutes, max_routes: int, max_day: float) -> TourRoutes:
        """Insert every unassigned stop that fits and is profitable, and return the new plan.

        Unlike `fill`, this also tries other vehicle types for a route, to make room for a stop. No
        working day in the new plan is longer than `max_day`.
        """
        day_limited = RichOptionalStops(self._backend.with_max_day(max_day))
        while True:
            routes = day_limited._fill(routes, max_routes, is_exhaustive=True)
            score_to_beat = day_limited.score(routes) * (1 - MIN_RELATIVE_GAIN)
            for plan in day_limited._insertions_with_new_vehicle(routes, max_routes):
                if day_limited.score(plan) < score_to_beat:
                    routes = plan
                    break
            else:  # no change of vehicle helps
                return routes

    def drop_worst_routes(self, routes: TourRoutes) -> TourRoutes:
        """Return the plan without its least profitable route, or without several that make a loss.

        A route's profit is the worth of its stops less its cost. A route with a required stop is
        never dropped. If no route can be dropped, the result is an empty list.
        """
        backend = self._backend
        costs = self._costs_by_vehicle_type(routes).min(axis=1)
        profits = {}
        for index, route in enumerate(routes):
            customers = served_by(route)
            if backend.optional[customers].all():
                profits[index] = backend.worth[customers].sum() - costs[index]
        if not profits:
            return []
        worst_first = sorted(profits, key=profits.__getitem__)
        losing_route_count = sum(profit < 0 for profit in profits.values())
        drop_count = max(losing_route_count - LOSING_ROUTES_KEPT, 1)
        dropped = worst_first[:drop_count]
        return [route for index, route in enumerate(routes) if index not in dropped]

    def serves_more(self, tour: np.ndarray, rival: np.ndarray) -> bool:
        """Return whether the stops in `tour` are worth more than those in `rival`.

        Only the stops marked `serve_if_possible` count. In partial plans their prizes are ignored.
        """
        backend = self._backend
        if backend.instance.model.partial:
            worth = backend.unassigned_penalty
        else:
            worth = backend.worth * backend.serve_if_possible

        def served_worth(giant_tour: np.ndarray) -> float:
            customers = np.sort(giant_tour[giant_tour > 0])  # so that equal sets round alike
            return worth[customers].sum()

        return bool(served_worth(tour) > served_worth(rival) * (1 + ROUNDING))

    def explain_unassigned(
        self, routes: TourRoutes, vehicle_types: list[int], max_routes: int
    ) -> dict[int, str]:
        """Return, for the row of each unassigned stop, why the plan does not serve it."""
        backend = self._backend
        unassigned = backend.unassigned_customers(routes)
        if not len(unassigned):
            return {}
        # Each step overrides the reasons before it with more specific reasons.
        reasons = dict.fromkeys(unassigned.tolist(), NO_ROOM)
        infeasible_alone = unassigned[self._are_infeasible_alone(unassigned)]
        reasons |= dict.fromkeys(infeasible_alone.tolist(), ALONE)
        if not backend.instance.model.partial:
            target = _InsertionTarget(routes, vehicle_types, max_routes, backend.vehicle_counts)
            no_cutoffs = np.full(len(unassigned), np.inf)
            fits, _ = self._try_insertions(target, unassigned, no_cutoffs, max_inserted=0)
            # A stop that fits at some cost was left out only because that cost is too high.
            reasons |= dict.fromkeys(unassigned[fits].tolist(), NOT_WORTH)
        (rows,) = as_rows([list(reasons)], backend.instance.depots)
        by_row = dict(zip(rows, reasons.values(), strict=True))
        return by_row | {row: obstacle.reason for row, obstacle in backend.obstacles.items()}

    def _costs_by_vehicle_type(self, routes: TourRoutes) -> np.ndarray:
        """Return the cost of each route with each type, as [routes, types]. inf is infeasible."""
        return self._backend.costs(*concatenate_routes(routes))

    def _fill(self, routes: TourRoutes, max_routes: int, is_exhaustive: bool) -> TourRoutes:
        """Insert unassigned stops, pass after pass, until no more of them fit.

        An exhaustive pass is slower, because it does not assume the triangle inequality.
        """
        backend = self._backend
        while len(candidates := self._insertion_candidates(routes)):
            target = _InsertionTarget(
                routes, backend.vehicle_types(routes), max_routes, backend.vehicle_counts
            )
            cutoffs = self._insertion_cutoffs(candidates)
            fits, new_routes = self._try_insertions(
                target,
                candidates,
                cutoffs,
                max_inserted=len(candidates),
                is_exhaustive=is_exhaustive,
            )
            if not fits.any():
                break
            routes = new_routes
        return routes

    def _are_infeasible_alone(self, stops: np.ndarray) -> np.ndarray:
        """Return whether each stop breaks a rule on a route of its own, with every vehicle.

        A stop that belongs to a shipment shares that route with the shipment's other end.
        """
        first_stops = self._sites["lead"][stops].tolist()
        deliveries = self._sites["partner"][first_stops].tolist()
        routes = [
            [first_stop, delivery] if delivery else [first_stop]
            for first_stop, delivery in zip(first_stops, deliveries, strict=True)
        ]
        costs = self._costs_by_vehicle_type(routes)
        return np.isinf(costs[:, self._backend.vehicle_counts > 0]).all(axis=1)

    def _insertion_candidates(self, routes: TourRoutes) -> np.ndarray:
        """Return the unassigned stops that a vehicle might serve, the most valuable first.

        A shipment is represented by its pickup.
        """
        backend = self._backend
        unassigned = backend.unassigned_customers(routes)
        is_pickup_or_single = self._sites["lead"][unassigned] == unassigned
        candidates = unassigned[backend.servable[unassigned] & is_pickup_or_single]
        return candidates[np.argsort(-backend.worth[candidates], kind="stable")]

    def _insertion_cutoffs(self, stops: np.ndarray) -> np.ndarray:
        """Return the insertion cost below which each stop is profitable.

        A pickup is inserted together with its delivery, so its cutoff is twice its own worth.
        """
        stop_counts = 1 + (self._sites["partner"][stops] > 0)
        return self._backend.worth[stops] * stop_counts * (1 - MIN_RELATIVE_GAIN)

    def _try_insertions(
        self,
        target: _InsertionTarget,
        stops: np.ndarray,
        cutoffs: np.ndarray,
        max_inserted: int,
        is_exhaustive: bool = True,
    ) -> tuple[np.ndarray, TourRoutes]:
        """Try each stop in turn, and insert the first `max_inserted` that fit below their cutoffs.

        Return whether each stop fitted, and the plan with the stops that were inserted. With
        `max_inserted=0`, each stop is tested against the unchanged plan.
        """
        network = self._backend.network
        tour = as_tours([target.routes], network.customers)[0]
        # When re-planning, a vehicle that has already set out may begin its route with a reload.
        # The giant tour has no room for that, so add one position for each route.
        tour = np.pad(tour, (0, target.max_routes))
        vehicle_types = np.array(target.vehicle_types, np.int64)
        fits = np.zeros(len(stops), bool)
        job = InsertionJob(
            tour=tour,
            vehicle_types=vehicle_types,
            customers=stops.astype(np.int64),
            cutoffs=cutoffs,
            max_added=max_inserted,
            is_exhaustive=is_exhaustive,
            is_insertable=fits,
        )
        route_limit = max(target.max_routes, len(target.routes))
        workspace = empty_chain(network, route_limit, target.vehicle_counts, len(tour))
        insert_customers(network, workspace, job)  # writes into `tour` and `fits`
        return fits, as_routes(tour)

    def _insertions_with_new_vehicle(
        self, routes: TourRoutes, max_routes: int
    ) -> Iterator[TourRoutes]:
        """Yield plans with one more stop, in a route that changes its vehicle type or is new."""
        backend = self._backend
        candidates = self._insertion_candidates(routes)
        has_one_vehicle_type = len(backend.vehicle_counts) == 1
        if has_one_vehicle_type or not routes or not len(candidates):
            return
        may_switch, may_open = self._obtainable_vehicle_types(routes)
        trial_count = 0
        for vehicle_type in np.flatnonzero(backend.vehicle_counts).tolist():
            switchable_routes = list(compress(routes, may_switch[:, vehicle_type]))
            other_routes = list(compress(routes, ~may_switch[:, vehicle_type]))
            trial_count += len(candidates) * sum(map(len, switchable_routes))
            if trial_count > MAX_INSERTION_TRIALS:
                return
            route_limit = len(switchable_routes)
            if may_open[vehicle_type] and len(routes) < max_routes:
                route_limit += 1
            if not route_limit:
                continue
            # Pretend that there is a vehicle of this type for every switchable route. Only the
            # route that takes the stop will need one, and scoring the plan assigns types afresh.
            is_this_type = np.arange(len(backend.vehicle_counts)) == vehicle_type
            target = _InsertionTarget(
                routes=switchable_routes,
                vehicle_types=[vehicle_type] * len(switchable_routes),
                max_routes=route_limit,
                vehicle_counts=np.where(is_this_type, route_limit, 0),
            )
            for new_routes in self._single_insertions(target, candidates):
                yield [*other_routes, *new_routes]

    def _single_insertions(
        self, target: _InsertionTarget, stops: np.ndarray
    ) -> Iterator[TourRoutes]:
        """Yield the target's routes with one stop inserted, for each profitable stop."""
        cutoffs = self._insertion_cutoffs(stops)
        fits, _ = self._try_insertions(target, stops, cutoffs, max_inserted=0)
        for index in np.flatnonzero(fits):
            _, routes = self._try_insertions(
                target, stops[[index]], cutoffs[[index]], max_inserted=1
            )
            yield routes

    def _obtainable_vehicle_types(self, routes: TourRoutes) -> tuple[np.ndarray, np.ndarray]:
        """Return the types that each route could switch to, and those that a new route could get.

        A type is obtainable if one of its vehicles is idle, or can be freed by moving other routes
        from type to type until one of them takes an idle vehicle. The vehicle that a switching
        route gives up counts as idle too. The masks have the shapes [routes, types] and [types].
        """
        from scipy.sparse.csgraph import shortest_path  # slow to load

        backend = self._backend
        type_count = len(backend.vehicle_counts)
        current_types = np.array(backend.vehicle_types(routes))
        can_drive = np.isfinite(self._costs_by_vehicle_type(routes))  # [routes, types]
        # A graph of the types, with an edge from a to b if a route of type a could switch to b.
        switches = np.zeros((type_count, type_count), bool)
        np.logical_or.at(switches, current_types, can_drive)
        is_reachable = np.isfinite(shortest_path(switches, unweighted=True))

        has_idle_vehicle = np.bincount(current_types, minlength=type_count) < backend.vehicle_counts
        can_be_freed = is_reachable[:, has_idle_vehicle].any(axis=1)
        # [routes, types] Whether switches lead from the type to the one that the route gives up.
        can_be_swapped = is_reachable.T[current_types]
        is_new_type = current_types[:, None] != np.arange(type_count)
        may_switch = (can_be_freed | can_be_swapped) & is_new_type & can_drive
        return may_switch, can_be_freed
