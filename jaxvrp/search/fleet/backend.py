"""How the search evaluates routes and plans of the rich VRP, with the annealing's own kernels.

A plan's *score* is the cost of its routes plus the *worth* of each stop that it leaves unassigned.
A *partial* plan may leave out any stop, but serves as many as it can. Otherwise only a stop with a
*prize* may be left out, at the cost of that prize.

There are two numberings. A *row* is a stop's index in the instance, where the depots come first.
Routes and tours here hold *customer numbers* instead, from 1 to n, and negative numbers for
reloads. A *tour* is a whole plan in one array, with zeros between the routes.
"""

import copy
import math
from functools import cached_property, lru_cache
from typing import Self

import jax
import numpy as np

from jaxvrp.device.evaluator import WORST
from jaxvrp.host.fleet.layout import lay_out_network
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.scoring import RouteEvaluations, evaluate_routes
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.host.fleet.variants import with_day_limit, without_tolerance
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.solution import Routes
from jaxvrp.problem.checker.vehicle_assignment import cheapest_vehicle_types, replace_infinite_costs
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs import exact
from jaxvrp.problem.proofs.bounds import fleet_bound
from jaxvrp.problem.proofs.reach import obstacles
from jaxvrp.problem.tours import as_routes, as_rows, as_tour_numbering, as_tours
from jaxvrp.problem.trade_offs import ArchivedPlan
from jaxvrp.search.backend import Effort, TourRoutes, concatenate_routes
from jaxvrp.search.fleet.checker import CachedChecker
from jaxvrp.search.fleet.optional_stops import RichOptionalStops
from jaxvrp.search.fleet.punctuality import CachedSimulator

# In a partial plan, an unassigned stop costs this many times the dearest route to a single stop.
STOP_WORTH_IN_ROUTES = 20
# A prize counts as high if it exceeds the cost of `HIGH_PRIZE_ROUTES` routes to its stop alone,
# plus `HIGH_PRIZE_DRIVES` drives to a near customer. Dropping such a stop hardly ever pays.
HIGH_PRIZE_ROUTES = 2
HIGH_PRIZE_DRIVES = 20
# A route that is still being changed may get a vehicle type with which it breaks a rule. Its
# violations then cost this many times the usual penalties.
UNFINISHED_PENALTY_FACTOR = 10
# A tour that stays in the population is scored again and again, so scores are cached. The cached
# tours have at most this many stops in all.
CACHED_STOPS = 2**21

# The search divides its effort among the fleet sizes on the Pareto front. The cheapest plan gets an
# effort of 1. So does the smallest fleet, unless vehicles differ, have costs or reload, and there
# are more than `SMALL_INSTANCE` customers. Then it gets `MIXED_FLEET_EFFORT`.
SMALL_INSTANCE = 40
MIXED_FLEET_EFFORT = 0.2
# The lower fleets are those that are too small to serve every stop. They share this total effort.
LOWER_FLEETS_EFFORT = 1.2
# They share this one instead if some prizes are so low that their stops may not be worth serving.
LOWER_FLEETS_EFFORT_WITH_PRIZES = 0.12
# The total is split into at least this many parts, even if there are not so many lower fleets.
MIN_EFFORT_PARTS = 3

COST_DECIMALS = 8  # a route's cost is rounded for ranking, so that rounding errors are ties


class RichBackend:
    """The `Backend` for the rich VRP.

    Arrays of shape [n + 1] are indexed by customer number, and their element 0 is unused.

    Attributes:
        network: The instance as the host's kernels take it.
        layout: The customers' neighbours, and the typical costs of serving them.
        base_penalties: [2] The penalty per unit of time violation, and per unit of load violation.
            They are scaled so that a violation is comparable with the cost of a short drive.
        obstacles: For the row of each stop that no vehicle can serve, the proof of that.
        servable: [n + 1] Whether some vehicle might serve the customer.
        optional: [n + 1] Whether the customer may be left unassigned.
        serve_if_possible: [n + 1] Whether the customer is optional, but its worth outweighs any
            likely cost. That is so if partial plans are allowed, or if its prize is high.
        serve_if_profitable: [n + 1] Whether the customer is optional, and may cost more to serve
            than its prize.
        unassigned_penalty: [n + 1] What a partial plan's score adds, beyond the lost prize, for
            leaving the customer unassigned. It is not part of the reported cost.
        worth: [n + 1] The prize plus that penalty.
        prizes: [n + 1] The prizes that are weighed against cost. They are 0 for partial plans.
        vehicle_counts: The number of vehicles of each type.
        fleet_bound: A lower bound on the number of vehicles.
        effort: How the search is divided among the fleet sizes.
        punctuality: The simulator of routes, if punctuality is traded against cost.
        annealing_totals: [2] The steps that the annealing chains have made so far, and the CPU
            seconds that those steps took. Their ratio is the kernel's speed.
    """

    platform = "cpu"
    score_error = 0.0  # scores are float64

    def __init__(self, instance: Instance, devices: list[jax.Device] | None = None) -> None:
        self.instance = instance
        self._evaluator = RouteEvaluator(instance)
        self._checker = CachedChecker(self._evaluator, self._exact_route_cost)
        self._late_stop_cost = 0.0
        self.punctuality: CachedSimulator | None = None
        if instance.delays:
            devices = devices or jax.devices()
            self.punctuality = CachedSimulator(self._evaluator, instance.delays, devices)
        self.network, self.layout = lay_out_network(self._evaluator)
        typical_violations = np.array([self.network.short_drive, 1])  # of time, and of load
        self.base_penalties = self.layout.scale / typical_violations
        self.vehicle_counts = instance.stock
        self.obstacles = obstacles(self._evaluator)
        self._classify_customers()
        # A stop with a prize may be dropped to save a vehicle, so the bound cannot count on it.
        is_needed = self.servable & (self.prizes == 0)
        needed_rows = np.array(instance.customer_rows)[is_needed[1:]]
        self.fleet_bound = fleet_bound(instance, needed_rows)
        self.effort = self._divide_effort()
        self.annealing_totals = np.zeros(2)
        self._cached_tour_score = lru_cache(CACHED_STOPS // instance.customers)(self._score_tour)

    def _classify_customers(self) -> None:
        """Work out which customers may be left unassigned, and what that adds to a score."""
        model = self.instance.model
        layout = self.layout
        near_drive_cost = layout.scale  # the typical cost of the drive to a near customer
        rows = [0, *self.instance.customer_rows]  # the row of each customer number
        self.servable = np.array([False, *(row not in self.obstacles for row in rows[1:])])
        self.optional = model.optional[rows]
        if model.partial:
            # One stop outweighs all costs, and one point of priority outweighs all stops.
            dearest_route = layout.lone_route_cost[self.servable].max(initial=0) + near_drive_cost
            stop_worth = STOP_WORTH_IN_ROUTES * dearest_route + model.prize.max()
            weights = (1 + len(rows) * model.priority[rows]) * self.servable
            self.unassigned_penalty = stop_worth * weights
            self.prizes = np.zeros(len(rows))  # no stop is dropped for the sake of its cost
        else:
            self.unassigned_penalty = np.zeros(len(rows))
            self.prizes = model.prize[rows]
        self.worth = model.prize[rows] + self.unassigned_penalty
        high_prize = (
            HIGH_PRIZE_ROUTES * layout.lone_route_cost + HIGH_PRIZE_DRIVES * near_drive_cost
        )
        has_high_worth = model.partial | (self.worth > high_prize)
        self.serve_if_possible = self.optional & self.servable & has_high_worth
        self.serve_if_profitable = self.optional & self.servable & ~has_high_worth

    def _divide_effort(self) -> Effort:
        """Decide how much of the search each fleet size on the front gets."""
        model = self.instance.model
        has_costs_besides_distance = model.priced
        is_mixed = has_costs_besides_distance or len(model.fleet) > 1 or model.reloading
        is_large = self.instance.customers > SMALL_INSTANCE
        smallest_fleet_effort = MIXED_FLEET_EFFORT if is_mixed and is_large else 1.0
        if not self.optional.any():
            return Effort(smallest_fleet_effort)
        # `fewer` is how many lower fleets the user wants to see. Each needs at least one vehicle.
        lower_fleet_count = min(model.fewer, self.instance.fleet_limit - 1)
        total = (
            LOWER_FLEETS_EFFORT_WITH_PRIZES
            if self.serve_if_profitable.any()
            else LOWER_FLEETS_EFFORT
        )
        return Effort(
            smallest_fleet_weight=smallest_fleet_effort,
            lower_fleet_count=lower_fleet_count,
            lower_fleet_weight=total / max(lower_fleet_count, MIN_EFFORT_PARTS),
        )

    @property
    def optional_stops(self) -> RichOptionalStops | None:
        """The operations on unassigned stops, or None if every stop must be served."""
        return RichOptionalStops(self) if self.optional.any() else None

    @property
    def is_tiny(self) -> bool:
        """Whether the instance is small enough for `exact_front`."""
        return exact.is_tiny(self._evaluator)

    def exact_front(self) -> list[Routes]:
        """Return plans that include the whole optimal front of a tiny instance."""
        plans = exact.exact_front(self._evaluator)
        return [as_tour_numbering(plan, self.instance.depots) for plan in plans]

    # Variants. Each is a shallow copy, so it shares the caches and `annealing_totals`.

    def with_network(self, network: Network) -> Self:
        """Return a variant that prices routes on another network."""
        variant = copy.copy(self)
        variant.network = network
        return variant

    def with_max_day(self, max_day: float) -> Self:
        """Return a variant in which no working day may be longer than `max_day`."""
        if max_day == np.inf:
            return self
        return self.with_network(with_day_limit(self.network, max_day))

    def with_late_price(self, price: float) -> Self:
        """Return a variant whose `costs` include this price for each expected late stop."""
        variant = copy.copy(self)
        variant._late_stop_cost = price
        return variant

    @cached_property
    def _without_tolerance(self) -> Self:
        return self.with_network(without_tolerance(self.network))

    # Routes

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return each route's cost with each vehicle type, or inf where that is infeasible.

        `stops` holds the routes as one tour, and `sizes` has each route's length with its zero.
        """
        costs = self._operating_costs(stops, sizes)
        if self._late_stop_cost:
            costs += self._late_stop_cost * self.late_stops(as_routes(stops))[:, None]
        return costs

    def late_stops(self, routes: TourRoutes) -> np.ndarray:
        """Return each route's expected number of late stops, with its cheapest vehicle type."""
        if not (routes and self.punctuality):
            return np.zeros(len(routes))
        vehicle_types = self._operating_costs(*concatenate_routes(routes)).argmin(axis=1).tolist()
        return np.array(
            [route.late_stops for route in self.punctuality.lateness_of(routes, vehicle_types)]
        )

    def _operating_costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return `costs` without any price for expected late stops."""
        costs, violations = self._evaluate_routes(stops, sizes, skips_ineligible=True)
        return np.where(violations.any(axis=2), np.inf, costs)

    def _exact_route_cost(self, vehicle_type: int, rows: list[int]) -> float:
        """Return the kernel's cost of one route, which is given as rows.

        The cost is inf if the route breaks a rule, even by less than the checker's tolerance.
        """
        routes = as_tour_numbering([rows], self.instance.depots)
        costs, violations = self._without_tolerance._evaluate_routes(*concatenate_routes(routes))
        if violations[0, vehicle_type].any():
            return np.inf
        return round(costs.item(0, vehicle_type), COST_DECIMALS)

    def _evaluate_routes(
        self, stops: np.ndarray, sizes: np.ndarray, skips_ineligible: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate each route with each vehicle type.

        Return the costs as [routes, types], and the time and load violations as [routes, types, 2].
        With `skips_ineligible`, a type that may not serve one of the customers is not evaluated,
        and just gets an infinite violation.
        """
        # The kernel fills the last axis with the cost, the time violation and the load violation.
        figures = np.zeros((len(sizes), len(self.vehicle_counts), 3))
        # An annealing chain serves as the kernel's work space. It holds one route at a time.
        chain = empty_chain(
            self.network,
            slot_count=1,
            vehicle_counts=self.vehicle_counts,
            max_visits=int(sizes.max(initial=0)),
        )
        routes = RouteEvaluations(
            stops.astype(np.int32), sizes.astype(np.int64), skips_ineligible, figures
        )
        evaluate_routes(self.network, chain, routes)
        costs = figures[..., 0]
        violations = figures[..., 1:]
        return costs, violations

    # Plans

    def vehicle_types(self, routes: TourRoutes, unfinished_count: int = 0) -> list[int]:
        """Return the vehicle type of each route that makes the whole plan cheapest.

        The first `unfinished_count` routes are still being changed, so they may get a type with
        which they break a rule, at a penalty. Any other route gets a type that breaks a rule only
        if there is no alternative.
        """
        if len(self.vehicle_counts) == 1 or not routes:
            return [0] * len(routes)
        costs, violations = self._evaluate_routes(*concatenate_routes(routes))
        penalised = costs + UNFINISHED_PENALTY_FACTOR * violations @ self.base_penalties
        is_forbidden = np.asarray(violations.any(axis=2))
        is_forbidden[:unfinished_count] = False
        penalised[is_forbidden] = np.inf
        return cheapest_vehicle_types(replace_infinite_costs(penalised), self.vehicle_counts)

    def unassigned_customers(self, routes: TourRoutes) -> np.ndarray:
        """Return the numbers of the customers that the plan leaves unassigned."""
        is_served = np.zeros(len(self.worth), bool)
        is_served[0] = True  # 0 is no customer's number
        is_served[[stop for route in routes for stop in route if stop > 0]] = True
        return np.flatnonzero(~is_served)

    def score(self, routes: TourRoutes) -> float:
        """Return the plan's cost plus the worth of its unassigned stops, or inf if infeasible."""
        unassigned = self.unassigned_customers(routes)
        misses_required_stop = not self.optional[unassigned].all()
        if not routes or misses_required_stop or len(routes) > self.vehicle_counts.sum():
            return np.inf
        costs = self.costs(*concatenate_routes(routes))
        vehicle_types = cheapest_vehicle_types(replace_infinite_costs(costs), self.vehicle_counts)
        return float(costs[range(len(routes)), vehicle_types].sum() + self.worth[unassigned].sum())

    def score_tours(self, tours: np.ndarray) -> np.ndarray:
        """Return (vehicles, score) for each tour. An infeasible one is worse than any other."""
        return np.array([self._cached_tour_score(tour.tobytes()) for tour in tours])

    def are_feasible(self, tours: np.ndarray) -> np.ndarray:
        """Return whether each tour is feasible."""
        _vehicles, scores = self.score_tours(tours).T
        return scores < WORST

    def check_plan(self, routes: TourRoutes, max_day: float = np.inf) -> ArchivedPlan | None:
        """Put a plan through the checker, and return its record, or None if it breaks a rule.

        The routes get the cheapest vehicle types with which no working day exceeds `max_day`.
        """
        unassigned = self.unassigned_customers(routes)
        if len(routes) > self.instance.fleet_limit or not self.optional[unassigned].all():
            return None
        vehicle_types = self.with_max_day(max_day).vehicle_types(routes)
        checked = self._checker.check_plan(as_rows(routes, self.instance.depots), vehicle_types)
        if checked is None:
            return None
        rank, longest_day = checked
        simulated = self.punctuality.lateness_of(routes, vehicle_types) if self.punctuality else []
        return ArchivedPlan(
            vehicles=len(routes),
            score=float(rank.cost + self.unassigned_penalty[unassigned].sum()),
            tour=as_tours([routes], self.instance.customers)[0],
            rank=rank,
            vehicle_types=vehicle_types,
            longest_day=longest_day,
            missed_count=int(self.serve_if_possible[unassigned].sum()),
            serves_all=not self.servable[unassigned].any(),
            late_stops=math.fsum(route.late_stops for route in simulated),
        )

    def _score_tour(self, tour: bytes) -> tuple[float, float]:
        """Return the (vehicles, score) of a tour, which comes as bytes so that it can be cached."""
        routes = as_routes(np.frombuffer(tour, np.int32))
        if len(routes) <= self.instance.fleet_limit and (score := self.score(routes)) < WORST:
            return len(routes), score
        return self.instance.customers + 1, WORST  # worse than any feasible tour in both objectives
