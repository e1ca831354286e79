"""Inserting unassigned stops into a finished plan, and explaining why others stay unassigned."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple, Protocol, Self

import numpy as np

from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.scoring import RoomSearch, find_room
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.reach import Obstacle
from jaxvrp.problem.reasons import ALONE, NO_ROOM, NOT_WORTH
from jaxvrp.problem.tours import as_routes, as_tours, served_by
from jaxvrp.search.backend import TourRoutes, concatenate_routes

# A stop is inserted only if it costs less than its worth by this share, and not just by rounding.
MARGIN = 1e-9
# Routes that cost more than they earn are dropped in one go, except for the last few.
FEW_LOSING_ROUTES = 3
# The most insertion positions that are tried on vehicle types which the routes do not have now.
MAX_POSITIONS = 10**8


class InsertionBackend(Protocol):
    """The part of `RichBackend` that this module uses. That class documents each member."""

    instance: Instance
    network: Network
    obstacles: dict[int, Obstacle]
    counts: np.ndarray
    servable: np.ndarray
    optional: np.ndarray
    pressing: np.ndarray
    tradable: np.ndarray
    worth: np.ndarray
    unassigned_penalty: np.ndarray

    def within(self, max_day: float) -> Self: ...
    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray: ...
    def vehicle_types(self, routes: TourRoutes) -> list[int]: ...
    def score(self, routes: TourRoutes) -> float: ...
    def lacking(self, routes: TourRoutes) -> np.ndarray: ...


class _InsertionTarget(NamedTuple):
    """A plan into which stops are to be inserted, and the vehicles that it may use."""

    routes: TourRoutes
    vehicle_types: list[int]  # one for each route
    max_routes: int
    vehicle_counts: np.ndarray  # for each vehicle type, including the vehicles in use


class RichOptionalStops:
    """The `OptionalStops` of a rich VRP with optional stops."""

    def __init__(self, backend: InsertionBackend) -> None:
        self._backend = backend
        self._sites = backend.network.sites
        self.weighs_prizes = bool(backend.tradable.any())

    @property
    def obstacle_details(self) -> dict[int, str]:
        """The figures that prove that no vehicle can serve a stop, by the stop's row."""
        return {row: obstacle.detail for row, obstacle in self._backend.obstacles.items()}

    def score(self, routes: TourRoutes) -> float:
        """Return the plan's cost plus the worth of its unassigned stops, or inf if infeasible."""
        return self._backend.score(routes)

    def fill(self, routes: TourRoutes, max_routes: int) -> TourRoutes:
        """Return the plan with the unassigned stops that fit and are worth their insertion cost."""
        return self._fill(routes, max_routes, is_exhaustive=False)

    def fill_exhaustively(self, routes: TourRoutes, max_routes: int, max_day: float) -> TourRoutes:
        """Return the plan with every such stop, even if routes must swap vehicles to take it."""
        within_limit = RichOptionalStops(self._backend.within(max_day))
        while True:
            routes = within_limit._fill(routes, max_routes, is_exhaustive=True)
            cutoff = within_limit.score(routes) * (1 - MARGIN)
            candidates = within_limit._insertions_with_new_vehicle(routes, max_routes)
            better = next((plan for plan in candidates if within_limit.score(plan) < cutoff), None)
            if better is None:
                return routes
            routes = better

    def drop_worst_routes(self, routes: TourRoutes) -> TourRoutes:
        """Return the plan without its least profitable route, or without several that make a loss.

        The result is empty if every route has a stop that must be served.
        """
        backend = self._backend
        costs = backend.costs(*concatenate_routes(routes)).min(axis=1)
        profits = {}
        for index, route in enumerate(routes):
            customers = served_by(route)
            if backend.optional[customers].all():
                profits[index] = backend.worth[customers].sum() - costs[index]
        if not profits:
            return []
        worst_first = sorted(profits, key=profits.__getitem__)
        losing_routes = sum(profit < 0 for profit in profits.values())
        drop_count = max(losing_routes - FEW_LOSING_ROUTES, 1)
        dropped = worst_first[:drop_count]
        return [route for index, route in enumerate(routes) if index not in dropped]

    def serves_more(self, tour: np.ndarray, rival: np.ndarray) -> bool:
        """Return whether `tour` serves more than `rival` of the stops to be served if possible."""
        backend = self._backend
        if backend.instance.model.partial:
            worth = backend.unassigned_penalty
        else:
            worth = backend.worth * backend.pressing

        def served_worth(stops: np.ndarray) -> float:
            return worth[np.sort(stops[stops > 0])].sum()  # sorted, so that equal sets round alike

        return bool(served_worth(tour) > served_worth(rival) * (1 + 1e-12))

    def explain_unassigned(
        self, routes: TourRoutes, vehicle_types: list[int], max_routes: int
    ) -> dict[int, str]:
        """Return, for the row of each unassigned stop, why the plan does not serve it."""
        backend = self._backend
        unassigned = backend.lacking(routes)
        if not len(unassigned):
            return {}
        # Each step overrides the reasons before it with more specific ones.
        reasons = dict.fromkeys(unassigned.tolist(), NO_ROOM)
        infeasible_alone = unassigned[self._are_infeasible_alone(unassigned)]
        reasons |= dict.fromkeys(infeasible_alone.tolist(), ALONE)
        if not backend.instance.model.partial:
            target = _InsertionTarget(routes, vehicle_types, max_routes, backend.counts)
            no_cutoffs = np.full(len(unassigned), np.inf)
            fits, _ = self._try_insertions(target, unassigned, no_cutoffs, max_inserted=0)
            reasons |= dict.fromkeys(unassigned[fits].tolist(), NOT_WORTH)
        by_row = {stop + backend.instance.depots - 1: reason for stop, reason in reasons.items()}
        return by_row | {row: obstacle.reason for row, obstacle in backend.obstacles.items()}

    def _fill(self, routes: TourRoutes, max_routes: int, is_exhaustive: bool) -> TourRoutes:
        """Insert unassigned stops, pass after pass, until no more of them fit."""
        backend = self._backend
        while len(candidates := self._insertion_candidates(routes)):
            target = _InsertionTarget(
                routes, backend.vehicle_types(routes), max_routes, backend.counts
            )
            cutoffs = self._insertion_cutoffs(candidates)
            fits, new_routes = self._try_insertions(
                target, candidates, cutoffs, len(candidates), is_exhaustive
            )
            if not fits.any():
                break
            routes = new_routes
        return routes

    def _are_infeasible_alone(self, stops: np.ndarray) -> np.ndarray:
        """Return whether each stop breaks a rule on a route of its own, with every vehicle.

        A stop that belongs to a shipment shares that route with the shipment's other end.
        """
        leads = self._sites["lead"][stops].tolist()
        partners = self._sites["partner"][leads].tolist()
        routes = [
            [lead, partner] if partner else [lead]
            for lead, partner in zip(leads, partners, strict=True)
        ]
        costs = self._backend.costs(*concatenate_routes(routes))
        return np.isinf(costs[:, self._backend.counts > 0]).all(axis=1)

    def _insertion_candidates(self, routes: TourRoutes) -> np.ndarray:
        """Return the unassigned stops that a vehicle might serve, the most valuable first.

        A shipment is represented by its pickup.
        """
        backend = self._backend
        unassigned = backend.lacking(routes)
        is_lead = self._sites["lead"][unassigned] == unassigned
        candidates = unassigned[backend.servable[unassigned] & is_lead]
        return candidates[np.argsort(-backend.worth[candidates], kind="stable")]

    def _insertion_cutoffs(self, stops: np.ndarray) -> np.ndarray:
        """Return the cost below which each stop is worth inserting. A shipment counts twice."""
        stop_counts = 1 + (self._sites["partner"][stops] > 0)
        return self._backend.worth[stops] * stop_counts * (1 - MARGIN)

    def _try_insertions(
        self,
        target: _InsertionTarget,
        stops: np.ndarray,
        cutoffs: np.ndarray,
        max_inserted: int,
        is_exhaustive: bool = True,
    ) -> tuple[np.ndarray, TourRoutes]:
        """Try each stop in turn, and insert the first `max_inserted` that fit below their cutoffs.

        Return whether each stop fitted, and the plan with those that were inserted.
        """
        network = self._backend.network
        tour = as_tours([target.routes], network.customers)[0]
        # A vehicle that is under way may begin with a reload, for which a tour has no space.
        tour = np.pad(tour, (0, target.max_routes))
        vehicle_types = np.array(target.vehicle_types, np.int64)
        fits = np.zeros(len(stops), bool)
        search = RoomSearch(
            tour, vehicle_types, stops.astype(np.int64), cutoffs, max_inserted, is_exhaustive, fits
        )
        route_slots = max(target.max_routes, len(target.routes))
        chain = empty_chain(network, route_slots, target.vehicle_counts, len(tour))
        find_room(network, chain, search)  # writes into `tour` and `fits`
        return fits, as_routes(tour)

    def _insertions_with_new_vehicle(
        self, routes: TourRoutes, max_routes: int
    ) -> Iterator[TourRoutes]:
        """Yield plans with one more stop, whose route changes its vehicle type or is new."""
        backend = self._backend
        candidates = self._insertion_candidates(routes)
        if len(backend.counts) == 1 or not routes or not len(candidates):
            return
        may_switch, may_open = self._obtainable_vehicle_types(routes)
        positions = 0
        for vehicle_type in np.flatnonzero(backend.counts).tolist():
            switching = list(compress(routes, may_switch[:, vehicle_type]))
            staying = list(compress(routes, ~may_switch[:, vehicle_type]))
            positions += len(candidates) * sum(map(len, switching))
            if positions > MAX_POSITIONS:
                return
            vehicles = len(switching)
            if may_open[vehicle_type] and len(routes) < max_routes:
                vehicles += 1
            if not vehicles:
                continue
            # All these routes get the type at once here, but only the one that takes the stop
            # will need it. Scoring the plan assigns the types afresh.
            counts = np.where(np.arange(len(backend.counts)) == vehicle_type, vehicles, 0)
            target = _InsertionTarget(switching, [vehicle_type] * len(switching), vehicles, counts)
            for new_routes in self._single_insertions(target, candidates):
                yield [*staying, *new_routes]

    def _single_insertions(
        self, target: _InsertionTarget, stops: np.ndarray
    ) -> Iterator[TourRoutes]:
        """Yield the target's routes with one stop inserted, for each stop that is worth it."""
        fits, _ = self._try_insertions(target, stops, self._insertion_cutoffs(stops), 0)
        for stop in stops[fits]:
            single = np.array([stop])
            _, routes = self._try_insertions(target, single, self._insertion_cutoffs(single), 1)
            yield routes

    def _obtainable_vehicle_types(self, routes: TourRoutes) -> tuple[np.ndarray, np.ndarray]:
        """Return the types that each route could switch to, and those that a new route could get.

        A type can be had if one of its vehicles is idle, or if a chain of switches frees one. For
        an existing route, that chain may also end at the vehicle which the route gives up. The
        masks have the shapes [routes, types] and [types].
        """
        from scipy.sparse.csgraph import shortest_path  # slow to load

        backend = self._backend
        type_count = len(backend.counts)
        current_types = np.array(backend.vehicle_types(routes))
        can_drive = np.isfinite(backend.costs(*concatenate_routes(routes)))  # [routes, types]
        # A graph of the types, with an edge from a to b if a route of type a could switch to b.
        switches = np.zeros((type_count, type_count), bool)
        np.logical_or.at(switches, current_types, can_drive)
        is_reachable = np.isfinite(shortest_path(switches, unweighted=True))

        has_idle_vehicle = np.bincount(current_types, minlength=type_count) < backend.counts
        can_be_freed = is_reachable[:, has_idle_vehicle].any(axis=1)
        can_be_swapped = is_reachable.T[current_types]
        is_new_type = current_types[:, None] != np.arange(type_count)
        may_switch = (can_be_freed | can_be_swapped) & is_new_type & can_drive
        return may_switch, can_be_freed
