"""Whole routes, priced for every kind of vehicle."""

import numpy as np

from jaxvrp.host.compiler import kernel, signed, unsigned
from jaxvrp.host.fleet.choices import NOWHERE, insert
from jaxvrp.host.fleet.linked_routes import drop_reloads, head_of, set_route, store_tour
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.recreate import forget_places, look_for_place
from jaxvrp.host.fleet.routes import recount
from jaxvrp.host.fleet.state import Chain, Penalties
from jaxvrp.host.references import by_reference


@kernel
def price_routes(
    network: Network, chain: Chain, stops: np.ndarray, sizes: np.ndarray, prices: np.ndarray
) -> None:
    """Fill [routes, kinds, 3] with cost, time warp and overload. Each route comes after a zero."""
    network, chain = by_reference(network), by_reference(chain)
    first, route = 1, chain.routes[0]
    for index in range(len(sizes)):
        for kind in range(len(network.kinds)):
            drop_reloads(network, chain, head_of(network, 0), False)
            set_route(network, chain, 0, kind, stops[first : first + sizes[index] - 1])
            recount(network, chain, signed(0), Penalties(0.0, 0.0, 0.0))
            prices[index, kind, 0], prices[index, kind, 1] = route.cost, route.time_warp
            prices[index, kind, 2] = route.overload
        first += sizes[index]


@kernel
def find_room(
    network: Network,
    chain: Chain,
    customers: np.ndarray,
    bars: np.ndarray,
    most: int,
    scope: int,
    marks: np.ndarray,
    tour: np.ndarray,
) -> None:
    """Mark those who could join the loaded routes, within the rules and for less than their bars.

    The first `most` of them do. `tour` receives the routes.
    """
    network, chain = by_reference(network), by_reference(chain)
    strict = Penalties(0.0, 0.0, 1e300)
    for index, customer in enumerate(customers):
        forget_places(chain, min(bars[index], 1e299))
        lead = unsigned(network.sites[customer].lead)
        look_for_place(network, chain, lead, strict, scope)
        marks[index] = chain.choices[0].node != NOWHERE
        if marks[index] and most > 0:
            insert(network, chain, lead, strict)
            most -= 1
    store_tour(network, chain, tour)
