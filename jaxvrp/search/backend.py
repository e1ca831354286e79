"""The interface through which the search scores and checks plans.

There are two back ends: a fast one for the classic VRPTW, and one for the rich VRP.

A giant tour holds all of a plan's routes in one array, separated by zeros. A stop's row is its
index in the instance, depots first, which differs from its number in a tour if there are several
depots. A partial plan is one that may leave out any stop, and serves as many as it can.
"""

from typing import NamedTuple, Protocol

import numpy as np

from jaxvrp.problem.checker.solution import Routes
from jaxvrp.problem.neighbours import Neighbourhood
from jaxvrp.problem.trade_offs import ArchivedPlan

# Routes, numbered as in a giant tour: customers count from 1, and a reload is negative.
TourRoutes = list[list[int]]


class OptionalStops(Protocol):
    """Operations on plans that leave optional stops unassigned.

    A stop's worth is the prize or penalty that a plan is charged for leaving it unassigned. A stop
    is profitable if inserting it costs less than its worth.
    """

    @property
    def weighs_prizes(self) -> bool:
        """Whether some prizes are so small that their stops may not be worth serving."""

    @property
    def obstacle_details(self) -> dict[int, str]:
        """The proof for each stop that no vehicle can serve, as a text, by the stop's row."""

    def fill(self, routes: TourRoutes, max_routes: int) -> TourRoutes:
        """Insert the unassigned stops that fit and are profitable, and return the new plan."""

    def fill_exhaustively(self, routes: TourRoutes, max_routes: int, max_day: float) -> TourRoutes:
        """Insert every unassigned stop that fits and is profitable, and return the new plan.

        Unlike `fill`, this also tries other vehicle types for a route, to make room for a stop. No
        route of the new plan lasts longer than `max_day`.
        """

    def drop_worst_routes(self, routes: TourRoutes) -> TourRoutes:
        """Return the plan without its least profitable route, or without several that make a loss.

        A route with a required stop is never dropped. If no route can be dropped, the result is an
        empty list.
        """

    def score(self, routes: TourRoutes) -> float:
        """Return the plan's cost plus the worth of its unassigned stops, or inf if infeasible."""

    def serves_more(self, tour: np.ndarray, rival: np.ndarray) -> bool:
        """Return whether the stops in `tour` are worth more than those in `rival`.

        Only optional stops whose worth outweighs any likely insertion cost are counted.
        """

    def explain_unassigned(
        self, routes: TourRoutes, vehicle_types: list[int], max_routes: int
    ) -> dict[int, str]:
        """Return, for the row of each unassigned stop, why the plan does not serve it."""


class Effort(NamedTuple):
    """How the search effort is divided over the front. The cheapest plan has the weight 1.

    Attributes:
        smallest_fleet_weight: The effort for the smallest fleet that serves the most stops.
        lower_fleet_count: How many still smaller fleets the front shows. They serve fewer stops.
        lower_fleet_weight: The effort for each of those smaller fleets.
    """

    smallest_fleet_weight: float = 1.0
    lower_fleet_count: int = 0
    lower_fleet_weight: float = 0.0


class Backend(Protocol):
    """Route costs, plan scores and exact checks for one instance.

    A plan's score is the cost of its routes, plus the prizes and penalties of the stops that it
    leaves unassigned.

    Attributes:
        platform: Where plans are scored, such as "cpu" or "gpu".
        vehicle_counts: [vehicle types] The number of vehicles of each type; inf for no limit.
        prizes: [customers + 1] Each customer's prize, or 0 if it has none. In a partial plan all
            are 0, since serving more stops then outweighs any cost.
        fleet_bound: A lower bound on the number of vehicles.
        score_error: The relative error that rounding may put into a score.
        effort: How the search effort is divided over the front.
    """

    platform: str
    vehicle_counts: np.ndarray
    prizes: np.ndarray
    fleet_bound: int
    score_error: float
    effort: Effort

    @property
    def layout(self) -> Neighbourhood:
        """Which customers are near each other."""

    @property
    def optional_stops(self) -> OptionalStops | None:
        """The operations on unassigned stops, or None if every stop must be served."""

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return the cost of each route with each vehicle type, as [routes, vehicle types].

        The routes are in the form that `concatenate_routes` returns, and each must be feasible
        with some type. A type that cannot drive a route costs inf.
        """

    def score_tours(self, tours: np.ndarray) -> np.ndarray:
        """Return (vehicles, score) for each tour. An infeasible one is worse than any other."""

    def are_feasible(self, tours: np.ndarray) -> np.ndarray:
        """Return whether each tour is feasible in float64, whatever its score says."""

    def vehicle_types(self, routes: TourRoutes) -> list[int]:
        """Return the vehicle type of each route that makes the whole plan cheapest."""

    def check_plan(self, routes: TourRoutes, max_day: float = np.inf) -> ArchivedPlan | None:
        """Evaluate a plan in float64, and return its record, or None if it breaks a rule.

        The routes get the cheapest vehicle types with which none lasts longer than `max_day`.
        """

    @property
    def is_tiny(self) -> bool:
        """Whether the instance is small enough for `exact_front`."""

    def exact_front(self) -> list[Routes]:
        """Return the optimal Pareto front of a tiny instance, perhaps with dominated plans too."""


def concatenate_routes(routes: TourRoutes) -> tuple[np.ndarray, np.ndarray]:
    """Return all the routes in one array, each after a zero, and their sizes with that zero.

    >>> stops, sizes = concatenate_routes([[5, 3], [1]])
    >>> stops.tolist(), sizes.tolist()
    ([0, 5, 3, 0, 1], [3, 2])
    """
    stops = np.array([stop for route in routes for stop in (0, *route)], np.int32)
    sizes = np.array([len(route) + 1 for route in routes], np.int64)
    return stops, sizes
