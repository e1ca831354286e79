"""The kernels that price whole routes, and that look for room in a finished plan."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, specialised_kernel
from jaxvrp.host.fleet.drafts import discard, is_customer, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate, settle
from jaxvrp.host.fleet.insertion import find_insertion
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import draft_from_tour, load_plan, write_tour
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.fleet.trial import adopt_best, discard_best
from jaxvrp.host.views import borrow

HARD = 1e200  # a barrier that no prize can pay


class RoutePrices(NamedTuple):
    """Routes, and what each costs with every vehicle type."""

    stops: np.ndarray  # the routes as a giant tour, each after a zero
    sizes: np.ndarray  # [routes] of each, with its zero
    skips_misfits: bool  # whether a type that may not serve a customer just gets a violation of inf
    prices: np.ndarray  # [routes, types, 3] receives the cost, time violation and load violation


class RoomSearch(NamedTuple):
    """A plan, and customers who might be added to it."""

    tour: np.ndarray  # the plan as a giant tour; receives the plan with those who were added
    vehicle_types: np.ndarray  # of its routes
    customers: np.ndarray
    cutoffs: np.ndarray  # for each customer, an insertion must cost less than this
    most_added: int  # the first so many who have room are added
    is_exhaustive: bool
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
    for vehicle_type in range(len(network.types)):
        new_draft(chain, vehicle_type, 0)  # the first routes are never freed, so they must be empty
    first = 1
    for index in range(len(routes.sizes)):
        for vehicle_type in range(len(network.types)):
            prices = routes.prices[index, vehicle_type]
            twin = network.types[vehicle_type].twin
            if twin != vehicle_type:
                for figure in range(3):
                    prices[figure] = routes.prices[index, twin, figure]
                continue
            route = draft_from_tour(network, chain, routes.stops, first, vehicle_type)
            if routes.skips_misfits and _has_misfit(network, chain, route):
                prices[2] = np.inf
            else:
                evaluate(network, chain, route)
                if route.load_violation == 0:
                    settle(network, chain, route)
                prices[0] = route.cost + route.extra_cost
                prices[1] = route.time_violation + route.extra_violation
                prices[2] = route.load_violation
            discard(chain, route)
        first += routes.sizes[index]


@inline
def _has_misfit(network: Network, chain: RichChain, draft: Route) -> bool:
    """Return whether a draft has a customer whom its vehicle type may not serve."""
    has_misfit = False
    for index in range(1, draft.length + 1):
        site = stop_at(chain, draft, index)
        has_misfit |= is_customer(network, site) & (not network.fits[draft.type, site])
    return has_misfit


@specialised_kernel
def find_room(network: Network, chain: RichChain, search: RoomSearch) -> None:
    """Find out which customers could join a plan without breaking any rule."""
    _find_room(borrow(network), borrow(chain), borrow(search))


@routine
def _find_room(network: Network, chain: RichChain, search: RoomSearch) -> None:
    """Do the work of `find_room` on views of its arguments."""
    chain.status.barrier = HARD
    chain.status.time_penalty = HARD
    chain.status.is_careful = True
    chain.status.is_exhaustive = search.is_exhaustive
    load_plan(network, chain, search.tour, search.vehicle_types)
    added = 0
    for index in range(len(search.customers)):
        lead = network.sites[search.customers[index]].lead
        cutoff = min(search.cutoffs[index], HARD / 10)
        search.has_room[index] = find_insertion(network, chain, lead, cutoff, -np.inf)
        if search.has_room[index] and added < search.most_added:
            adopt_best(network, chain)
            added += 1
        else:
            discard_best(chain)
    write_tour(network, chain, search.tour)
