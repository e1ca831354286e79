"""Whole routes, priced for every kind of vehicle."""

import numpy as np

from jaxvrp.host.compiler import kernel
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.recreate import NOWHERE, THOROUGH, best_place
from jaxvrp.host.fleet.routes import recount, set_route
from jaxvrp.host.fleet.state import Chain, Penalties


@kernel
def price_routes(
    network: Network, chain: Chain, stops: np.ndarray, sizes: np.ndarray, prices: np.ndarray
) -> None:
    """Fill [routes, kinds, 3] with cost, overtime and overload. Each route comes after a zero."""
    first, route = 1, chain.routes[0]
    for index in range(len(sizes)):
        for kind in range(len(network.kinds)):
            set_route(network, chain, 0, kind, stops[first : first + sizes[index] - 1])
            recount(network, chain, 0, Penalties(0.0, 0.0, 0.0))
            prices[index, kind, 0], prices[index, kind, 1] = route.cost, route.overtime
            prices[index, kind, 2] = route.overload
        first += sizes[index]


@kernel
def mark_room(network: Network, chain: Chain, customers: np.ndarray, marks: np.ndarray) -> None:
    """Whether each could join the loaded routes without breaking a rule."""
    for index, customer in enumerate(customers):
        strict = Penalties(0.0, 0.0, 1e300)
        marks[index] = best_place(network, chain, customer, strict, 1e299, THOROUGH)[1] != NOWHERE
