"""The kernels that evaluate whole routes, and that insert customers into a finished plan.

Both take an empty `RichChain`, the working memory of an annealing run. A giant tour lists all
routes in one array, with a zero before each. A draft is a route that is not in the plan.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, specialised_kernel
from jaxvrp.host.fleet.drafts import discard, is_customer, reserve_empty_routes, stop_at
from jaxvrp.host.fleet.evaluation import evaluate, refine
from jaxvrp.host.fleet.insertion import SCAN_ALL_ROUTES, find_insertion
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import draft_from_tour, load_plan, write_tour
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.fleet.trial import adopt_best_insertion, discard_best_insertion
from jaxvrp.host.views import borrow

HARD_PENALTY = 1e200  # a penalty for violations that outweighs any prize
MAX_CUTOFF = HARD_PENALTY / 10  # caps an insertion's cost below that of any violation
# The evaluation of a route gives these three figures, in this order.
FIGURE_COUNT = 3
COST, TIME_VIOLATION, LOAD_VIOLATION = range(FIGURE_COUNT)


class RouteEvaluations(NamedTuple):
    """Routes, and the cost and violations of each with every vehicle type."""

    stops: np.ndarray  # the routes as a giant tour
    sizes: np.ndarray  # [routes] the number of entries of each route, including its zero
    # If this is set, a type that may not serve one of a route's customers is not evaluated, and
    # gets a load violation of inf.
    skips_ineligible: bool
    figures: np.ndarray  # [routes, types, 3] receives the cost, time violation and load violation


class InsertionJob(NamedTuple):
    """A plan, and customers who might be added to it."""

    tour: np.ndarray  # the plan as a giant tour; receives the plan with those who were added
    vehicle_types: np.ndarray  # [routes] the vehicle type of each route
    customers: np.ndarray  # the candidates, in the order in which they are tried
    cutoffs: np.ndarray  # for each customer, an insertion must cost less than this
    max_added: int  # how many customers to add at most; the others are only tested
    is_exhaustive: bool  # whether not to assume the triangle inequality, which is slower
    is_insertable: np.ndarray  # receives for each customer whether it could be added


@specialised_kernel
def evaluate_routes(network: Network, chain: RichChain, routes: RouteEvaluations) -> None:
    """Evaluate each route with every vehicle type.

    The cost is exact where there is no violation, and otherwise a lower bound.
    """
    _evaluate_routes(borrow(network), borrow(chain), borrow(routes))


@routine
def _evaluate_routes(network: Network, chain: RichChain, routes: RouteEvaluations) -> None:
    """Do the work of `evaluate_routes` on views of its arguments."""
    reserve_empty_routes(network, chain)
    first_index = 1  # where the current route's visits start in the giant tour, after its zero
    for route_index in range(len(routes.sizes)):
        for vehicle_type in range(len(network.types)):
            figures = routes.figures[route_index, vehicle_type]
            equivalent_type = network.types[vehicle_type].first_equivalent_type
            if equivalent_type != vehicle_type:  # that earlier type has been evaluated already
                for figure in range(FIGURE_COUNT):
                    figures[figure] = routes.figures[route_index, equivalent_type, figure]
                continue
            route = draft_from_tour(network, chain, routes.stops, first_index, vehicle_type)
            if routes.skips_ineligible and _is_ineligible(network, chain, route):
                figures[LOAD_VIOLATION] = np.inf
            else:
                evaluate(network, chain, route)
                if route.load_violation == 0:
                    # `evaluate` may give only lower bounds. `refine` finds the cheapest timetable,
                    # and stores what the bounds lack in `extra_cost` and `extra_violation`.
                    refine(network, chain, route)
                figures[COST] = route.cost + route.extra_cost
                figures[TIME_VIOLATION] = route.time_violation + route.extra_violation
                figures[LOAD_VIOLATION] = route.load_violation
            discard(chain, route)
        first_index += routes.sizes[route_index]


@inline
def _is_ineligible(network: Network, chain: RichChain, draft: Route) -> bool:
    """Return whether a draft has a customer whom its vehicle type may not serve."""
    is_ineligible = False
    for index in range(1, draft.length + 1):
        site = stop_at(chain, draft, index)
        is_ineligible |= is_customer(network, site) & (not network.may_visit[draft.type, site])
    return is_ineligible


@specialised_kernel
def insert_customers(network: Network, chain: RichChain, job: InsertionJob) -> None:
    """Test which customers can join a plan without a violation, and insert up to `max_added`."""
    _insert_customers(borrow(network), borrow(chain), borrow(job))


@routine
def _insert_customers(network: Network, chain: RichChain, job: InsertionJob) -> None:
    """Do the work of `insert_customers` on views of its arguments."""
    # The barrier is a flat charge for any violation of time or load, so it makes all rules hard.
    chain.status.barrier = HARD_PENALTY
    # Time also needs a penalty per unit, because `price_legs` skips late positions by that alone.
    chain.status.time_penalty = HARD_PENALTY
    chain.status.is_careful = True  # evaluate positions until the best is certain, not just a few
    chain.status.is_exhaustive = job.is_exhaustive
    load_plan(network, chain, job.tour, job.vehicle_types)
    added_count = 0
    for index in range(len(job.customers)):
        # The lead of a shipment is its pickup. Any other customer is its own lead.
        lead = network.sites[job.customers[index]].lead
        cutoff = min(job.cutoffs[index], MAX_CUTOFF)
        job.is_insertable[index] = find_insertion(network, chain, lead, cutoff, SCAN_ALL_ROUTES)
        if job.is_insertable[index] and added_count < job.max_added:
            adopt_best_insertion(network, chain)
            added_count += 1
        else:
            discard_best_insertion(chain)
    write_tour(network, chain, job.tour)
