"""The kernels that price whole routes, and that look for room in a finished plan.

Both take an empty `RichChain`, the working memory of an annealing run. A giant tour lists all
routes in one array, with a zero before each. A draft is a route that is not in the plan.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, specialised_kernel
from jaxvrp.host.fleet.drafts import discard, is_customer, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate, refine
from jaxvrp.host.fleet.insertion import find_insertion
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import draft_from_tour, load_plan, write_tour
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.fleet.trial import adopt_best, discard_best
from jaxvrp.host.views import borrow

HARD_PENALTY = 1e200  # a penalty for violations that outweighs any prize
MAX_CUTOFF = HARD_PENALTY / 10  # caps an insertion's cost below that of any violation
# A route's price consists of these three figures, in this order.
FIGURE_COUNT = 3
COST, TIME_VIOLATION, LOAD_VIOLATION = range(FIGURE_COUNT)


class RoutePrices(NamedTuple):
    """Routes, and what each costs with every vehicle type."""

    stops: np.ndarray  # the routes as a giant tour
    sizes: np.ndarray  # [routes] the number of entries of each route, including its zero
    # A misfit is a customer whom the vehicle type may not serve. If this is set, a route with a
    # misfit is not evaluated for that type, and gets a load violation of inf.
    skips_misfits: bool
    prices: np.ndarray  # [routes, types, 3] receives the cost, time violation and load violation


class RoomSearch(NamedTuple):
    """A plan, and customers who might be added to it."""

    tour: np.ndarray  # the plan as a giant tour; receives the plan with those who were added
    vehicle_types: np.ndarray  # [routes] the vehicle type of each route
    customers: np.ndarray  # the candidates, in the order in which they are tried
    cutoffs: np.ndarray  # for each customer, an insertion must cost less than this
    max_added: int  # how many customers to add at most; the others are only tested
    is_exhaustive: bool  # whether to allow for detours that are shortcuts, which is slower
    has_room: np.ndarray  # receives for each customer whether it could be added


@specialised_kernel
def price_routes(network: Network, chain: RichChain, routes: RoutePrices) -> None:
    """Evaluate each route with every vehicle type.

    The cost is exact where there is no violation, and otherwise a lower bound.
    """
    _price_routes(borrow(network), borrow(chain), borrow(routes))


@routine
def _price_routes(network: Network, chain: RichChain, routes: RoutePrices) -> None:
    """Do the work of `price_routes` on views of its arguments."""
    # `discard` never frees the first drafts, which it assumes to be one empty route per type. Make
    # those now, so that the memory of all later drafts is reused.
    for vehicle_type in range(len(network.types)):
        new_draft(chain, vehicle_type, 0)
    first_index = 1  # where the current route's visits start in the giant tour, after its zero
    for route_index in range(len(routes.sizes)):
        for vehicle_type in range(len(network.types)):
            prices = routes.prices[route_index, vehicle_type]
            twin = network.types[vehicle_type].twin
            # An earlier type differs from this one only in its count, so its figures are copied.
            if twin != vehicle_type:
                for figure in range(FIGURE_COUNT):
                    prices[figure] = routes.prices[route_index, twin, figure]
                continue
            route = draft_from_tour(network, chain, routes.stops, first_index, vehicle_type)
            if routes.skips_misfits and _has_misfit(network, chain, route):
                prices[LOAD_VIOLATION] = np.inf
            else:
                evaluate(network, chain, route)
                if route.load_violation == 0:
                    # `evaluate` gave lower bounds. This finds the extras that make them exact.
                    refine(network, chain, route)
                prices[COST] = route.cost + route.extra_cost
                prices[TIME_VIOLATION] = route.time_violation + route.extra_violation
                prices[LOAD_VIOLATION] = route.load_violation
            discard(chain, route)
        first_index += routes.sizes[route_index]


@inline
def _has_misfit(network: Network, chain: RichChain, draft: Route) -> bool:
    """Return whether a draft has a customer whom its vehicle type may not serve."""
    has_misfit = False
    for index in range(1, draft.length + 1):
        site = stop_at(chain, draft, index)
        has_misfit |= is_customer(network, site) & (not network.may_visit[draft.type, site])
    return has_misfit


@specialised_kernel
def find_room(network: Network, chain: RichChain, search: RoomSearch) -> None:
    """Find out which customers could join a plan without breaking a rule, and add the first few."""
    _find_room(borrow(network), borrow(chain), borrow(search))


@routine
def _find_room(network: Network, chain: RichChain, search: RoomSearch) -> None:
    """Do the work of `find_room` on views of its arguments."""
    chain.status.barrier = HARD_PENALTY  # a flat charge for any violation, however small
    chain.status.time_penalty = HARD_PENALTY
    chain.status.is_careful = True  # try insertions until the best is certain
    chain.status.is_exhaustive = search.is_exhaustive
    load_plan(network, chain, search.tour, search.vehicle_types)
    added_count = 0
    good_enough = -np.inf  # no insertion is so cheap that the other routes are skipped
    for index in range(len(search.customers)):
        # The lead of a shipment is its pickup. Any other customer is its own lead.
        lead = network.sites[search.customers[index]].lead
        cutoff = min(search.cutoffs[index], MAX_CUTOFF)
        search.has_room[index] = find_insertion(network, chain, lead, cutoff, good_enough)
        if search.has_room[index] and added_count < search.max_added:
            adopt_best(network, chain)
            added_count += 1
        else:
            discard_best(chain)
    write_tour(network, chain, search.tour)
